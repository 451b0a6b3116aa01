"""What this process has to compute with."""

import os
from importlib.util import find_spec


def available_cores() -> int:
    """Return the least of the affinity mask, a CPU quota, SLURM's share and OMP_NUM_THREADS."""
    from joblib import cpu_count  # `status` need not wait for it.

    limits = [cpu_count()]
    # SLURM sets the count per task only where a job asks for one.
    slurm = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    for text in (slurm, os.environ.get("OMP_NUM_THREADS", "").split(",")[0]):
        if text.strip().isdecimal() and int(text) > 0:
            limits.append(int(text))
    return min(limits)


def useful_threads(n_beads: int) -> int:
    """Return the most threads that a system can keep busy, at 2000 beads each."""
    return max(1, n_beads // 2000)


def has_gpu_engine() -> bool:
    """Return whether the GPU engine is installed. It may still find no card."""
    return find_spec("hoomd_biofilm_gpu") is not None
