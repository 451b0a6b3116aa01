"""The report's table of films between walls."""

import pandas as pd

from hoomd_biofilm.measure.statistics import with_error
from hoomd_biofilm.report import tables
from hoomd_biofilm.report.parts import Table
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


def table_of(study: PooledStudy) -> Table:
    """Return a row for each point that has walls, and under a drive if any is."""
    points = study.driven_in_channels or study.in_channels
    rows = [
        {"job": label, "stage": point.experiment.get("stage", "")}
        | {"does": point.description, "seeds": len(point.seeds)}
        | {heading: with_error(point[name]) for heading, name in _COLUMNS.items()}
        | {"failure": point.outcome if point.finished else f"{point.outcome} (unfinished)"}
        for label, point in zip(tables.model_labels(points), points, strict=True)
    ]
    numbers = tables.of_sheared(points, study.units).dropna(axis="columns", how="all")
    caption = (
        "Attached is the share of the cells' and chains' mass that links join to the lower wall. "
        "It, the thickness, the shear stress on that wall and the load on the plate are means over "
        "a stage's second half. The peak stress is the highest that the lower wall bore until half "
        "the film was gone: the stress of detachment, or a lower bound on that if a seed held. The "
        "largest piece that came off is in beads."
    )
    return Table("Films between walls", caption, tables.telling(pd.DataFrame(rows), "0"), numbers)
