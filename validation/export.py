"""LAMMPS reads an exported frame, and its own data file is read back."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

import hoomd
import numpy as np

import hoomd_biofilm as hb
from benchmarks import lammps
from hoomd_biofilm.measure.statistics import Estimate
from validation.checks import Check


def _energies(model: hb.Model | hb.System, frame: hoomd.Snapshot | Path) -> list[float]:
    simulation = hb.make_simulation(model, frame, "hoomd", device=hoomd.device.CPU())
    simulation.run(0)
    return [force.energy for force in simulation.operations.integrator.forces]


def _bending() -> Check:
    chains = hb.Chains(count=50, beads=["a", "b"] * 5, bending=5)
    system = hb.System((9, 7, 8), {"chain": chains, "water": hb.Solvent(1000)}, t_relax=10)
    with tempfile.TemporaryDirectory() as name:
        state, script = Path(name, "checkpoint.gsd"), Path(name, "stiff.in")
        hb.run(system, name, 0, progress=False)
        hb.lammps.write(state, Path(name, "stiff.data"), system)
        script.write_text(script.read_text().replace("ebond evdwl", "eangle"))
        (line,) = re.findall(r"E_angle *\n(.*)", lammps.run(script, 0, lammps.Settings()))
        simulation = hb.make_simulation(system, state, "fast")
        simulation.run(0)
        ours = simulation.operations.integrator.forces[2].energy
    return Check(
        "Export, bending energy in LAMMPS", Estimate(float(line.split()[-1]), 0),
        Estimate(ours, 0), "the fast engine, within 1e-6", tolerance=1e-6 * ours,
    )  # fmt: skip


def _tabled_springs() -> Check:
    chains = hb.Chains(count=50, length=10, spring={"law": "fene", "limit": 0.6})
    links = {"pp": hb.Link(("p", "p"), E_a=1)}
    system = hb.System(8, {"chain": chains, "water": hb.Solvent(1000)}, links=links, t_relax=2)
    with tempfile.TemporaryDirectory() as name:
        state = Path(name, "checkpoint.gsd")
        hb.run(system, name, 10, progress=False)
        hb.lammps.write(state, Path(name, "our $gel.data"), system)
        output = lammps.run(Path(name, "our $gel.in"), 0, lammps.Settings())
        (line,) = re.findall(r"E_bond +E_vdwl *\n(.*)", output)
        ours = _energies(system, state)[1]
    return Check(
        "Export, energy of FENE chains and their links in LAMMPS",
        Estimate(float(line.split()[-2]), 0), Estimate(ours, 0), "stock HOOMD, within 1e-6",
        tolerance=1e-6 * ours,
    )  # fmt: skip


def checks() -> Iterator[Check]:
    lammps.install()
    yield _bending()
    yield _tabled_springs()
    model = hb.Model(L=12, t_relax=4, K_CL={"pp": 10, "pb": 40}, E_a=2)
    with tempfile.TemporaryDirectory() as name:
        rest, folder = Path(name, "rest"), Path(name)
        hb.run(model, rest, 10, progress=False)
        # Shear leaves a tilted box, and beads in other images.
        hb.rheology.steady_shear(
            model, rest / "checkpoint.gsd", 0.03, 40, folder=folder, progress=False
        )
        hb.lammps.write(folder / "checkpoint.gsd", folder / "our $frame.data", model)
        script = folder / "our $frame.in"
        script.write_text(script.read_text() + "write_data theirs.data nocoeff\n")
        output = lammps.run(script, 0, lammps.Settings())
        (line,) = re.findall(r"E_bond +E_vdwl *\n(.*)", output)
        theirs = np.array(line.split(), float)[[-1, -2]]
        ours = _energies(model, folder / "checkpoint.gsd")
        names = hb.build(model)
        frame = hb.lammps.read(folder / "theirs.data", names.particles.types, names.bonds.types)
        again = _energies(model, frame)
    for kind, one, other, back in zip(("pair", "bond"), theirs, ours, again, strict=True):
        for text, value in (("in LAMMPS", one), ("from LAMMPS's write_data", back)):
            yield Check(
                f"Export, {kind} energy {text}", Estimate(value, 0), Estimate(other, 0),
                "stock HOOMD, within 1e-9", tolerance=1e-9 * other,
            )  # fmt: skip
