"""A frame as a LAMMPS data file, and a model's force field as an input script."""

import itertools
import json
import math
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import gsd.hoomd
import numpy as np

from hoomd_biofilm.helpers import checks, gsd_frames
from hoomd_biofilm.helpers.files import replacing
from hoomd_biofilm.helpers.gsd_frames import GROUPS
from hoomd_biofilm.model.parameters import SPECIES, System
from hoomd_biofilm.model.statepoints import Description, as_system
from hoomd_biofilm.system import topology
from hoomd_biofilm.system.consistency import R_CUT
from hoomd_biofilm.system.frames import check_types
from hoomd_biofilm.system.loading.lammps_text import ID_LOG, MOST_TYPES, NOTE
from hoomd_biofilm.system.springs import RAREST_ENERGY, ROWS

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

pair_style dpd {system.kT} {r_cut} {seed}
{pairs}
{bonded}

# At the time steps of DPD, a list with a skin lasts a step or two.
neighbor ${{skin}} bin
neigh_modify delay 0 every 1 check yes
timestep {system.dt}
fix verlet all nve
thermo_style custom step temp press ebond evdwl
thermo_modify norm no format float %.12g
thermo 100
run ${{steps}}
"""


def write(
    frame: gsd_frames.Source,
    path: str | os.PathLike[str],
    model: Description | None = None,
    link_types: Sequence[str] | None = None,
    *,
    step: int | None = None,
) -> None:
    """Write a frame as a data file. With a model, also write its input script.

    Args:
        frame: A `gsd.hoomd.Frame`, a `hoomd.Snapshot`, or a GSD file whose last frame is used.
        path: The data file. Its atom style is "bond", or "molecular" or "full" where needed.
        model: A `Model` or a `System`, for the force field and the angles of stiff chains. In
            LAMMPS the links are permanent bonds. The script's name is the data file's, with ".in"
            added or in place of ".data". Springs that are not harmonic go into a third file, with
            ".table".
        link_types: The bond types that do not join beads into one molecule, for the molecule ids.
            By default the frame's own ids are kept, or else these types are the model's links,
            and without a model pp and pb.
        step: By default the frame's. A snapshot has one only if its simulation came from
            `make_simulation`. For another whose beads move, give that of its simulation.
    """
    path, source = Path(path), gsd_frames.open_frame(frame)
    frame, extras = _checked_copy(source), gsd_frames.other_contents(source)
    groups = {kind: getattr(frame, f"{kind}s") for kind in GROUPS}
    system = None if model is None else as_system(model)
    if system and system.wall:
        raise ValueError(
            "LAMMPS has no such walls, so its script would simulate another system. Leave the "
            "model out, to write the data file alone."
        )
    if system and system.bendings:
        if not set(frame.angles.types) <= set(system.bond_types):
            raise ValueError("The frame has angles of its own, which the model has not.")
        topology.set_angles(frame, system.bendings)
        extras = [name for name in extras if name != "angles"]
    step = getattr(source, "step", None) if step is None else step
    if step is not None:
        frame.configuration.step = checks.whole("step", step)
    elif not hasattr(source.configuration, "step") and frame.particles.velocity.any():
        raise ValueError(
            f"The snapshot has no step. With step 0, a run from {path} would repeat the random "
            "numbers of the first steps. Pass step=simulation.timestep."
        )
    is_molecular = any(groups[kind].N for kind in GROUPS if kind != "bond")
    style = "molecular" if is_molecular or (system and system.bendings) else "bond"
    style = "full" if "charges" in extras else style
    if path.suffix in (".gz", ".bz2", ".xz", ".zst", ".zip"):
        raise ValueError(f"{path} would not be compressed. Leave out {path.suffix}.")
    script_path = path.with_name(path.name.removesuffix(".data") + ".in")
    table_path, texts = script_path.with_suffix(".table"), {}
    if system:
        texts[script_path] = _script(system, frame, path, table_path, style, extras)
    if system and system.spring_laws:
        texts[table_path] = "\n".join(_tables(system, frame.bonds.types))
    for own in texts:
        if own.exists() and not own.read_bytes().startswith(texts[own][:40].encode()):
            raise FileExistsError(f"{own} is someone else's script. Use another name for {path}.")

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
    ours = (gsd_frames.MOLECULE_LOG, "hoomd_biofilm/")
    for name in logged:
        if not name.startswith(ours):
            lost.append(
                "the log entry of the old atom ids" if name == ID_LOG else f"the log entry {name!r}"
            )
    if lost:
        warnings.warn(f"{path} cannot hold, and leaves out: {', '.join(lost)}.", stacklevel=2)

    names = {kind: list(group.types) for kind, group in groups.items() if group.types}
    note: dict[str, Any] = {"atom": beads.types, **names, "diameter": float(diameters[0])}
    if len(diameters) > 1:
        del note["diameter"]
    if system:
        note["coefficients"] = {
            "bond": system.springs | dict.fromkeys(system.spring_laws),
            "angle": {name: [bending] for name, bending in system.bendings.items()},
        }
    molecule = logged.get(gsd_frames.MOLECULE_LOG)
    if link_types is not None:
        molecule = _molecules(frame, link_types)
    elif molecule is None:
        molecule = gsd_frames.molecule_ids(frame, system.links if system else SPECIES)
    charge = [source.particles.charge] if style == "full" else []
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
                _write_section(file, f"{kind.title()}s", group.typeid + 1, group.group + 1)
    for own, text in texts.items():
        with replacing(own) as new:
            new.write_text(text)


def _checked_copy(source: Any) -> gsd.hoomd.Frame:
    """Refuse a frame that LAMMPS would reject or misread. Nameless types become "1", "2", ..."""
    frame = gsd_frames.beads_and_bonds(source)
    for kind in GROUPS:
        group = getattr(frame, f"{kind}s")
        gsd_frames.copy_group(getattr(source, f"{kind}s"), group)
        if group.N and not group.types:
            group.types = [str(k + 1) for k in range(min(int(group.typeid.max()) + 1, MOST_TYPES))]
    if source.configuration.dimensions == 2:
        raise ValueError("The frame is two-dimensional, and only 3D frames are exported.")
    gsd_frames.check(frame)
    if frame.particles.mass.min() <= 0:
        raise ValueError("The frame has a mass of 0 or less, which LAMMPS refuses.")
    return frame


def _molecules(frame: gsd.hoomd.Frame, link_types: Sequence[str]) -> np.ndarray:
    link_types = [link_types] if isinstance(link_types, str) else link_types
    if unknown := [name for name in link_types if name not in frame.bonds.types]:
        raise ValueError(
            f"link_types has {unknown}, and the frame's bond types are {frame.bonds.types}. "
            + checks.suggestion(unknown[0], frame.bonds.types)
        )
    return gsd_frames.molecule_ids(frame, link_types)


def _write_box(file: IO[str], box: np.ndarray) -> None:
    edges = gsd_frames.lattice(box)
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


def _script(
    system: System, frame: gsd.hoomd.Frame, data: Path, table: Path, style: str, extras: list[str]
) -> str:
    beads = frame.particles
    check_types(system, beads.types, frame.bonds.types)
    if unknown := [name for name in extras if name == "charges" or name[:-1] in GROUPS]:
        raise ValueError(f"The frame has {', '.join(unknown)}, which the model has not.")
    if re.search(r'["\n\r]', data.name):
        raise ValueError(f"{data.name!r} cannot be named in a script. Leave out its double quotes.")
    numbered = itertools.combinations_with_replacement(enumerate(beads.types, 1), 2)
    return _SCRIPT.format(
        system=system,
        style=style,
        r_cut=R_CUT,
        seed=system.seed + 1,  # LAMMPS refuses 0.
        data=f'"{data.name}"',
        ghost_width=_ghost_width(system, frame),
        pairs="\n".join(
            f"pair_coeff {i} {j} {system.repulsion_of(a, b)} {system.gamma}  # {a} {b}"
            for (i, a), (j, b) in numbered
        ),
        bonded="\n".join(_bonded(system, frame.bonds.types, table)),
    )


def _tables(system: System, bond_types: list[str]) -> Iterator[str]:
    yield "# The biofilm's springs, for bond_style table. A row has a length, its energy and force."
    tables = system.spring_tables
    for number, name in enumerate(bond_types, 1):
        table = tables[name]
        yield f"\ntype_{number}\nN {ROWS}\n"
        rows = np.column_stack([table.lengths, table.energies, -table.tensions]).tolist()
        yield from (f"{k} {r} {U} {F}" for k, (r, U, F) in enumerate(rows, 1))
    yield ""


def _bonded(system: System, bond_types: list[str], table: Path) -> Iterator[str]:
    if is_tabled := bool(system.spring_laws):
        yield f"bond_style table linear {ROWS}"
    elif bond_types:
        yield "# U = K (r - r0)^2\nbond_style harmonic"
    for number, name in enumerate(bond_types, 1):
        K, r0 = system.springs[name]
        words = f'"{table.name}" type_{number}' if is_tabled else f"{K} {r0}"
        yield f"bond_coeff {number} {words}  # {name}"
    if system.bendings:
        yield "# U = K (1 + cos theta), where theta is 180 degrees in a straight chain."
        yield "angle_style cosine"
    for number, (name, bending) in enumerate(system.bendings.items(), 1):
        yield f"angle_coeff {number} {bending}  # {name}"


def _ghost_width(system: System, frame: gsd.hoomd.Frame) -> float:
    """Past the ghosts, LAMMPS silently pulls a bond towards the wrong image."""
    bonds, box = frame.bonds, frame.configuration.box
    ends = frame.particles.position[bonds.group]
    lengths = np.linalg.norm(gsd_frames.wrap(ends[:, 0] - ends[:, 1], box)[0], axis=1)
    width = max(lengths.max(initial=0), 1.2 * R_CUT) + 0.3
    # HOOMD pulls a bond towards the nearest image, which is never further than this.
    half_box = max(box[:3]) / 2
    for typeid in np.unique(bonds.typeid):
        K, r0 = system.springs[name := bonds.types[typeid]]
        stretch = math.sqrt(RAREST_ENERGY * system.kT / K) if K else math.inf
        if name in system.spring_laws:
            stretch = system.spring_tables[name].lengths[-1] - r0
        width = max(width, min(r0 + stretch, half_box))
    return width
