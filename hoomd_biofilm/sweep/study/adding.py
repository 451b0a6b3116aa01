"""Adding a study's jobs to a workspace, and keeping their run times as its studies ask."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import signac
from signac.job import Job

from hoomd_biofilm.jobs.branches import frame_at, is_child
from hoomd_biofilm.jobs.state import JobState, read_document
from hoomd_biofilm.runs.stages import vet
from hoomd_biofilm.sweep.study import physical
from hoomd_biofilm.sweep.study.reading import Spec, Times, longest


def stored_ids(project: signac.Project, name: str) -> set[str]:
    """Return the ids of the jobs that a study has in a workspace."""
    return {job.id for job in project if name in JobState.read(job).studies}


def add_jobs(
    project: signac.Project, name: str, study: Mapping[Spec, Times], file: Path | None = None
) -> Counter[str]:
    """Create a study's jobs. Count them as "new", "longer", "shorter", "same" or "left".

    The jobs note where the study's ``file`` lies, if that is in the project's folder.
    """
    from hoomd_biofilm.runs.storage.store import keep_loaded

    jobs = {spec: project.open_job(spec.statepoint()) for spec in study}
    starts: dict[Spec, set[float]] = {}
    unstarted = set()
    for (model, branch), job in jobs.items():
        if branch:
            starts.setdefault(Spec(model), set()).add(branch.time)
            if not JobState.read(job).steps:
                unstarted.add((model, branch.time))
    for model, time in unstarted:
        parent = JobState.read(project.open_job(model.to_statepoint()))
        if parent.has_reached(time):
            frame_at(parent.folder, time)  # This refuses a start of which there is no frame.
    wanted = {job.id for job in jobs.values()}
    leaving = [project.open_job(id=each) for each in sorted(stored_ids(project, name) - wanted)]
    new = {spec: study[spec] for spec, job in jobs.items() if job not in project}
    _check_new(new, name, leaving)

    root, noted = Path(project.path).resolve(), {"name": name}
    if file and file.resolve().is_relative_to(root):
        noted["file"] = file.resolve().relative_to(root).as_posix()
    changes: Counter[str] = Counter()
    for spec, times in study.items():
        job = jobs[spec]
        wish = {**noted, **times, "branches": sorted(starts.get(spec, ()))}
        keep_loaded(spec.model.system(), Path(job.init().path))
        changes[_set_wish(job, name, wish)] += 1
    for job in leaving:
        _set_wish(job, name, None)
        changes["left"] += 1
    return changes


def _check_new(new: Mapping[Spec, Times], name: str, leaving: list[Job]) -> None:
    """Refuse new jobs that would give wrong results, or that only another default has made."""
    if new and leaving:
        spec, times = next(iter(new.items()))
        wishes = read_document(Path(leaving[0].path))["studies"]
        stored = next(each for each in wishes if each["name"] == name).get("units")
        physical.check_stored_units(stored, times.get("units"), spec.model)
    for (model, branch), times in new.items():
        if branch:
            vet(model, branch.stages_until(times["equilibration"] + times["production"]))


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
