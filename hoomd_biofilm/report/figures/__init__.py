"""The report's figures. Each raises `NothingToDrawError` if the jobs lack what it needs."""

from collections.abc import Callable
from functools import partial

from hoomd_biofilm.report.figures import profiles, rheology, rheometer, walls
from hoomd_biofilm.report.parts import Plot
from hoomd_biofilm.results.pooling.study import PooledStudy

_DRIVEN_FILM = "a film on a wall under a drive"
# By file name: what draws it, and what the jobs need for that.
FIGURES: dict[str, tuple[Callable[[PooledStudy], Plot], str]] = {
    "links": (profiles.links, "a point"),
    "structure": (profiles.structure, "a trajectory"),
    "stages_structure": (profiles.structure_of_stages, "stages, and their trajectories"),
    "rheology_frequency": (rheology.frequency, "oscillatory shear"),
    "rheology_amplitude": (rheology.amplitude, "oscillatory shear"),
    "rheology_lissajous": (rheology.lissajous, "oscillatory shear"),
    "rheology_flow": (rheology.flow, "steady shear"),
    "rheology_relaxation": (rheology.relaxation, "a step strain, or the stress at rest"),
    "rheology_creep": (rheometer.creep, "creep"),
    "rheology_spectrum": (rheometer.spectrum, "two periods, a step strain or creep"),
    "rheology_curves": (profiles.responses, "a chirp, a strain path, or a drive's own curve"),
    "film_detachment": (walls.detachment, f"{_DRIVEN_FILM}, and two values of a key"),
    "film_attached": (walls.attached, _DRIVEN_FILM),
    "film_side_views": (walls.side_views, "walls, and a trajectory"),
    "film_profiles": (walls.profiles, "walls"),
}
