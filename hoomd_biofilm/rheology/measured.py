"""A rheometer's moduli, creep or flow curve, from a file."""

import os
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hoomd_biofilm import _quantities
from hoomd_biofilm.rheology.spreadsheet import Sheet

# By name: the kind of quantity, and its headings in lower case without spaces.
_COLUMNS = {
    "storage": ("stress", r"(storage|elastic)(modulus)?(g')?|g'|gp|gprime"),
    "loss": ("stress", r"(loss|viscous)(modulus)?(g'')?|g''|gpp|gdoubleprime"),
    "omega": ("frequency", r"ang(ular|\.)?freq(uency)?(ω|w)?|omega|ω|w"),
    "frequency": ("frequency", r"freq(uency)?f?|f"),
    "strain": (
        "strain",
        r"(shear|osc(illation|\.)?)?strain(amplitude)?\u03b3?|amplitude|\u03b3[0]?",
    ),
    "step time": ("time", r"(step|interval)time"),
    "time": ("time", r"timet?|t"),
    "compliance": ("compliance", r"(creep|shear)?compliancej?|j"),
    "rate": ("rate", r"(shear|strain)?rate(\u03b3\u0307)?|\u03b3\u0307"),
    "viscosity": ("viscosity", r"(shear|apparent)?viscosityη?|eta|η"),
    "stress": ("stress", r"(shear)?stress[\u03c3τ]?|sigma|tau|\u03c3|τ"),
}
_VARIES = 1.5  # the ratio of the largest value to the smallest
_UNLOADED = 0.1  # of the largest stress


class Measured(NamedTuple):
    """An experiment's curves, in SI.

    Attributes:
        name: The file's.
        kind: What is on the abscissa: ``"frequency"``, which is angular, or ``"amplitude"``, with
            the curves ``"storage"`` and ``"loss"``; ``"creep"``, with ``"compliance"`` against
            time; or ``"flow"``, with ``"viscosity"`` against the shear rate.
        curves: By name, (2, n) rising abscissae and values. All are above zero.
        notes: What was left out.
    """

    name: str
    kind: str
    curves: dict[str, np.ndarray]
    notes: list[str]


def read_measured(path: str | os.PathLike[str]) -> Measured:
    """Read a table with units in its headings or in the row below. docs/units.md has the forms."""
    sheet = Sheet(Path(path), _recognise)
    has = sheet.columns.keys()
    notes: list[str] = []
    if {"storage", "loss"} & has and {"omega", "frequency", "strain"} & has:
        kind, x = _oscillation(sheet)
        values = {name: _column(sheet, name) for name in ("storage", "loss") if name in has}
    elif _is_creep(sheet):
        x, compliance = _creep(sheet, notes)
        kind, values = "creep", {"compliance": compliance}
    elif "rate" in has and {"viscosity", "stress"} & has:
        kind, x = "flow", _column(sheet, "rate")
        if "viscosity" in has:
            values = {"viscosity": _column(sheet, "viscosity")}
        else:
            values = {"viscosity": _column(sheet, "stress") / np.where(x > 0, x, np.nan)}
    else:
        raise sheet.error(
            "no header names what is needed: G' or G'' with a frequency or a strain; time with a "
            "compliance; or a shear rate with a viscosity or a stress. Write headings such as "
            '"Frequency [Hz]", and part cells by commas, semicolons or tabs.'
        )

    curves = {}
    for name, y in values.items():
        kept = (x > 0) & (y > 0) & np.isfinite(x * y)
        if not kept.any():
            raise sheet.error(f"it has no {name} above zero.")
        if not kept.all():
            rows = np.count_nonzero(~kept)
            notes.append(f"{rows} row(s) of the {name} are left out, as empty or not above zero")
        places, group = np.unique(x[kept], return_inverse=True)
        curves[name] = np.array([places, np.bincount(group, y[kept]) / np.bincount(group)])
        if len(places) < kept.sum():
            notes.append(f"values of the {name} at one abscissa are averaged")
    return Measured(Path(path).name, kind, curves, notes)


def _recognise(heading: str) -> str | None:
    if heading == "T":  # a temperature
        return None
    plain = re.sub(r"[\s_]", "", heading.lower())
    plain = re.sub('["\u2033\u201d]', "''", re.sub("[\u2032\u2019\u00b4`]", "'", plain))
    return next((name for name, (_, forms) in _COLUMNS.items() if re.fullmatch(forms, plain)), None)


def _column(sheet: Sheet, name: str) -> np.ndarray:
    heading, unit, cells = sheet.columns[name]
    kind = _COLUMNS[name][0]
    if not cells:
        raise sheet.error("it has no rows of numbers.")
    if not unit:
        example = "[%], or [1] for a fraction" if kind == "strain" else f"[{_quantities.SI[kind]}]"
        raise sheet.error(f"{heading!r} has no unit. Add it to the heading, such as {example}.")
    values = sheet.numbers(name)
    try:
        in_si = _quantities.to_si(
            values, "rad/s" if (name, unit) == ("omega", "1/s") else unit, kind
        )
        if name == "omega" and "Hz" in unit:
            raise ValueError(
                "an angular frequency is not in Hz. Write rad/s, or call it frequency."
            )
    except ValueError as error:
        raise sheet.error(f"under {heading!r}, {error}") from None
    return in_si


def _varies(sheet: Sheet, name: str) -> bool:
    values = sheet.numbers(name) if name in sheet.columns else np.zeros(0)
    values = values[values > 0]
    return bool(len(values) and values.max() > _VARIES * values.min())


def _oscillation(sheet: Sheet) -> tuple[str, np.ndarray]:
    frequency = "omega" if "omega" in sheet.columns else "frequency"
    if _varies(sheet, "strain") and not _varies(sheet, frequency):
        return "amplitude", _column(sheet, "strain")
    if frequency not in sheet.columns:
        raise sheet.error("its strain is constant, and it has no frequency. Add that column.")
    omega = _column(sheet, frequency)
    if np.count_nonzero(omega > 0) > 1 and not _varies(sheet, frequency):
        raise sheet.error(
            "its rows are all at about one frequency, and no strain varies. A sweep of time cannot "
            'be compared, and one of stress needs a column such as "Strain [%]".'
        )
    return "frequency", omega


def _is_creep(sheet: Sheet) -> bool:
    has = sheet.columns.keys()
    if not {"time", "step time"} & has:
        return False
    if "stress" not in has:
        return "compliance" in has
    stress = np.nan_to_num(sheet.numbers("stress"))
    load = stress[stress > _UNLOADED * stress.max(initial=0)]
    # An instrument takes a few rows to reach its stress.
    is_held = len(load) > 0 and np.mean(np.isclose(load, np.median(load), 0.02, 0)) >= 0.8
    if "compliance" in has and not is_held:
        raise sheet.error(
            "it has a compliance, but its stress is not constant. For creep, save one stress to a "
            "file. For a flow curve, remove the compliance."
        )
    return bool(is_held and {"compliance", "strain"} & has)


def _creep(sheet: Sheet, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return the times and the compliance under load. A recovery is cut off."""
    time = _column(sheet, "step time" if "step time" in sheet.columns else "time")
    if "compliance" in sheet.columns:
        J = _column(sheet, "compliance")
    else:
        stress = _column(sheet, "stress")
        J = _column(sheet, "strain") / np.where(stress > 0, stress, np.nan)
    order = np.argsort(time) if np.all(np.diff(time) < 0) else np.arange(len(time))
    time, J = time[order], J[order]
    restarts = np.flatnonzero(np.diff(time) < 0)
    end = restarts[0] + 1 if len(restarts) else len(J)
    if "stress" in sheet.columns:
        stress = np.nan_to_num(sheet.numbers("stress"))[order][:end]
        end = np.flatnonzero(stress >= _UNLOADED * stress.max())[-1] + 1
    else:
        end = _rows_before_recovery(time[:end], J[:end])
    if end < len(J):
        notes.append(f"the rows after t = {time[end - 1]:g} s are taken as recovery, and left out")
    return time[:end], J[:end]


def _rows_before_recovery(time: np.ndarray, J: np.ndarray) -> int:
    """After the peak of the instrument's ringing J rebounds. After a release it keeps falling."""
    peak = int(np.nan_to_num(J).argmax())
    after = J[peak:][np.isfinite(J[peak:])]
    if not len(after):
        return len(J)
    drop, rebound = after[0] - after[-1], after[-1] - after.min()
    is_late_and_deep = time[peak] > time[-1] / 20 and drop > after[0] / 10
    return peak + 1 if is_late_and_deep or rebound < drop / 5 else len(J)
