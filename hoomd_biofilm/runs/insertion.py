"""Put tracers into a frame that has none, and keep its links."""

import os

import gsd.hoomd
import numpy as np

from hoomd_biofilm.helpers import gsd_frames
from hoomd_biofilm.measure.structure import rod_shapes
from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.runs.schedule import STEP_LIMIT
from hoomd_biofilm.runs.simulation import assemble
from hoomd_biofilm.runs.states import state_from
from hoomd_biofilm.runs.storage.checkpoint import AGES_LOG
from hoomd_biofilm.system import ball, frames
from hoomd_biofilm.system.building import packing
from hoomd_biofilm.system.building.first_frame import tracer_topology
from hoomd_biofilm.system.molecules import Cells
from hoomd_biofilm.system.tracers import commonest_solvent, the_tracers

_GROWTH = 0.1  # of the radius, in a unit of time
_PLACES_PER_TRACER = 300


def with_tracers(
    system: System, start: gsd_frames.Source, probed: System, threads: int | None = None
) -> gsd.hoomd.Frame:
    """Return a frame of ``probed``, which is ``system.with_tracers(...)``, from one of ``system``.

    The tracers grow from points between the cells, and so push the matrix aside and trap none of
    it. Meanwhile no link forms or breaks. The same start always gives the same frame.
    """
    if system.wall:
        raise ValueError(
            "Tracers cannot be put into a frame between walls. Run system.with_tracers(...) from "
            "the start, so that the film forms around them."
        )
    state = state_from(system, start, os.devnull)[0]  # as for a new run that will be kept
    if not system.has_layout_of(state.frame):
        raise ValueError("The frame has its molecules at other tags than the system's `build`.")
    rng, (name, tracers) = np.random.default_rng(system.seed), the_tracers(probed)
    centres = _places(system, state.frame, tracers.count, tracers.extent, rng)
    frame = _without_solvent(system, state.frame, probed, rng)
    typeid, bonds = tracer_topology(probed, tracers, rng)

    beads, first = frame.particles, frame.particles.N
    own = np.column_stack([first + bonds, [probed.bond_types.index(name)] * len(bonds)])
    others = np.column_stack([frame.bonds.group, frame.bonds.typeid])
    gsd_frames.set_bonds(frame, probed.bond_types, np.vstack([own, others]))  # Links stay last.
    for key in ("position", "velocity", "image"):
        setattr(beads, key, np.pad(getattr(beads, key), [(0, len(typeid)), (0, 0)]))
    # Only one type's repulsion grows with the ball, so sticky beads get theirs afterwards.
    beads.typeid = np.append(beads.typeid, [beads.types.index(tracers.bead)] * len(typeid))
    beads.N, beads.mass = probed.n_beads, np.ones(probed.n_beads)
    _grow(probed, frame, centres, threads)
    beads.typeid[first:] = typeid
    beads.velocity[first:] = rng.normal(0, np.sqrt(system.kT), (len(typeid), 3))
    frame.configuration.step, frame.log = state.header.start_step, {AGES_LOG: state.ages()}
    return frame


def _places(
    system: System, frame: gsd.hoomd.Frame, count: int, radius: float, rng: np.random.Generator
) -> np.ndarray:
    """Return random centres that are apart, and as far from the cells as can be."""
    shape, beads = frame.configuration.box, frame.particles
    box = packing.Box(gsd_frames.lattice(shape))
    unwrapped = beads.position + beads.image @ box.edges.T
    points = box.scatter(_PLACES_PER_TRACER * count, rng)
    margins = np.linspace(0, radius, 5)
    is_clear = np.ones((len(margins), len(points)), bool)
    for name, cells in system.molecules_of(Cells).items():
        bodies = unwrapped[system.tags(name)].reshape(-1, cells.size, 3)
        axes = box.wrap(bodies.mean(axis=1)), rod_shapes(bodies)[0]
        ones = np.ones(cells.count)
        for row, margin in zip(is_clear, margins, strict=True):
            rods = packing.Rods(*axes, ones * cells.length / 2, ones * (cells.radius + margin))
            row &= packing.Obstacles(rods, box).are_clear(points)
    points = points[is_clear[0]][np.argsort(-is_clear.sum(axis=0)[is_clear[0]], kind="stable")]
    centres = []
    for _ in range(count):
        if not len(points):
            raise ValueError(f"There is no room for {count} tracers. Use fewer or smaller ones.")
        centres.append(points[0])
        distances = np.linalg.norm(gsd_frames.wrap(points - points[0], shape)[0], axis=1)
        points = points[distances > 2 * radius + 1]
    return np.array(centres)


def _without_solvent(
    system: System, source: gsd.hoomd.Frame, probed: System, rng: np.random.Generator
) -> gsd.hoomd.Frame:
    """Return a frame with the types of ``probed``, less the solvent that its tracers replace."""
    name, kept = commonest_solvent(system), np.ones(system.n_beads, bool)
    unlinked = np.setdiff1d(system.tags(name), source.bonds.group)
    if (surplus := len(system.tags(name)) - len(probed.tags(name))) > len(unlinked):
        raise ValueError(f"molecules.{name} has too few beads without links to make room.")
    kept[rng.choice(unlinked, surplus, replace=False)] = False
    frame = gsd_frames.beads_and_bonds(source)
    for key in ("typeid", "mass", "position", "velocity", "image"):
        setattr(frame.particles, key, getattr(frame.particles, key)[kept])
    frame.particles.N, frame.bonds.group = kept.sum(), (kept.cumsum() - 1)[frame.bonds.group]
    return frames.conformed(probed, frame)


def _grow(system: System, frame: gsd.hoomd.Frame, centres: np.ndarray, threads: int | None) -> None:
    """Swell the frame's last beads about the centres, in place, while the others move."""
    name, tracers = the_tracers(system)
    tags, body, beads = np.array(system.tags(name)), ball.sites(tracers.radius), frame.particles

    def scaled(scale: float) -> tuple[np.ndarray, np.ndarray]:
        places = (centres[:, None] + scale * body).reshape(-1, 3)
        return gsd_frames.wrap(places, frame.configuration.box)

    beads.position[tags] = scaled(1)[0]
    simulation = assemble(system, frame, STEP_LIMIT, "fast", threads, relaxing=True)
    simulation.operations.updaters.clear()
    dpd = simulation.operations.integrator.forces[0]
    for scale in np.linspace(0.1, 1, round(tracers.extent / _GROWTH / system.dt)):
        # The crowded beads together repel no more than those of the grown ball.
        for other in system.bead_types:
            A = 0 if other == tracers.bead else system.repulsion_of(tracers.bead, other)
            dpd.params[tracers.bead, other] = dict(A=A * scale * scale * scale, gamma=0)
        with simulation.state.cpu_local_snapshot as local:
            index = local.particles.rtag[tags]
            local.particles.position[index], local.particles.velocity[index] = scaled(scale)[0], 0
        simulation.run(1)
    grown = simulation.state.get_snapshot().particles
    for key in ("position", "velocity", "image"):
        setattr(beads, key, getattr(grown, key).copy())
    beads.position[tags], beads.image[tags] = scaled(1)
