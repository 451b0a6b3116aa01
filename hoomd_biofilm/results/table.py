"""A workspace as one table."""

import math
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from hoomd_biofilm.jobs.state import JobState
from hoomd_biofilm.jobs.titles import value_text
from hoomd_biofilm.jobs.workspace import scan
from hoomd_biofilm.results.deposits import opened
from hoomd_biofilm.results.entries import Parameters, Results
from hoomd_biofilm.sweep.study.models import SYSTEM

_FIRST = (
    "job",
    "folder",
    "status",
    "studies",
    "state",
    "outcome",
    "start",
    "end",
    "analysed_by",
    "note",
)
# Keys of a drive. A result of the same name is told apart in every table, as in the report's.
_TAKEN = {*_FIRST, "kT", "rate", "strain", "stress"}


def load(path: str | os.PathLike[str] = ".") -> pd.DataFrame:
    """Return a row for each job of a sweep, with its parameters, results and errors.

    Args:
        path: The project's folder, its ``workspace``, or what `export` wrote, packed or not.

    The results are those of each job's own analysis, so no report is needed. docs/dashboard.md
    lists the columns. Nothing is written, and nothing in the folder is run.

    Example::

        jobs = hb.load("my-sweep")
        jobs[jobs.E_e == 4].groupby("r").pb.mean()
    """
    given = Path(path)
    with opened(given) as workspace:
        ids, strays = scan(workspace) if workspace.is_dir() else ([], {})
        if not ids:
            advice = "Give the folder that has project.py and workspace/, or an archive."
            if (given / "run.json").exists():
                advice = "It is a single run, which hb.Record reads."
            raise FileNotFoundError(f"{given} holds no jobs. {advice}")
        for name, reason in strays.items():
            warnings.warn(f"{name} in {given} is left out: {reason}.", stacklevel=2)
        # Resolving a linked workspace would lose the way to its project.
        table = table_of(JobState.read(workspace.absolute() / id) for id in sorted(ids))
    if given.is_file():
        table["folder"] = None
    if lacking := ((table["status"] == "finished") & (table["state"] == "")).sum():
        warnings.warn(
            f"{lacking} finished job(s) have no results; the column `note` says why. `python "
            "project.py run` analyses them.",
            stacklevel=2,
        )
    return table


def table_of(states: Iterable[JobState]) -> pd.DataFrame:
    """Return the table of some jobs."""
    heads, results, owners = [], [], []
    for state in states:
        found = Results.read(state)
        head = (state.folder.name, state.folder, state.status, ", ".join(state.studies))
        note = " ".join((state.failure or found.problem or found.remark).split())
        heads.append((*head, found.verdict, found.outcome, *found.span, found.version, note))
        results.append(found.values)
        owners.append(Parameters(state))
    # A Model has values at the paths of the Systems beside it too.
    has_paths = any(key.startswith(SYSTEM) for each in owners for key in each.own)
    parameters = pd.DataFrame(
        _columns(each.own | each.paths if has_paths else each.own) for each in owners
    )
    taken = _TAKEN | set(parameters)
    measured = pd.DataFrame(
        {
            (f"{name}_measured" if name in taken else name) + suffix: number
            for name, estimate in values.items()
            for suffix, number in zip(("", "_error"), estimate, strict=True)
        }
        for values in results
    )
    return pd.concat([pd.DataFrame(heads, columns=list(_FIRST)), parameters, measured], axis=1)


def _columns(parameters: Mapping[str, Any]) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for name, value in parameters.items():
        if isinstance(value, Mapping):
            columns[name] = value["pp"] if value["pp"] == value["pb"] else math.nan
            columns |= {f"{name}_{species}": each for species, each in value.items()}
        else:
            columns[name] = value_text(value) if isinstance(value, tuple) else value
    return columns
