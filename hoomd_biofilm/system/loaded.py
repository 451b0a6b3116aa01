"""Molecules from a file, which a job keeps and knows by its content."""

import hashlib
import os
import re
import warnings
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hoomd_biofilm import _checks
from hoomd_biofilm._data import data, derive, parameter
from hoomd_biofilm.system.molecules import Molecules

if TYPE_CHECKING:
    import gsd.hoomd

Names = tuple[str, ...] | None


def _path(name: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} = {value!r} is not a path.")
    return Path(value).absolute()


def _by_bond_type(name: str, value: Any, **bounds: Any) -> float | dict[str, float]:
    if isinstance(value, Mapping):
        return {
            key: _checks.rounded(f"{name}.{key}", each, **bounds) for key, each in value.items()
        }
    return _checks.rounded(name, value, **bounds)


def _names(name: str, value: Any) -> tuple[str, ...]:
    return tuple(_checks.word(name, each) for each in _checks.sequence(name, value))


@data()
class Loaded(Molecules):
    """The beads and bonds of a GSD file's last frame, or of a LAMMPS data file.

    They keep their places and their types' names. Bonds of a type that is one of the System's
    links are links. Velocities are drawn afresh.

    Args:
        path: The file. It is read as GSD if its name ends in ".gsd".
        K: The springs are U = K (r - r0)^2: one number, or one for each permanent bond type.
        r0: Their rest length, likewise.
        bending: Likewise. It acts between any two bonds of one type that share a bead.
        types: Other names for the file's bead types, in their order. Equal names merge types.
        bond_types: The same for its bond types.
        style: A data file's atom style, if it does not say.
        content: What the file holds, and a checksum of it. Leave it out: it is read from the file.
    """

    kind = "loaded"

    path: Path = parameter(_path)
    K: float | Mapping[str, float] = parameter(_by_bond_type, 30, above=0)
    r0: float | Mapping[str, float] = parameter(_by_bond_type, 0.5, at_least=0)
    bending: float | Mapping[str, float] = parameter(_by_bond_type, 0, at_least=0)
    types: Names = parameter(_names, None)
    bond_types: Names = parameter(_names, None)
    style: str | None = parameter(_checks.word, None)
    content: Mapping[str, Any] = parameter(_checks.table, None)

    def __attrs_post_init__(self) -> None:
        if self.content is None:
            derive(self, content=self._read()[1])
        for key in ("K", "r0", "bending"):
            if isinstance(table := getattr(self, key), Mapping):
                for name in table:
                    _checks.choice(f"{key}: the bond type", name, self.content["bonds"])

    def to_dict(self) -> dict[str, Any]:
        where = ("path", "types", "bond_types", "style")
        return {key: value for key, value in super().to_dict().items() if key not in where}

    @property
    def label(self) -> str:
        """The file's name and the start of its checksum, as tables and figures show it."""
        return f"{self._stem()}-{self.content['digest'][:6]}"

    def kept_name(self) -> str:
        """Return the name of the copy in a run's folder."""
        return f"loaded-{self.content['digest']}-{self._stem()}.gsd"

    def _stem(self) -> str:
        stem = self.path.stem.removeprefix(f"loaded-{self.content['digest']}-")
        return re.sub(r"[^A-Za-z0-9_]+", "_", stem)[:40]

    @property
    def bead_counts(self) -> dict[str, int]:
        return dict(self.content["beads"])

    def springs(self, name: str) -> dict[str, tuple[float, float]]:
        """A type that a table leaves out has NaN, which only a link may have."""
        return {
            bond: (_of(self.K, bond, np.nan), _of(self.r0, bond, np.nan))
            for bond in self.content["bonds"]
        }

    def bendings(self, name: str) -> dict[str, float]:
        return {bond: _of(self.bending, bond, 0.0) for bond in self.content["bonds"]}

    def frame(self) -> "gsd.hoomd.Frame":
        """Return the file's beads and bonds. The caller must not change them."""
        frame, content = self._read()
        if content["digest"] != self.content["digest"]:
            raise ValueError(f"{self.path} has changed since the System was made. Restore it.")
        return frame

    def _read(self) -> tuple["gsd.hoomd.Frame", dict[str, Any]]:
        if not self.path.is_file():
            raise ValueError(f"path = {str(self.path)!r} is not a file.")
        status = self.path.stat()
        try:
            return _read(
                self.path,
                (status.st_size, status.st_mtime_ns),
                self.types,
                self.bond_types,
                self.style,
            )
        except (ValueError, RuntimeError) as error:  # The second is gsd's.
            raise ValueError(f"path = {str(self.path)!r} cannot be used: {error}") from None


def kept_path(folder: Path, content: Mapping[str, Any]) -> Path:
    """Return where a run's folder keeps its copy of a file, whatever that file was called."""
    start = f"loaded-{content['digest']}-"
    return min(folder.glob(f"{start}*.gsd"), default=folder / f"{start}missing.gsd")


def _of(values: float | Mapping[str, float], bond: str, otherwise: float) -> float:
    return values.get(bond, otherwise) if isinstance(values, Mapping) else values


@lru_cache(maxsize=4)
def _read(
    path: Path, version: tuple[int, int], types: Names, bond_types: Names, style: str | None
) -> tuple["gsd.hoomd.Frame", dict[str, Any]]:
    from hoomd_biofilm import _frames, lammps

    source = (
        _frames.open_frame(path)
        if path.suffix.lower() == ".gsd"
        else lammps.read(path, style=style)
    )
    frame = _frames.beads_and_bonds(source)
    beads, bonds = frame.particles, frame.bonds
    _frames.check(frame)
    if source.configuration.dimensions == 2:
        raise ValueError("it is two-dimensional.")
    if np.ptp(beads.mass):
        raise ValueError("its beads have several masses, and those of a System all have one.")
    others = _frames.other_contents(source)
    if beads.mass[0] != 1:
        others.append(f"mass of {beads.mass[0]:g}, which becomes the unit")
    if others:
        hint = " Angles come from `bending`." if "angles" in others else ""
        warnings.warn(
            f"Only beads and bonds are taken from {path}, not its {', '.join(others)}.{hint}",
            stacklevel=2,
        )
    _rename("types", beads, types)
    _rename("bond_types", bonds, bond_types)
    box = frame.configuration.box = np.array(
        [float(f"{each:.7g}") for each in frame.configuration.box]
    )
    beads.position, beads.image = _frames.wrap(beads.position, box)[0], np.zeros_like(beads.image)

    digest = hashlib.sha256(repr((beads.types, bonds.types)).encode())
    for array in (box, beads.position + 0.0, beads.typeid, bonds.group, bonds.typeid):
        digest.update(array.tobytes())
    counts = np.bincount(beads.typeid, minlength=len(beads.types)).tolist()
    return frame, {
        "digest": digest.hexdigest()[:24],
        "box": box.tolist(),
        "beads": dict(zip(beads.types, counts, strict=True)),
        "bonds": sorted(bonds.types[k] for k in np.unique(bonds.typeid)),
    }


def _rename(key: str, part: Any, others: Names) -> None:
    if others is not None and len(others) != len(part.types):
        raise ValueError(f"{key} must have a name for each of its types, {part.types}.")
    names = [_checks.word(f"one of its {key}", name) for name in others or part.types]
    part.types = list(dict.fromkeys(names))
    part.typeid = np.array([part.types.index(name) for name in names], np.uint32)[part.typeid]
