"""The report's figures. Each maker returns None if the grid lacks what it needs."""

from collections.abc import Callable
from functools import partial

from hoomd_biofilm.paper.figures import (
    ageing,
    competition,
    energies,
    histories,
    schemes,
    sticky,
    stiffness,
)
from hoomd_biofilm.report.figures import profiles, rheology, rheometer, walls
from hoomd_biofilm.report.figures.canvas import Plot
from hoomd_biofilm.results.pooling.study import PooledStudy

# By file name: the maker, and the sweep that it needs.
FIGURES: dict[str, tuple[Callable[[PooledStudy], Plot | None], str]] = {
    "fig2_counts": (sticky.counts, "two values of r"),
    "fig2_snapshots": (sticky.snapshots, "a trajectory, and fresnel from conda-forge"),
    "fig3_competition": (competition.parameters, "values of r on both sides of x = 1/2"),
    "fig4_stiffness": (stiffness.counts, "two values of K_CL"),
    "fig5_lifetimes": (stiffness.lifetimes, "two values of K_CL"),
    "fig6_energies": (energies.fraction_map, "E_e.pp and E_e.pb varied independently"),
    "fig7_tau_G": (partial(histories.compare, "tau_G"), "two values of tau_G"),
    "fig8_E_a": (partial(histories.compare, "E_a"), "two values of E_a"),
    "ageing": (ageing.against_age, "an equilibration of 500 updates or more"),
    "percolation": (sticky.percolation, "two values of r"),
    "schemes": (schemes.compare, "two schemes at the same parameters"),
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
    "film_detachment": (
        walls.detachment,
        "a film on a wall under a drive, and two values of a key",
    ),
    "film_attached": (walls.attached, "a film on a wall under a drive"),
    "film_side_views": (walls.side_views, "walls, and a trajectory"),
    "film_profiles": (walls.profiles, "walls"),
}
