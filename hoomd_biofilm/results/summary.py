"""A job's summary on disk, and whether it is still current."""

import math
import zlib
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self
from zipfile import BadZipFile

import numpy as np

from hoomd_biofilm.measure import WARM
from hoomd_biofilm.measure.statistics import Estimate
from hoomd_biofilm.results import stamps, summaries
from hoomd_biofilm.results.quantities import EXACT, Names
from hoomd_biofilm.runs.storage.history import History
from hoomd_biofilm.runs.storage.record import Record

# An edit of one of these files makes every summary stale.
_MEASURING = (
    "frames", "series", "quantities", "repool", "salvage", "stages", "summary",
)  # fmt: skip
_SOURCES = tuple(Path(__file__).with_name(f"{name}.py") for name in _MEASURING)
NO_BLOCK = "no lifetimes or lengths: they need a production of over a tenth of the equilibration"
ONE_SEED = "from one seed, so they omit the scatter between packings"
NO_ERRORS = "none, since the run is too short to give them"
# The paper averages from this time on. Chains redistribute for tens of thousands of time units.
PAPER_START = 1e5
YOUNG = f"young: the paper averages from t = {PAPER_START:,.0f}"
_NOT_JUDGED = "not judged"  # the stress after a step, in creep, or at rest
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
        values: By name; see `analysis.quantities.Names.labels`.
        steady: The verdict on each of the counts and radii.
        curves: By name, (2, n) abscissae and ordinates, or (3, n) with errors.
        notes: What could not be measured, and why.
        names: What the system calls its parts.
        stages: If the run has stages: each one's ``text``, ``begin``, and the ``span`` of its
            means. `stage` gives its values.
        is_stage: Whether this is one of those stages.
        heat: The highest temperature that was measured, over the one that was set.
    """

    stamp: dict[str, Any]
    span: tuple[float, float]
    values: dict[str, Estimate]
    steady: dict[str, str]
    curves: dict[str, np.ndarray]
    notes: list[str] = field(default_factory=list)
    names: Names = field(default_factory=Names)
    stages: list[dict[str, Any]] = field(default_factory=list)
    is_stage: bool = False
    heat: float = 0

    @classmethod
    def measure(cls, folder: Path, equilibration: float | None = None) -> Self:
        """Analyse a run, finished or not."""
        from hoomd_biofilm.results.repool import repool
        from hoomd_biofilm.results.salvage import add_structure
        from hoomd_biofilm.results.series import measure
        from hoomd_biofilm.results.stages import add_stages
        from hoomd_biofilm.results.stages_bridge import measure_channel

        record, stamp = Record(folder), stamps.stamp_of(folder, _SOURCES, equilibration)
        if History.stands_in(folder):
            return repool(cls.load(folder), History(folder), stamp)
        names = Names.of(record)
        if record.is_staged:
            if equilibration is not None:
                raise ValueError(
                    f"{folder} has stages, whose means cover the second half of each. Leave the "
                    "equilibration out."
                )
            summary = cls(stamp, (0, record.time), {}, {}, {}, names=names)
            add_stages(summary, record)
        else:
            start = record.time / 2 if stamp["equilibration"] is None else stamp["equilibration"]
            notes: list[str] = []
            summary = cls(stamp, *measure(record, names, start, notes), notes, names)
            if names.has_walls:
                values, _, curves = measure_channel(record, start, 0, summary.notes)
                summary.values, summary.curves = summary.values | values, summary.curves | curves
        if not record.shear:
            add_structure(summary, record, cls._what_is_left(folder))
        summary.take_heat(record)
        # A summary is handed on, and must not name its owner's folders.
        summary.notes = [note.replace(str(folder), ".") for note in summary.notes]
        return summary

    def take_heat(self, record: Record) -> None:
        """Set `heat`, and that of each stage, once all is measured."""
        for number, stage in enumerate(self.stages):
            stage["heat"] = _hottest(self.stage(number).values) / record.system_in(number).kT
        own = _hottest(self.values) / record.system.kT
        self.heat = max([own, *(stage["heat"] for stage in self.stages)])

    @classmethod
    def _what_is_left(cls, folder: Path) -> Self | None:
        """Return as much of the saved summary as can be read."""
        left = cls({}, (0, 0), {}, {}, {})
        with suppress(*DAMAGE):
            left = cls.load(folder, curves=False)
        with suppress(*DAMAGE):
            left.curves = summaries.read_curves(folder)
        return left if left.values or left.curves else None

    @classmethod
    def load(cls, folder: Path, curves: bool = True) -> Self:
        """Read what `save` wrote."""
        stored = summaries.read_summary(folder)
        values = {
            name: Estimate(*(math.nan if number is None else number for number in pair))
            for name, pair in stored["values"].items()
        }
        return cls(
            stored["stamp"],
            tuple(stored["span"]),
            values,
            stored["steady"],
            summaries.read_curves(folder) if curves else {},
            stored.get("notes", []),
            Names(**stored.get("names", {})),
            stored.get("stages", []),
            heat=stored.get("heat", 0),
        )

    def save(self, folder: Path) -> Path:
        """Write the summary into the run's folder, and return its path."""
        values = {
            name: [float(number) if math.isfinite(number) else None for number in estimate]
            for name, estimate in self.values.items()
        }
        stored = {"stamp": self.stamp, "span": self.span, "steady": self.steady, "values": values}
        stored |= {"names": asdict(self.names), "stages": self.stages, "shown": self._shown()}
        stored |= {"notes": self.notes, "heat": self.heat}
        return summaries.write_summary(folder, stored, self.curves)

    def _shown(self) -> dict[str, Any]:
        """Return how `hb.load` and the dashboard are to show the values."""
        parts = {(f"stage{k}.", f"Stage {k}: "): self.stage(k) for k in range(len(self.stages))}
        labels, no_error = {}, []
        for (prefix, words), part in (parts or {("", ""): self}).items():
            for name, label in (self.names.shear_labels | self.names.labels).items():
                if name in part.values:
                    labels[prefix + name] = words + label
                    if math.isnan(part.reported(name).error):
                        no_error.append(prefix + name)
        state = "too hot" if self.heat > WARM else self.state
        return {"state": state, "labels": labels, "no_error": no_error}

    def add_stage(self, own: "Summary", text: str, begin: float) -> None:
        """Add the next stage's values, verdicts and curves."""
        prefix = f"stage{len(self.stages)}."
        self.stages.append({"text": text, "begin": begin, "span": own.span})
        self.values |= {prefix + name: each for name, each in own.values.items()}
        self.steady |= {prefix + name: each for name, each in own.steady.items()}
        self.curves |= {prefix + name: each for name, each in own.curves.items()}

    def stage(self, number: int) -> Self:
        """Return the summary of one of the `stages`."""
        values, steady, curves = (part[f"stage{number}"] for part in self._by_stage)
        span, heat = tuple(self.stages[number]["span"]), self.stages[number].get("heat", 0)
        own = {"names": self.names, "is_stage": True, "heat": heat}
        return type(self)(self.stamp, span, values, steady, curves, **own)

    @cached_property
    def _by_stage(self) -> list[dict[str, dict]]:
        """The values, verdicts and curves by their stage, sorted once for all stages."""
        parts: list[dict[str, dict]] = [defaultdict(dict) for _ in range(3)]
        for whole, part in zip((self.values, self.steady, self.curves), parts, strict=True):
            for key, each in whole.items():
                stage, _, name = key.partition(".")
                part[stage][name] = each
        return parts

    @property
    def state(self) -> str:
        """The run's one verdict: `links_state`, or under shear that on the driven stress.

        That of a run with stages is its last one's.
        """
        if self.stages:
            return self.stage(len(self.stages) - 1).state
        return self.steady.get("stress", _NOT_JUDGED) if self.sheared else self.links_state

    @property
    def links_state(self) -> str:
        """The worst verdict on the counts and on a chain's radius."""
        return worst(self.steady.get(name) for name in self.names.settling)

    @property
    def sheared(self) -> bool:
        """Whether this is a shear run, whose time counts from its branch."""
        return any(name in self.names.shear_labels for name in self.values)

    @property
    def young(self) -> bool:
        """Whether it is the paper's biofilm at rest, averaged from earlier than in the paper."""
        is_comparable = self.names.is_papers and not (self.sheared or self.stages or self.is_stage)
        return is_comparable and self.span[0] < PAPER_START

    @property
    def lacks_lifetimes(self) -> bool:
        """Whether the means' window is too short to hold a block of the links' histograms."""
        wanted = [f"lifetime_{name}" for name in self.names.species]
        return not (self.stages or self.is_stage) and any(k not in self.values for k in wanted)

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
        if self.links_state == "steady" or name in EXACT or name in self.names.shear_labels:
            return found
        return Estimate(found.value)

    def rows(self) -> list[tuple[str, str]]:
        """Return names and values as text."""
        rows = [("Note", note) for note in self.notes]
        if self.stages:
            for number, stage in enumerate(self.stages):
                rows.append((f"Stage {number}, from t = {stage['begin']:g}", stage["text"]))
                rows += [(f"  {name}", text) for name, text in self.stage(number).rows()]
            return rows
        rows = [
            ("Averaged over", "t = {:g} to {:g}".format(*self.span)),
            ("Steady state", f"{self.state}; {YOUNG}" if self.young else self.state),
            *rows,
            ("Errors", self.errors),
        ]
        if "creep" in self.steady:
            rows.append(("Under its stress, the sample", self.steady["creep"]))
        if "failure" in self.steady:
            rows.append(("Failure of the film", self.steady["failure"]))
        if self.sheared:
            rows.append(("Errors of the stress", ONE_SEED))
        if self.lacks_lifetimes:
            rows.append(("Lifetimes", NO_BLOCK))
        for name, label in (self.names.shear_labels | self.names.labels).items():
            estimate = self.reported(name)
            if math.isfinite(estimate.value):
                rows.append((label, self.names.as_text(name, estimate)))
        return rows


def worst(verdicts: Iterable[str | None]) -> str:
    """Return "steady" unless another verdict is among them. "drifting" is the worst."""
    words = set(verdicts)
    return next(
        (word for word in ("drifting", "too short", _NOT_JUDGED) if word in words), "steady"
    )


def _hottest(values: dict[str, Estimate]) -> float:
    found = [each.value for name, each in values.items() if name.split("_")[0] == "kT"]
    return float(np.fmax.reduce([0, *found]))


def summarize(folder: Path) -> None:
    """Analyse a job, and save the summary in its folder."""
    Summary.measure(folder).save(folder)


def is_current(folder: Path) -> bool:
    """Return whether the saved summary is whole, and that of today's run, times and code."""
    try:
        stored = summaries.read_summary(folder)
        is_current = stamps.still_holds(stored["stamp"], folder, _SOURCES)
        return is_current and summaries.has_its_curves(stored, folder)
    except DAMAGE:
        return False


def summary_rows(folder: Path) -> list[tuple[str, str]]:
    """Return the saved summary as text, if it is current."""
    if not is_current(folder):
        return [("Analysis", "none yet, or stale")]
    return Summary.load(folder, curves=False).rows()
