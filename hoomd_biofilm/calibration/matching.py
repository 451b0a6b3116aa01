"""How well the emulated model matches the data at each point, and the points that remain.

A *point* is a place for each parameter, followed by one for each free scale. In logarithms, with
the variances V of the data, the discrepancy and the emulator, a value's implausibility is

    |data - model| / sqrt(V_data + V_discrepancy + V_emulator).
"""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.spatial.distance import cdist

from hoomd_biofilm.calibration import sampling
from hoomd_biofilm.calibration.data import SCALES, Key, Shifts, Target, powers
from hoomd_biofilm.calibration.emulator import Curves, Emulator
from hoomd_biofilm.calibration.space import Parameter
from hoomd_biofilm.report.kinds import KINDS

# Of the variance of a measured value and of its discrepancy, this much is common to its whole test.
SHARED = 0.5
_LEAST_OVERLAP = 2 / 3  # of the most data that any scale of time brings within reach
_SAMPLES = 1000
_ONE_IN = 3  # samples, at least, tests as many values as a plausible point can
_PILE = 0.05  # of the samples, within a tenth of the interval from an end


class Problem(NamedTuple):
    """What is asked of a fit.

    Attributes:
        free: The scales that are fitted too, as far as the drives then stand for the data's.
        discrepancy: The relative deviation by which even the best model may differ from the truth.
    """

    parameters: Sequence[Parameter]
    targets: Sequence[Target]
    free: Shifts
    discrepancy: float = 0.1


class Gaps(NamedTuple):
    """The data less the model, in logarithms: a row for each point, a column for each value.

    Attributes:
        covered: Whether the value is within the simulation's reach. If not, its gap is 0.
        emulated: (points, values, values) The covariance of the emulator's errors.
    """

    gap: np.ndarray
    covered: np.ndarray
    emulated: np.ndarray


def cutoff(count: int) -> float:
    """Return the implausibility that a true point passes once in 100, in so many values; or 3."""
    return max(3, float(stats.norm.isf(0.005 / count)))


class Match:
    """The data beside an emulator.

    Attributes:
        curves: Each measured curve that is emulated: its target, its key and its columns in `Gaps`.
        axes: The parameters, and then the free scales as factors on the study's units.
        columns: The emulator's outputs that the data are compared with.
    """

    def __init__(self, problem: Problem, emulator: Emulator) -> None:
        self.problem, self.emulator, self.curves = problem, emulator, []
        rows, count = [], 0
        for number, target in enumerate(problem.targets):
            for name, curve in target.curves.items():
                if (key := Key(target.source, name)) in emulator.curves:
                    self.curves.append((target, key, slice(count, count := count + len(curve[0]))))
                    rows.append([*curve, np.full(len(curve[0]), number)])
        if not rows:
            raise LookupError("too few runs gave values that can be compared with the data")
        self.x, self.y, self.error, test = np.hstack(rows)
        self._of_test = (test[:, None] == np.unique(test)).astype(int)
        deviation = np.hypot(self.error, problem.discrepancy)
        correlation = SHARED * (test[:, None] == test) + (1 - SHARED) * np.eye(count)
        self._covariance = np.outer(deviation, deviation) * correlation
        self.columns = emulator.columns_of([key for _, key, _ in self.curves])
        self.cutoff = cutoff(count)
        self.axes = [*problem.parameters, *self._free_scales()]

    def _free_scales(self) -> list[Parameter]:
        """Return the factors at which the runs reach enough of the data."""
        ranges = {"time": (0.0, 0.0), **self.problem.free}
        low, high = ranges["time"]
        shifts = np.linspace(low, high, 1 + round(100 * (high - low)))
        counts = self.covered(np.column_stack([0 * shifts, shifts])) @ self._of_test
        if not counts.any():
            raise LookupError("the runs gave no values within the range of the data")
        # A scale of time must not win by moving a test that it misses out of reach.
        self._fewest_of_test = np.ceil(counts.max(axis=0) / 2).clip(1)
        tests = np.sum(counts >= self._fewest_of_test, axis=1)
        self._most_tests = tests.max()
        self._fewest = _LEAST_OVERLAP * counts[tests == self._most_tests].sum(axis=1).max()
        enough = shifts[self._are_enough(counts)]
        ranges["time"] = max(enough[0] - 0.01, low), min(enough[-1] + 0.01, high)
        factors = {name: np.exp(ranges[name]) for name in self.problem.free}
        return [Parameter(name, least, most, True) for name, (least, most) in factors.items()]

    def _are_enough(self, counts: np.ndarray) -> np.ndarray:
        """Judge (points, tests) numbers of values that are within reach."""
        tests = np.sum(counts >= self._fewest_of_test, axis=1)
        return (tests >= self._most_tests) & (counts.sum(axis=1) >= self._fewest)

    def shifts(self, points: np.ndarray) -> np.ndarray:
        """Return (points, 2): the logarithms of the factors on the units of stress and time."""
        shifts, first = np.zeros((len(points), 2)), len(self.problem.parameters)
        for k, scale in enumerate(self.axes[first:], first):
            shifts[:, SCALES.index(scale.name)] = np.log(scale.at(points[:, k]))
        return shifts

    def covered(self, shifts: np.ndarray) -> np.ndarray:
        """Return (points, values): which are within the runs' reach at these `shifts`."""
        return np.hstack(
            [
                self.emulator.curves[key].covers(self.x[own] - shift_of(key, shifts)[0])
                for _, key, own in self.curves
            ]
        )

    def gaps(self, points: np.ndarray, outputs: np.ndarray | None = None) -> Gaps:
        """Compare the data with the emulator, or with ``outputs`` in its predictions' form."""
        if outputs is None:
            outputs = self.emulator.predict(points[:, : len(self.problem.parameters)], self.columns)
        (mean, deviation), shifts = outputs, self.shifts(points)
        covered = self.covered(shifts)
        gap, spread = np.zeros(covered.shape), np.zeros((*covered.shape, mean.shape[1]))
        for _, key, own in self.curves:
            curve, (along, up) = self.emulator.curves[key], shift_of(key, shifts)
            weights, y = curve.weights(self.x[own] - along), np.exp(self.y[own] - up)
            model = np.einsum("pvo,po->pv", weights, mean[:, curve.columns])
            # Dividing by the slope of the asinh leads back to logarithms.
            factor = covered[:, own] * np.hypot(y, curve.knee) / y
            gap[:, own] = factor * (np.arcsinh(y / curve.knee) - model)
            weights = factor[:, :, None] * weights
            spread[:, own, curve.columns] = weights * deviation[:, None, curve.columns]
        return Gaps(gap, covered, spread @ self.emulator.correlation @ spread.transpose(0, 2, 1))

    def in_deviations(self, gaps: Gaps) -> np.ndarray:
        """Return each value's implausibility, with its sign."""
        return gaps.gap / np.sqrt(np.diagonal(self._covariance + gaps.emulated, 0, 1, 2))

    def judge(self, gaps: Gaps) -> tuple[np.ndarray, np.ndarray]:
        """Return each point's log likelihood, and the implausibility of its worst value or of all.

        The likelihood is relative to that of a true point, so that a scale of time neither gains
        nor loses by moving values out of reach.
        """
        count = gaps.covered.sum(axis=1).clip(1)
        both = gaps.covered[:, :, None] & gaps.covered[:, None, :]
        of_data = np.where(both, self._covariance, np.eye(len(self.x)))
        # Data that a scale puts far below the runs' noise would make the sum singular.
        total = of_data + gaps.emulated * (1 + 1e-9 * np.eye(len(self.x)))
        chi2 = np.sum(gaps.gap * np.linalg.solve(total, gaps.gap[:, :, None])[:, :, 0], axis=1)
        widening = np.linalg.slogdet(total)[1] - np.linalg.slogdet(of_data)[1]
        # Wilson and Hilferty's form of chi squared is a number of deviations too.
        of_all = (np.cbrt(chi2 / count) - 1 + 2 / (9 * count)) / np.sqrt(2 / (9 * count))
        implausibility = np.maximum(abs(self.in_deviations(gaps)).max(axis=1), of_all)
        is_allowed = self._are_enough(gaps.covered @ self._of_test)
        return np.where(is_allowed, (count - chi2 - widening) / 2, -np.inf), implausibility

    def modelled(self, points: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        """Return (points, values): what ``outputs`` give for the data, in the study's own units."""
        parts = []
        for _, key, own in self.curves:
            curve, (along, up) = self.emulator.curves[key], shift_of(key, self.shifts(points))
            weights, mean = curve.weights(self.x[own] - along), outputs[0][:, curve.columns]
            parts.append(curve.value(np.einsum("pvo,po->pv", weights, mean)) * np.exp(up))
        return np.hstack(parts)

    def band(self, points: np.ndarray, key: Key, x: np.ndarray) -> np.ndarray:
        """Return (points, n): a curve at logarithms of abscissae, with the emulator's errors.

        Both are in the study's own units, like the data. Beyond a point's reach it is NaN.
        """
        curve, (along, up) = self.emulator.curves[key], shift_of(key, self.shifts(points))
        places = points[:, : len(self.problem.parameters)]
        outputs = self.emulator.predict(places, self.emulator.columns_of([key]))
        mean, deviation = outputs[:, :, curve.columns]
        correlation = self.emulator.correlation[curve.columns, curve.columns]
        noise = np.random.default_rng(0).multivariate_normal(0 * curve.x, correlation, len(points))
        emulated = np.einsum("pvo,po->pv", curve.weights(x - along), mean + deviation * noise)
        return np.where(curve.covers(x - along), curve.value(emulated) * np.exp(up), np.nan)


def shift_of(key: Key, shifts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return how far scales move the logarithms of a curve's abscissae and values, as columns."""
    kind = KINDS[key.source.kind]
    along, up = (shifts @ powers(unit) for unit in (kind.along, kind.of))
    return along[:, None], up[:, None]


def _explore(match: Match) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return samples, and four arrays on all the points that were seen, with the samples last.

    They are the points, their likelihoods and implausibilities, and how many values each tests.
    """
    seen = []

    def log_likelihood(points: np.ndarray, fewest: int = 0) -> np.ndarray:
        likelihood, implausibility = match.judge(gaps := match.gaps(points))
        tested = np.where(np.isfinite(likelihood), gaps.covered.sum(axis=1), 0)
        seen.append((points.copy(), likelihood, implausibility, tested))
        return np.where(tested >= fewest, likelihood, -np.inf)

    samples = sampling.sample(log_likelihood, len(match.axes), _SAMPLES)
    # A scale of time can win by shedding the values that the model misses most. So some samples
    # come from the scales that test the most data and are still plausible.
    *_, implausibility, tested = map(np.concatenate, zip(*seen, strict=True))
    within_first_design = seen[0][-1].max()
    most = min(tested[implausibility <= match.cutoff].max(initial=0), within_first_design)
    if np.mean(match.covered(match.shifts(samples)).sum(axis=1) >= most) < 1 / _ONE_IN:
        fullest = sampling.sample(partial(log_likelihood, fewest=most), len(match.axes), _SAMPLES)
        samples[::_ONE_IN] = fullest[::_ONE_IN]
    log_likelihood(samples)
    return samples, list(map(np.concatenate, zip(*seen, strict=True)))


class Region:
    """What some runs say about the points.

    Attributes:
        fault: How the emulator fails its check, if it does. Nothing else here then counts.
        is_usable: Whether each run has all the curves that are compared.
        samples: Points in proportion to their likelihood, from a flat prior within the ranges.
        plausible: Points that are not ruled out, and that are not next to an unusable run.
        best: The likeliest of those or, if there is none, the least implausible point.
    """

    def __init__(self, problem: Problem, places: np.ndarray, runs: Sequence[Curves]) -> None:
        self.emulator = Emulator(places, runs)
        self.match = match = Match(problem, self.emulator)
        self.fault = self.emulator.fault(match.columns)
        self.is_usable = np.array([all(key in run for _, key, _ in match.curves) for run in runs])
        self.samples, (points, likelihood, implausibility, tested) = _explore(match)
        # Of two points that match alike, the best is the one that matches more of the data.
        merit = likelihood + tested
        nearest = cdist(points[:, : places.shape[1]], places).argmin(axis=1)
        can_run = np.isfinite(merit) & self.is_usable[nearest]
        if not can_run.any():
            raise LookupError("no run gave all the curves that the data have")
        is_plausible = can_run & (implausibility <= match.cutoff)
        self.fits = bool(is_plausible.any())
        if self.fits:
            self.best = points[np.where(is_plausible, merit, -np.inf).argmax()]
        else:
            self.best = points[np.where(can_run, implausibility, np.inf).argmin()]
        among_samples = self.samples[is_plausible[-_SAMPLES:]]
        self.plausible = among_samples if len(among_samples) >= 100 else points[is_plausible]

    @cached_property
    def emulator_share(self) -> float:
        """The emulator's part in the variance of the gaps, which is what more runs can lower."""
        gaps, match = self.match.gaps(self.samples[::10]), self.match
        emulated = np.diagonal(gaps.emulated, 0, 1, 2)
        shares = emulated / (emulated + match.error**2 + match.problem.discrepancy**2)
        return float(shares[gaps.covered].mean())

    def intervals(self) -> np.ndarray:
        """Return (axes, 2): the places between which 95% of the samples lie.

        Where they pile up at an end of the range, nothing rules that end out, and it is included.
        """
        found = np.quantile(self.samples, [0.025, 0.975], axis=0).T
        for ends, places in zip(found, self.samples.T, strict=True):
            near = np.ptp(ends) / 10
            is_piled = [np.mean(gaps < near) > _PILE for gaps in (places, 1 - places)]
            ends[:] = np.where(is_piled, [0, 1], ends)
        return found
