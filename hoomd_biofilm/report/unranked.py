"""The samples that were simulated for a kind of measured test, and gave nothing to compare."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hoomd_biofilm.helpers.data import grouped
from hoomd_biofilm.report.candidates import of_sample
from hoomd_biofilm.report.kinds import KINDS
from hoomd_biofilm.results.pooling.points import Job, Point
from hoomd_biofilm.results.pooling.settings import exactly, labels_of, values_of, without_seed
from hoomd_biofilm.results.pooling.study import PooledStudy

# For each kind: the value or the curve that it needs, and the protocols that should give that.
_SOURCES = {
    "frequency": ("band_strain", ("oscillate", "chirp", "step", "creep")),
    "amplitude": ("storage", ("oscillate",)),
    "flow": ("viscosity", ("steady",)),
    "creep": ("compliance", ("creep",)),
    "relaxation": ("modulus", ("step", "rest")),
    "msd": ("tracer_free_msd", ("track",)),
    "force": ("indent_free_force", ("indent",)),
}
_JOINED = ("frequency", "amplitude", "flow")  # One curve is made of a sample's several tests.


class _Gap(NamedTuple):
    job: Job
    stage: int | None
    reason: str


def unranked(study: PooledStudy, kind: str, jobs: Sequence[Job]) -> list[str]:
    """Return a line for each such sample, with the reasons of its jobs."""
    name, protocols = _SOURCES[kind]
    tests = study.sheared + study.stages
    simulated = {_key(point, point.experiment.get("stage")) for point in tests}
    gaps = [gap for point in tests for gap in _gaps_of(point, name)]
    gaps += [
        _Gap(job, stage, job.note)
        for job in [*(job for point in study.staged for job in point.jobs), *jobs]
        for stage in _protocols(job)
        if job.model and _key(job, stage) not in simulated
    ]
    ranked = {
        _key(point, point.experiment.get("stage"), is_joined=True)
        for sample in study.samples + study.staged_samples
        if kind in _JOINED and any(of_sample(sample, kind))
        for point in sample.points
    }
    samples = grouped(
        (gap for gap in gaps if _protocols(gap.job).get(gap.stage) in protocols),
        lambda gap: _key(gap.job, gap.stage, kind in _JOINED),
    )
    models = list(dict.fromkeys([point.model for point in tests] + [key[0] for key in samples]))
    names = list(dict.fromkeys(key for model in models for key in model.unusual()))
    labels = dict(zip(models, labels_of([values_of(k, names) for k in models])[1], strict=True))
    return [
        f"{labels[key[0]] or 'The sample'} ({own[0].job.description}) is not ranked by "
        f"{KINDS[kind].words}. {' '.join(dict.fromkeys(map(_sentence, own)))}"
        for key, own in samples.items()
        if key not in ranked
    ]


def _key(test: Job | Point, stage: int | None, is_joined: bool = False) -> tuple:
    """Return what the seeds of a test share or, if joined, all the shear jobs of a sample."""
    assert test.model
    settings = test.experiment | {"stage": stage} if test.experiment else test.shear
    if is_joined and not test.experiment:
        settings = {name: test.shear[name] for name in ("branch", "frozen")}
    return without_seed(test.model), exactly(settings)


def _protocols(job: Job) -> dict[int | None, str]:
    """Return them by the number of their stage, which a shear job does not have."""
    if job.shear:
        return {None: job.shear["protocol"]}
    found = (re.fullmatch(r"stages\.(\d+)\.drive\.protocol", key) for key in job.experiment)
    return {int(each[1]): job.experiment[each[0]] for each in found if each}


def _gaps_of(point: Point, name: str) -> Iterator[_Gap]:
    """Yield the seeds through which a point has no usable value or curve of this name."""
    stage = point.experiment.get("stage")
    if point.ran_hot:
        yield from (
            _Gap(k, stage, "it ran too hot") for k in point.jobs if point.seeds[k.seed].is_hot
        )
    elif not (point.has(name) or point.curve(name).size):
        alone = [(job, Point([job])) for job in point.jobs]
        lacking = [job for job, own in alone if not (own.has(name) or own.curve(name).size)]
        yield from (_Gap(job, stage, job.note) for job in lacking)
        if not lacking:
            yield _Gap(point.jobs[0], stage, "its seeds' curves have no range in common")
    elif name == "band_strain":  # This counts only if its sample has no spectrum.
        yield _Gap(point.jobs[0], stage, "its moduli are lost in their noise, or are not linear")


def _sentence(gap: _Gap) -> str:
    """Return a job's reason, without its notes on other stages."""
    notes = re.split(r"; (?=stage \d+: )", gap.reason)
    notes = [note.removeprefix(f"stage {gap.stage}: ").rstrip(".") for note in notes]
    reason = "; ".join(note for note in notes if not re.match(r"stage \d+: ", note))
    return f"Job {gap.job.folder.name[:8]}: {reason or 'it has no such result'}."
