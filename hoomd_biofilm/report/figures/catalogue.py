"""All the figures of a report, by name. Each raises `NothingToDrawError` if it has no data."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import pandas as pd

from hoomd_biofilm.report.comparison import Ranking
from hoomd_biofilm.report.figures import (
    against_axes,
    profiles,
    rheology,
    rheometer,
    starts,
    style,
    walls,
)
from hoomd_biofilm.report.output import save_table
from hoomd_biofilm.report.parts import NothingToDrawError, Plot, Supplement
from hoomd_biofilm.results import own_code
from hoomd_biofilm.results.pooling.study import PooledStudy

_DRIVEN_FILM = "a film on a wall under a drive"
# By file name: what draws it, and what the jobs need for that.
FIGURES: dict[str, tuple[Callable[[PooledStudy], Plot], str]] = {
    "links": (profiles.links, "a point"),
    "starts": (starts.meeting, "two starts of the chains, such as compact and swollen"),
    "structure": (profiles.structure, "a trajectory"),
    "stages_structure": (profiles.structure_of_stages, "stages, and their trajectories"),
    "rheology_frequency": (rheology.frequency, "oscillatory shear at two periods"),
    "rheology_amplitude": (rheology.amplitude, "oscillatory shear"),
    "rheology_lissajous": (rheology.lissajous, "oscillatory shear"),
    "rheology_flow": (rheology.flow, "steady shear"),
    "rheology_relaxation": (rheology.relaxation, "a step strain, or the stress at rest"),
    "rheology_creep": (rheometer.creep, "creep"),
    "rheology_spectrum": (rheometer.spectrum, "two periods, a step strain or creep"),
    "rheology_curves": (
        profiles.responses,
        "a drive that gives a curve, such as a chirp or a probe",
    ),
    "film_detachment": (walls.detachment, f"{_DRIVEN_FILM}, and two values of a key"),
    "film_attached": (walls.attached, _DRIVEN_FILM),
    "film_side_views": (walls.side_views, "walls, and a trajectory"),
    "film_profiles": (walls.profiles, "walls"),
}


def of(
    study: PooledStudy,
    added: Supplement,
    rankings: list[Ranking],
    tables: Mapping[str, pd.DataFrame],
) -> dict[str, tuple[Callable[[], Plot], str]]:
    """Return by name what draws each figure, and what the jobs need for it if that is known."""
    drawers: dict[str, Callable[[], Plot]] = {
        f"beside_{number}": partial(rheometer.beside, ranking)
        for number, ranking in enumerate(rankings, 1)
    }
    drawers |= against_axes.figures(study, added)
    found = {name: (draw, "") for name, draw in drawers.items()} | added.figures
    for name, (draw, needs) in FIGURES.items():
        found.setdefault(name, (partial(draw, study), needs))
    for name in own_code.FIGURES:
        if name in found or name in tables:
            raise ValueError(f"The report has a figure or table {name!r}. Give yours another name.")
        found[name] = partial(_own, name, tables), ""
    return {name: (style.styled()(draw), needs) for name, (draw, needs) in found.items()}


def _own(name: str, tables: Mapping[str, pd.DataFrame]) -> Plot:
    caption, draw = own_code.FIGURES[name]
    figure = style.blank()
    try:
        data = draw(figure, {key: table.copy() for key, table in tables.items()})
    except Exception as error:
        raise ValueError(f"The figure {name} has raised {error!r}. Mend it.") from error
    if data is None and figure.axes:
        raise ValueError(f"The figure {name} must return the table that it has drawn.")
    if data is None:
        raise NothingToDrawError
    return Plot(figure, pd.DataFrame(data), caption)


def save(plot: Plot, name: str, folder: Path) -> None:
    """Write NAME.png, NAME.pdf and NAME.csv."""
    plot.figure.savefig(folder / f"{name}.png")
    plot.figure.set_layout_engine("none")
    plot.figure.savefig(folder / f"{name}.pdf", metadata={"CreationDate": None})
    save_table(plot.data, folder / f"{name}.csv")
