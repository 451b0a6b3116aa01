"""A System's walls in the fast engine. src/laws/Wall.h has their law."""

from typing import Any

import hoomd

from hoomd_biofilm.helpers.extension import cpp
from hoomd_biofilm.md import wall_forces
from hoomd_biofilm.md.fields import Field
from hoomd_biofilm.system import channel
from hoomd_biofilm.system.description import SystemData
from hoomd_biofilm.system.walls import SITES

# The roles of src/laws/Wall.h.
_SOLVENT, _SOLID, _LOWER_SITE, _UPPER_SITE = range(4)


class Walls(Field):
    """The walls' forces, which also make beads bounce. The tallies are by wall, origin and axis."""

    def __init__(self, system: SystemData) -> None:
        super().__init__()
        self._system = system

    def depth(self) -> float:
        """Return how far the plate is below the upper wall."""
        return self._cpp_obj.schedule.depth_at(self._simulation.timestep, self._system.dt)

    def _make(self, state: hoomd.State) -> Any:
        system = self._system
        fluid = channel.fluid_bead(system)
        roles: dict[str, Any] = dict.fromkeys(channel.solvent_beads(system), _SOLVENT)
        roles |= zip(SITES, (_LOWER_SITE, _UPPER_SITE), strict=True)
        kinds = [
            (system.repulsion_of(bead, fluid), roles.get(bead, _SOLID))
            for bead in state.particle_types
        ]
        density, A = channel.fluid_density(system), system.repulsion_of(fluid, fluid)
        tables = wall_forces.tables(density, A, system.gamma, system.kT, system.dt)
        return cpp.Walls(state._cpp_sys_def, system.box[1], system.kT, *tables, kinds)
