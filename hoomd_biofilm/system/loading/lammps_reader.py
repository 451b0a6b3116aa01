"""A LAMMPS data file as a frame."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path

import gsd.hoomd
import numpy as np

from hoomd_biofilm.helpers import gsd_frames
from hoomd_biofilm.system.loading.lammps_format import GROUPS, ID_LOG, STYLES
from hoomd_biofilm.system.loading.lammps_text import DataFile


class _Cell:
    """A file's box, turned and moved to lie as HOOMD's does.

    Attributes:
        box: HOOMD's six numbers.
        rotation: Turns a row vector of the file, from the right.
        directions: -1 for an edge that is reversed, which a left-handed box needs; else 1.
    """

    def __init__(self, edges: np.ndarray, corner: np.ndarray) -> None:
        self.directions = np.array([1, 1, 1 if np.linalg.det(edges) > 0 else -1], np.int32)
        rotation, upper = np.linalg.qr(edges * self.directions)
        signs = np.sign(np.diag(upper))
        self.rotation, upper = rotation * signs, upper * signs[:, None]
        lengths = np.diag(upper)
        self.box = np.concatenate([lengths, upper[np.triu_indices(3, 1)] / lengths[[1, 2, 2]]])
        self.centre = corner + edges.sum(axis=1) / 2


def read(
    path: str | os.PathLike[str],
    types: Sequence[str] | None = None,
    bond_types: Sequence[str] | None = None,
    style: str | None = None,
) -> gsd.hoomd.Frame:
    """Return a data file as a frame, with the beads in the order of their ids.

    Args:
        path: The file; it may be compressed with gzip, bzip2, xz or zstd.
        types: Names for the atom types 1, 2, ... By default the file's own, or else "1", "2", ...
        bond_types: The same for bonds. Names beyond the file's add empty types, such as for links.
        style: "bond", "angle", "molecular", "full" or "atomic", if the file does not say.

    The box is moved to be centred on 0, as HOOMD's is. One given by edge vectors is also turned,
    with its beads and their velocities, so that its first edge lies along x and its second in the
    xy plane. Molecule ids go into the frame's log, and so do the atom ids if they are not 1 to N.
    """
    file = DataFile(Path(path))
    frame = frame_of(file, types, bond_types, style)
    if left := unread(file):
        warnings.warn(
            f"A frame cannot hold these parts of {path}: {', '.join(left)}.", stacklevel=2
        )
    return frame


def frame_of(
    file: DataFile,
    types: Sequence[str] | None = None,
    bond_types: Sequence[str] | None = None,
    style: str | None = None,
) -> gsd.hoomd.Frame:
    """Take from a file all that a frame can hold."""
    frame = gsd.hoomd.Frame()
    frame.configuration.step = file.step
    cell = _Cell(*file.box())
    frame.configuration.box = cell.box
    ids = _read_atoms(file, frame, cell, file.names("atom", types), style)
    for kind, size in GROUPS.items():
        group = getattr(frame, f"{kind}s")
        group.types = file.names(kind, bond_types if kind == "bond" else None)
        group.N = file.count(f"{kind}s")
        section = file.take(f"{kind.title()}s", group.N, [2 + size], type_column=1, kind=kind)
        order = np.argsort(section.whole(0), kind="stable")
        group.typeid = section.types(1, file.count(f"{kind} types"))[order]
        group.group = section.lookup(slice(2, 2 + size), ids)[order].astype(np.uint32)
    return frame


def unread(file: DataFile) -> list[str]:
    """Name the parts of a file that have not been taken."""
    left = [key for key, value in file.header.items() if any(value) and key[:6] != "extra "]
    if file.units != "lj":
        left.append(f"units {file.units} (numbers are not converted)")
    return [*file.sections, *left]


def _read_atoms(
    file: DataFile, frame: gsd.hoomd.Frame, cell: _Cell, names: list[str], style: str | None
) -> np.ndarray:
    """Fill in the frame's beads, and return their sorted ids."""
    beads, n_types = frame.particles, file.count("atom types")
    beads.N, beads.types = file.count("atoms"), names
    if not beads.N:
        raise ValueError(f"{file.path} has no line 'N atoms'. Is it a LAMMPS data file?")
    columns = STYLES[file.style(style)]
    x = len(columns)
    atoms = file.take("Atoms", beads.N, [x + 3, x + 6], columns.index("type"), "atom")
    ids, order = np.unique(atoms.whole(0), return_index=True)
    atoms.require(np.isin(np.arange(beads.N), order), "this atom id is used twice")

    beads.typeid = atoms.types(columns.index("type"), n_types)[order]
    position = (atoms.table[order, x : x + 3] - cell.centre) @ cell.rotation
    beads.position, beads.image = gsd_frames.wrap(position, cell.box)
    if atoms.table.shape[1] > x + 3:
        beads.image += atoms.whole(slice(x + 3, None))[order].astype(np.int32) * cell.directions
    if "charge" in columns:
        beads.charge = atoms.table[order, columns.index("charge")]
    if "molecule" in columns:
        frame.log[gsd_frames.MOLECULE_LOG] = atoms.whole(1)[order].astype(np.int32)
    if ids[0] != 1 or ids[-1] != beads.N:
        frame.log[ID_LOG] = ids
    if "diameter" in file.note:
        beads.diameter = np.full(beads.N, file.note["diameter"])

    beads.velocity, beads.mass = np.zeros((beads.N, 3)), np.ones(beads.N)
    if "Velocities" in file.sections:
        section = file.take("Velocities", beads.N, [4])
        beads.velocity[section.lookup(0, ids, once=True)] = section.table[:, 1:] @ cell.rotation
    if "Masses" in file.sections:
        section, masses = file.take("Masses", n_types, [2], 0, "atom"), np.ones(n_types)
        section.require(section.table[:, 1] > 0, "a mass must be above 0")
        masses[section.lookup(0, np.arange(1, n_types + 1), once=True)] = section.table[:, 1]
        beads.mass = masses[beads.typeid]
    return ids
