"""The report's table of films between walls."""

import pandas as pd

from hoomd_biofilm.measure.statistics import with_error
from hoomd_biofilm.report import tables
from hoomd_biofilm.report.mechanics import Table
from hoomd_biofilm.results.pooling.study import PooledStudy

# By heading: the name of a value.
_COLUMNS = {
    "attached": "attached",
    "washed out": "washed_out",
    "thickness": "thickness",
    "wall stress": "shear_lower_total",
    "load on the plate": "load",
    "tack": "tack",
    "peak stress": "peak_stress",
    "detached at t": "detachment_time",
    "pieces": "pieces",
    "largest": "largest_piece",
}


def tables_of(found: PooledStudy) -> dict[str, Table]:
    """Return the table by its file's name, if any point has walls."""
    points = found.driven_in_channels or found.in_channels
    if not points:
        return {}
    rows = [
        {"job": label, "stage": point.experiment.get("stage", "")}
        | {"does": point.description, "seeds": len(point.seeds)}
        | {heading: with_error(point[name]) for heading, name in _COLUMNS.items()}
        | {"failure": point.outcome if point.finished else f"{point.outcome} (unfinished)"}
        for label, point in zip(tables.model_labels(points), points, strict=True)
    ]
    text = pd.DataFrame(rows)
    numbers = tables.of_sheared(points, found.units).dropna(axis="columns", how="all")
    caption = (
        "Attached is the share of the cells' and chains' mass that links join to the lower wall. "
        "It, the thickness, the shear stress on that wall and the load on the plate are means over "
        "a stage's second half. The peak stress is the highest that the lower wall bore until half "
        "the film was gone: the stress of detachment, or a lower bound on that if a seed held. The "
        "largest piece that came off is in beads."
    )
    shown = text.loc[:, ~text.isin(["", "-", "0"]).all()]
    return {"films": Table("Films between walls", caption, numbers, shown)}
