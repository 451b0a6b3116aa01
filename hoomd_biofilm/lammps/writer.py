"""A frame as a LAMMPS data file, and a model's force field as an input script."""

import itertools
import json
import os
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import gsd.hoomd
import numpy as np

from hoomd_biofilm import _frames
from hoomd_biofilm._files import replacing
from hoomd_biofilm.lammps._format import GROUPS, ID_LOG, NOTE
from hoomd_biofilm.model.parameters import R_CUT, SPECIES, Model, check_model, check_types

_SCRIPT = """\
# The biofilm's force field, with its links frozen. Run it as: lmp -in SCRIPT -var steps 10000
variable steps index 1000
variable skin index 0
variable sort index 10

units lj
atom_style {style}
atom_modify sort ${{sort}} {r_cut}
# DPD acts between bonded beads too.
special_bonds lj/coul 1 1 1
# Ghosts must reach as far as the longest bond.
comm_modify vel yes cutoff {ghost_width:.3g}
read_data {data}

pair_style dpd {model.kT} {r_cut} {seed}
{pairs}
# U = K (r - r0)^2
bond_style harmonic
{bonds}

# At the time steps of DPD, a list with a skin lasts a step or two.
neighbor ${{skin}} bin
neigh_modify delay 0 every 1 check yes
timestep {model.dt}
fix verlet all nve
thermo_style custom step temp press ebond evdwl
thermo_modify norm no format float %.12g
thermo 100
run ${{steps}}
"""


def write(
    frame: _frames.Source,
    path: str | os.PathLike[str],
    model: Model | None = None,
    link_types: Sequence[str] = tuple(SPECIES),
) -> None:
    """Write a frame as a data file. With a model, also write its input script.

    Args:
        frame: A `gsd.hoomd.Frame`, a `hoomd.Snapshot`, or a GSD file whose last frame is used.
        path: The data file. Its atom style is "bond", or "molecular" or "full" where needed.
        model: The force field. In LAMMPS the links are permanent bonds. The script's name is the
            data file's, with ".in" added or in place of ".data".
        link_types: The bond types that do not join beads into one molecule, for the molecule ids.
    """
    path, source = Path(path), _frames.open_frame(frame)
    frame, extras = _frames.beads_and_bonds(source), _frames.other_contents(source)
    if frame.configuration.box[2] == 0:
        raise ValueError("The frame is two-dimensional (Lz = 0), and only 3D frames are exported.")
    groups = {kind: getattr(source, f"{kind}s") for kind in GROUPS} | {"bond": frame.bonds}
    style = "molecular" if any(f"{kind}s" in extras for kind in GROUPS) else "bond"
    style = "full" if "charges" in extras else style
    if path.suffix == ".gz":
        raise ValueError(f"{path} would not be compressed. Write it without .gz, then gzip it.")
    script_path = path.with_name(path.name.removesuffix(".data") + ".in")
    if (
        model
        and script_path.exists()
        and not script_path.read_bytes().startswith(_SCRIPT[:40].encode())
    ):
        raise FileExistsError(
            f"{script_path} is someone else's script. Use another name for {path}."
        )
    script = None if model is None else _script(model, frame, path, style, extras)

    beads = frame.particles
    masses = np.ones(len(beads.types))
    masses[beads.typeid] = beads.mass
    diameters = np.unique(1 if source.particles.diameter is None else source.particles.diameter)
    lost = [name for name in extras if name != "charges" and name[:-1] not in GROUPS]
    lost += ["masses that differ within a type"] * bool((masses[beads.typeid] != beads.mass).any())
    lost += ["diameters"] * (len(diameters) > 1)
    logged = getattr(source, "log", {})
    # A checkpoint's own bookkeeping is no part of its frame.
    ours = (_frames.MOLECULE_LOG, "hoomd_biofilm/")
    lost += [
        f"the log entry {name!r}".replace(repr(ID_LOG), "of the old atom ids")
        for name in logged
        if not name.startswith(ours)
    ]
    if lost:
        warnings.warn(f"{path} cannot hold, and leaves out: {', '.join(lost)}.", stacklevel=2)

    names = {kind: list(group.types) for kind, group in groups.items() if group.types}
    note = {"atom": beads.types, **names, "diameter": float(diameters[0])}
    if len(diameters) > 1:
        del note["diameter"]
    molecule = logged.get(_frames.MOLECULE_LOG)
    molecule = _frames.molecule_ids(frame, link_types) if molecule is None else molecule
    charge = [source.particles.charge] * (style == "full")
    with replacing(path) as new, new.open("w") as file:
        file.write(f"LAMMPS data file from hoomd_biofilm, timestep = {frame.configuration.step}\n")
        file.write(f"{NOTE}{json.dumps(note)}\n\n{beads.N} atoms\n{len(beads.types)} atom types\n")
        file.writelines(f"{groups[k].N} {k}s\n{len(names[k])} {k} types\n" for k in names)
        _write_box(file, frame.configuration.box)
        _write_section(file, "Masses", masses)
        atoms = (molecule, beads.typeid + 1, *charge, beads.position, beads.image)
        _write_section(file, f"Atoms # {style}", *atoms)
        _write_section(file, "Velocities", beads.velocity)
        for kind, group in groups.items():
            if group.N:
                typeid = np.zeros(group.N, int) if group.typeid is None else group.typeid
                _write_section(file, f"{kind.title()}s", np.add(typeid, 1), np.add(group.group, 1))
    if script:
        with replacing(script_path) as new:
            new.write_text(script)


def _write_box(file: IO[str], box: np.ndarray) -> None:
    edges = _frames.lattice(box)
    corner = -edges.sum(axis=1) / 2
    file.write("\n")
    for axis, low, length in zip("xyz", corner.tolist(), box[:3].tolist(), strict=True):
        file.write(f"{low} {low + length} {axis}lo {axis}hi\n")
    if box[3:].any():
        file.write("{} {} {} xy xz yz\n".format(*edges[np.triu_indices(3, 1)].tolist()))


def _write_section(file: IO[str], title: str, *columns: Any) -> None:
    """Write rows that are numbered from 1. Whole numbers come out without a point."""
    file.write(f"\n{title}\n\n")
    np.savetxt(file, np.column_stack([np.arange(1, len(columns[0]) + 1), *columns]), "%.17g")


def _script(model: Model, frame: gsd.hoomd.Frame, data: Path, style: str, extras: list[str]) -> str:
    check_model(model)
    beads, bonds = frame.particles, frame.bonds
    check_types(beads.types, bonds.types)
    if style != "bond":
        raise ValueError(f"The frame has {', '.join(extras)}, which the model has not.")
    if re.search(r'["\n\r]', data.name):
        raise ValueError(f"{data.name!r} cannot be named in a script. Leave out its double quotes.")
    ends = beads.position[bonds.group]
    apart = _frames.wrap(ends[:, 0] - ends[:, 1], frame.configuration.box)[0]
    numbered = itertools.combinations_with_replacement(enumerate(beads.types, 1), 2)
    return _SCRIPT.format(
        model=model,
        style=style,
        r_cut=R_CUT,
        seed=model.seed + 1,  # LAMMPS refuses 0.
        data=f'"{data.name}"',
        ghost_width=max(np.linalg.norm(apart, axis=1).max(initial=0), 1.2 * R_CUT) + 0.3,
        pairs="\n".join(
            f"pair_coeff {i} {j} {model.repulsion(a, b)} {model.gamma}  # {a} {b}"
            for (i, a), (j, b) in numbered
        ),
        bonds="\n".join(
            "bond_coeff {} {} {}  # {}".format(number, *model.spring(name), name)
            for number, name in enumerate(bonds.types, 1)
        ),
    )
