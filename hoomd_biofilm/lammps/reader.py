"""A LAMMPS data file as a frame."""

import gzip
import json
import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import gsd.hoomd
import numpy as np

from hoomd_biofilm import _checks, _frames
from hoomd_biofilm.lammps._format import GROUPS, ID_LOG, NOTE

# By atom style: its columns before x, y and z.
_STYLES = {
    "atomic": ("id", "type"),
    "bond": ("id", "molecule", "type"),
    "angle": ("id", "molecule", "type"),
    "molecular": ("id", "molecule", "type"),
    "full": ("id", "molecule", "type", "charge"),
}


def read(
    path: str | os.PathLike[str],
    types: Sequence[str] | None = None,
    bond_types: Sequence[str] | None = None,
    style: str | None = None,
) -> gsd.hoomd.Frame:
    """Return a data file as a frame, with the beads in the order of their ids.

    Args:
        path: The file; it may be gzipped.
        types: Names for the atom types 1, 2, ... By default the file's own, or else "1", "2", ...
        bond_types: The same for bonds. Names beyond the file's add empty types, such as for links.
        style: "bond", "angle", "molecular", "full" or "atomic", if the file does not say.

    The box is moved to be centred on 0, as HOOMD's is. Molecule ids go into the frame's log, and
    so do the atom ids if they are not 1 to N.
    """
    file, frame = _DataFile(Path(path)), gsd.hoomd.Frame()
    frame.configuration.step = file.step
    frame.configuration.box, centre = file.box()
    ids = _read_atoms(file, frame, centre, file.names("atom", types), style)
    for kind, size in GROUPS.items():
        group = getattr(frame, f"{kind}s")
        group.types = file.names(kind, bond_types if kind == "bond" else None)
        group.N = file.count(f"{kind}s")
        section = file.take(f"{kind.title()}s", group.N, [2 + size], type_column=1, kind=kind)
        order = np.argsort(section.whole(0), kind="stable")
        group.typeid = section.types(1, file.count(f"{kind} types"))[order]
        group.group = section.lookup(slice(2, 2 + size), ids)[order].astype(np.uint32)
    left = [key for key, value in file.header.items() if any(value) and key[:6] != "extra "]
    units = [f"units {file.units} (numbers are not converted)"] * (file.units != "lj")
    if left := [*file.sections, *left, *units]:
        warnings.warn(
            f"A frame cannot hold these parts of {path}: {', '.join(left)}.", stacklevel=2
        )
    return frame


def _read_atoms(
    file: "_DataFile",
    frame: gsd.hoomd.Frame,
    centre: np.ndarray,
    names: list[str],
    style: str | None,
) -> np.ndarray:
    """Fill in the frame's beads, and return their sorted ids."""
    beads, n_types = frame.particles, file.count("atom types")
    beads.N, beads.types = file.count("atoms"), names
    if not beads.N:
        raise ValueError(f"{file.path} has no line 'N atoms'. Is it a LAMMPS data file?")
    columns = _STYLES[file.style(style)]
    x = len(columns)
    atoms = file.take("Atoms", beads.N, [x + 3, x + 6], columns.index("type"), "atom")
    ids, order = np.unique(atoms.whole(0), return_index=True)
    atoms.require(np.isin(np.arange(beads.N), order), "this atom id is used twice")

    beads.typeid = atoms.types(columns.index("type"), n_types)[order]
    position = atoms.table[order, x : x + 3] - centre
    beads.position, beads.image = _frames.wrap(position, frame.configuration.box)
    if atoms.table.shape[1] > x + 3:
        beads.image += atoms.whole(slice(x + 3, None))[order].astype(np.int32)
    if "charge" in columns:
        beads.charge = atoms.table[order, columns.index("charge")]
    if "molecule" in columns:
        frame.log[_frames.MOLECULE_LOG] = atoms.whole(1)[order].astype(np.int32)
    if ids[0] != 1 or ids[-1] != beads.N:
        frame.log[ID_LOG] = ids
    if "diameter" in file.note:
        beads.diameter = np.full(beads.N, file.note["diameter"])

    beads.velocity, beads.mass = np.zeros((beads.N, 3)), np.ones(beads.N)
    if "Velocities" in file.sections:
        section = file.take("Velocities", beads.N, [4])
        beads.velocity[section.lookup(0, ids, once=True)] = section.table[:, 1:]
    if "Masses" in file.sections:
        section, masses = file.take("Masses", n_types, [2], 0, "atom"), np.ones(n_types)
        section.require(section.table[:, 1] > 0, "a mass must be above 0")
        masses[section.lookup(0, np.arange(1, n_types + 1), once=True)] = section.table[:, 1]
        beads.mass = masses[beads.typeid]
    return ids


@dataclass
class _Section:
    path: Path
    comment: str = ""
    numbers: list[int] = field(default_factory=list)  # of its lines in the file
    lines: list[str] = field(default_factory=list)
    table: np.ndarray = field(init=False)

    def error(self, row: int, problem: str) -> ValueError:
        return ValueError(f"{self.path}, line {self.numbers[row]}: `{self.lines[row]}`: {problem}.")

    def require(self, fine: np.ndarray, problem: str) -> None:
        if not fine.all():
            raise self.error(int(np.argwhere(~fine)[0, 0]), problem)

    def whole(self, columns: int | slice) -> np.ndarray:
        values = self.table[:, columns]
        self.require(values == np.round(values), "a whole number is expected; is the style right?")
        return values.astype(np.int64)

    def types(self, column: int, count: int) -> np.ndarray:
        values = self.whole(column)
        self.require((values >= 1) & (values <= count), f"the header declares {count} such types")
        return (values - 1).astype(np.uint32)

    def lookup(self, columns: int | slice, ids: np.ndarray, once: bool = False) -> np.ndarray:
        values = self.whole(columns)
        self.require(np.isin(values, ids), "there is no such id")
        if once:
            firsts = np.unique(values, return_index=True)[1]
            self.require(np.isin(np.arange(len(values)), firsts), "this id is listed twice")
        return np.searchsorted(ids, values)


class _DataFile:
    """The header and the sections. Each is removed once it is used, so the rest can be named."""

    def __init__(self, path: Path) -> None:
        data = path.read_bytes()
        data = gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data
        title, *lines = re.split(r"\r\n|\r|\n", data.decode("utf-8-sig", errors="replace"))
        self.path, self.step = path, int(([*re.findall(r"timestep = (\d+)", title), 0])[0])
        self.units = next(iter(re.findall(r"units = (\w+)", title)), "lj")
        self.note: dict[str, Any] = {}
        self.header: dict[str, list[float]] = {}
        self.sections: dict[str, _Section] = {}
        self._counts: dict[str, int] = {}
        self._labels: dict[str, dict[str, str]] = {}
        section = None
        for number, whole_line in enumerate(lines, 2):
            line, _, comment = (part.strip() for part in whole_line.partition("#"))
            if whole_line.startswith(NOTE):
                self.note = json.loads(whole_line.removeprefix(NOTE))
            elif re.fullmatch(r"[A-Z]\w*([ \t]+[A-Za-z]\w*)*", line):
                name = " ".join(line.split())
                if name in self.sections:
                    raise ValueError(f"{path}, line {number}: this is a second {name} section.")
                section = self.sections[name] = _Section(path, comment)
            elif line and section:
                section.numbers.append(number)
                section.lines.append(line)
            elif line:
                self._read_header(number, line)

    def _read_header(self, number: int, line: str) -> None:
        found = re.fullmatch(r"((?:[-+]?[\d.]+(?:[eE][-+]?\d+)?\s+)+)([a-z][a-z\s]*)", line)
        if not found or (key := " ".join(found[2].split())) in self.header:
            raise ValueError(
                f"{self.path}, line {number}: `{line[:60]}` is repeated, or is no header line of "
                "a LAMMPS data file."
            )
        self.header[key] = [float(word) for word in found[1].split()]

    def count(self, key: str) -> int:
        return self._counts.setdefault(key, int(self.header.pop(key, [0])[0]))

    def box(self) -> tuple[np.ndarray, np.ndarray]:
        """Return HOOMD's six numbers, and the centre."""
        if "avec" in self.header:
            raise ValueError(
                f"{self.path} has a general triclinic box, which is not supported. Have LAMMPS "
                "write it without 'triclinic/general'."
            )
        bounds = [self.header.pop(f"{axis}lo {axis}hi", []) for axis in "xyz"]
        tilts = self.header.pop("xy xz yz", [0, 0, 0])
        if len(tilts) != 3 or any(len(each) != 2 or each[0] >= each[1] for each in bounds):
            raise ValueError(
                f"{self.path} needs a box: the lines 'xlo xhi', 'ylo yhi' and 'zlo zhi', each with "
                "a lower and a higher number, and for a tilt 'xy xz yz'."
            )
        low, high = np.array(bounds).T
        lengths = high - low
        box = np.concatenate([lengths, tilts / lengths[[1, 2, 2]]])
        return box, low + _frames.lattice(box).sum(axis=1) / 2

    def style(self, given: str | None) -> str:
        atoms = self.sections.get("Atoms", _Section(self.path))
        # LAMMPS writes the style as the comment. People also write the columns' names there.
        words = atoms.comment.split()
        stated = words[0] if len(words) == 1 or words[:1] == ["hybrid"] else ""
        if given or stated:
            return _checks.choice(f"{self.path}: atom style", given or stated, _STYLES)
        # With bonds the number of columns settles it. Without, "charge" looks like "bond".
        width = len(atoms.lines[0].split()) if atoms.lines else 6
        if self.count("bond types") and width in (6, 9, 7, 10):
            return "bond" if width % 3 == 0 else "full"
        raise ValueError(
            f"{self.path} does not say its atom style. Give one, such as style='bond'."
        )

    def names(self, kind: str, given: Sequence[str] | None) -> list[str]:
        count = self.count(f"{kind} types")
        names = [str(number) for number in range(1, count + 1)]
        if len(self.note.get(kind, ())) == count:
            names = self.note.get(kind, names)
        labels = self.sections.pop(f"{kind.title()} Type Labels", _Section(self.path))
        self._labels[kind] = {}
        for row, words in enumerate(map(str.split, labels.lines)):
            if len(words) != 2 or not (words[0].isdecimal() and 1 <= int(words[0]) <= count):
                raise labels.error(row, f"a type from 1 to {count} and its label are expected")
            self._labels[kind][words[1]], names[int(words[0]) - 1] = words
        if given is None:
            return names
        if isinstance(given, str) or not count <= len(set(given)) == len(given):
            raise ValueError(f"{given!r} must be a list of {count} different {kind} type names.")
        return list(given)

    def take(
        self, name: str, count: int, widths: list[int], type_column: int = 0, kind: str = ""
    ) -> _Section:
        """Return a section of ``count`` rows, with its numbers in ``table``."""
        section = self.sections.pop(name, _Section(self.path))
        if len(section.lines) != count:
            raise ValueError(
                f"{self.path} has {len(section.lines)} lines under {name}, and its header calls "
                f"for {count}. The file may be cut short."
            )
        labels, width = self._labels.get(kind, {}), widths[0]
        if count and len(section.lines[0].split()) in widths:
            width = len(section.lines[0].split())
        section.table = np.empty((count, width))
        for row, words in enumerate(map(str.split, section.lines)):
            if len(words) != width:
                raise section.error(row, f"{width} columns are expected")
            words[type_column] = labels.get(words[type_column], words[type_column])
            try:
                section.table[row] = words
            except ValueError:
                raise section.error(row, "a number is expected") from None
        section.require(np.isfinite(section.table), "a finite number is expected")
        return section
