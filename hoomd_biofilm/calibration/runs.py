"""What the jobs of one run of a fit have given: its sample at rest, and the tests of that."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hoomd_biofilm.calibration.data import Key, Source
from hoomd_biofilm.calibration.drives import EARLIEST, source
from hoomd_biofilm.jobs.state import JobState
from hoomd_biofilm.report.candidates import of_sample
from hoomd_biofilm.report.kinds import KINDS
from hoomd_biofilm.results.pooling.gathering import job_of, stored_summary
from hoomd_biofilm.results.pooling.points import Point
from hoomd_biofilm.results.pooling.samples import Sample, of_stages

LIFE = Key(Source("rest"), "lifetime")
DRIFTS = "still drifted at rest when they were measured"
_LIFE_ERROR = 0.02
_PROBES = {kind.probe for kind in KINDS.values() if kind.probe}


class Run(NamedTuple):
    """The results of one model with one seed.

    Attributes:
        points: Those of its jobs with a parent that have finished, and did not run hot.
        life: As a curve of one value, the mean life of its links at rest; if that is known.
        troubles: By what went wrong, in words that follow "3 job(s)", the id of each such job.
    """

    points: list[Point]
    curves: dict[Key, np.ndarray]
    life: dict[Key, np.ndarray]
    troubles: dict[str, list[str]]

    def joined(self, other: "Run") -> "Run":
        """Return it with the same material's run in another box."""
        names = self.troubles | other.troubles
        troubles = {k: self.troubles.get(k, []) + other.troubles.get(k, []) for k in names}
        curves = self.curves | other.curves
        return Run(self.points + other.points, curves, self.life or other.life, troubles)


def read(states: Sequence[JobState]) -> Run:
    """Read a run's jobs, the parent first."""
    parent, points, troubles = None, [], dict[str, list[str]]()
    for state in states:
        job = job_of(state, stored_summary) if state.finished else None
        point = Point([job]) if job and job.summary else None
        trouble = ""
        if not (job and point):
            if not state.awaited:
                reason = state.failure or (job.note if job else state.status)
                trouble = f"failed, and are left out ({reason.splitlines()[0][:160]})"
        elif any(part.is_hot for each in point.seeds.values() for _, part in each.parts()):
            trouble = "ran too hot, and are left out"
        elif not state.branch:
            parent, trouble = point, DRIFTS if point.links_steady == "drifting" else ""
        elif parent:
            points.append(point)
            if state.branch.is_shear and point.steady in ("drifting", "too short"):
                words = {"drifting": "had a stress that drifted"}
                trouble = words.get(point.steady, "were too short to tell if their stress drifts")
            elif point.experiment.get("stages.0.drive.protocol") in _PROBES:
                own = _curves(_tests_of([point]))
                trouble = "" if own else f"have a probe that gave no curve ({job.note[:240]})"
        if trouble:
            troubles.setdefault(trouble, []).append(state.folder.name)
    return Run(points, _curves(_tests_of(points)), _life(parent) if parent else {}, troubles)


def _tests_of(points: list[Point]) -> list[Point]:
    """Return the shear jobs, and the driven stages as if they were such jobs."""
    staged = of_stages([point for point in points if point.experiment])
    sheared = [point for point in points if point.shear]
    return sheared + [stage for sample in staged for stage in sample.points]


def _curves(points: list[Point]) -> dict[Key, np.ndarray]:
    """Unlike a ranking, keep the values that are lost in their noise: they are small."""
    whole, linear, curves = Sample(points), Sample(points), {}
    linear.sweeps = {}  # One seed's sweep is too noisy to say what is linear.
    for kind in KINDS:
        for each in of_sample(whole if kind == "amplitude" else linear, kind):
            for name, curve in each.curves.items():
                start = EARLIEST if KINDS[kind].along == "time" and not KINDS[kind].probe else 0
                kept = curve[:, np.isfinite(curve).all(axis=0) & (curve[0] > start)]
                if kept.size:
                    curves[Key(source(kind, *each.held.values()), name)] = kept
    return curves


def _life(parent: Point) -> dict[Key, np.ndarray]:
    """Return the links' number over the rate at which they break, for all species together."""
    pairs = [
        (parent[name].value, parent[f"lifetime_{name}"].value) for name in parent.names.species
    ]
    pairs = [(count, life) for count, life in pairs if count > 0]
    rate = sum(count / life for count, life in pairs)
    if not rate > 0:
        return {}
    life = sum(count for count, _ in pairs) / rate
    return {LIFE: np.array([[1], [life], [_LIFE_ERROR * life]])}
