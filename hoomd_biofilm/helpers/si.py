"""Quantities and units as people and instruments write them, read by pint."""

import math
import re
from functools import cache
from typing import Any

from hoomd_biofilm.helpers import checks

# By kind of quantity: its SI unit.
SI = {
    "length": "m",
    "area": "m^2",
    "time": "s",
    "stress": "Pa",
    "viscosity": "Pa s",
    "compliance": "1/Pa",
    "rate": "1/s",
    "frequency": "rad/s",
    "strain": "%",
    "temperature": "K",
    "velocity": "m/s",
    "acceleration": "m/s^2",
    "force": "N",
    "loading rate": "N/s",
    "energy": "J",
}
# With those that only an instrument's file has.
USUAL = SI | {"stiffness": "N/m", "voltage": "V", "sensitivity": "m/V"}
_QUANTITY = re.compile(
    r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s,.].*|(?<=\s)1/.+)"
)
_SPELLINGS = (
    (r"Pa[.-]?s\b", "Pa*s"),
    (r"(?<=[a-z])-1\b", "^-1"),
    (r"^/", "1/"),
    (r"^[-1]$", "dimensionless"),
)
_LONGEST = 60
# A name's power of one digit, as pint spells it. It would work out any other, such as 9^9^9.
_PLAIN_POWER = re.compile(r"(?<=[^\W\d])\*\*(-?\d|\(-?\d\))(?![\w.])")


@cache
def _registry() -> Any:
    import pint  # It takes half a second, which only those who use units pay.

    return pint.UnitRegistry()


def _unit(text: str) -> Any:
    from pint.util import string_preprocessor

    spelt = text.strip().replace("\N{MULTIPLICATION SIGN}", "*")
    if len(spelt) > _LONGEST:
        raise ValueError(f"{spelt[:_LONGEST]!r}... is too long for a unit.")
    for pattern, usual in _SPELLINGS:
        spelt = re.sub(pattern, usual, spelt)
    if "**" in _PLAIN_POWER.sub("", string_preprocessor(spelt)):
        raise ValueError(f"{text!r} is not a known unit. A power is one digit, as in s^-1.")
    try:
        unit = _registry().parse_units(spelt)
        size = _registry().get_root_units(unit)[0]
    except Exception:  # pint's parser raises many kinds.
        raise ValueError(f"{text!r} is not a known unit. Letter case counts.") from None
    if not 1e-100 < size < 1e100:
        raise ValueError(f"{text!r} is not a unit of a possible size.")
    return unit


def kind_of(unit: str) -> str:
    """Return what a unit measures. Any reciprocal time is a rate."""
    for kind, usual in SI.items():
        if _unit(unit).dimensionality == _unit(usual).dimensionality:
            return kind
    raise ValueError(f"{unit!r} measures none of these: {', '.join(SI)}.")


def counts_cycles(unit: str) -> bool:
    """Return whether a unit is one like the hertz."""
    return bool(re.search("hertz|cps|count", str(_unit(unit))))


def to_si(values: Any, unit: str, kind: str) -> Any:
    """Return values in the kind's SI unit; a strain as a fraction, and a frequency as angular."""
    own, usual = _unit(unit), USUAL[kind]
    if own.dimensionality != _unit(usual).dimensionality:
        raise ValueError(f"{unit!r} is not a unit of {kind}, such as {usual}.")
    # pint takes a radian as 1, and so a hertz as a radian a second.
    is_angular = "radian" in str(_registry().get_root_units(own)[1])
    in_cycles = counts_cycles(unit)
    if kind == "frequency" and not (is_angular or in_cycles):
        raise ValueError(f"{unit!r} could count cycles or radians. Write Hz or rad/s.")
    if kind in ("strain", "rate") and is_angular:
        raise ValueError(f"{unit!r} measures a rotation, and not a {kind}.")
    try:
        result = _registry().Quantity(values, own).m_as("" if kind == "strain" else _unit(usual))
    except TypeError:  # as for a product with degC or dB
        raise ValueError(f"{unit!r} cannot be converted to {usual}.") from None
    return 2 * math.pi * result if kind == "frequency" and in_cycles else result


def split(name: str, text: object, kind: str = "stress") -> tuple[float, str]:
    """Return the number and the unit of a text such as "2 Pa"."""
    is_text = isinstance(text, str) and len(text) <= 2 * _LONGEST
    found = _QUANTITY.fullmatch(str(text)) if is_text else None
    if not (found and abs(float(found[1])) < 1e100):
        raise ValueError(
            f'{name} = {text!r:.130} is not a number with a unit, such as "2.5 {SI[kind]}".'
        )
    return float(found[1]), found[2].strip()


def read(name: str, text: object, kind: str) -> float:
    """Return a text such as "2 mPa" in the kind's SI unit."""
    number, unit = split(name, text, kind)
    with checks.placed(f"{name} = {text!r}: "):
        return float(to_si(number, unit, kind))
