"""Which folders of a workspace are jobs."""

import json
import os
from pathlib import Path

from signac.job import Job, calc_id


def scan(workspace: Path) -> tuple[list[str], dict[str, str]]:
    """Return the ids of the jobs, and for each other folder the reason why it is none."""
    ids, strays = [], {}
    with os.scandir(workspace) as entries:
        for entry in entries:
            if entry.is_dir() and not entry.name.startswith("."):
                if problem := _problem(entry):
                    strays[entry.name] = problem
                else:
                    ids.append(entry.name)
    return ids, dict(sorted(strays.items()))


def _problem(folder: os.DirEntry) -> str:
    try:
        with open(os.path.join(folder, Job.FN_STATE_POINT), "rb") as file:
            own_id = calc_id(json.load(file))
    except (OSError, ValueError):
        return f"it has no readable {Job.FN_STATE_POINT}"
    return "" if own_id == folder.name else f"its state point is that of job {own_id}"
