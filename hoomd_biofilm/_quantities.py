"""Quantities and units as people and instruments write them, read by pint."""

import math
import re
from functools import cache
from typing import Any

# By kind of quantity: its SI unit.
SI = {
    "length": "m",
    "time": "s",
    "stress": "Pa",
    "viscosity": "Pa s",
    "compliance": "1/Pa",
    "rate": "1/s",
    "frequency": "rad/s",
    "strain": "%",
    "temperature": "K",
}
_QUANTITY = re.compile(
    r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s,.].*|(?<=\s)1/.+)"
)
_SPELLINGS = (
    (r"Pa[.-]?s\b", "Pa*s"),
    (r"(?<=[a-z])-1\b", "^-1"),
    (r"^/", "1/"),
    (r"^[-1]$", "dimensionless"),
)


@cache
def _registry() -> Any:
    import pint  # It takes half a second, which only those who use units pay.

    return pint.UnitRegistry()


def _unit(text: str) -> Any:
    spelt = text.strip()
    for pattern, usual in _SPELLINGS:
        spelt = re.sub(pattern, usual, spelt)
    try:
        return _registry().parse_units(spelt)
    except Exception:  # pint's parser raises many kinds.
        raise ValueError(f"{text!r} is not a known unit. Letter case counts.") from None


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
    own = _unit(unit)
    if own.dimensionality != _unit(SI[kind]).dimensionality:
        raise ValueError(f"{unit!r} is not a unit of {kind}, such as {SI[kind]}.")
    # pint takes a radian as 1, and so a hertz as a radian a second.
    is_angular = "radian" in str(_registry().get_root_units(own)[1])
    in_cycles = counts_cycles(unit)
    if kind == "frequency" and not (is_angular or in_cycles):
        raise ValueError(f"{unit!r} could count cycles or radians. Write Hz or rad/s.")
    if kind in ("strain", "rate") and is_angular:
        raise ValueError(f"{unit!r} measures a rotation, and not a {kind}.")
    result = (
        _registry().Quantity(values, own).to("" if kind == "strain" else _unit(SI[kind])).magnitude
    )
    return 2 * math.pi * result if kind == "frequency" and in_cycles else result


def split(name: str, text: object, kind: str = "stress") -> tuple[float, str]:
    """Return the number and the unit of a text such as "2 Pa"."""
    found = _QUANTITY.fullmatch(text) if isinstance(text, str) else None
    if not found:
        raise ValueError(
            f'{name} = {text!r} is not a number with a unit, such as "2.5 {SI[kind]}".'
        )
    return float(found[1]), found[2].strip()


def read(name: str, text: object, kind: str) -> float:
    """Return a text such as "2 mPa" in the kind's SI unit."""
    number, unit = split(name, text, kind)
    try:
        return float(to_si(number, unit, kind))
    except ValueError as error:
        raise ValueError(f"{name} = {text!r}: {error}") from None
