"""The fast engine's integrator."""

from collections.abc import Sequence
from typing import Any

import hoomd
from hoomd.data.parameterdicts import ParameterDict
from hoomd.data.typeconverter import OnlyIf
from hoomd.md.integrate import _DynamicIntegrator

from hoomd_biofilm.crosslinker.attach import OnCPU
from hoomd_biofilm.helpers import checks
from hoomd_biofilm.helpers.cores import available_cores, useful_threads
from hoomd_biofilm.helpers.extension import cpp


def instruction_set() -> str:
    """Return the name of the vector instructions that the fast engine uses on this machine."""
    return cpp.instruction_set()


def _thread_count(value: int) -> int:
    return checks.whole("threads", value, at_least=1, at_most=1024)


class _Verlet(hoomd.md.methods.ConstantVolume):
    """The method that the fused step stands in for. It must stay plain."""

    def _setattr_param(self, attr: str, value: object) -> None:
        raise AttributeError(
            f"The fast integrator's own method has a fixed {attr}. Put another method in its "
            "place: integrator.methods = [hoomd.md.methods.ConstantVolume(...)]."
        )


class Integrator(OnCPU, hoomd.md.Integrator):
    """Velocity Verlet for all beads, fused with `DPD`, `Harmonic` or `Table`, and `Bending`.

    Args:
        dt: The time step [time].
        forces: The forces.
        threads: By default the cores that this process may use, but at most one for each 2000
            beads. Results do not depend on it.

    Other forces, methods and constraints may be added as on `hoomd.md.Integrator`. Steps then go
    through HOOMD's own, slower loop. The fused step keeps the beads sorted in memory, and is
    fastest without HOOMD's sorter: ``simulation.operations.tuners.clear()``.

    Example::

        simulation.operations.integrator = hb.md.Integrator(dt=0.05, forces=[dpd, springs])
    """

    def __init__(
        self,
        dt: float,
        forces: Sequence[hoomd.md.force.Force] | None = None,
        threads: int | None = None,
    ) -> None:
        method = _Verlet(hoomd.filter.All())
        super().__init__(checks.number("dt", dt, above=0), forces=forces, methods=[method])
        self._param_dict.update(ParameterDict(threads=OnlyIf(_thread_count, allow_none=True)))
        self.threads = None if threads is None else _thread_count(threads)

    def keep_forces(self) -> None:
        """Promise that nothing is edited between runs, so that they need no fresh forces."""
        self._cpp_obj.undisturbed = True

    def fetch(self) -> None:
        """Bring HOOMD's arrays up to date. On the CPU they always are."""

    def _make_cpp_obj(self) -> Any:
        return cpp.Integrator(self._simulation.state._cpp_sys_def, self.dt)

    def _attach_hook(self) -> None:
        state = self._simulation.state
        if self.threads is None:
            self.threads = min(available_cores(), useful_threads(state.N_particles))
        self._cpp_obj = self._make_cpp_obj()
        # The parent's hook would put a stock integrator in place of this one.
        _DynamicIntegrator._attach_hook(self)
        for method in self.methods:
            if isinstance(method, _Verlet):
                self._cpp_obj.verlet = method._cpp_obj
