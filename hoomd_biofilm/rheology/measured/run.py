"""The rows of one test, by quantity, and the curves that they give in the end."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from hoomd_biofilm.helpers import si
from hoomd_biofilm.rheology.measured.files import Row
from hoomd_biofilm.rheology.measured.headings import OF_PROBES, QUANTITIES

KINDS = ("frequency", "amplitude", "creep", "relaxation", "flow", "msd", "force")


class Measured(NamedTuple):
    """One test's curves, in SI.

    Attributes:
        name: The file's, and the table's number and title if it has several.
        kind: ``"frequency"``, which is angular, or ``"amplitude"``, with the curves ``"storage"``
            and ``"loss"``; ``"creep"``, with ``"compliance"``, or ``"relaxation"``, with
            ``"modulus"``, against the time under load; ``"flow"``, with ``"viscosity"`` against
            the shear rate; ``"msd"``, with the ``"msd"`` in three dimensions against the lag; or
            ``"force"``, with the ``"force"`` of the approach against the depth.
        curves: By name, (2, n) rising abscissae and values. All are above zero.
        notes: What was left out.
        deviations: By name, (n,) the values' standard deviations, if the file has them.
        held: The ``"frequency"``, ``"stress"``, ``"strain"`` or ``"speed"`` that was held, if the
            file says; or the tracers' ``"radius"``.
        table: Its number in the file, from 1.
        radius: That of the tracers or of the indenter. A rheometer's test has 0.
        thickness: That of an indented film, if the file says. The force is not corrected for it.
    """

    name: str
    kind: str
    curves: dict[str, np.ndarray]
    notes: list[str]
    deviations: dict[str, np.ndarray]
    held: dict[str, float]
    table: int = 1
    radius: float = 0
    thickness: float = math.inf


@dataclass(eq=False)
class Column:
    """A quantity in the file's own unit, which is enough to see how it behaves.

    Attributes:
        name: One of `QUANTITIES`. The standard deviation of "loss" is "loss deviation".
        faults: By row, why its cell is no number. Only a column that is used is refused for that.
        place: In its table, from 0.
        sample: What its heading calls the sample.
    """

    name: str
    heading: str
    unit: str
    values: np.ndarray
    faults: np.ndarray
    place: int = 0
    sample: str = ""

    @property
    def quantity(self) -> str:
        """Its name, or that of which it is the deviation."""
        return self.name.removesuffix(" deviation")

    @property
    def is_filled(self) -> np.ndarray:
        """Which cells hold anything."""
        return np.isfinite(self.values) | (self.faults != "")

    def scale(self) -> float:
        """Return its unit in SI."""
        kind = QUANTITIES[self.quantity][0]
        if not self.unit:
            usual = "[%], or [1] for a fraction" if kind == "strain" else f"[{si.USUAL[kind]}]"
            raise ValueError(
                f"{self.heading!r} has no unit. Add it to the heading, such as {usual}."
            )
        is_angular = self.name == "omega" and self.unit in ("1/s", "s-1", "s^-1")
        try:
            if self.name == "omega" and "Hz" in self.unit:
                raise ValueError(
                    "an angular frequency is not in Hz. Write rad/s, or call it frequency."
                )
            return si.to_si(1.0, "rad/s" if is_angular else self.unit, kind)
        except ValueError as error:
            raise ValueError(f"under {self.heading!r}, {error}") from None

    def si(self) -> np.ndarray:
        """Return its values in SI, with NaN for empty cells. Raise a ValueError at any doubt."""
        values = self.values * self.scale()
        if fault := next(filter(None, self.faults), ""):
            raise ValueError(fault)
        return values


@dataclass(eq=False)
class Run:
    """The rows of one test.

    Attributes:
        lines: Where each row is in the file.
        columns: By name, those that hold anything.
        unknown: The headings that were not recognised.
        fault: Why the table cannot be read, if so.
        before: The run above it in the file, from which its clock and its strain may go on.
        above: The lines of words above a probe's table, which may state its radius.
        earlier: The last line of each probe's table above it.
    """

    title: str
    lines: np.ndarray
    columns: dict[str, Column]
    notes: list[str]
    unknown: list[str]
    fault: str = ""
    before: "Run | None" = None
    above: list[Row] = field(default_factory=list)
    earlier: list[int] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def get(self, *names: str) -> Column | None:
        """Return the first of these quantities that it has, and is not zero throughout."""
        has = (self.columns[name] for name in names if name in self.columns)
        return next((each for each in has if (each.is_filled & (each.values != 0)).any()), None)

    @property
    def clock(self) -> Column | None:
        """Its column of times."""
        return self.get("step time", "time")

    @property
    def is_of_a_probe(self) -> bool:
        """Whether it comes from tracers or an indenter, and not from a rheometer."""
        return not self.columns.keys().isdisjoint(OF_PROBES)

    def optional(self, *names: str) -> np.ndarray:
        """Return in SI a quantity that is not needed; NaN if it is missing or cannot be read."""
        with suppress(ValueError):
            if column := self.get(*names):
                return column.si()
        return np.full(len(self), np.nan)

    def curve(self, name: str) -> np.ndarray:
        """Return (2, n) in SI: a quantity, and its standard deviation or else NaN."""
        column, spread = self.columns[name], self.columns.get(f"{name} deviation")
        values = column.si()
        if not spread:
            return np.array([values, np.full(len(self), np.nan)])
        if spread.unit == "%" and name != "strain":
            return np.array([values, spread.values / 100 * values])
        return np.array([values, replace(spread, unit=spread.unit or column.unit).si()])

    def part(self, rows: np.ndarray | slice, title: str = "") -> Self:
        """Return some of its rows, with an addition to the title."""
        columns = {
            name: replace(each, values=each.values[rows], faults=each.faults[rows])
            for name, each in self.columns.items()
            if each.is_filled[rows].any()
        }
        title = ", ".join(filter(None, (self.title, title)))
        return replace(
            self, title=title, lines=self.lines[rows], columns=columns, notes=[*self.notes]
        )

    def measured(
        self, kind: str, x: np.ndarray, values: dict[str, np.ndarray], **held: np.ndarray
    ) -> Measured:
        """Return its test, from each quantity's `curve` and from the rows of what was held."""
        curves, deviations, notes = {}, {}, list(self.notes)
        for name, (y, deviation) in values.items():
            kept = (x > 0) & (y > 0) & np.isfinite(x + y)
            if rows := np.count_nonzero(~kept):
                notes.append(
                    f"{rows} row(s) of the {name} are left out, as empty or not above zero"
                )
            if not kept.any():
                continue
            places, group, counts = np.unique(x[kept], return_inverse=True, return_counts=True)
            means = np.bincount(group, y[kept]) / counts
            curves[name] = np.array([places, means])
            spread = np.sqrt(np.bincount(group, deviation[kept] ** 2) / counts)
            if counts.max() > 1:
                notes.append(f"values of the {name} at one abscissa are averaged")
                squares = np.bincount(group, (y[kept] - means[group]) ** 2)
                spread = np.fmax(
                    spread, np.sqrt(squares / np.where(counts > 1, counts - 1, np.nan))
                )
            if np.any(spread > 0):
                deviations[name] = spread
        if not curves:
            raise ValueError(f"it has no {' or '.join(values)} above zero.")
        medians = {k: abs(float(np.nanmedian(v))) for k, v in held.items() if np.isfinite(v).any()}
        return Measured("", kind, curves, notes, deviations, medians)
