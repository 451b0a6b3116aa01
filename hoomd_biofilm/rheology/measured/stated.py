"""What a probe's file says of its measurement: in a column, or in a line such as "Radius: 2 um"."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.rheology.measured import cells, headings
from hoomd_biofilm.rheology.measured.run import Column, Run

# Between a name, its value and the next name.
_BREAK = re.compile(r"\s*(?:[\t:=;]|,\s|(?<=[a-z\])])\s(?=\d))\s*")
_VALUE = re.compile(r"(?:[~\u2248]|about|ca\.)?\s*([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?)\s*(.*)")
_PIXELS = re.compile(r"(?:px|pix|pixels?)(\^?2|\*\*2)?", re.I)
_SAME = 0.05


def line(run: Run, *names: str) -> tuple[str, str, list[str]] | None:
    """Return of the last line that states one of these: its name, where it is, and its words.

    The words are the value, and then what may be its unit.
    """
    return next(lines(run, *names), None)


def lines(run: Run, *names: str) -> Iterator[tuple[str, str, list[str]]]:
    """Yield the same of each such line, upwards. Those above an earlier table are overruled."""
    first = 0
    for row in reversed(run.above):
        if row.line < first:
            return
        parts = [*filter(None, _BREAK.split("\t".join(row.filled).lstrip("# \t"))), ""]
        for key, text, after in zip(parts, parts[1:], parts[2:], strict=False):
            found = headings.meaning(key)
            is_named = found and found.name in names and not (found.sample or found.is_deviation)
            is_value = _VALUE.match(text) and not headings.meaning(text)  # "3D MSD" is none.
            if found and is_named and (is_value or found.name == "msd unit"):
                first = max((end for end in run.earlier if end < row.line), default=0)
                yield found.name, f"line {row.line}: {key} {text}", [text, found.unit or after]
    return None


def _column(name: str, where: str, words: list[str]) -> Column:
    text, unit = words
    digits, own_unit = _VALUE.findall(text)[0]
    with checks.placed(f"{where} "):
        number = cells.number(digits, cells.decimal_mark([digits]), "")
    unit = re.sub(r"\s*(/|per )\s*(px|pixel)$", "", headings.unit_of(own_unit or unit))
    return Column(name, where, unit, np.array([number]), np.array([""], object))


def value(run: Run, *names: str) -> float | None:
    """Return in SI the one value of a setting, if the file has it. A diameter is halved."""
    stated = list(lines(run, *names))
    if "radius" not in names:  # An instrument may list other settings once for each channel.
        stated = stated[:1]
    given = [*filter(None, map(run.get, names)), *(_column(*each) for each in stated)]
    if not given:
        return None
    parts = [in_si(run, each) / (2 if each.name == "diameter" else 1) for each in given]
    values = np.concatenate(parts)
    values = values[np.isfinite(values)]
    if not values.min() > 0 or np.ptp(values) > _SAME * values.min():
        raise ValueError(
            f"{' and '.join(repr(each.heading) for each in given)} must give one {names[0]} above "
            "zero. Give each its own table, if there are several."
        )
    return float(values.mean())


def needed(run: Run, name: str, why: str, example: str) -> float:
    """Return a setting without which the test cannot be read."""
    if (found := value(run, name, *["diameter"] * (name == "radius"))) is None:
        raise ValueError(f'{why}. Add a line such as "{example}" above the table.')
    return found


def in_si(run: Run, column: Column) -> np.ndarray:
    """Return a column's values in SI, also if it counts pixels or frames."""
    return calibrated(run, column).si()


def calibrated(run: Run, column: Column) -> Column:
    """Return a column in a unit of SI if it counts pixels or frames, and else as it is."""
    if (pixels := _PIXELS.fullmatch(column.unit)) and column.name != "pixel size":
        why = f"{column.heading!r} is in pixels"
        size, unit = needed(run, "pixel size", why, "Pixel size: 0.1 um"), "m"
        size, unit = (size**2, "m^2") if pixels[1] else (size, unit)
    elif re.fullmatch("frames?", column.unit, re.I) and column.name != "frame interval":
        rate, why = value(run, "frame rate"), f"{column.heading!r} is in frames"
        size = 1 / rate if rate else needed(run, "frame interval", why, "Frame interval: 20 ms")
        unit = "s"
    elif re.search("px|pixel", column.unit, re.I):  # To pint, a px is 1/96 of an inch.
        raise ValueError(f"{column.heading!r} is in {column.unit}. Give it in a unit of length.")
    else:
        return column
    return replace(column, values=column.values * size, unit=unit)


def all_of(*steps: Callable[[], Any]) -> list[Any]:
    """Return what each step gives. If any fail, name all that the file lacks at once."""
    results, problems = [], []
    for step in steps:
        try:
            results.append(step())
        except ValueError as error:
            problems.append(str(error))
    if problems:
        raise ValueError(" Also, ".join(dict.fromkeys(problems)))
    return results
