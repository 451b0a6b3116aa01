"""A job's summary on disk, and whether it is still current."""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Self

import numpy as np

import hoomd_biofilm as hb
from analysis.quantities import LABELS, SHEAR_LABELS, as_text
from hoomd_biofilm._files import exclusive, read_json, replacing, write_json
from hoomd_biofilm.measure.statistics import Estimate
from hoomd_biofilm.runs.layout import read_manifest
from hoomd_biofilm.sweep.jobs import read_document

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


@dataclass
class Summary:
    """What `analysis.job.measure` found in one run.

    Attributes:
        stamp: What it was measured from.
        span: The first and the last time that its means cover.
        values: By name; see `analysis.quantities.LABELS`.
        steady: The verdict on each of the counts and radii.
        curves: By name, (2, n) abscissae and ordinates, or (3, n) with errors.
    """

    stamp: dict[str, Any]
    span: tuple[float, float]
    values: dict[str, Estimate]
    steady: dict[str, str]
    curves: dict[str, np.ndarray]

    @classmethod
    def measure(cls, folder: Path, equilibration: float | None = None) -> Self:
        """Analyse a run, finished or not."""
        from analysis.job import measure

        record, stamp = hb.Record(folder), _stamp(folder, equilibration)
        start = record.time / 2 if stamp["equilibration"] is None else stamp["equilibration"]
        return cls(stamp, *measure(record, start))

    @classmethod
    def load(cls, folder: Path, curves: bool = True) -> Self:
        """Read what `save` wrote."""
        stored = read_json(folder / SUMMARY)
        values = {
            name: Estimate(*(math.nan if number is None else number for number in pair))
            for name, pair in stored["values"].items()
        }
        arrays = {}
        if curves:
            with np.load(folder / CURVES) as file:
                arrays = dict(file)
        return cls(stored["stamp"], tuple(stored["span"]), values, stored["steady"], arrays)

    def save(self, folder: Path) -> Path:
        """Write the summary into the run's folder, and return its path."""
        values = {
            name: [float(number) if math.isfinite(number) else None for number in estimate]
            for name, estimate in self.values.items()
        }
        stored = {"stamp": self.stamp, "span": self.span, "steady": self.steady, "values": values}
        with exclusive(folder, patience=0.2):
            (folder / SUMMARY).unlink(missing_ok=True)
            with replacing(folder / CURVES) as new, new.open("wb") as file:
                np.savez_compressed(file, allow_pickle=False, **self.curves)
            write_json(folder / SUMMARY, stored)
        return folder / SUMMARY

    @property
    def state(self) -> str:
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
        return ONE_SEED if self.state == "steady" else NO_ERRORS

    def reported(self, name: str) -> Estimate:
        """Return a value as it may be printed for this run alone.

        A run that drifts or is too short has not seen its slowest fluctuations, so its own error
        would be far too small. A stress keeps its error, which tells it from thermal noise.
        """
        found = self.values.get(name, Estimate())
        if self.state == "steady" or found.error == 0 or name in SHEAR_LABELS:
            return found
        return Estimate(found.value)

    def rows(self) -> list[tuple[str, str]]:
        """Return names and values as text."""
        unsettled = [f"{name} {word}" for name, word in self.steady.items() if word != "steady"]
        state = ", ".join(unsettled) or "no drift seen"
        rows = [
            ("Averaged over", "t = {:g} to {:g}".format(*self.span)),
            ("Steady state", f"{state}; {YOUNG}" if self.young else state),
            ("Errors", self.errors),
        ]
        if self.sheared:
            rows.append(("Errors of the stress", ONE_SEED))
        if "lifetime_pp" not in self.values:
            rows.append(("Lifetimes", NO_BLOCK))
        return rows + [
            (label, as_text(name, self.reported(name)))
            for name, label in (SHEAR_LABELS | LABELS).items()
            if math.isfinite(self.reported(name).value)
        ]


def worst(verdicts: Iterable[str | None]) -> str:
    """Return "drifting" if any is, else "too short" if any is, else "steady"."""
    words = set(verdicts)
    return next((word for word in ("drifting", "too short") if word in words), "steady")


def summarize(folder: Path) -> None:
    """Analyse a job, and save the summary in its folder."""
    Summary.measure(folder).save(folder)


def is_current(folder: Path) -> bool:
    """Return whether the saved summary is that of today's run, equilibration time and code."""
    try:
        stored = read_json(folder / SUMMARY)
        return bool(stored) and stored["stamp"] == _stamp(folder) and (folder / CURVES).exists()
    except (OSError, ValueError, KeyError, TypeError):
        return False


def summary_rows(folder: Path) -> list[tuple[str, str]]:
    """Return the saved summary as text, if it is current."""
    if not is_current(folder):
        return [("Analysis", "none yet, or stale")]
    return Summary.load(folder, curves=False).rows()


def _stamp(folder: Path, equilibration: float | None = None) -> dict[str, Any]:
    if equilibration is None:
        equilibration = read_document(folder).get("equilibration")
    steps = (read_manifest(folder) or {}).get("steps")
    return {"steps": steps, "equilibration": equilibration, "code": _code()}


@cache
def _code() -> str:
    """Editing the measurements makes every summary stale."""
    names = ("job.py", "frames.py", "shear.py")
    sources = [Path(__file__).with_name(name).read_bytes() for name in names]
    return f"{hb.__version__} {hashlib.sha256(b''.join(sources)).hexdigest()[:12]}"
