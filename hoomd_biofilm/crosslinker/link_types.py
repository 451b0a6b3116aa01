"""Making room for links in a system that was built without them."""

import gsd.hoomd
import hoomd


def add_link_types(
    system: hoomd.Simulation | hoomd.Snapshot | gsd.hoomd.Frame, *names: str
) -> None:
    """Add bond types, with no bonds of them yet. Types that exist stay as they are.

    HOOMD's forces size their tables at the first `run`, so a simulation must not have had one.

    Example::

        simulation.create_state_from_gsd("melt.gsd")
        hb.add_link_types(simulation, "link")
    """
    for name in names:
        if not (isinstance(name, str) and name):
            raise TypeError(f"{name!r} is not a name. Write add_link_types(system, 'one', 'two').")
    if isinstance(system, hoomd.State):
        system = system._simulation
    if isinstance(system, hoomd.Snapshot | gsd.hoomd.Frame):
        if getattr(getattr(system, "communicator", None), "rank", 0) == 0:
            system.bonds.types = list(dict.fromkeys([*(system.bonds.types or []), *names]))
        return
    if not isinstance(system, hoomd.Simulation):
        raise TypeError(f"A {type(system).__name__} is not a simulation, a snapshot or a frame.")
    if system.state is None:
        raise ValueError("The simulation has no state yet. Create that first.")
    if set(names) <= set(system.state.bond_types):
        return
    if system.operations._scheduled:
        raise RuntimeError(
            "Bond types cannot be added to a simulation that has run. Add them to "
            "simulation.state.get_snapshot(), and create a new simulation from that."
        )
    snapshot = system.state.get_snapshot()
    add_link_types(snapshot, *names)
    # `set_snapshot` refuses new types, for the sake of forces that do not exist yet.
    system.state._cpp_sys_def.initializeFromSnapshot(snapshot._cpp_obj)
