"""What the package's HOOMD operations share when they join a simulation."""

import warnings
import weakref
from typing import Any

import hoomd
import numpy as np


def check_simulation(simulation: hoomd.Simulation, user: str) -> None:
    """Refuse the kinds of simulation that neither the updater nor the fast engine handles."""
    ranks = simulation.device.communicator.num_ranks
    if ranks > 1:
        raise RuntimeError(
            f"{user} does not support MPI domain decomposition, and this simulation has {ranks} "
            "ranks. Use threads, or hoomd.communicator.Communicator(ranks_per_partition=1)."
        )
    if simulation.state.box.is2D:
        raise ValueError(f"{user} needs a three-dimensional box, and this one has Lz = 0.")


def check_company(links: Any, operations: hoomd.Operations, lists: list[Any]) -> None:
    """Refuse, or warn of, other operations that would make a Crosslinker's rates untrue."""
    forces, problems = operations.integrator.forces, []
    if not any(force is links.bond for force in forces):
        problems.append(
            "The Crosslinker's bond is not among the integrator's forces, so its rates rest on "
            "springs that do not act. Put that very object in integrator.forces."
        )
    if sum(isinstance(each, links.__class__) for each in operations.updaters) > 1:
        problems.append(
            "Several Crosslinkers do not share valence, and each takes the others' links for "
            "permanent bonds. Give all species to one."
        )
    exclusions = {exclusion for each in lists for exclusion in each.exclusions}
    if exclusions & {"1-3", "1-4"}:
        raise ValueError(
            "HOOMD cannot keep the '1-3' and '1-4' exclusions once a bond has been removed. "
            "Make the neighbor list without them."
        )
    if "bond" in exclusions:
        problem = (
            "The neighbor list excludes bonded pairs, so each link switches off its beads' pair "
            "energy, which the rates leave out; and a link that breaks inside a hard core blows "
            "the run up. Make the list with exclusions=(). Give a FENEWCA link epsilon = 0 and a "
            "delta near the contact distance. If you must exclude, set r_min to the core's size."
        )
        # That is HOOMD's default, so only an r_min shows that the user has chosen it.
        if not all(links.params[name]["r_min"] > 0 for name in links.species):
            raise ValueError(problem)
        problems.append(problem)
    for problem in problems:
        warnings.warn(problem, stacklevel=2)


def adapt_writers(simulation: hoomd.Simulation) -> None:
    """Make GSD writers store the bonds in every frame. By default only the first has them."""
    for writer in simulation.operations.writers:
        if not isinstance(writer, hoomd.write.GSD):
            continue
        if not isinstance(writer.filter, hoomd.filter.All):  # HOOMD then writes no bonds at all.
            continue
        if "topology" not in writer.dynamic:
            writer.dynamic = [*writer.dynamic, "topology"]
        if writer._attached:
            writer._cpp_obj.log_writer = _NoBondsNote(weakref.proxy(writer))


class _NoBondsNote:
    """Adds to a GSD writer's log that a frame has no bond, which HOOMD leaves unsaid.

    Readers would take the first frame's bonds in that case.
    """

    def __init__(self, writer: Any) -> None:
        self._writer = writer

    def log(self) -> dict[str, Any]:
        chunks = self._writer.logger.log() if self._writer.logger else {}
        has_bonds = self._writer._simulation.state.N_bonds
        return chunks if has_bonds else chunks | {"bonds/N": np.zeros(1, np.uint32)}


class OnCPU:
    """Makes an operation of the fast engine refuse a GPU, and what `check_simulation` does."""

    def _attach(self, simulation: hoomd.Simulation) -> None:
        user = f"hoomd_biofilm.md.{type(self).__name__}"
        check_simulation(simulation, user)
        if not isinstance(simulation.device, hoomd.device.CPU):
            raise RuntimeError(f"{user} runs on the CPU only. On a GPU use hoomd.md instead.")
        super()._attach(simulation)  # type: ignore[misc]
