"""Forces on single beads, which both fast engines apply. src/laws/ has the law of each."""

from collections.abc import Mapping
from typing import Any

import hoomd

from hoomd_biofilm.helpers.extension import cpp
from hoomd_biofilm.md.integrator import Integrator


class Field(hoomd.md.force.Force):
    """One of src/laws/FieldList.h. The fast integrator finds it among its forces."""

    def drive(self, schedule: Mapping[str, float]) -> None:
        """Set keys of its law's `Schedule`, once the simulation has had a run."""
        for name, value in schedule.items():
            setattr(self._cpp_obj.schedule, name, value)

    def take(self) -> list[float]:
        """Return and forget its tallies: the forces on it, summed over the steps."""
        return self._cpp_obj.take()

    def _make(self, state: hoomd.State) -> Any:
        raise NotImplementedError

    def _attach_hook(self) -> None:
        if not isinstance(self._simulation.operations.integrator, Integrator):
            raise TypeError(
                f"{type(self).__name__} acts only under hoomd_biofilm.md.Integrator. Use engine = "
                "'fast' or engine = 'gpu'."
            )
        self._cpp_obj = self._make(self._simulation.state)


class Sphere(Field):
    """An indenter's tip. Its tallies are the repulsion's x, y and z, and then the well's.

    Args:
        kinds: The stiffness and the adhesion of each bead type that it acts on.
    """

    def __init__(self, radius: float, kinds: Mapping[str, tuple[float, float]]) -> None:
        super().__init__()
        self._radius, self._kinds = radius, kinds

    def centre(self) -> float:
        """Return the y of its centre in the frame."""
        dt = self._simulation.operations.integrator.dt
        return self._cpp_obj.schedule.centre_at(self._simulation.timestep, dt)

    def _make(self, state: hoomd.State) -> Any:
        kinds = [self._kinds.get(bead, (0, 0)) for bead in state.particle_types]
        return cpp.Sphere(state._cpp_sys_def, self._radius, kinds)


class Pull(Field):
    """A force along x, which some successive beads share evenly.

    Args:
        is_balanced: Whether all other beads share the opposite force. Without that or a wall, the
            whole box would gather speed.
    """

    def __init__(self, tags: range, force: float, is_balanced: bool) -> None:
        super().__init__()
        self._tags, self._force, self._is_balanced = tags, force, is_balanced

    def _make(self, state: hoomd.State) -> Any:
        tags, force = self._tags, self._force
        on_others = -force / (state.N_particles - len(tags)) if self._is_balanced else 0
        return cpp.Pull(state._cpp_sys_def, tags.start, tags.stop, force / len(tags), on_others)
