"""Measured tests, from the files that instruments export. docs/measured.md has the forms.

A file is read in three steps. `tables` splits it into its tables. `columns` names their columns.
`sweeps` and `transients` then decide the test of each `Run` from what is swept and what is held.
`tracking` and `indenting` do so for a microscope and an indenter, with what `stated` finds.
"""

import os
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.rheology.measured import (
    cells,
    files,
    indenting,
    layouts,
    reptate,
    sweeps,
    tables,
    tracking,
    transients,
)
from hoomd_biofilm.rheology.measured.columns import runs_of
from hoomd_biofilm.rheology.measured.run import KINDS, Measured, Run

_ISOTHERMAL = 3  # kelvins
_MOST_LISTED = 20
_NEEDED = (
    "no header names what is needed: G' or G'' with a frequency or a strain; time with a "
    "compliance, a relaxation modulus, or a stress and a strain; a shear rate with a viscosity or "
    'a stress; an MSD with a lag; or a force with a depth. Write headings such as "Frequency [Hz]".'
)


class Unused(NamedTuple):
    """A table that holds no test which can be compared, and why."""

    name: str
    reason: str
    table: int = 1

    def __str__(self) -> str:
        return f"{self.name}: {self.reason}"


class Measurements(NamedTuple):
    """All the tables of a file: those that hold a test, and the others."""

    tests: list[Measured]
    unused: list[Unused]


def read_measurements(path: str | os.PathLike[str]) -> Measurements:
    """Read every table of an instrument's export, a workbook or a file of RepTate's."""
    every = _tables_in(Path(path))
    return Measurements(
        [each for each in every if isinstance(each, Measured)],
        [each for each in every if isinstance(each, Unused)],
    )


def read_measured(
    path: str | os.PathLike[str], table: int | str | None = None, kind: str | None = None
) -> Measured:
    """Read one test. Its notes name the file's other tables.

    Args:
        path: As for `read_measurements`.
        table: Its number, from 1, or words of its title.
        kind: One of the kinds of `Measured`, such as ``"creep"``.

    Raises:
        ValueError: Unless exactly one test fits. It lists the tables.
    """
    if kind is not None:
        kind = checks.choice("kind", kind, KINDS)
    every = _tables_in(Path(path))
    named = [each for each in every if _is_named(each, table, Path(path).name)]
    fitting = [each for each in named if isinstance(each, Measured) and kind in (None, each.kind)]
    if len(fitting) == 1:
        (chosen,) = fitting
        others = [f"left out: {_described(each)}" for each in every if each is not chosen]
        return chosen._replace(notes=chosen.notes + others)
    if len(named) == 1 and isinstance(named[0], Unused):
        raise ValueError(str(named[0]))
    if fitting:
        problem, listed = f"{len(fitting)} tests. Pick one with table= or kind=", named
    else:
        given = {"table": table, "kind": kind}
        asked = "".join(f" with {k}={v!r}" for k, v in given.items() if v is not None)
        problem, listed = f"no test{asked}. Its tables are", every
    lines = [_described(each) for each in listed[:_MOST_LISTED]]
    if len(listed) > _MOST_LISTED:
        lines.append(f"and {len(listed) - _MOST_LISTED} more, which read_measurements returns")
    raise ValueError("\n  ".join([f"{path} holds {problem}:", *lines]))


def _is_named(each: Measured | Unused, table: int | str | None, file: str) -> bool:
    if isinstance(table, str):
        return table.lower() in each.name.removeprefix(file).lower()
    return table in (None, each.table)


def _described(each: Measured | Unused) -> str:
    return f"{each.name}: kind {each.kind!r}" if isinstance(each, Measured) else str(each)


def _tables_in(path: Path) -> list[Measured | Unused]:
    try:
        runs = [run for sheet in files.sheets_of(path) for run in _runs_in(sheet, path)]
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    outcomes = [each for run in runs for each in _tests_in(run)]
    every: list[Measured | Unused] = []
    for number, (run, test) in enumerate(outcomes, 1):
        name = path.name
        if len(outcomes) > 1:
            name += f", table {number} ({run.title or f'line {run.lines.min()}'})"
            if isinstance(test, Measured) and len(run) == 1:
                test = "it has only one row."
        if isinstance(test, Measured):
            every.append(test._replace(name=name, table=number))
        else:
            every.append(Unused(name, test, number))
    return every or [Unused(path.name, f"it has no rows of numbers, or {_NEEDED}")]


def _runs_in(sheet: files.Sheet, path: Path) -> list[Run]:
    suffix, sheet = path.suffix.lower(), layouts.usual(sheet)
    found = (
        [reptate.table_of(sheet, suffix)] if suffix in reptate.LAYOUTS else tables.tables_of(sheet)
    )
    mark = cells.decimal_mark(cell for table in found for row in table.rows for cell in row.cells)
    number = partial(cells.number, mark=mark, delimiter=sheet.delimiter)
    runs = [run for table in found if table.rows for run in runs_of(table, number)]
    for before, run in pairwise(runs):
        run.before = before
    probed = [run for run in runs if run.is_of_a_probe]
    of_numbers = {line for run in probed for line in run.lines}
    words = [row for row in sheet.rows if row.line not in of_numbers and _begins_with_words(row)]
    if sheet.delimiter == " ":
        words = [files.Row(row.line, [" ".join(row.cells)]) for row in words]
    ends = {int(run.lines.max()) for run in probed}
    for run in probed:
        run.above = [row for row in words if row.line < run.lines.min()]
        run.earlier = [end for end in ends if end < run.lines.min()]
    # An indenter's settings may pass for a table.
    settings = {row.line for row in words} if probed else set()
    return [run for run in runs if len(run.columns) > 1 or not settings.issuperset(run.lines)]


def _begins_with_words(row: files.Row) -> bool:
    return not cells.is_number(row.filled[0])


def _tests_in(run: Run) -> Iterator[tuple[Run, Measured | str]]:
    """Yield each part of a run with its test, or with the reason that it has none."""
    try:
        if run.fault:
            raise ValueError(run.fault)
        if run.is_of_a_probe:
            is_tracked = run.columns.keys() & {"msd", "tracer"} and not run.get("force")
            yield run, (tracking.msd if is_tracked else indenting.force_curve)(run)
            return
        run = sweeps.with_moduli(run)
        oscillates = run.get("storage", "loss")
        transient = None if oscillates else _unless_it_flows(run)
    except ValueError as error:
        yield run, str(error)
        return
    for part in [run] if transient else sweeps.ramps_of(run):
        try:
            _check_temperature(part)
            yield part, transient or (sweeps.oscillation if oscillates else sweeps.flow)(part)
        except ValueError as error:
            yield part, str(error)


def _unless_it_flows(run: Run) -> Measured | None:
    """Return the creep or the relaxation of a run without moduli; None for a flow curve."""
    headings = ", ".join(repr(heading[:40]) for heading in run.unknown[:8])
    unknown = f" These are not known: {headings}." if headings else ""
    if run.get("omega", "frequency", "complex", "complex viscosity"):
        raise ValueError(
            "it is an oscillation without G' or G''. Export those, or |G*| with the phase."
            + unknown
        )
    if (test := transients.transient(run)) or (run.get("rate") and run.get("viscosity", "stress")):
        return test
    if run.clock and "stress" in run.columns and run.get("strain", "compliance"):
        raise ValueError(
            "its stress is not constant, as in creep, and nor is its strain, as in a relaxation."
        )
    raise ValueError(_NEEDED + unknown)


def _check_temperature(run: Run) -> None:
    column = run.get("temperature")
    known = column.values[np.isfinite(column.values)] if column else np.zeros(0)
    if len(known) and np.ptp(np.percentile(known, [5, 95])) > _ISOTHERMAL:
        raise ValueError(
            f"its temperature goes from {known.min():.3g} to {known.max():.3g}, and a "
            "simulation has one."
        )
