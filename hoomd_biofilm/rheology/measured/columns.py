"""Step 2: name a table's columns, and part the runs that share its headings."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise, zip_longest
from typing import Self

import numpy as np

from hoomd_biofilm.helpers import si
from hoomd_biofilm.rheology.measured import cells
from hoomd_biofilm.rheology.measured.behaviour import HELD, varies
from hoomd_biofilm.rheology.measured.headings import QUANTITIES, Heading, meaning
from hoomd_biofilm.rheology.measured.tables import Table

_ABSCISSAE = {"omega", "frequency", "amplitude", "strain", "rate", "time", "step time"}
_PROPERTIES = {"storage", "loss", "complex", "viscosity", "compliance", "modulus"}
_RESPONSES = _PROPERTIES | {"stress", "strain"}
_SEGMENT = r"^(\d+)\|\d+$"  # RheoWin's "2|15" is point 15 of segment 2.


@dataclass
class Column:
    """A quantity, with its values as they were written.

    Attributes:
        faults: By line, why a cell is no number. Only a column that is used is refused for that.
    """

    name: str
    heading: str
    unit: str
    values: np.ndarray
    faults: dict[int, str]

    def in_si(self, values: np.ndarray) -> np.ndarray:
        """Convert values that have this column's unit."""
        kind = QUANTITIES[self.name][0]
        if not self.unit:
            usual = "[%], or [1] for a fraction" if kind == "strain" else f"[{si.SI[kind]}]"
            raise ValueError(
                f"{self.heading!r} has no unit. Add it to the heading, such as {usual}."
            )
        if self.name == "omega" and "Hz" in self.unit:
            raise ValueError(
                f"under {self.heading!r}, an angular frequency is not in Hz. Write rad/s, or call "
                "it frequency."
            )
        is_angular = self.name == "omega" and self.unit in ("1/s", "s-1", "s^-1")
        try:
            return si.to_si(values, "rad/s" if is_angular else self.unit, kind)
        except ValueError as error:
            raise ValueError(f"under {self.heading!r}, {error}") from None


@dataclass
class Run:
    """The rows of one test. ``name in run`` says whether it has values of a quantity.

    Attributes:
        lines: Where each row is in the file.
        columns: By name. The standard deviation of "loss" is "loss deviation".
        unknown: The headings that were not recognised.
        fault: Why the table cannot be read, if so.
    """

    title: str
    lines: np.ndarray
    columns: dict[str, Column] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)
    fault: str = ""

    def __contains__(self, name: str) -> bool:
        if name not in self.columns:
            return False
        return bool(np.isfinite(self.columns[name].values).any() or self._faults(name))

    def __len__(self) -> int:
        return len(self.lines)

    def first_of(self, *names: str) -> str:
        """Return the first of these quantities that it has, and is not zero throughout."""
        has = (name for name in names if name in self)
        return next((n for n in has if np.nan_to_num(self.raw(n)).any() or self._faults(n)), "")

    def raw(self, name: str) -> np.ndarray:
        """Return values in the file's own unit, which is enough to see how they behave."""
        return self.columns[name].values

    def si(self, name: str) -> np.ndarray:
        """Return values in SI, with NaN for empty cells. Raise a ValueError at any doubt."""
        values = self.columns[name].in_si(self.raw(name))
        if faults := self._faults(name):
            raise ValueError(faults[0])
        return values

    def deviation(self, name: str) -> np.ndarray:
        """Return a quantity's standard deviations in SI; NaN where the file has none."""
        own = f"{name} deviation"
        if own not in self:
            return np.full(len(self), np.nan)
        if self.columns[own].unit == "%" and name != "strain":
            return np.abs(self.raw(own) / 100 * self.si(name))
        return np.abs(self.si(own))

    def _faults(self, name: str) -> list[str]:
        faults = self.columns[name].faults
        return [faults[line] for line in self.lines.tolist() if line in faults] if faults else []

    def part(self, rows: np.ndarray | slice, title: str = "") -> Self:
        """Return some of its rows, with an addition to the title."""
        return replace(
            self,
            title=", ".join(filter(None, (self.title, title))),
            lines=self.lines[rows],
            columns={n: replace(c, values=c.values[rows]) for n, c in self.columns.items()},
            notes=list(self.notes),
        )


def runs_of(table: Table, mark: str | None, delimiter: str) -> list[Run]:
    """Return a table's runs. ``mark`` is the file's decimal mark."""
    lines = np.array([row.line for row in table.rows])
    meanings = [meaning(*each) for each in zip_longest(table.headings, table.units, fillvalue="")]
    # "Stress 2" belongs to "Viscosity 2", but "Yield stress" names no sample.
    named = {""} | {each.sample for each in meanings if each and each.name in _PROPERTIES}
    known = {place: each for place, each in enumerate(meanings) if each and each.sample in named}
    if re.fullmatch(_SEGMENT, table.rows[0].cells[0]):
        known[0] = Heading("label", "")
    unknown = [h for place, h in enumerate(table.headings) if h and place not in known]
    text = {place: _cells(table, place) for place in known}
    for place, heading in known.items():
        if heading.name in ("strain", "phase") and all(map(cells.is_text, text[place])):
            known[place] = Heading("label", "")  # of bacteria, and of their growth
    try:
        _check_widths(table, known)
        groups = _side_by_side(table, known)
    except ValueError as error:
        return [Run(table.title, lines, fault=str(error))]

    labels = [text[place] for place, each in known.items() if each.name == "label"]
    others = [_cells(table, place) for place in range(len(table.headings)) if place not in known]
    points = next((text[place] for place, each in known.items() if each.name == "point"), None)
    runs: list[Run] = []
    samples: list[str] = []
    for group in groups:
        run = Run(table.title, lines, {}, list(table.notes), unknown)
        for key, place in group.items():
            name = key.removesuffix(" deviation")
            unit = known[place].unit or (known[group[name]].unit if name in group else "")
            run.columns[key] = column = Column(name, table.headings[place], unit, np.zeros(0), {})
            _fill(column, lines, text[place], mark, delimiter)
        if not any(_repeats(run, other) for other in runs):
            runs.append(run)
            samples.append(_sample(table, known, group))
    parts: list[Run] = []
    for number, (run, sample) in enumerate(zip(runs, samples, strict=True), 1):
        if len(runs) > 1:
            name = sample if sample and samples.count(sample) == 1 else f"curve {number}"
            run.title = ", ".join(filter(None, (run.title, name)))
        factors = [column for column in others if _is_a_factor(column, run)]
        parts += _one_below_another(run, labels + factors, points)
    return parts or [Run(table.title, lines, unknown=unknown)]


def _cells(table: Table, place: int) -> list[str]:
    return [row.cells[place] if place < len(row.cells) else "" for row in table.rows]


def _sample(table: Table, known: dict[int, Heading], group: dict[str, int]) -> str:
    """Return what the file calls one of the curves that stand side by side."""
    places = sorted(group.values(), key=lambda place: known[place].name not in _PROPERTIES)
    names = [known[place].sample for place in places]
    names += [table.samples[place] for place in places if place < len(table.samples)]
    return next(filter(None, names), "")


def _is_a_factor(column: list[str], run: Run) -> bool:
    """Return whether a column of unknown meaning has one and the same sweep for each value."""
    levels = Counter(column)
    if not 1 < len(levels) <= len(column) / 3 or len(set(levels.values())) > 1:
        return False
    by_level = np.argsort(column, kind="stable").reshape(len(levels), -1)
    sweeps = (run.raw(name)[by_level] for name in _ABSCISSAE if name in run)
    return any(varies(x[0]) and np.allclose(x, x[0], HELD, 0) for x in sweeps)


def _fill(
    column: Column, lines: np.ndarray, text: list[str], mark: str | None, delimiter: str
) -> None:
    column.values = np.full(len(text), np.nan)
    for row, cell in enumerate(text):
        try:
            column.values[row] = cells.number(cell, mark, delimiter)
        except ValueError as error:
            line = int(lines[row])
            column.faults[line] = f"line {line}: {cell[:40]!r} under {column.heading!r} {error}"


def _check_widths(table: Table, known: dict[int, Heading]) -> None:
    """Refuse rows whose cells may not be under their headings."""
    width = max((place + 1 for place, heading in enumerate(table.headings) if heading), default=0)
    for row in table.rows if known else ():
        if any(map(cells.is_number, row.cells[max(width, len(table.headings)) :])):
            raise ValueError(
                f"line {row.line}: this row has more cells than the header. If decimals have "
                "commas, part the cells by semicolons."
            )
    firsts = [row.cells[0] for row in table.rows]
    steps = (int(b) - int(a) for a, b in pairwise(firsts[:5]))
    is_counter = all(map(str.isdigit, firsts)) and all(step == 1 for step in steps)
    are_short = all(len(row.cells) < width for row in table.rows)
    may_be_data = all(map(cells.is_number, firsts)) and not is_counter
    if known and 0 not in known and are_short and may_be_data:
        raise ValueError(
            f"line {table.rows[0].line}: the rows have fewer cells than the header, so it is not "
            f"clear if {table.headings[0]!r} heads a column. Remove the heading that has none."
        )


def _side_by_side(table: Table, known: dict[int, Heading]) -> list[dict[str, int]]:
    """Return for each curve the places of its columns, by name."""
    best = {
        each.name: min(other.rank for other in known.values() if other.name == each.name)
        for each in known.values()
    }
    names: dict[int, str] = {}
    samples = {place: each.sample for place, each in known.items()}
    for place, each in known.items():
        before = names.get(place - 1, "")
        if each.is_deviation and (each.name or before in _RESPONSES):
            names[place] = f"{each.name or before} deviation"
            samples[place] = samples[place if each.name else place - 1]
        elif each.name and QUANTITIES[each.name][0] and each.rank == best[each.name]:
            names[place] = each.name
            if each.name in ("tangent", "phase") and not each.sample:
                samples[place] = samples.get(place - 1, "")

    gaps = [place for place, heading in enumerate(table.headings) if not heading]
    blocks = [
        {place: name for place, name in names.items() if left < place < right}
        for left, right in pairwise([-1, *gaps, len(table.headings)])
    ]
    blocks = [block for block in blocks if block]
    needs = [_ABSCISSAE] if _has_repeats(names) else [_ABSCISSAE, _PROPERTIES]
    if not all(need & set(block.values()) for block in blocks for need in needs):
        blocks = [names]
    blocks = [part for block in blocks for part in _by_sample(block, samples)]
    return [group for block in blocks for group in _curves_in(block, table)]


def _has_repeats(names: dict[int, str]) -> bool:
    return any(n > 1 for name, n in Counter(names.values()).items() if name in _RESPONSES)


def _by_sample(names: dict[int, str], samples: dict[int, str]) -> Iterator[dict[int, str]]:
    """Give each sample its own columns, and of the shared ones the nearest to their left."""
    found = dict.fromkeys(samples[place] for place, name in names.items() if name in _PROPERTIES)
    if len(found) < 2:
        yield names
        return
    shared = [p for p, name in names.items() if name.removesuffix(" deviation") not in _PROPERTIES]
    for sample in found:
        own = {p: name for p, name in names.items() if p not in shared and samples[p] == sample}
        first = min(own)
        for place in sorted(
            shared, key=lambda p: (samples[p] not in ("", sample), p > first, abs(p - first))
        ):
            is_free = samples[place] in ("", sample) or names[place] in _ABSCISSAE
            if is_free and names[place] not in own.values():
                own[place] = names[place]
        yield dict(sorted(own.items()))


def _curves_in(names: dict[int, str], table: Table) -> Iterator[dict[str, int]]:
    """The n-th column of each name belongs to the n-th curve. One that is alone is shared."""
    if not _has_repeats(names):
        yield {name: place for place, name in reversed(names.items())}
        return
    places: dict[str, list[int]] = {}
    for place, name in names.items():
        places.setdefault(name, []).append(place)
    repeated = [place for own in places.values() if len(own) > 1 for place in own]
    n_curves = max(map(len, places.values()))
    for name, own in places.items():
        is_between = len(own) == 1 and min(repeated, default=0) < own[0] < max(repeated, default=0)
        if (is_between and name in _ABSCISSAE) or (name in _RESPONSES and 1 < len(own) < n_curves):
            raise ValueError(
                f"curves stand side by side, and it is not clear which {table.headings[own[0]]!r} "
                "belongs to. Give each its own columns, with an empty one between the curves."
            )
    for number in range(n_curves):
        curve = {name: own[min(number, len(own) - 1)] for name, own in places.items()}
        for name, own in places.items():
            if name.endswith(" deviation") and len(own) < n_curves:
                # It is that of the last such quantity before it, and not of every curve.
                owners = places.get(quantity := name.removesuffix(" deviation"), [])
                by_owner = {max((p for p in owners if p < at), default=-1): at for at in own}
                del curve[name]
                if curve.get(quantity) in by_owner:
                    curve[name] = by_owner[curve[quantity]]
        yield curve


def _repeats(run: Run, other: Run) -> bool:
    """Return whether two curves are one, written in two units."""
    if run.columns.keys() != other.columns.keys():
        return False
    pairs = [(column, other.columns[name]) for name, column in run.columns.items()]
    differing = [(a, b) for a, b in pairs if not np.array_equal(a.values, b.values, equal_nan=True)]
    try:
        return all(
            a.unit != b.unit
            and np.allclose(a.in_si(a.values), b.in_si(b.values), 0.01, 0, equal_nan=True)
            for a, b in differing
        )
    except ValueError:
        return False


def _one_below_another(
    run: Run, labels: list[list[str]], points: list[str] | None
) -> Iterator[Run]:
    """Part the rows by their labels, and where a clock or the kind of test starts anew."""
    kept = np.any([np.isfinite(c.values) for c in run.columns.values()], axis=0) | np.isin(
        run.lines, [line for column in run.columns.values() for line in column.faults]
    )
    if points and 2 * sum(map(cells.is_number, points)) > len(points):
        unnumbered = kept & ~np.array(list(map(cells.is_number, points)))
        if unnumbered.any():
            run.notes.append(f"{unnumbered.sum()} row(s) without a point's number are left out")
        kept &= ~unnumbered
    tags = _tags(labels, len(run))
    rows = np.flatnonzero(kept)
    changes = np.flatnonzero(tags[rows][1:] != tags[rows][:-1]) + 1
    if 2 * len(changes) > len(rows):  # The samples take turns.
        groups = [rows[tags[rows] == tag] for tag in dict.fromkeys(tags[rows])]
    else:
        groups = np.split(rows, changes)
    for group in filter(len, groups):
        yield from _by_clock(run.part(group, str(tags[group[0]])))


def _tags(labels: list[list[str]], n_rows: int) -> np.ndarray:
    """Return each row's label."""
    columns = []
    for label in labels:
        own = [re.sub(_SEGMENT, r"segment \1", " ".join(cell.split())) for cell in label]
        for row in range(1, n_rows):
            own[row] = own[row] or own[row - 1]
        if 1 < len(set(own)) < n_rows:
            columns.append(own)
    return np.array([", ".join(each) for each in zip(*columns, strict=True)] or [""] * n_rows)


def _by_clock(run: Run) -> Iterator[Run]:
    is_new = np.zeros(len(run) - 1, bool)
    # While a sweep goes on, a clock that goes back only says how long each point took.
    swept = run.first_of("omega", "frequency", "rate")
    is_one_sweep = bool(swept) and abs(np.sign(np.diff(run.raw(swept))).sum()) == len(run) - 1
    if (clock := run.first_of("step time", "time")) and not (
        is_one_sweep and run.first_of("storage", "loss", "viscosity") and "strain" not in run
    ):
        steps = np.diff(run.raw(clock))
        if np.all(~(steps > 0)):
            run = run.part(slice(None, None, -1 if np.any(steps < 0) else 1))
        elif 3 * np.count_nonzero(steps < 0) <= len(run):
            is_new |= steps < 0
        elif not run.first_of("storage", "loss", "rate"):
            run = run.part(np.argsort(run.raw(clock), kind="stable"))
    steady = run.first_of("viscosity", "compliance", "modulus", "rate", "strain")
    if (moduli := run.first_of("storage", "loss", "complex")) and steady:
        oscillates = np.isfinite(run.raw(moduli))
        if np.array_equal(oscillates, ~np.isfinite(run.raw(steady))):
            is_new |= np.diff(oscillates)
    for rows in np.split(np.arange(len(run)), np.flatnonzero(is_new) + 1):
        yield run.part(rows)
