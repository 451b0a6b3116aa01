"""State points: the jobs that differ only in their seed, pooled."""

import math
import zlib
from collections import defaultdict
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import chi2

import hoomd_biofilm as hb
from analysis.summary import Summary
from hoomd_biofilm.measure.statistics import NEGLIGIBLE_DRIFT, Estimate

REPLICATES = 2000
TAIL = 0.025
# The radius of all chains together is left out: it grows for ever as they diffuse.
_SETTLING = ("pp", "pb", "total", "rg_chain")


@dataclass
class Job:
    """A job as the report sees it. Without a summary, ``note`` says why."""

    folder: Path
    model: hb.Model | None
    shear: dict[str, Any]  # empty unless it is a shear job
    finished: bool = False
    summary: Summary | None = None
    note: str = ""


class Point:
    """Pools the finished seeds of a model or, if there are none yet, the unfinished ones."""

    def __init__(self, jobs: list[Job]) -> None:
        self.finished = any(job.finished for job in jobs)
        used = [job for job in jobs if job.finished == self.finished]
        self.seeds = dict(sorted((j.model.seed, j.summary) for j in used if j.model and j.summary))
        first = min(used, key=lambda job: job.model.seed if job.model else 0)
        assert first.model is not None
        self.model, self.folder = first.model.replace(seed=1), first.folder
        self.shear = first.shear
        self._draws: dict[str, np.ndarray] = {}

    def _by_seed(self, name: str) -> dict[int, Estimate]:
        found = {seed: each.values.get(name, Estimate()) for seed, each in self.seeds.items()}
        # A mean over only the seeds that have a value, such as a rupture, would be biased.
        return found if all(math.isfinite(each.value) for each in found.values()) else {}

    def _spread(self, name: str) -> tuple[float, float, float]:
        """Return the mean, and its errors from between the seeds and from within the runs."""
        table = np.array(list(self._by_seed(name).values()))
        if not len(table):
            return math.nan, math.nan, math.nan
        values, errors = table.T
        between = values.std(ddof=1) / math.sqrt(len(values)) if len(values) > 1 else math.nan
        return values.mean(), between, np.linalg.norm(errors) / len(values)

    def __getitem__(self, name: str) -> Estimate:
        """Return the mean over seeds, with the larger of its two errors."""
        value, between, within = self._spread(name)
        return Estimate(float(value), float(np.fmax(between, within)))

    def has(self, name: str) -> bool:
        """Return whether every seed has a value of this name."""
        return bool(self._by_seed(name))

    def draws(self, name: str) -> np.ndarray:
        """Return the mean, followed by bootstrap replicates of it.

        A function of several points' draws is again a value followed by its replicates. Seeds
        are reweighted alike at every point, since a seed's points share their packing. The
        weights make the replicates Student's t: a handful of seeds says little about its scatter.
        """
        if name not in self._draws:
            value, _, within = self._spread(name)
            seeds, noise = self._by_seed(name), np.zeros(REPLICATES)
            if len(seeds) > 1:
                n = len(seeds)
                for seed, each in seeds.items():
                    noise += (each.value - value) * _normals(f"seed {seed}")
                noise *= _student_factor(n - 1) / math.sqrt(n * (n - 1))
            # A few seeds can cancel between two points by chance. The runs' own errors cannot.
            noise += np.fmax(within, 0) * _normals.__wrapped__(f"{self.model!r} {name}")
            self._draws[name] = value + np.concatenate([[0], noise])
        return self._draws[name]

    def squared_residuals(self, name: str) -> np.ndarray:
        """Return replicates of (the mean less the truth) squared, over its estimated variance."""
        rng = np.random.default_rng(zlib.crc32(repr(self.model).encode()))
        freedom, variance = len(self.seeds) - 1, np.ones(REPLICATES)
        if freedom:
            floor = np.nan_to_num(self._spread(name)[2] / self[name].error) ** 2
            variance = np.maximum(rng.chisquare(freedom, REPLICATES) / freedom, floor)
        return rng.normal(size=REPLICATES) ** 2 / variance

    @cached_property
    def steady(self) -> str:
        """The worst of the seeds' verdicts, or "drifting" if their mean drifts."""
        words = {each.steady.get(name) for each in self.seeds.values() for name in _SETTLING}
        for name in _SETTLING:
            change = self[f"drift_{name}"]
            if abs(change.value) > max(3 * change.error, NEGLIGIBLE_DRIFT):
                return "drifting"
        return next((word for word in ("drifting", "too short") if word in words), "steady")

    @property
    def steady_stress(self) -> str:
        """The worst of the seeds' verdicts on a driven stress."""
        words = {summary.steady.get("stress") for summary in self.seeds.values()}
        return next((word for word in ("drifting", "too short", "steady") if word in words), "-")

    @property
    def state(self) -> str:
        """`steady`, or "unfinished"."""
        return self.steady if self.finished else "unfinished"

    def curve(self, name: str) -> np.ndarray:
        """Return (3, n): abscissae, the mean over seeds and its error (NaN for one seed).

        Seeds are compared on the range that all cover. The runs' own errors count if larger.
        """
        curves = [each.curves.get(name, np.zeros((2, 0))) for each in self.seeds.values()]
        if not all(curve.size for curve in curves):
            return np.zeros((3, 0))
        x = curves[0][0]
        x = x[(x >= max(c[0].min() for c in curves)) & (x <= min(c[0].max() for c in curves))]

        def at_x(curve: np.ndarray) -> np.ndarray:
            if np.array_equal(curve[0, : len(x)], x):
                return curve[1:, : len(x)]
            return np.array([np.interp(x, curve[0], row) for row in curve[1:]])

        y, *own = np.array(list(map(at_x, curves))).transpose(1, 0, 2)
        error = y.std(axis=0, ddof=1) / math.sqrt(len(y)) if len(y) > 1 else x * np.nan
        for errors in own:
            error = np.fmax(error, np.linalg.norm(errors, axis=0) / len(y))
        return np.array([x, y.mean(axis=0), error])


def pool(jobs: list[Job]) -> list[Point]:
    """Return the points of the jobs that have a summary, in the order of their parameters."""
    groups = defaultdict(list)
    for job in jobs:
        if job.model and job.summary:
            groups[job.model.replace(seed=1), repr(job.shear)].append(job)
    return sorted(
        map(Point, groups.values()), key=lambda p: (sort_key(p.model), list(p.shear.items()))
    )


def without_data(jobs: list[Job]) -> list[hb.Model]:
    """Return the models, at rest, of which no seed has a summary."""
    plain = [
        (job.model.replace(seed=1), job.summary) for job in jobs if job.model and not job.shear
    ]
    return list({model for model, _ in plain} - {model for model, summary in plain if summary})


def sort_key(model: hb.Model) -> tuple:
    """Order models so that the points of a curve against r are neighbours."""
    energies = (*model.E_a.values(), *model.K_CL.values(), *model.E_e.values())
    leading = (model.L, model.scheme != "tau_leap", model.r_break, model.tau_G)
    return (*leading, *energies, model.r, repr(model))


def interval(draws: np.ndarray, tail: float = TAIL) -> tuple[float, float]:
    """Return the interval, by default of 95%, of a value followed by its replicates.

    A replicate that is NaN has no value, and counts against both ends.
    """
    ordered = np.sort(draws[1:][~np.isnan(draws[1:])])
    rank = int(tail * (len(draws) - 1)) - (len(draws) - 1 - len(ordered))
    return (float(ordered[rank]), float(ordered[-1 - rank])) if rank >= 0 else (-math.inf, math.inf)


def with_interval(draws: np.ndarray) -> str:
    """Return "0.15 [0.12, 0.19]"."""
    if math.isnan(draws[0]):
        return "not defined"
    return "{:.3g} [{:.3g}, {:.3g}]".format(draws[0], *interval(draws))


@cache
def _normals(key: str) -> np.ndarray:
    return np.random.default_rng(zlib.crc32(key.encode())).normal(size=REPLICATES)


@cache
def _student_factor(freedom: int) -> np.ndarray:
    # Evenly spaced quantiles, shuffled so that the first few hundred are a fair sample too.
    quantiles = np.random.default_rng(0).permutation(np.arange(REPLICATES) + 0.5) / REPLICATES
    return np.sqrt(freedom / chi2.ppf(quantiles, freedom))
