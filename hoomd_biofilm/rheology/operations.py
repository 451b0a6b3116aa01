"""The HOOMD operations that shear a simulation and sample its stress."""

import math
from collections.abc import Callable
from typing import Any

import hoomd
import numpy as np

from hoomd_biofilm import md
from hoomd_biofilm.crosslinker.rules import spring_of
from hoomd_biofilm.helpers.extension import cpp
from hoomd_biofilm.system.consistency import R_CUT

_NEVER = 2**63


class Shear(hoomd.md.deform.BoxDeformer):
    """Drives the whole box by one of the classes in src/md/, made with these arguments."""

    def __init__(self, cpp_class: Any, *arguments: Any) -> None:
        super().__init__()
        self._cpp_class, self._arguments = cpp_class, arguments

    def _attach_hook(self) -> None:
        self._cpp_obj = self._cpp_class(self._simulation.state._cpp_sys_def, *self._arguments)
        super()._attach_hook()

    def add_to(self, simulation: hoomd.Simulation) -> "StressSampler":
        """Shear a simulation from `make_simulation` that has not run, and sample its stress."""
        integrator = source = simulation.operations.integrator
        dpd = integrator.forces[0]
        if not isinstance(integrator, md.Integrator):
            source = _StockVirials(list(integrator.forces))
            integrator.forces.append(source)
        integrator.deformer, sampler = self, StressSampler(source, dpd.kT(0))
        simulation.operations.writers.append(sampler)
        return sampler

    def rate(self) -> float:
        """Return the shear rate during the last step."""
        return self._cpp_obj.rate_at(self._simulation.timestep - 1)


class Wave(Shear):
    """The strain ``rate t + amplitude sin(2 pi t / period)``, from the step ``origin`` on."""

    def __init__(
        self, origin: int, rate: float = 0, amplitude: float = 0, period: float = math.inf
    ) -> None:
        super().__init__(cpp.Shear, rate, amplitude, period, origin)


class Prescribed(Shear):
    """Follows ``strains(first, last)``: the strain after each of those steps from ``origin``."""

    def __init__(self, origin: int, strains: Callable[[int, int], list[float]]) -> None:
        super().__init__(cpp.PrescribedShear, strains, origin)


class Controller(Shear):
    """Shears at the rate that holds a stress, until the step ``release``."""

    def __init__(
        self, stress: float, inertia: float, top_rate: float, dt: float, release: float
    ) -> None:
        super().__init__(cpp.Creep, stress, inertia, top_rate, dt, min(release, _NEVER))

    def add_to(self, simulation: hoomd.Simulation) -> "StressSampler":
        self._arguments += (simulation.timestep,)
        return super().add_to(simulation)

    def state(self) -> list[float]:
        """Return all that `restore` needs."""
        return self._cpp_obj.state

    def restore(self, state: list[float]) -> None:
        """Go on from where `state` was called."""
        self._cpp_obj.state = state

    def rows(self, last: int, last_of_drive: int, period: int) -> list[str]:
        """Return "step,strain,rate" of each ``period``-th step of the drive since the last call."""
        return self._cpp_obj.rows(last, last_of_drive, period)


class _StockVirials(hoomd.md.force.Force):
    def __init__(self, forces: list[Any]) -> None:
        super().__init__()
        self._forces = forces

    def _attach_hook(self) -> None:
        (dpd, springs, *tables), state = self._forces, self._simulation.state
        types = state.particle_types
        pairs = [[(dpd.params[a, b]["A"], dpd.params[a, b]["gamma"]) for b in types] for a in types]
        bonds = [spring_of(springs, name) for name in state.bond_types]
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

    def means(self, n_permanent_types: int) -> Any:
        """Return the `StressRows` of src/rheology/Journals.h, which takes all later samples."""
        return cpp.StressRows(self._cpp_obj, n_permanent_types)

    def take(self) -> np.ndarray:
        """Return and forget (steps, origins, 6).

        The origins are kinetic, conservative, thermostat, each bond type, and any bending.
        """
        return self._cpp_obj.take()
