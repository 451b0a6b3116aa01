"""The biofilm's force field and links as a HOOMD simulation."""

import itertools
import warnings
from typing import Any

import hoomd
import numpy as np

from hoomd_biofilm import _checks, _frames, md
from hoomd_biofilm.crosslinker import Crosslinker
from hoomd_biofilm.model.parameters import (
    BEAD_TYPES,
    BOND_TYPES,
    R_CUT,
    SPECIES,
    Model,
    check_model,
    check_types,
)


def make_simulation(
    model: Model,
    frame: _frames.Source,
    engine: str = "auto",
    threads: int | None = None,
    device: hoomd.device.Device | None = None,
    *,
    step: int | None = None,
) -> hoomd.Simulation:
    """Return a simulation of ``frame`` under the model's forces, with the `Crosslinker` on.

    Args:
        model: The parameters.
        frame: A frame, or a GSD file whose last frame is used.
        engine: ``"fast"`` (this package's, CPU), ``"hoomd"`` (stock, CPU or GPU) or ``"auto"``
            (stock on a GPU, else fast).
        threads: For the fast engine; by default all the cores that this process may use.
        device: By default a GPU if there is one and the engine can use it, else the CPU.
        step: The first step, which selects the random numbers. By default the frame's. A
            `hoomd.Snapshot` has none: give that of the simulation that it came from.

    The `Crosslinker` is ``simulation.operations.updaters[0]``. Nothing is relaxed here.
    """
    check_model(model)
    engine, threads, device = choose_engine(engine, threads, device)
    simulation = hoomd.Simulation(device=device, seed=model.seed)
    frame = _frames.open_frame(frame)
    known = getattr(frame.configuration, "step", None) if step is None else step
    simulation.timestep = _checks.whole("step", known or 0)
    simulation.create_state_from_snapshot(frame)
    check_types(simulation.state.particle_types, simulation.state.bond_types)
    _warn_of_frame(model, frame, has_step=known is not None)

    dpd: Any
    if engine == "fast":
        dpd, springs = md.DPD(kT=model.kT, r_cut=R_CUT), md.Harmonic()
        integrator = md.Integrator(dt=model.dt, forces=[dpd, springs], threads=threads)
        simulation.operations.tuners.clear()
    else:
        # At this time step a buffered list would be rebuilt every step or two anyway.
        neighbors = hoomd.md.nlist.Cell(buffer=0, exclusions=())
        dpd = hoomd.md.pair.DPD(neighbors, kT=model.kT, default_r_cut=R_CUT)
        springs = hoomd.md.bond.Harmonic()
        method = hoomd.md.methods.ConstantVolume(hoomd.filter.All())
        integrator = hoomd.md.Integrator(dt=model.dt, forces=[dpd, springs], methods=[method])
    for pair in itertools.combinations_with_replacement(BEAD_TYPES, 2):
        dpd.params[pair] = dict(A=model.repulsion(*pair), gamma=model.gamma)
    # The paper's spring is K (r - r0)^2, and HOOMD's is k/2 (r - r0)^2.
    for name in BOND_TYPES:
        K, r0 = model.spring(name)
        springs.params[name] = dict(k=2 * K, r0=r0)

    links = Crosslinker(model.steps_per_update, bond=springs, kT=model.kT, scheme=model.scheme)
    for name, types in SPECIES.items():
        links.params[name] = dict(
            types=types,
            E_a=model.E_a[name],
            E_e=model.E_e[name],
            r_min=model.r_min,
            r_max=model.r_max,
            r_break=model.r_break,
        )
    simulation.operations.integrator = integrator
    simulation.operations.updaters.append(links)
    return simulation


def _warn_of_frame(model: Model, frame: Any, has_step: bool) -> None:
    def count(part: Any, *names: str) -> int:
        typeid = np.zeros(part.N) if part.typeid is None else part.typeid
        return int(np.isin(typeid, [list(part.types).index(name) for name in names]).sum())

    beads = frame.particles
    sizes = {
        "the edge": (float(frame.configuration.box[0]), model.L),
        "beads": (beads.N, model.n_beads),
        "polymer beads": (count(beads, "p"), model.n_polymers * model.polymer_length),
        "sticky beads": (count(beads, "b_sticky"), model.n_bacteria * model.n_sticky),
    }
    if other := [
        f"{name} {found:g}, not {wanted:g}"
        for name, (found, wanted) in sizes.items()
        if not np.isclose(found, wanted, rtol=1e-6)
    ]:
        warnings.warn(
            f"The frame is not the model's: it has {'; '.join(other)}. The frame is used as it is, "
            "so the model's r, L and bead counts have no effect.",
            stacklevel=3,
        )
    if not has_step and count(frame.bonds, *SPECIES):
        warnings.warn(
            "The frame has links but no step, so it starts at step 0 and repeats the random "
            "numbers that made them. Pass step=simulation.timestep.",
            stacklevel=3,
        )


def choose_engine(
    engine: str, threads: int | None, device: hoomd.device.Device | None
) -> tuple[str, int | None, hoomd.device.Device]:
    """Check the three arguments and fill in ``"auto"`` and the device."""
    _checks.choice("engine", engine, ("auto", "fast", "hoomd"))
    if threads is not None:
        threads = _checks.whole("threads", threads, at_least=1)
    if device is None:
        device = hoomd.device.CPU() if engine == "fast" else hoomd.device.auto_select()
    if not isinstance(device, hoomd.device.Device):
        raise TypeError(f"device = {device!r} is not a hoomd.device.CPU() or hoomd.device.GPU().")
    on_gpu = isinstance(device, hoomd.device.GPU)
    if engine == "fast" and on_gpu:
        raise ValueError("engine = 'fast' runs on the CPU only. On a GPU use engine = 'hoomd'.")
    if engine == "auto":
        engine = "hoomd" if on_gpu else "fast"
    return engine, threads, device
