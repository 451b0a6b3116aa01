"""Which folders of a workspace are jobs."""

import json
import os
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any

import signac
from signac.job import Job, calc_id


def scan(workspace: Path, trusted: Container[str] = ()) -> tuple[list[str], dict[str, str]]:
    """Return the ids of the jobs, and for each other folder the reason why it is none."""
    ids, strays = [], {}
    with os.scandir(workspace) as entries:
        for entry in entries:
            if entry.is_dir() and not entry.name.startswith("."):
                if entry.name not in trusted and (problem := why_no_job(entry)):
                    strays[entry.name] = problem
                else:
                    ids.append(entry.name)
    return ids, dict(sorted(strays.items()))


class SoundProject(signac.Project):
    """A project without the folders that are no jobs, such as a copy named ID.bak.

    Attributes:
        strays: What the last listing of the jobs left out, and why.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self.strays: dict[str, str] = {}
        self._sound: set[str] = set()
        super().__init__(*arguments, **options)

    def _job_dirs(self) -> Iterator[str]:
        ids, self.strays = scan(Path(self.workspace), self._sound)
        self._sound.update(ids)
        return iter(ids)


def why_no_job(folder: Path | os.DirEntry) -> str:
    """Return what keeps a folder from being a job; nothing if it is one."""
    try:
        with open(os.path.join(folder, Job.FN_STATE_POINT), "rb") as file:
            own_id = calc_id(json.load(file))
    except (OSError, ValueError):
        return f"it has no readable {Job.FN_STATE_POINT}"
    return "" if own_id == folder.name else f"its state point is that of job {own_id}"
