"""The sweep: `python project.py --help` lists its commands, and docs/sweeps.md explains them."""

from pathlib import Path

from signac.job import Job

import analysis
from hoomd_biofilm.sweep import commands, jobs, operations
from hoomd_biofilm.sweep.project import SweepProject


class Project(SweepProject):
    """Each job is one model, and its folder is that model's run."""


def is_analyzed(job: Job) -> bool:
    """Return whether the job's summary covers its whole run, as the study now defines it."""
    return jobs.is_finished(job) and analysis.is_current(Path(job.path))


@Project.label
def stage(job: Job) -> str:
    """Return waiting, running, paused, killed, finished, or failed with the reason."""
    return jobs.label(job)


@Project.pre(jobs.is_available)
@Project.pre(jobs.has_its_start)
@Project.post(jobs.is_finished)
@Project.operation
def simulate(job: Job) -> None:
    """Run the job to its time, from wherever it is, and analyse it."""
    operations.simulate(job, then=analysis.summarize)


@Project.pre(jobs.is_available)
@Project.pre(jobs.is_finished)
@Project.post(is_analyzed)
@Project.operation
def analyze(job: Job) -> None:
    """Analyse a finished job whose summary is missing or stale."""
    operations.analyze(job, analysis.summarize)


if __name__ == "__main__":
    commands.main(Project, report=analysis.report, summary=analysis.summary_rows)
