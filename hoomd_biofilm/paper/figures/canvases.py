"""Canvases whose titles and captions name the readings of the paper."""

from collections.abc import Iterable
from typing import Any

from hoomd_biofilm.paper.readings import LETTERS
from hoomd_biofilm.paper.sweeps import shown
from hoomd_biofilm.report.figures.canvas import Canvas
from hoomd_biofilm.results.pooling.axes import Sweep
from hoomd_biofilm.results.pooling.settings import Settings


def with_readings(settings: list[Settings], panels: int = 1, **layout: Any) -> Canvas:
    """Return a canvas whose caption explains the readings among its settings."""
    canvas = Canvas(settings, panels, **layout)
    letters = {each.get("reading") for each in settings}
    canvas.note = "".join(
        f" Reading {name}: {each.meaning}." for each, name in LETTERS.items() if name in letters
    )
    return canvas


def for_sweeps(sweeps: Iterable[Sweep], panels: int = 1, **layout: Any) -> Canvas:
    """Return a canvas with a column for each sweep."""
    return with_readings(list(map(shown, sweeps)), panels, **layout)
