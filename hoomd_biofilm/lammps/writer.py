"""A frame as a LAMMPS data file, and a model's force field as an input script."""

import itertools
import json
import math
import os
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple, Self

import gsd.hoomd
import numpy as np

from hoomd_biofilm import _checks, _frames
from hoomd_biofilm._files import replacing
from hoomd_biofilm.lammps._format import GROUPS, ID_LOG, MOST_TYPES, NOTE
from hoomd_biofilm.model.parameters import R_CUT, SPECIES, Model, check_model, check_types

_SCRIPT = """\
# The biofilm's force field, with its links frozen.
# LAMMPS looks for the data file in its working directory, so go to this script's folder first:
#     cd FOLDER && lmp -in SCRIPT -var steps 10000
variable steps index 1000
variable skin index 0
variable sort index 10

units lj
atom_style {style}
atom_modify sort ${{sort}} {r_cut}
# DPD acts between bonded beads too.
special_bonds lj/coul 1 1 1
# Ghosts must reach as far as the softest spring can stretch.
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


# A spring's energy passes this many kT less than once in 1e9 tries.
_RAREST_ENERGY = 25


class _Group(NamedTuple):
    """The bonds, the angles or the like of a frame."""

    types: list[str]
    typeid: np.ndarray
    members: np.ndarray

    @classmethod
    def of(cls, frame: Any, kind: str) -> Self:
        """Types without names are named "1", "2", ..., as `read` names them."""
        given = getattr(frame, f"{kind}s")
        typeid = np.zeros(given.N, int) if given.typeid is None else np.array(given.typeid, int)
        members = np.array(given.group if given.N else [], int).reshape(-1, GROUPS[kind])
        numbered = [
            str(number + 1) for number in range(min(typeid.max(initial=-1) + 1, MOST_TYPES))
        ]
        return cls(list(given.types or numbered), typeid, members)


def write(
    frame: _frames.Source,
    path: str | os.PathLike[str],
    model: Model | None = None,
    link_types: Sequence[str] | None = None,
    *,
    step: int | None = None,
) -> None:
    """Write a frame as a data file. With a model, also write its input script.

    Args:
        frame: A `gsd.hoomd.Frame`, a `hoomd.Snapshot`, or a GSD file whose last frame is used.
        path: The data file. Its atom style is "bond", or "molecular" or "full" where needed.
        model: The force field. In LAMMPS the links are permanent bonds. The script's name is the
            data file's, with ".in" added or in place of ".data".
        link_types: The bond types that do not join beads into one molecule, for the molecule ids.
            By default the frame's own ids are kept, or else these types are pp and pb.
        step: By default the frame's. A snapshot has none: give that of its simulation.
    """
    path, source = Path(path), _frames.open_frame(frame)
    frame, extras = _frames.beads_and_bonds(source), _frames.other_contents(source)
    groups = {kind: _Group.of(source, kind) for kind in GROUPS}
    frame.bonds.types = groups["bond"].types
    if source.configuration.dimensions == 2:
        raise ValueError("The frame is two-dimensional, and only 3D frames are exported.")
    _check(frame, groups)
    if step is not None:
        frame.configuration.step = _checks.whole("step", step)
    elif not hasattr(source.configuration, "step") and frame.particles.velocity.any():
        warnings.warn(
            f"A snapshot has no step, so {path} gets step 0, and a run from it repeats the random "
            "numbers of the first steps. Pass step=simulation.timestep.",
            stacklevel=2,
        )
    style = "molecular" if any(f"{kind}s" in extras for kind in GROUPS) else "bond"
    style = "full" if "charges" in extras else style
    if path.suffix in (".gz", ".bz2", ".xz", ".zst", ".zip"):
        raise ValueError(f"{path} would not be compressed. Leave out {path.suffix}.")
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
    if (masses[beads.typeid] != beads.mass).any():
        lost.append("masses that differ within a type")
    if len(diameters) > 1:
        lost.append("diameters")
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
    molecule = _molecules(frame, logged.get(_frames.MOLECULE_LOG), link_types)
    charge = [source.particles.charge] if style == "full" else []
    with replacing(path) as new, new.open("w") as file:
        file.write(f"LAMMPS data file from hoomd_biofilm, timestep = {frame.configuration.step}\n")
        file.write(f"{NOTE}{json.dumps(note)}\n\n{beads.N} atoms\n{len(beads.types)} atom types\n")
        file.writelines(f"{len(groups[k].typeid)} {k}s\n{len(names[k])} {k} types\n" for k in names)
        _write_box(file, frame.configuration.box)
        _write_section(file, "Masses", masses)
        atoms = (molecule, beads.typeid + 1, *charge, beads.position, beads.image)
        _write_section(file, f"Atoms # {style}", *atoms)
        _write_section(file, "Velocities", beads.velocity)
        for kind, group in groups.items():
            if len(group.typeid):
                _write_section(file, f"{kind.title()}s", group.typeid + 1, group.members + 1)
    if script:
        with replacing(script_path) as new:
            new.write_text(script)


def _check(frame: gsd.hoomd.Frame, groups: dict[str, _Group]) -> None:
    """Refuse a frame that would make a file that LAMMPS rejects or misreads."""
    beads, box = frame.particles, frame.configuration.box
    if box.shape != (6,) or not np.isfinite(box).all() or min(box[:3]) <= 0:
        raise ValueError(f"The frame's box, {box}, is not (Lx, Ly, Lz, xy, xz, yz).")
    if not beads.N:
        raise ValueError("The frame has no beads.")
    for name in ("position", "velocity", "mass", "typeid", "image"):
        values = getattr(beads, name)
        if len(values) != beads.N or not np.isfinite(values).all():
            raise ValueError(f"The frame does not have a finite {name} for each of its beads.")
    if beads.mass.min() <= 0:
        raise ValueError("The frame has a mass of 0 or less, which LAMMPS refuses.")
    if beads.typeid.max() >= len(beads.types):
        raise ValueError(f"A bead's typeid is beyond the frame's types, {beads.types}.")
    for kind, (types, typeid, members) in groups.items():
        if len(typeid) != len(members) or not np.isin(typeid, range(len(types))).all():
            raise ValueError(f"Not every {kind} of the frame has one of its types, {types}.")
        repeats = np.diff(np.sort(members, axis=1), axis=1) == 0
        if ((members < 0) | (members >= beads.N)).any() or repeats.any():
            raise ValueError(f"A {kind} of the frame has a bead twice, or one that does not exist.")


def _molecules(frame: gsd.hoomd.Frame, own: Any, link_types: Sequence[str] | None) -> np.ndarray:
    if link_types is None:
        return _frames.molecule_ids(frame, list(SPECIES)) if own is None else own
    link_types = [link_types] if isinstance(link_types, str) else link_types
    if unknown := [name for name in link_types if name not in frame.bonds.types]:
        warnings.warn(
            f"link_types has {unknown}, and the frame's bond types are {frame.bonds.types}.",
            stacklevel=3,
        )
    return _frames.molecule_ids(frame, link_types)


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
    numbered = itertools.combinations_with_replacement(enumerate(beads.types, 1), 2)
    return _SCRIPT.format(
        model=model,
        style=style,
        r_cut=R_CUT,
        seed=model.seed + 1,  # LAMMPS refuses 0.
        data=f'"{data.name}"',
        ghost_width=_ghost_width(model, frame),
        pairs="\n".join(
            f"pair_coeff {i} {j} {model.repulsion(a, b)} {model.gamma}  # {a} {b}"
            for (i, a), (j, b) in numbered
        ),
        bonds="\n".join(
            "bond_coeff {} {} {}  # {}".format(number, *model.spring(name), name)
            for number, name in enumerate(bonds.types, 1)
        ),
    )


def _ghost_width(model: Model, frame: gsd.hoomd.Frame) -> float:
    """Past the ghosts, LAMMPS silently pulls a bond towards the wrong image."""
    bonds, box = frame.bonds, frame.configuration.box
    ends = frame.particles.position[bonds.group]
    lengths = np.linalg.norm(_frames.wrap(ends[:, 0] - ends[:, 1], box)[0], axis=1)
    width = max(lengths.max(initial=0), 1.2 * R_CUT) + 0.3
    # HOOMD pulls a bond towards the nearest image, which is never further than this.
    half_box = max(box[:3]) / 2
    for typeid in np.unique(bonds.typeid):
        K, r0 = model.spring(bonds.types[typeid])
        stretch = math.sqrt(_RAREST_ENERGY * model.kT / K) if K else math.inf
        width = max(width, min(r0 + stretch, half_box))
    return width
