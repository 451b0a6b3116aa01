"""A live biofilm that is made from a checkpoint and can be saved as one."""

import copy
import math
import warnings
from collections.abc import Iterable
from typing import Any

import gsd.hoomd
import numpy as np

from hoomd_biofilm import md
from hoomd_biofilm.measure.chains import radii_of_gyration
from hoomd_biofilm.model.parameters import BEAD_TYPES, BOND_TYPES, R_CUT, SPECIES, WARM, Model
from hoomd_biofilm.model.simulation import make_simulation
from hoomd_biofilm.runs import tallies
from hoomd_biofilm.runs.checkpoint import Checkpoint, Header
from hoomd_biofilm.runs.schedule import STEP_LIMIT, intervals_in

# The relaxation counts its steps from here, so that it shares no noise with the run.
_RELAXATION_START = STEP_LIMIT
# No bead of a sound run comes near crossing this many interaction ranges in one step.
_LONGEST_STRIDE = 3 * R_CUT
_COOLING = 25  # in units of 1 / gamma
_HOTTEST = 10


class BlowUp(RuntimeError):
    """The integration has become unstable."""


class Biofilm:
    """The relaxation if the start has some of it left, else the run proper."""

    def __init__(self, model: Model, start: Checkpoint | gsd.hoomd.Frame, **engine: Any) -> None:
        saved = start if isinstance(start, Checkpoint) else None
        frame = start.frame if isinstance(start, Checkpoint) else start
        header = saved.header if saved else Header()
        self.model, self.relaxed_steps, self.steps = model, header.relaxed_steps, header.steps
        self.relaxation_steps = intervals_in(model.t_relax, model.dt)
        self._hot_updates = 0
        self.relaxing = self.relaxed_steps < self.relaxation_steps

        self._bead_types, self._typeid = frame.particles.types, frame.particles.typeid
        permanent = ~np.isin(frame.bonds.typeid, [BOND_TYPES.index(name) for name in SPECIES])
        self._permanent = np.column_stack([frame.bonds.group, frame.bonds.typeid])[permanent]
        self._polymer_tags = np.flatnonzero(frame.particles.typeid == BEAD_TYPES.index("p"))

        frame = copy.copy(frame)
        frame.configuration = copy.copy(frame.configuration)
        done = self.relaxed_steps if self.relaxing else self.steps
        frame.configuration.step = self._first_step() + done
        self.simulation = make_simulation(model, frame, **engine)
        self.links = self.simulation.operations.updaters[0]
        self._prepare()
        self.simulation.run(0)
        if isinstance(integrator := self.simulation.operations.integrator, md.Integrator):
            integrator.keep_forces()
        if saved:
            with self.simulation.state.cpu_local_snapshot as local:
                local.particles.acceleration[:] = saved.acceleration[local.particles.tag]
        if saved and header.steps:
            edges = tallies.edges_of(self.links.state()["tallies"])
            totals = tallies.unpack(header.tallies, edges)
            self.links.restore({"clock": header.clock, "links": saved.links, "tallies": totals})

    def _first_step(self) -> int:
        """Return HOOMD's number for step 0, which selects the random numbers."""
        return _RELAXATION_START if self.relaxing else 0

    def _prepare(self) -> None:
        """Change the simulation before its first run."""
        if self.relaxing:
            self.simulation.operations.updaters.clear()

    def lines(self) -> Iterable[tuple[str, str]]:
        """Return what the last `advance` adds to further journals, with their names."""
        return ()

    def advance(self) -> None:
        """Run for tau_G, or to the end of the relaxation.

        Raises:
            BlowUp: If the state that this leads to is not sound.
        """
        steps = self.model.steps_per_update
        if self.relaxing:
            steps = min(steps, self.relaxation_steps - self.relaxed_steps)
        try:
            self.simulation.run(steps)
        except RuntimeError:
            self._check_speeds()
            raise
        self._check_speeds()
        if self.relaxing:
            self.relaxed_steps += steps
        else:
            self.steps += steps

    def _check_speeds(self) -> None:
        model = self.model
        with self.simulation.state.cpu_local_snapshot as local:
            velocity = self._against_flow(local.particles)
            squares = np.einsum("ij,ij->i", velocity, velocity)
        if not (fastest := math.sqrt(squares.max())) * model.dt < _LONGEST_STRIDE:
            raise BlowUp(f"a bead has reached the speed {fastest:.3g}")
        # Overlaps in the first frame give off heat, which the thermostat needs time to remove.
        if (self.relaxed_steps + self.steps) * model.dt * model.gamma < _COOLING:
            return
        # An instability can level off at many times kT, with every speed finite.
        if (kT := squares.mean() / 3) > _HOTTEST * max(model.kT, 1):
            raise BlowUp(f"the temperature has reached {kT:.3g}")
        self._hot_updates = self._hot_updates + 1 if kT > WARM * model.kT else 0
        if self._hot_updates == 10:
            warnings.warn(
                f"The beads stay at a temperature of about {kT / model.kT:.1f} kT, which distorts "
                "all results. Use a shorter dt, or gentler shear.",
                stacklevel=2,
            )

    def _against_flow(self, beads: Any) -> np.ndarray:
        return beads.velocity._coerce_to_ndarray()

    def chain_radii(self) -> tuple[float, float]:
        """Return the mean radius of gyration of a chain, and that of all chains together."""
        # A user's own frame may have other chains than the model.
        if not 0 < len(self._polymer_tags) == self.model.n_polymers * self.model.polymer_length:
            return math.nan, math.nan
        edges = self.simulation.state.box.to_matrix()
        with self.simulation.state.cpu_local_snapshot as local:
            beads = local.particles
            index = beads.rtag[self._polymer_tags]
            unwrapped = beads.position[index] + beads.image[index] @ edges.T
        return radii_of_gyration(unwrapped.reshape(self.model.n_polymers, -1, 3))

    def save(self, is_frame: bool) -> Checkpoint:
        """Return the state, in an order that does not depend on the run's history of restarts."""
        header = Header(self.relaxed_steps, self.steps, is_frame=is_frame)
        links = np.zeros((0, 5))
        if not self.relaxing:
            state = self.links.state()
            links, header.clock = state["links"], state["clock"]
            header.tallies = tallies.pack(state["tallies"])

        frame = gsd.hoomd.Frame()
        frame.configuration.step = self.steps
        box = self.simulation.state.box
        frame.configuration.box = np.concatenate([box.L, box.tilts])
        frame.particles.N, frame.particles.types = len(self._typeid), self._bead_types
        frame.particles.typeid = self._typeid
        with self.simulation.state.cpu_local_snapshot as local:
            index = np.array(local.particles.rtag[: frame.particles.N])
            for name in ("position", "velocity", "image"):
                setattr(frame.particles, name, getattr(local.particles, name)[index])
            acceleration = local.particles.acceleration[index]
        bonds = np.vstack([self._permanent, links[:, :3].astype(np.uint32)])
        frame.bonds.N, frame.bonds.types = len(bonds), list(BOND_TYPES)
        frame.bonds.group, frame.bonds.typeid = bonds[:, :2].copy(), bonds[:, 2].copy()
        return Checkpoint(header, frame, acceleration, links)
