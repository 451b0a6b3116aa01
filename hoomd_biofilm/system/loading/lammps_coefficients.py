"""The force field in a data file, as far as a System has its laws."""

from collections.abc import Sequence

from hoomd_biofilm.system.loading.lammps_text import DataFile

# By kind: LAMMPS's style of a System's law, and its number of coefficients.
_LAWS = {"bond": ("harmonic", 2), "angle": ("cosine", 1)}

# By type: its coefficients; None if it follows a law that a System lacks.
type Coefficients = dict[str, Sequence[float] | None]


def bonded(file: DataFile, kind: str, names: Sequence[str]) -> Coefficients:
    """Take the coefficients of the "bond" or "angle" types: K and r0, or the bending stiffness."""
    section = file.sections.pop(f"{kind.title()} Coeffs", None)
    if section is None:
        return dict(file.note.get("coefficients", {}).get(kind, {}))
    law, count = _LAWS[kind]
    found: Coefficients = {}
    for row, line in enumerate(section.lines):
        which, *words = line.split()
        style = _style(section.comment, law)
        if style == "hybrid" and words:
            style = _style(words.pop(0), law)
        try:
            name = _name(which, names)
            is_known = style == law and len(words) == count and file.units == "lj"
            found[name] = [float(word) for word in words] if is_known else None
        except ValueError:
            raise section.error(row, "a type and its coefficients are expected") from None
    return found


def pairs(file: DataFile, names: Sequence[str]) -> list[tuple[str, str, float, float]]:
    """Take the two bead types, the repulsion and the friction of each pair under DPD."""
    found = []
    for title, n_types in (("Pair Coeffs", 1), ("PairIJ Coeffs", 2)):
        if title not in file.sections or _style(file.sections[title].comment, "") != "dpd":
            continue
        section = file.sections.pop(title)
        for row, words in enumerate(map(str.split, section.lines)):
            try:
                A, gamma = map(float, words[n_types : n_types + 2])
                found.append((_name(words[0], names), _name(words[n_types - 1], names), A, gamma))
            except ValueError:
                raise section.error(row, "types, a repulsion and a friction are expected") from None
    return found


def _style(comment: str, unstated: str) -> str:
    """Return a style without the suffix of an accelerator."""
    style = next(iter(comment.split()), unstated)
    base, _, suffix = style.rpartition("/")
    return base if suffix in ("kk", "omp", "gpu", "intel", "opt") else style


def _name(word: str, names: Sequence[str]) -> str:
    """Return the name of a type that is given by its number or its label."""
    is_number = word.isdecimal() and 1 <= int(word) <= len(names)
    return names[int(word) - 1 if is_number else names.index(word)]
