"""Step 2: name a table's columns, and part the runs that share its headings."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import accumulate, pairwise, zip_longest

import numpy as np

from hoomd_biofilm.helpers.data import grouped
from hoomd_biofilm.rheology.measured import cells
from hoomd_biofilm.rheology.measured.behaviour import HELD, varies
from hoomd_biofilm.rheology.measured.headings import OF_PROBES, QUANTITIES, Heading, meaning
from hoomd_biofilm.rheology.measured.run import Column, Run
from hoomd_biofilm.rheology.measured.tables import Table

_ABSCISSAE = {"omega", "frequency", "amplitude", "strain", "rate", "time", "step time"}
_ABSCISSAE |= {"lag", "depth", "separation", "piezo", "distance"}
_OF_RHEOMETERS = {"storage", "loss", "complex", "viscosity", "compliance", "modulus"}
_PROPERTIES = _OF_RHEOMETERS | {"msd", "force", "deflection", "voltage"}
_RESPONSES = _PROPERTIES | {"stress", "strain"}
_SEGMENT = r"^(\d+)\|\d+$"  # RheoWin's "2|15" is point 15 of segment 2.


def runs_of(table: Table, number: Callable[[str], float]) -> list[Run]:
    """Return a table's runs. ``number`` reads a cell of its file."""
    known = _meanings(table)
    unknown = {place: text for place, text in enumerate(table.headings) if place not in known}
    lines = np.array([row.line for row in table.rows])
    empty = Run(table.title, lines, {}, table.notes, [*filter(None, unknown.values())])
    try:
        _check_widths(table, known)
        curves = _side_by_side(table, _quantities(table, known, number))
    except ValueError as error:
        return [replace(empty, fault=str(error))]

    labels = [table.column(place) for place, each in known.items() if each.name == "label"]
    points = next(
        (table.column(place) for place, each in known.items() if each.name == "point"), []
    )
    samples = [_sample(table, curve) for curve in curves]
    runs: list[Run] = []
    for place, (curve, sample) in enumerate(zip(curves, samples, strict=True), 1):
        name = sample if sample and samples.count(sample) == 1 else f"curve {place}"
        run = replace(empty, columns=curve).part(slice(None), name if len(curves) > 1 else "")
        factors = [text for text in map(table.column, unknown) if _is_a_factor(text, run)]
        runs += _one_below_another(run, labels + factors, points)
    return runs or [empty]


def _meanings(table: Table) -> dict[int, Heading]:
    """Return those of the headings that have one, by their place."""
    meanings = [meaning(*each) for each in zip_longest(table.headings, table.units, fillvalue="")]
    known = {place: each for place, each in enumerate(meanings) if each}
    if re.fullmatch(_SEGMENT, table.rows[0].cells[0]):
        known[0] = Heading("label", "")
    for place, each in known.items():
        if each.name in ("strain", "phase") and all(map(cells.is_text, table.column(place))):
            known[place] = Heading("label", "")  # of bacteria, and of their growth
    names = {each.name for each in known.values()}
    is_sheared = names & {*_OF_RHEOMETERS, "complex viscosity", "strain", "rate"}
    if is_sheared or not (names & _PROPERTIES or names >= {"tracer", "x"}):
        known = {place: each for place, each in known.items() if each.name not in OF_PROBES}
    # "Stress 2" belongs to "Viscosity 2", but "Yield stress" names no sample.
    named = {""} | {each.sample for each in known.values() if each.name in _PROPERTIES}
    return {place: each for place, each in known.items() if each.sample in named}


def _quantities(
    table: Table, known: dict[int, Heading], number: Callable[[str], float]
) -> list[Column]:
    """Return the columns of deviations, and for each quantity those with its best heading."""
    columns: dict[int, Column] = {}
    for place, (name, unit, rank, is_deviation, sample) in known.items():
        is_best = rank == min(each.rank for each in known.values() if each.name == name)
        before = columns.get(place - 1)
        if before and not name and before.name in _RESPONSES:
            name, sample = before.name, before.sample
        if before and name in ("tangent", "phase"):
            sample = sample or before.sample
        if not name or not (is_deviation or (QUANTITIES[name][0] and is_best)):
            continue
        heading, size = table.headings[place], len(table.rows)
        values, faults = np.full(size, np.nan), np.full(size, "", object)
        for row, cell in enumerate(table.column(place)):
            try:
                values[row] = number(cell)
            except ValueError as error:
                faults[row] = (
                    f"line {table.rows[row].line}: {cell[:40]!r} under {heading!r} {error}"
                )
        name += " deviation" if is_deviation else ""
        columns[place] = Column(name, heading, unit, values, faults, place, sample)
    return list(columns.values())


def _sample(table: Table, curve: dict[str, Column]) -> str:
    """Return what the file calls one of the curves that stand side by side."""
    columns = sorted(curve.values(), key=lambda each: each.name not in _PROPERTIES)
    beside = [table.samples[each.place] for each in columns if each.place < len(table.samples)]
    return next(filter(None, [each.sample for each in columns] + beside), "")


def _is_a_factor(text: list[str], run: Run) -> bool:
    """Return whether a column of unknown meaning has one and the same sweep for each value."""
    levels = Counter(text)
    if not 1 < len(levels) <= len(text) / 3 or len(set(levels.values())) > 1:
        return False
    by_level = np.argsort(text, kind="stable").reshape(len(levels), -1)
    sweeps = (each.values[by_level] for name, each in run.columns.items() if name in _ABSCISSAE)
    return any(varies(x[0]) and np.allclose(x, x[0], HELD, 0) for x in sweeps)


def _check_widths(table: Table, known: dict[int, Heading]) -> None:
    """Refuse rows whose cells may not be under their headings."""
    width = max((place + 1 for place, heading in enumerate(table.headings) if heading), default=0)
    for row in table.rows if known else ():
        if any(map(cells.is_number, row.cells[max(width, len(table.headings)) :])):
            raise ValueError(
                f"line {row.line}: this row has more cells than the header. If decimals have "
                "commas, part the cells by semicolons."
            )
    firsts = table.column(0)
    steps = (int(b) - int(a) for a, b in pairwise(firsts[:5]))
    is_counter = all(map(str.isdigit, firsts)) and all(step == 1 for step in steps)
    are_short = all(len(row.cells) < width for row in table.rows)
    may_be_data = all(map(cells.is_number, firsts)) and not is_counter
    if known and 0 not in known and are_short and may_be_data:
        raise ValueError(
            f"line {table.rows[0].line}: the rows have fewer cells than the header, so it is not "
            f"clear if {table.headings[0]!r} heads a column. Remove the heading that has none."
        )


def _side_by_side(table: Table, columns: list[Column]) -> list[dict[str, Column]]:
    """Return each curve's columns, by name. An empty column may part two tests."""
    gaps_before = list(accumulate(not heading for heading in table.headings))
    blocks = list(grouped(columns, lambda each: gaps_before[each.place]).values())
    needs = [_ABSCISSAE] if _has_repeats(columns) else [_ABSCISSAE, _PROPERTIES]
    if not all(need & {each.name for each in block} for block in blocks for need in needs):
        blocks = [columns]
    curves: list[dict[str, Column]] = []
    for own in (own for block in blocks for own in _by_sample(block)):
        for curve in _curves_in(own):
            if not any(_repeats(curve, other) for other in curves):
                curves.append(curve)
    return curves


def _has_repeats(columns: list[Column]) -> bool:
    responses = [each.name for each in columns if each.name in _RESPONSES]
    return len(responses) > len(set(responses))


def _by_sample(columns: list[Column]) -> Iterator[list[Column]]:
    """Give each sample its own columns, and of the shared ones the nearest to their left."""
    samples = dict.fromkeys(each.sample for each in columns if each.name in _PROPERTIES)
    if len(samples) < 2:
        yield columns
        return
    shared = [each for each in columns if each.quantity not in _PROPERTIES]
    for sample in samples:
        own = [each for each in columns if each not in shared and each.sample == sample]
        first, usable = own[0].place, ("", sample)
        for column in sorted(
            shared, key=lambda c: (c.sample not in usable, c.place > first, abs(c.place - first))
        ):
            is_free = column.sample in usable or column.name in _ABSCISSAE
            if is_free and all(each.name != column.name for each in own):
                own.append(column)
        yield sorted(own, key=lambda each: each.place)


def _curves_in(columns: list[Column]) -> Iterator[dict[str, Column]]:
    """The n-th column of each name belongs to the n-th curve. One that is alone is shared."""
    by_name = grouped(columns, lambda each: each.name)
    if not _has_repeats(columns):
        yield {name: own[0] for name, own in by_name.items()}
        return
    repeated = [each.place for each in columns if len(by_name[each.name]) > 1]
    n_curves = max(map(len, by_name.values()))
    for name, own in by_name.items():
        is_between = len(own) == 1 and repeated[0] < own[0].place < repeated[-1]
        if (is_between and name in _ABSCISSAE) or (name in _RESPONSES and 1 < len(own) < n_curves):
            raise ValueError(
                f"curves stand side by side, and it is not clear which {own[0].heading!r} "
                "belongs to. Give each its own columns, with an empty one between the curves."
            )
    for number in range(n_curves):
        curve = {name: own[min(number, len(own) - 1)] for name, own in by_name.items()}
        for name, own in by_name.items():
            if name != own[0].quantity and len(own) < n_curves:
                # A deviation is that of the last such quantity before it, and not of every curve.
                del curve[name]
                for each in own:
                    before = [c for c in by_name.get(each.quantity, []) if c.place < each.place]
                    if before and before[-1] is curve[each.quantity]:
                        curve[name] = each
        yield curve


def _repeats(curve: dict[str, Column], other: dict[str, Column]) -> bool:
    """Return whether two curves are one, written in two units."""

    def agree(a: Column, b: Column) -> bool:
        return np.array_equal(a.values, b.values, equal_nan=True) or (
            a.unit != b.unit
            and np.allclose(a.values * a.scale(), b.values * b.scale(), 0.01, 0, equal_nan=True)
        )

    try:
        return curve.keys() == other.keys() and all(agree(curve[k], other[k]) for k in curve)
    except ValueError:
        return False


def _one_below_another(run: Run, labels: list[list[str]], points: list[str]) -> Iterator[Run]:
    """Part the rows by their labels, and where a clock or the kind of test starts anew."""
    kept = np.any([each.is_filled for each in run.columns.values()], axis=0)
    is_numbered = np.array(list(map(cells.is_number, points)))
    if 2 * is_numbered.sum() > len(points):
        if unnumbered := np.count_nonzero(kept & ~is_numbered):
            run.notes.append(f"{unnumbered} row(s) without a point's number are left out")
        kept = kept & is_numbered
    tags, rows = _tags(labels, len(run)), np.flatnonzero(kept)
    changes = np.flatnonzero(tags[rows][1:] != tags[rows][:-1]) + 1
    if 2 * len(changes) > len(rows):  # The samples take turns.
        groups = [rows[tags[rows] == tag] for tag in dict.fromkeys(tags[rows])]
    else:
        groups = np.split(rows, changes)
    for group in filter(len, groups):
        part = run.part(group, str(tags[group[0]]))
        yield from [part] if part.is_of_a_probe else _by_clock(part)


def _tags(labels: list[list[str]], n_rows: int) -> np.ndarray:
    """Return each row's label. An empty cell has that of the row above."""
    columns = []
    for label in labels:
        own = [re.sub(_SEGMENT, r"segment \1", " ".join(cell.split())) for cell in label]
        for row in range(1, n_rows):
            own[row] = own[row] or own[row - 1]
        if 1 < len(set(own)) < n_rows:
            columns.append(own)
    return np.array([", ".join(each) for each in zip(*columns, strict=True)] or [""] * n_rows)


def _by_clock(run: Run) -> list[Run]:
    is_new = np.zeros(len(run) - 1, bool)
    # While a sweep goes on, a clock that goes back only says how long each point took.
    swept = run.get("omega", "frequency", "rate")
    is_one_sweep = swept and abs(np.sign(np.diff(swept.values)).sum()) == len(run) - 1
    if (clock := run.clock) and not (
        is_one_sweep and run.get("storage", "loss", "viscosity") and "strain" not in run.columns
    ):
        steps = np.diff(clock.values)
        if np.all(~(steps > 0)):
            run = run.part(slice(None, None, -1 if np.any(steps < 0) else 1))
        elif 3 * np.count_nonzero(steps < 0) <= len(run):
            is_new |= steps < 0
        elif not run.get("storage", "loss", "rate"):
            run = run.part(np.argsort(clock.values, kind="stable"))
    steady = run.get("viscosity", "compliance", "modulus", "rate", "strain")
    if (moduli := run.get("storage", "loss", "complex")) and steady:
        oscillates = np.isfinite(moduli.values)
        if np.array_equal(oscillates, ~np.isfinite(steady.values)):
            is_new |= np.diff(oscillates)
    return [run.part(rows) for rows in np.split(np.arange(len(run)), np.flatnonzero(is_new) + 1)]
