"""A job's summary on disk, and whether it is still current."""

import json
import math
import zlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self
from zipfile import BadZipFile

import numpy as np

import hoomd_biofilm as hb
from analysis.quantities import EXACT, LABELS, SHEAR_LABELS, as_text
from analysis.stamp import fingerprint, stamp_of, still_holds
from hoomd_biofilm._files import exclusive, read_json, replacing, write_json
from hoomd_biofilm.measure.statistics import Estimate

SUMMARY = "summary.json"
CURVES = "curves.npz"
NO_BLOCK = "no lifetimes or lengths: they need a production of over a tenth of the equilibration"
ONE_SEED = "from one seed, so they omit the scatter between packings"
NO_ERRORS = "none, since the run is too short to give them"
# The paper averages from this time on. Chains redistribute for tens of thousands of time units.
PAPER_START = 1e5
YOUNG = f"young: the paper averages from t = {PAPER_START:,.0f}"
# The radius of all chains together is left out: it grows for ever as they diffuse.
SETTLING = ("pp", "pb", "total", "rg_chain")
_NOT_JUDGED = "not judged"  # the stress after a step, or at rest
# What reading a damaged summary can raise.
DAMAGE = (
    OSError,
    EOFError,
    BadZipFile,
    zlib.error,
    ValueError,
    KeyError,
    TypeError,
    AttributeError,
)


@dataclass
class Summary:
    """What was measured in one run.

    Attributes:
        stamp: What it was measured from.
        span: The first and the last time that its means cover.
        values: By name; see `analysis.quantities.LABELS`.
        steady: The verdict on each of the counts and radii.
        curves: By name, (2, n) abscissae and ordinates, or (3, n) with errors.
        notes: What could not be measured, and why.
    """

    stamp: dict[str, Any]
    span: tuple[float, float]
    values: dict[str, Estimate]
    steady: dict[str, str]
    curves: dict[str, np.ndarray]
    notes: list[str] = field(default_factory=list)

    @classmethod
    def measure(cls, folder: Path, equilibration: float | None = None) -> Self:
        """Analyse a run, finished or not."""
        from analysis.job import measure
        from analysis.salvage import add_structure

        record, stamp = hb.Record(folder), stamp_of(folder, equilibration)
        start = record.time / 2 if stamp["equilibration"] is None else stamp["equilibration"]
        summary = cls(stamp, *measure(record, start))
        if not record.shear:
            add_structure(summary, record, cls._what_is_left(folder))
        return summary

    @classmethod
    def _what_is_left(cls, folder: Path) -> Self | None:
        """Return as much of the saved summary as can be read."""
        left = cls({}, (0, 0), {}, {}, {})
        with suppress(*DAMAGE):
            left = cls.load(folder, curves=False)
        with suppress(*DAMAGE), np.load(folder / CURVES) as file:
            left.curves = dict(file)
        return left if left.values or left.curves else None

    @classmethod
    def load(cls, folder: Path, curves: bool = True) -> Self:
        """Read what `save` wrote."""
        stored = _read(folder)
        values = {
            name: Estimate(*(math.nan if number is None else number for number in pair))
            for name, pair in stored["values"].items()
        }
        arrays = {}
        if curves:
            with np.load(folder / CURVES) as file:
                arrays = dict(file)
        span, notes = tuple(stored["span"]), stored.get("notes", [])
        return cls(stored["stamp"], span, values, stored["steady"], arrays, notes)

    def save(self, folder: Path) -> Path:
        """Write the summary into the run's folder, and return its path."""
        values = {
            name: [float(number) if math.isfinite(number) else None for number in estimate]
            for name, estimate in self.values.items()
        }
        stored = {"stamp": self.stamp, "span": self.span, "steady": self.steady, "values": values}
        with exclusive(folder, patience=0.2):
            with replacing(folder / CURVES) as new, new.open("wb") as file:
                np.savez_compressed(file, allow_pickle=False, **self.curves)
            stored |= {"notes": self.notes, "curves": fingerprint(folder / CURVES)}
            write_json(folder / SUMMARY, stored | {"checksum": _checksum(stored)})
        return folder / SUMMARY

    @property
    def state(self) -> str:
        """The run's one verdict: `links_state`, or under shear that on the driven stress."""
        return self.steady.get("stress", _NOT_JUDGED) if self.sheared else self.links_state

    @property
    def links_state(self) -> str:
        """The worst verdict on the counts and on a chain's radius."""
        return worst(self.steady.get(name) for name in SETTLING)

    @property
    def sheared(self) -> bool:
        """Whether this is a shear run, whose time counts from its branch."""
        return any(name in SHEAR_LABELS for name in self.values)

    @property
    def young(self) -> bool:
        """Whether the means start earlier than the paper's."""
        return self.span[0] < PAPER_START and not self.sheared

    @property
    def errors(self) -> str:
        """What the errors of `reported` are."""
        return ONE_SEED if self.links_state == "steady" else NO_ERRORS

    def reported(self, name: str) -> Estimate:
        """Return a value as it may be printed for this run alone.

        A run that drifts or is too short has not seen its slowest fluctuations, so its own error
        would be far too small. A stress keeps its error, which tells it from thermal noise.
        """
        found = self.values.get(name, Estimate())
        if self.links_state == "steady" or name in EXACT or name in SHEAR_LABELS:
            return found
        return Estimate(found.value)

    def rows(self) -> list[tuple[str, str]]:
        """Return names and values as text."""
        rows = [
            ("Averaged over", "t = {:g} to {:g}".format(*self.span)),
            ("Steady state", f"{self.state}; {YOUNG}" if self.young else self.state),
            *(("Note", note) for note in self.notes),
            ("Errors", self.errors),
        ]
        if self.sheared:
            rows.append(("Errors of the stress", ONE_SEED))
        if "lifetime_pp" not in self.values:
            rows.append(("Lifetimes", NO_BLOCK))
        for name, label in (SHEAR_LABELS | LABELS).items():
            estimate = self.reported(name)
            if math.isfinite(estimate.value):
                rows.append((label, as_text(name, estimate)))
        return rows


def worst(verdicts: Iterable[str | None]) -> str:
    """Return "steady" unless another verdict is among them. "drifting" is the worst."""
    words = set(verdicts)
    return next(
        (word for word in ("drifting", "too short", _NOT_JUDGED) if word in words), "steady"
    )


def summarize(folder: Path) -> None:
    """Analyse a job, and save the summary in its folder."""
    Summary.measure(folder).save(folder)


def is_current(folder: Path) -> bool:
    """Return whether the saved summary is whole, and that of today's run, times and code."""
    try:
        stored = _read(folder)
        has_its_curves = stored["curves"] == fingerprint(folder / CURVES)
        return has_its_curves and still_holds(stored["stamp"], folder)
    except DAMAGE:
        return False


def summary_rows(folder: Path) -> list[tuple[str, str]]:
    """Return the saved summary as text, if it is current."""
    if not is_current(folder):
        return [("Analysis", "none yet, or stale")]
    return Summary.load(folder, curves=False).rows()


def _read(folder: Path) -> dict[str, Any]:
    stored = read_json(folder / SUMMARY)
    if stored is None:
        raise FileNotFoundError(f"{folder} has no {SUMMARY}.")
    # The summaries of version 0.1 have no checksum, and no note of their curves.
    if "curves" in stored and stored.pop("checksum", None) != _checksum(stored):
        raise ValueError(f"{folder / SUMMARY} is damaged.")
    return stored


def _checksum(content: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(content).encode())
