"""The same biofilm in LAMMPS, whose links stay frozen: it pays nothing for their kinetics."""

import itertools
import os
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

_ROOT = Path(__file__).parent.parent
_PREFIX = _ROOT / ".pixi/envs/lammps"


@dataclass(frozen=True)
class Settings:
    """What is tried to find LAMMPS at its best."""

    skin: float = 0
    sort_every: int = 10
    omp_styles: bool = False

    def __str__(self) -> str:
        styles = "OPENMP" if self.omp_styles else "plain"
        return f"skin {self.skin:g}, sort every {self.sort_every}, {styles} styles"


CANDIDATES = [
    *(Settings(skin, 10, omp) for skin, omp in itertools.product((0, 0.5), (False, True))),
    Settings(0, 100, True),
]


def install() -> str:
    """Install LAMMPS's own environment, and return its version."""
    subprocess.run(["pixi", "install", "-q", "--frozen", "-e", "lammps"], cwd=_ROOT, check=True)
    usage = subprocess.run([_PREFIX / "bin/lmp", "-h"], capture_output=True, text=True, check=True)
    return usage.stdout.split("Simulator - ")[1].splitlines()[0]


def run(script: Path, steps: int, settings: Settings, ranks: int = 1) -> str:
    """Run a script that `hoomd_biofilm.lammps.write` wrote, and return LAMMPS's output."""
    command = [str(_PREFIX / "bin/lmp"), "-in", script.name, "-log", "none"]
    for name, value in (("steps", steps), ("skin", settings.skin), ("sort", settings.sort_every)):
        command += ["-var", name, str(value)]
    if settings.omp_styles:
        command += ["-sf", "omp", "-pk", "omp", "1"]
    if ranks > 1:
        command = [str(_PREFIX / "bin/mpiexec"), "-launcher", "fork", "-n", str(ranks), *command]
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    result = subprocess.run(
        command, cwd=script.parent, capture_output=True, text=True, env=environment
    )
    if result.returncode:
        raise RuntimeError(f"LAMMPS failed with {settings}:\n{result.stdout}{result.stderr}")
    return result.stdout


def seconds_per_step(script: Path, steps: int, settings: Settings, ranks: int) -> float:
    """Return LAMMPS's own loop time per step, which leaves out reading and set-up."""
    (seconds,) = re.findall(r"Loop time of (\S+)", run(script, steps, settings, ranks))
    return float(seconds) / steps
