"""Adding a study's jobs to a workspace, and keeping their run times as its studies ask."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import signac
from signac.job import Job

from hoomd_biofilm.model.statepoints import Description, as_system
from hoomd_biofilm.sweep.branches import frame_at, is_child
from hoomd_biofilm.sweep.jobs import JobState, read_document
from hoomd_biofilm.sweep.study import Spec, Times, longest


def add_jobs(project: signac.Project, name: str, study: Mapping[Spec, Times]) -> Counter[str]:
    """Create a study's jobs. Count them as "new", "longer", "shorter", "same" or "left"."""
    from hoomd_biofilm.runs.store import keep_loaded  # `status` must not wait for SciPy.

    starts: dict[Spec, set[float]] = {}
    for model, branch in study:
        if branch:
            starts.setdefault(Spec(model), set()).add(branch.time)
    unstarted = {
        (spec.model, spec.branch.time)
        for spec in study
        if spec.branch and not JobState.read(project.open_job(spec.statepoint())).steps
    }
    for model, time in unstarted:
        _check_start(project, model, time)

    changes: Counter[str] = Counter()
    ids = set()
    for spec, times in study.items():
        job = project.open_job(spec.statepoint())
        wish = {"name": name, **times, "branches": sorted(starts.get(spec, ()))}
        keep_loaded(as_system(spec.model), Path(job.init().path))
        changes[_set_wish(job, name, wish)] += 1
        ids.add(job.id)
    for job in project:
        if job.id not in ids and name in JobState.read(job).studies:
            _set_wish(job, name, None)
            changes["left"] += 1
    return changes


def _set_wish(job: Job, name: str, wish: dict[str, Any] | None) -> str:
    """Replace what a study asks of a job, and return what that does to its length."""
    old = read_document(Path(job.path))
    # Each study's wishes are kept apart, so that it can take back a mistyped time.
    asked = [each for each in old.get("studies", []) if each["name"] != name]
    if wish:
        asked.append(wish)
    document = old | {"studies": sorted(asked, key=lambda each: each["name"])}
    if asked:
        document.pop("frame_interval", None)
        document |= longest(asked, sheared=is_child(job.cached_statepoint))
    if document != old:
        job.init().document = document
    if "production" not in old:
        return "new"
    growth = sum(document[key] - old[key] for key in ("equilibration", "production"))
    return "longer" if growth > 0 else "shorter" if growth < 0 else "same"


def _check_start(project: signac.Project, model: Description, time: float) -> None:
    """Refuse a new job whose parent has gone past its start and has no frame of it."""
    parent = JobState.read(project.open_job(model.to_statepoint()))
    if parent.has_reached(time):
        frame_at(parent.folder, time)
