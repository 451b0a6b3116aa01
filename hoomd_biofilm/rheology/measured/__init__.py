"""A rheometer's tests, from the file that it exports. docs/measured.md has the forms.

A file is read in three steps. `tables` splits it into its tables. `columns` names their columns.
`sweeps` and `transients` then decide each table's test from what is swept and what is held.
"""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.rheology.measured import cells, files, reptate, sweeps, tables, transients
from hoomd_biofilm.rheology.measured.columns import Run, runs_of
from hoomd_biofilm.rheology.measured.curves import KINDS, Measured

_ISOTHERMAL = 3  # kelvins
_MOST_LISTED = 20
_NEEDED = (
    "no header names what is needed: G' or G'' with a frequency or a strain; time with a "
    "compliance, a relaxation modulus, or a stress and a strain; or a shear rate with a viscosity "
    'or a stress. Write headings such as "Frequency [Hz]".'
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
    """Read every table of a rheometer's export, a workbook or a file of RepTate's."""
    path = Path(path)
    try:
        outcomes = [each for sheet in files.sheets_of(path) for each in _outcomes(sheet, path)]
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    found = Measurements([], [])
    if not outcomes:
        found.unused.append(Unused(path.name, f"it has no rows of numbers, or {_NEEDED}"))
    for number, (run, outcome) in enumerate(outcomes, 1):
        name = path.name
        if len(outcomes) > 1:
            name += f", table {number} ({run.title or f'line {run.lines.min()}'})"
            if isinstance(outcome, Measured) and len(run) == 1:
                outcome = "it has only one row."
        if isinstance(outcome, Measured):
            found.tests.append(outcome._replace(name=name, table=number))
        else:
            found.unused.append(Unused(name, outcome, number))
    return found


def read_measured(
    path: str | os.PathLike[str], table: int | str | None = None, kind: str | None = None
) -> Measured:
    """Read one test. Its notes name the file's other tables.

    Args:
        path: As for `read_measurements`.
        table: Its number, from 1, or words of its title.
        kind: One of ``"frequency"``, ``"amplitude"``, ``"creep"``, ``"relaxation"`` and ``"flow"``.

    Raises:
        ValueError: Unless exactly one test fits. It lists the tables.
    """
    if kind is not None:
        kind = checks.choice("kind", kind, KINDS)
    tests, unused = read_measurements(path)
    every: list[Measured | Unused] = [*tests, *unused]
    every.sort(key=lambda each: each.table)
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


def _outcomes(sheet: files.Sheet, path: Path) -> Iterator[tuple[Run, Measured | str]]:
    """Yield each run with its test, or with the reason that it has none."""
    if (suffix := path.suffix.lower()) in reptate.LAYOUTS:
        found = [table for table in [reptate.table_of(sheet, suffix)] if table.rows]
    else:
        found = tables.tables_of(sheet)
    mark = cells.decimal_mark(cell for table in found for row in table.rows for cell in row.cells)
    before = None
    for table in found:
        for run in runs_of(table, mark, sheet.delimiter):
            yield from _tests_in(run, before)
            before = run


def _tests_in(run: Run, before: Run | None) -> Iterator[tuple[Run, Measured | str]]:
    try:
        if run.fault:
            raise ValueError(run.fault)
        run = sweeps.with_moduli(run)
        oscillates = run.first_of("storage", "loss")
        if not oscillates and run.first_of("omega", "frequency", "complex", "complex viscosity"):
            raise ValueError(
                "it is an oscillation without G' or G''. Export those, or |G*| with the phase."
                + _unknown(run)
            )
        if oscillates and (other := _of_another_test(run)):
            run.notes.append(other)
        if not oscillates and (test := transients.transient(run, before)):
            _check_temperature(run)
            yield run, test
            return
        if not (oscillates or (run.first_of("rate") and run.first_of("viscosity", "stress"))):
            raise ValueError(_what_lacks(run))
    except ValueError as error:
        yield run, str(error)
        return
    for ramp in sweeps.ramps_of(run):
        try:
            _check_temperature(ramp)
            yield ramp, sweeps.oscillation(ramp) if oscillates else sweeps.flow(ramp)
        except ValueError as error:
            yield ramp, str(error)


def _of_another_test(run: Run) -> str:
    """Return a note if an oscillation has columns that may be those of a test beside it."""
    name = run.first_of("compliance", "modulus") or ("rate" in run and run.first_of("viscosity"))
    if not name:
        return ""
    return (
        f"the column {run.columns[name].heading!r} is not used; if it belongs to another test, "
        "put an empty column between the two"
    )


def _check_temperature(run: Run) -> None:
    if run.first_of("temperature") and np.isfinite(run.raw("temperature")).any():
        low, high = np.nanpercentile(run.raw("temperature"), [5, 95])
        if high - low > _ISOTHERMAL:
            low, high = np.nanmin(run.raw("temperature")), np.nanmax(run.raw("temperature"))
            raise ValueError(
                f"its temperature goes from {low:.3g} to {high:.3g}, and a simulation has one."
            )


def _what_lacks(run: Run) -> str:
    is_timed = run.first_of("step time", "time")
    if is_timed and "stress" in run and run.first_of("strain", "compliance"):
        return "its stress is not constant, as in creep, and nor is its strain, as in a relaxation."
    return _NEEDED + _unknown(run)


def _unknown(run: Run) -> str:
    headings = ", ".join(repr(heading[:40]) for heading in run.unknown[:8])
    return f" These are not known: {headings}." if headings else ""
