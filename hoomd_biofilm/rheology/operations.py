"""The HOOMD operations that shear a simulation and sample its stress."""

import math
from typing import Any

import hoomd
import numpy as np

from hoomd_biofilm import md
from hoomd_biofilm.helpers.extension import cpp
from hoomd_biofilm.rheology.protocol import LARGEST_STRAIN_PER_STEP, Protocol
from hoomd_biofilm.system.consistency import R_CUT

_NEVER = 2**63


class Shear(hoomd.md.deform.BoxDeformer):
    """Drives the whole box through a protocol that starts at the step ``origin``."""

    def __init__(self, protocol: Protocol, origin: int) -> None:
        super().__init__()
        self._protocol, self._origin = protocol, origin

    def _attach_hook(self) -> None:
        self._cpp_obj = self._make_cpp_obj(self._simulation.state._cpp_sys_def, self._protocol)
        super()._attach_hook()

    def _make_cpp_obj(self, system: Any, protocol: Protocol) -> Any:
        return cpp.Shear(system, protocol.rate, protocol.amplitude, protocol.period, self._origin)

    def rate(self) -> float:
        """Return the shear rate during the last step."""
        return self._cpp_obj.rate_at(self._simulation.timestep - 1)


class Controller(Shear):
    """Shears at the rate that holds a protocol's stress."""

    def _make_cpp_obj(self, system: Any, protocol: Protocol) -> Any:
        dt, now = self._simulation.operations.integrator.dt, self._simulation.timestep
        release = _NEVER
        if math.isfinite(protocol.release):
            release = min(self._origin + round(protocol.release / dt), _NEVER)
        top_rate = LARGEST_STRAIN_PER_STEP / dt
        return cpp.Creep(system, protocol.stress, protocol.inertia, top_rate, dt, release, now)

    def state(self) -> list[float]:
        """Return all that `restore` needs."""
        return self._cpp_obj.state

    def restore(self, state: list[float]) -> None:
        """Go on from where `state` was called."""
        self._cpp_obj.state = state

    def take(self) -> list[list[float]]:
        """Return and forget, for each step, the strain after it and its rate."""
        return self._cpp_obj.take()


class _StockVirials(hoomd.md.force.Force):
    def __init__(self, forces: list[Any]) -> None:
        super().__init__()
        self._forces = forces

    def _attach_hook(self) -> None:
        (dpd, springs, *tables), state = self._forces, self._simulation.state
        types = state.particle_types
        pairs = [[(dpd.params[a, b]["A"], dpd.params[a, b]["gamma"]) for b in types] for a in types]
        bonds = [(springs.params[t]["k"], springs.params[t]["r0"]) for t in state.bond_types]
        # A table starts with the energy of a chain that folds back, which is twice its stiffness.
        bending = [table.params[t]["U"][0] / 2 for table in tables for t in state.angle_types]
        self._cpp_obj = cpp.StockVirials(
            state._cpp_sys_def, dpd.nlist._cpp_obj, pairs, R_CUT, dpd.kT(0), bonds, bending
        )


class StressSampler(hoomd.operation.Writer):
    """Keeps the stress of every step."""

    def __init__(self, source: Any, kT: float) -> None:
        super().__init__(hoomd.trigger.Periodic(1))
        self._source, self._kT = source, kT

    def _attach_hook(self) -> None:
        system = self._simulation.state._cpp_sys_def
        self._cpp_obj = cpp.StressSampler(system, self.trigger, self._source._cpp_obj, self._kT)
        if isinstance(shear := self._simulation.operations.integrator.deformer, Controller):
            self._cpp_obj.controller = shear._cpp_obj

    def take(self) -> np.ndarray:
        """Return and forget (steps, origins, 6).

        The origins are kinetic, conservative, thermostat, each bond type, and any bending.
        """
        return self._cpp_obj.take()


def shear(
    simulation: hoomd.Simulation, protocol: Protocol, origin: int
) -> tuple[Shear, StressSampler]:
    """Add both operations to a simulation from `make_simulation` that has not run."""
    integrator = source = simulation.operations.integrator
    dpd = integrator.forces[0]
    if not isinstance(integrator, md.Integrator):
        source = _StockVirials(list(integrator.forces))
        integrator.forces.append(source)
    integrator.deformer = (Controller if protocol.kind == "creep" else Shear)(protocol, origin)
    sampler = StressSampler(source, dpd.kT(0))
    simulation.operations.writers.append(sampler)
    return integrator.deformer, sampler
