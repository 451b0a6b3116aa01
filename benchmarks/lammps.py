"""The same biofilm in LAMMPS, whose links stay frozen: it pays nothing for their kinetics."""

import itertools
import os
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

import gsd.hoomd
import numpy as np

import hoomd_biofilm as hb

_ROOT = Path(__file__).parent.parent
_PREFIX = _ROOT / ".pixi/envs/lammps"

_SCRIPT = """
units lj
atom_style bond
atom_modify sort {sort_every} 1.0
special_bonds lj/coul 1 1 1
comm_modify vel yes cutoff {ghost_width}
read_data biofilm.data
mass * 1
pair_style dpd {model.kT} 1.0 {model.seed}
pair_coeff * * {model.A} {model.gamma}
pair_coeff * 4 {model.A_solvent} {model.gamma}
bond_style harmonic
bond_coeff 1 {model.K_b} 0.5
bond_coeff 2 {model.K_p} 0.5
bond_coeff 3 {K_pp} {model.sigma_CL}
bond_coeff 4 {K_pb} {model.sigma_CL}
neighbor {skin} bin
neigh_modify delay 0 every 1 check {check}
timestep {model.dt}
fix verlet all nve
run {steps}
"""


@dataclass(frozen=True)
class Settings:
    """What is tried to find LAMMPS at its best."""

    skin: float
    sort_every: int
    omp_styles: bool

    def __str__(self) -> str:
        styles = "OPENMP" if self.omp_styles else "plain"
        return f"skin {self.skin:g}, sort every {self.sort_every}, {styles} styles"


CANDIDATES = [Settings(*each) for each in itertools.product((0, 0.5), (10, 100), (False, True))]


def install() -> str:
    """Install LAMMPS's own environment, and return its version."""
    subprocess.run(["pixi", "install", "-q", "--frozen", "-e", "lammps"], cwd=_ROOT, check=True)
    usage = subprocess.run([_PREFIX / "bin/lmp", "-h"], capture_output=True, text=True, check=True)
    return usage.stdout.split("Simulator - ")[1].splitlines()[0]


def write_data(frame: gsd.hoomd.Frame, folder: Path) -> None:
    """Write the frame as the data file that `seconds_per_step` reads."""
    beads, bonds, half = frame.particles, frame.bonds, frame.configuration.box[0] / 2
    ids = np.arange(1, beads.N + 1)
    sections = {
        "Atoms": ([ids, 0 * ids, beads.typeid + 1, beads.position, beads.image], "dddgggddd"),
        "Velocities": ([ids, beads.velocity], "dggg"),
        "Bonds": ([np.arange(1, bonds.N + 1), bonds.typeid + 1, bonds.group + 1], "dddd"),
    }
    with (folder / "biofilm.data").open("w") as file:
        file.write(f"biofilm\n\n{beads.N} atoms\n{bonds.N} bonds\n4 atom types\n4 bond types\n\n")
        file.writelines(f"{-half} {half} {axis}lo {axis}hi\n" for axis in "xyz")
        for name, (columns, kinds) in sections.items():
            file.write(f"\n{name}\n\n")
            np.savetxt(
                file, np.column_stack(columns), fmt=[f"%.9{k}" if k == "g" else "%d" for k in kinds]
            )


def seconds_per_step(
    model: hb.Model, folder: Path, settings: Settings, ranks: int, steps: int
) -> float:
    """Return LAMMPS's own loop time per step, which leaves out reading and set-up."""
    script = _SCRIPT.format(
        model=model,
        K_pp=model.K_CL["pp"],
        K_pb=model.K_CL["pb"],
        skin=settings.skin,
        sort_every=settings.sort_every,
        check="yes" if settings.skin else "no",
        # Ghosts must reach as far as the longest bond.
        ghost_width=1.5,
        steps=steps,
    )
    (folder / "in.biofilm").write_text(script)
    command = [str(_PREFIX / "bin/lmp"), "-in", "in.biofilm", "-log", "none"]
    if settings.omp_styles:
        command += ["-sf", "omp", "-pk", "omp", "1"]
    if ranks > 1:
        command = [str(_PREFIX / "bin/mpiexec"), "-launcher", "fork", "-n", str(ranks), *command]
    result = subprocess.run(
        command,
        cwd=folder,
        capture_output=True,
        text=True,
        env=os.environ | {"OMP_NUM_THREADS": "1"},
    )
    loop = re.search(r"Loop time of (\S+)", result.stdout)
    if loop is None:
        raise RuntimeError(f"LAMMPS failed with {settings}:\n{result.stdout}{result.stderr}")
    return float(loop[1]) / steps
