"""A system's forces and links as a HOOMD simulation."""

import itertools
import pickle
from collections.abc import Callable
from functools import partial
from typing import Any

import hoomd
import numpy as np

from hoomd_biofilm import md
from hoomd_biofilm.crosslinker import Crosslinker
from hoomd_biofilm.crosslinker.link_types import add_link_types
from hoomd_biofilm.helpers import checks, gsd_frames
from hoomd_biofilm.helpers.extension import cpp
from hoomd_biofilm.md import card
from hoomd_biofilm.md.walls import Walls
from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.model.statepoints import Description, as_system
from hoomd_biofilm.system import frames, topology
from hoomd_biofilm.system.consistency import R_CUT
from hoomd_biofilm.system.springs import ROWS

# Stock HOOMD has no 1 - cos theta, so it gets a table. This many rows are right to 1e-7.
_ANGLE_ROWS = 4001


def make_simulation(
    model: Description,
    frame: gsd_frames.Source,
    engine: str = "auto",
    threads: int | None = None,
    device: hoomd.device.Device | None = None,
    *,
    step: int | None = None,
) -> hoomd.Simulation:
    """Return a simulation of ``frame`` under the model's forces, with the `Crosslinker` on.

    Args:
        model: A `Model` or a `System`.
        frame: A frame, a snapshot, or a GSD file whose last frame is used. It decides the box and
            the beads, with a warning if they are not the model's; `run` refuses such a frame.
            If chains have a bending stiffness, their angles follow from the frame's bonds.
        engine: ``"fast"`` (this package's, on the CPU), ``"gpu"`` (the same on an NVIDIA card,
            with the same bits), ``"hoomd"`` (stock, CPU or GPU) or ``"auto"``. That is ``"gpu"``
            if no device is given and a card passes the check below; else fast, or stock on a GPU
            that is given.
        threads: For the fast engine. By default one for each 2000 beads, within the affinity mask,
            a container's quota, SLURM's allocation and OMP_NUM_THREADS.
        device: HOOMD's. By default a GPU if there is one and the engine is ``"hoomd"``.
        step: The first step, which selects the random numbers. By default the frame's. A snapshot
            has one only if its simulation came from this function. Any other that has run or has
            links needs ``step``.

    The `Crosslinker` is ``simulation.operations.updaters[0]``, unless the system has no links.
    Nothing is relaxed here.

    Before a card is used, it plays two updates of the frame and must give the CPU's bytes. If it
    does not, ``"auto"`` warns and takes the CPU, and ``"gpu"`` raises a RuntimeError.
    """
    system, is_demanded = as_system(model), engine == "gpu"
    engine, threads, device = choose_engine(system, engine, threads, device)
    frame = gsd_frames.open_frame(frame)
    step = checks.whole("step", _step_of(frame, system) if step is None else step)
    make = partial(assemble, system, frame, step, threads=threads, device=device)
    simulation = make(engine)
    frames.warn_of(frames.other_sizes(system, frame))
    if engine == "gpu":
        try:
            _try_card(make, system.steps_per_update)
            simulation.operations.integrator.is_demanded = is_demanded
        except cpp.CardTrouble as trouble:
            if is_demanded:
                raise
            card.warn_of(trouble)
            simulation = make("fast")
    return simulation


class _State(hoomd.State):
    """Notes the step on its snapshots, so that a simulation made from one goes on from there."""

    def get_snapshot(self) -> hoomd.Snapshot:
        snapshot = super().get_snapshot()
        snapshot.step = self._simulation.timestep
        return snapshot


def _step_of(frame: Any, system: System) -> int:
    if not isinstance(frame, hoomd.Snapshot):
        return frame.configuration.step or 0
    if hasattr(frame, "step"):
        return frame.step
    has_links = len(gsd_frames.bonds_of(gsd_frames.beads_and_bonds(frame), system.links))
    if has_links or frame.particles.acceleration.any():
        raise ValueError(
            "The snapshot comes from a simulation that has run, but has no step. From step 0 it "
            "would repeat that one's random numbers. Pass step=simulation.timestep."
        )
    return 0


def _try_card(make: Callable[[str], hoomd.Simulation], steps_per_update: int) -> None:
    """Raise CardTrouble unless a card gives the CPU's bytes for two updates."""
    # The CPU proposes the first update's links, and takes a run's last step.
    steps = 2 * steps_per_update + 1
    outcomes = []
    for engine in ("fast", "gpu"):
        simulation = make(engine)
        try:
            simulation.run(steps)
        except cpp.CardTrouble:
            raise
        except RuntimeError as error:
            raise cpp.CardTrouble(f"The GPU's check has failed on {engine!r}: {error}") from error
        snapshot = simulation.state.get_snapshot()
        beads = snapshot.particles
        links = pickle.dumps([each.state() for each in simulation.operations.updaters])
        arrays = {"positions": beads.position, "velocities": beads.velocity, "images": beads.image}
        outcomes.append({name: each.copy() for name, each in arrays.items()} | {"links": links})
    card.compare(outcomes[1], outcomes[0])
    if simulation.operations.integrator.steps_on_card < steps_per_update:
        raise cpp.CardTrouble(
            "The GPU cannot be checked on this frame, whose beads are too crowded or too fast for "
            "it. Relax the frame with engine = 'fast' first."
        )


def assemble(
    system: System,
    frame: Any,
    step: int,
    engine: str,
    threads: int | None = None,
    device: hoomd.device.Device | None = None,
    relaxing: bool = False,
) -> hoomd.Simulation:
    """Build the simulation of an open frame on a chosen engine. The caller must check a card."""
    kind = card.CardSimulation if engine == "gpu" else hoomd.Simulation
    simulation = kind(device=device or hoomd.device.CPU(), seed=system.seed)
    simulation.timestep = step
    frames.check_types(system, list(frame.particles.types or []), list(frame.bonds.types or []))
    if system.wall:
        frames.check_walls(system, gsd_frames.beads_and_bonds(frame))
    if system.bendings:
        frame = gsd_frames.beads_and_bonds(frame)
        topology.set_angles(frame, system.bendings)
    simulation.create_state_from_snapshot(frame)
    simulation.state.__class__ = _State
    add_link_types(simulation, *system.links)

    if engine == "hoomd":
        forces, method = _stock_forces(system), hoomd.md.methods.ConstantVolume(hoomd.filter.All())
        integrator = hoomd.md.Integrator(system.dt, forces=forces, methods=[method])
    else:
        forces = _fast_forces(system)
        kind = card.CardIntegrator if engine == "gpu" else md.Integrator
        integrator = kind(system.dt, forces, threads)
        simulation.operations.tuners.clear()
    simulation.operations.integrator = integrator
    dpd, springs = forces[:2]
    for pair in itertools.combinations_with_replacement(system.bead_types, 2):
        gamma = 0 if set(pair) & set(system.sites) else system.gamma
        dpd.params[pair] = dict(A=system.repulsion_of(*pair), gamma=gamma)
    tables, laws = system.spring_tables, system.spring_laws
    # The paper's spring is K (r - r0)^2, and HOOMD's is k/2 (r - r0)^2.
    for name, (K, r0) in system.springs.items():
        table = tables.get(name)
        if table and relaxing and name in laws:
            # The overlaps of a first frame would snap it.
            table = table.without_limit(system.kT, table.lengths[-1] + 2 * R_CUT)
        springs.params[name] = table.for_hoomd() if table else dict(k=2 * K, r0=r0)
    if system.links:
        simulation.operations.updaters.append(_crosslinker(system, springs))
    return simulation


def _fast_forces(system: System) -> list[Any]:
    springs = md.Table(ROWS) if system.spring_laws else md.Harmonic()
    forces: list[Any] = [md.DPD(kT=system.kT, r_cut=R_CUT), springs]
    if system.bendings:
        forces.append(md.Bending())
        for name, bending in system.bendings.items():
            forces[-1].params[name] = dict(k=bending)
    if system.wall:
        forces.append(Walls(system))
    return forces


def _stock_forces(system: System) -> list[Any]:
    # At this time step a buffered list would be rebuilt every step or two anyway.
    neighbors = hoomd.md.nlist.Cell(buffer=0, exclusions=())
    dpd = hoomd.md.pair.DPD(neighbors, kT=system.kT, default_r_cut=R_CUT)
    forces = [dpd, hoomd.md.bond.Table(ROWS) if system.spring_laws else hoomd.md.bond.Harmonic()]
    if system.bendings:
        forces.append(hoomd.md.angle.Table(_ANGLE_ROWS))
        inner = np.linspace(0, np.pi, _ANGLE_ROWS)  # HOOMD's angle is pi in a straight chain.
        for name, k in system.bendings.items():
            forces[-1].params[name] = dict(U=k * (1 + np.cos(inner)), tau=k * np.sin(inner))
    return forces


def _crosslinker(system: System, springs: hoomd.md.bond.Bond) -> Crosslinker:
    links = Crosslinker(
        system.steps_per_update, springs, system.kT, system.scheme, system.allow_intramolecular
    )
    for name, link in system.links.items():
        keys = ("E_a", "E_e", "r_min", "r_max", "r_break", "rupture")
        links.params[name] = {"types": link.beads} | {key: getattr(link, key) for key in keys}
    for bead, most in system.valence.items():
        if bead == "default":
            links.valence.default = most
        else:
            links.valence[bead] = most
    return links


def choose_engine(
    system: System, engine: str, threads: int | None, device: Any, shears: bool = False
) -> tuple[str, int | None, hoomd.device.Device]:
    """Check the engine, the threads and the device, and fill in ``"auto"`` and the device.

    HOOMD's own GPU device is not chosen for a run that ``shears``. Nor is it for ``"auto"``, since
    nothing holds its results to the CPU's.
    """
    checks.choice("engine", engine, ("auto", "fast", "gpu", "hoomd"))
    on_gpu = isinstance(device, hoomd.device.GPU)
    if shears and on_gpu:
        raise ValueError(
            "Stock GPU DPD does not give the stress of friction and noise, which shear needs. "
            "Leave device out: engine = 'gpu' and engine = 'fast' can shear."
        )
    if system.wall and (engine == "hoomd" or on_gpu):
        raise ValueError(
            "Stock HOOMD has no such walls. Use engine = 'fast' or engine = 'gpu', and no device."
        )
    if threads is not None:
        threads = checks.whole("threads", threads, at_least=1)
    if engine == "auto" and device is None:
        try:
            card.name()
            engine = "gpu"
        except cpp.CardTrouble as trouble:
            card.warn_of(trouble)
        except RuntimeError:
            pass  # There is no card.
    if device is None:
        may_be_gpu = engine == "hoomd" and not shears
        device = hoomd.device.auto_select() if may_be_gpu else hoomd.device.CPU()
    if not isinstance(device, hoomd.device.Device):
        raise TypeError(f"device = {device!r} is not a hoomd.device.CPU() or hoomd.device.GPU().")
    if engine == "fast" and on_gpu:
        raise ValueError(
            "engine = 'fast' runs on the CPU only. For a card, use engine = 'gpu' and no device."
        )
    if engine == "gpu" and on_gpu:
        raise ValueError("engine = 'gpu' drives the card itself. Leave device out.")
    if engine == "gpu":
        card.name()  # Says why there is none.
    if engine == "auto":
        engine = "hoomd" if on_gpu else "fast"
    return engine, threads, device
