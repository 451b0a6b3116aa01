"""The axes of a summary's curves, for the tables of `load_curve` and the dashboard's pictures."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from hoomd_biofilm.measure.quantities import SI, Quantity

# The abscissa of the curves that go on from a parent to its branches, and through all stages.
AGE = "time since the first run began"


class Abscissa(NamedTuple):
    """A curve's horizontal axis: its column in a table, its words, and its SI unit."""

    column: str
    words: str
    unit: str = ""


class Axes(NamedTuple):
    """What a curve shows.

    Attributes:
        title: Empty for one that a line through its values would not show.
        unit: The SI unit of its values.
        logs: The axes that are logarithmic, such as "xy".
    """

    title: str
    along: Abscissa
    unit: str = ""
    logs: str = ""


_AGE, _LOADED = Abscissa("time", AGE, "s"), Abscissa("time", "time under load", "s")
_HEIGHT = Abscissa("height", "height", "m")
_OMEGA, _STRAIN = Abscissa("omega", r"$\omega$", "rad/s"), Abscissa("shear_strain", "strain")
# By what a quantity is declared `against`.
_DECLARED = {
    **{name: Abscissa(name, name, "s") for name in ("time", "lag")},
    **{name: Abscissa(name, name, "m") for name in ("distance", "height", "radius", "depth")},
    "omega": _OMEGA,
}
_OF_THE_LIBRARY = {_OMEGA.words: _OMEGA, "strain": _STRAIN, "$k$": Abscissa("k", "$k$", "1/m")}
# The curves that no quantity declares. A name's group goes into the title, as the label of its
# quantity if it has one; and a unit of None is that quantity's.
_UNDECLARED: dict[str, tuple[str, Abscissa, str | None, str]] = {
    r"series_(.+)": ("{}", _AGE, None, ""),
    r"cycles_(.+)": ("{} of each cycle", _AGE, None, ""),
    r"film_(shear)": ("The film: {}", _AGE, "Pa", ""),
    r"film_(.+)": ("The film: {}", _AGE, None, ""),
    r"pieces": ("", _AGE, "", ""),
    r"attached_by_stress": (
        "Share attached", Abscissa("wall_stress", "highest wall stress so far", "Pa"), "", "",
    ),
    r"profile": ("", _HEIGHT, "m", ""),
    r"profile_(velocity)": ("Across the channel: {}", _HEIGHT, "m/s", ""),
    r"profile_(temperature)": ("Across the channel: {}", _HEIGHT, "", ""),
    r"profile_(.+)": ("Across the channel: {}", _HEIGHT, "1/m^3", ""),
    r"compliance": ("Creep compliance", _LOADED, "1/Pa", "xy"),
    r"burgers|jeffreys": ("", _LOADED, "1/Pa", "xy"),
    r"strain": ("Strain", _LOADED, "", ""),
    r"modulus": (
        "Relaxation modulus", Abscissa("time", "time since the step, or lag", "s"), "Pa", "x",
    ),
    r"integral": ("", _DECLARED["lag"], "Pa s", ""),
    r"startup": ("Stress at start-up", Abscissa("time", "time under shear", "s"), "Pa", ""),
    r"lissajous": ("Stress over a cycle", _STRAIN, "Pa", ""),
    r"(?:band|spectrum)_(?:storage|loss)": ("", _OMEGA, "Pa", "xy"),
    r"survival_(.+)": ("{}: survival", Abscissa("age", "age", "s"), "", "y"),
    r"lengths_(.+)": (
        "{}: distribution of lengths", Abscissa("link_length", "length", "m"), "1/m", "",
    ),
    r"octant_S_.+": ("", _OF_THE_LIBRARY["$k$"], "", ""),
}  # fmt: skip


def axes_of(name: str, quantities: Mapping[str, Quantity]) -> Axes:
    """Return what a curve shows, given the quantities of its run."""
    if (declared := quantities.get(name)) and declared.against:
        return _of_a_quantity(declared)
    for pattern, (title, along, unit, logs) in _UNDECLARED.items():
        if found := re.fullmatch(pattern, name):
            part = found[1] if found.groups() else ""
            of_values = quantities.get(part) or Quantity(part, part.replace("_", " "))
            unit = SI.get(of_values.unit, "") if unit is None else unit
            return Axes(title.format(of_values.label), along, unit, logs)
    return Axes("", Abscissa("abscissa", ""), SI.get(declared.unit, "") if declared else "")


def _of_a_quantity(quantity: Quantity) -> Axes:
    against = quantity.against
    known = _DECLARED if quantity.is_own else _DECLARED | _OF_THE_LIBRARY
    unit = "m^2" if quantity.name.startswith("msd_") else SI.get(quantity.unit, "")
    along = known.get(against, Abscissa(against, against))
    return Axes(quantity.label, along, unit, "xy" if along.column in ("lag", "omega") else "")
