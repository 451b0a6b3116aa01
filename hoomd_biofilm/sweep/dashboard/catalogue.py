"""All jobs, kept in memory so that no page has to read them."""

import os
import threading
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from signac.job import Job

from hoomd_biofilm.helpers.data import grouped
from hoomd_biofilm.jobs.state import FAILURE, JobState, left_behind
from hoomd_biofilm.jobs.titles import job_titles, value_text
from hoomd_biofilm.jobs.workspace import scan
from hoomd_biofilm.results.job_values import Results
from hoomd_biofilm.results.pooling.settings import rank
from hoomd_biofilm.results.summaries import SUMMARY
from hoomd_biofilm.runs.storage import layout
from hoomd_biofilm.sweep.entry import Entry

# A page waits this long for the jobs that have changed, and then shows what is known.
_PATIENCE = 0.4
# The folder itself, and the files that an editor or `cp` may change without changing the folder.
_WATCHED = ("", SUMMARY, layout.MANIFEST, Job.FN_DOCUMENT, FAILURE)


@dataclass
class Listing:
    """The workspace at one moment. Its jobs are in the order of their parameters."""

    jobs: dict[str, Entry] = field(default_factory=dict)
    strays: dict[str, str] = field(default_factory=dict)


class Catalogue:
    """Polls, since a login node gets no file events for what other nodes write."""

    def __init__(self, workspace: Path) -> None:
        self._workspace, self._listing = workspace, Listing()
        self._reader, self._lock = ThreadPoolExecutor(1), threading.Lock()
        self._reading: Future[None] = self._reader.submit(self._refresh)
        self._reading.result()

    def listing(self) -> tuple[Listing, bool]:
        """Return the jobs, and whether they are as the workspace has them now."""
        with self._lock:
            if self._reading.done():
                self._reading = self._reader.submit(self._refresh)
            reading = self._reading
        is_current = bool(wait([reading], _PATIENCE).done) and not reading.exception()
        return self._listing, is_current

    def _refresh(self) -> None:
        known = self._listing.jobs
        ids, strays = scan(self._workspace, known)
        # An edit of the project's analysis makes every summary stale.
        sources = (self._workspace.parent / "analysis").rglob("*.py")
        code, jobs = sum(_changed(str(path)) for path in sources), {}
        for id in ids:
            stamp = [_changed(f"{self._workspace}/{id}/{name}") for name in _WATCHED]
            if not stamp[0]:
                continue
            old, stamp = known.get(id), [*stamp, code]
            # A process that is killed changes no file.
            is_same = old and old.stamp == stamp and not old.state.busy
            jobs[id] = old if old and is_same else read(self._workspace / id, stamp, old)
        left = left_behind(entry.state for entry in jobs.values())
        for id, entry in jobs.items():
            entry.has_left = id in left
        if jobs.keys() == known.keys():
            self._listing = Listing({id: jobs[id] for id in known}, strays)
        else:
            self._listing = Listing(_arranged(list(jobs.values())), strays)


def _changed(path: str) -> int:
    try:
        return os.stat(path).st_ctime_ns  # Unlike the time of modification, no copy keeps it.
    except OSError:
        return 0


def read(folder: Path, stamp: list[int], old: Entry | None) -> Entry:
    """Read a job afresh, apart from what cannot change."""
    state = JobState.read(folder)
    entry = replace(old, state=state, stamp=stamp) if old else Entry(state, stamp=stamp)
    if old:
        entry.parameters = old.parameters
    entry.results = Results.read(state)  # now, so that no page waits for it
    return entry


def _arranged(entries: list[Entry]) -> dict[str, Entry]:
    titles = job_titles(entry.state for entry in entries)
    for group in grouped(entries, lambda entry: entry.kind).values():
        axes = varied(group)
        for entry in group:
            entry.title = titles[entry.id]
            entry.place = {key: entry.parameters.get(key) for key in axes}
    entries.sort(key=lambda entry: (entry.kind, [*map(rank, entry.place.values())], entry.id))
    return {entry.id: entry for entry in entries}


def varied(entries: list[Entry]) -> list[str]:
    """Return the parameters that were chosen and that differ between jobs, with the seed last."""
    keys = dict.fromkeys(key for entry in entries for key in entry.parameters.chosen)
    found = [key for key in keys if len({rank(each.parameters.get(key)) for each in entries}) > 1]
    return sorted(found, key=lambda key: (key == "seed", key != "r", key))


def text(value: Any) -> str:
    """Return a parameter's value as pages print it."""
    return "none" if value is None else value_text(value)


def short(key: str) -> str:
    """Return a parameter's key as pages print it."""
    return key.removeprefix("system.")
