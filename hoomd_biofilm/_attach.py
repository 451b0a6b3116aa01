"""What the package's HOOMD operations share when they join a simulation."""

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


def thinnest_width(box: hoomd.Box) -> float:
    """Return the smallest distance between opposite faces of a box."""
    return float(1 / np.linalg.norm(np.linalg.inv(box.to_matrix()), axis=1).max())


def check_cpu_simulation(simulation: hoomd.Simulation, user: str) -> None:
    """Refuse, in addition, a simulation on a GPU."""
    check_simulation(simulation, user)
    if not isinstance(simulation.device, hoomd.device.CPU):
        raise RuntimeError(f"{user} runs on the CPU only. On a GPU use its namesake in hoomd.md.")
