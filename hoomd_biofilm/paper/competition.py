"""The crossover r*, and the paper's competition model fitted to x(r)."""

import math
import zlib
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit, logit

from hoomd_biofilm.results.pooling.axes import Sweep
from hoomd_biofilm.results.pooling.points import interval

NAMES = ("r0", "alpha", "beta")
FITTED = ("r_star", "r_star_fit", *NAMES)
REJECTION_LEVEL = 0.01
_REFITS = 200
_BOUNDS = np.array([[1e-3, 1e-2, 1e-2], [10, 50, 10]])


def fraction(r: np.ndarray, r0: float, alpha: float, beta: float, bias: float = 0) -> np.ndarray:
    """Return x = w_pp (r0 - r)^alpha / (w_pp (r0 - r)^alpha + w_pb r^beta), zero beyond r0.

    ``bias`` is ln(w_pp / w_pb) = (E_e.pp - E_e.pb) / kT.
    """
    with np.errstate(divide="ignore"):
        return expit(bias + alpha * np.log(np.maximum(r0 - r, 0)) - beta * np.log(r))


def power_law(r: np.ndarray, c: float, beta: float) -> np.ndarray:
    """Return the plain comparison, logit x = c - beta ln r."""
    with np.errstate(divide="ignore"):
        return expit(c - beta * np.log(r))


def crossing(r: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Return, for each column of x, where it first falls through 1/2; NaN if it does not.

    Between two points logit x is taken to be linear in ln r. All columns but the first also stray
    by the error of that choice, which is taken as its difference from a straight line in x and r.
    """
    falls = (x[:-1] >= 0.5) & (x[1:] < 0.5)
    if not len(falls):
        return np.full(x.shape[1], math.nan)
    row, column = falls.argmax(axis=0), np.arange(x.shape[1])
    ends = np.where(falls.any(axis=0), [x[row, column], x[row + 1, column]], math.nan)
    low, high = r[row], r[row + 1]
    straight = low + (high - low) * (ends[0] - 0.5) / (ends[0] - ends[1])
    with np.errstate(divide="ignore", invalid="ignore"):
        before, after = logit(ends)
        curved = low * (high / low) ** (before / (before - after))
    # Next to r = 0, or to an x of 0 or 1, all that is known is that it lies between the two.
    known = np.isfinite(curved + before + after)
    # Curves of like shape err alike between two points, so that noise is the same for all.
    shared, own = (
        np.random.default_rng(seed).normal(size=len(column)) * (column > 0)
        for seed in (0, zlib.crc32(x[:, 0].tobytes()))
    )
    return np.where(known, curved + shared * (straight - curved), straight + own * (high - low) / 4)


def trusted(r_star: np.ndarray, sweep: Sweep) -> np.ndarray:
    """Return a sweep's `crossing`, with NaN for its replicates if a point has one seed.

    Replicates that cross beside a point without an error are lost, and the rest would look tight.
    """
    if not sweep.has_a_lone_seed:
        return r_star
    return np.append(r_star[0], np.full(len(r_star) - 1, math.nan))


@dataclass
class Competition:
    """What one curve x(r) says.

    Attributes:
        draws: ``r_star`` and, unless the fit is refused, ``r_star_fit`` and `NAMES`: each a value
            followed by bootstrap replicates.
        refusal: Why there is no fit.
        chi2: The fit's sum of squared residuals in errors, with ``freedom`` degrees of freedom.
        p_value: The chance of a worse fit if the model were right.
        comparison: ``c``, ``beta`` and ``chi2`` of `power_law`, which has one degree more.
    """

    bias: float
    draws: dict[str, np.ndarray]
    refusal: str = ""
    chi2: float = math.nan
    freedom: int = 0
    p_value: float = math.nan
    comparison: dict[str, float] = field(default_factory=dict)

    @property
    def verdict(self) -> str:
        """The refusal, "rejected" or "accepted"."""
        if self.refusal:
            return f"refused: {self.refusal}"
        return "rejected" if self.p_value < REJECTION_LEVEL else "accepted"


def of_sweep(sweep: Sweep) -> Competition:
    """Analyse a sweep along r."""
    model = sweep.points[0].preset
    errors = np.array([point["x"].error for point in sweep.points])
    bias = (model.E_e["pp"] - model.E_e["pb"]) / model.kT
    result = analyse(sweep.values, sweep.draws("x"), errors, bias)
    result.draws["r_star"] = trusted(result.draws["r_star"], sweep)
    if result.freedom:
        used = [p for p in sweep.points if p.preset.r > 0 and p["x"].error > 0]
        # Errors from a few seeds are themselves noisy, which widens the distribution of chi2.
        misfits = np.sum([point.squared_residuals("x") for point in used], axis=0)
        result.p_value = float(np.mean(misfits * result.freedom / len(used) >= result.chi2))
    return result


def analyse(r: np.ndarray, x: np.ndarray, errors: np.ndarray, bias: float = 0) -> Competition:
    """Find the crossing and fit the model.

    Args:
        r: (n,) Rising.
        x: (n, 1 + replicates) The measured fractions, each followed by its replicates.
        errors: (n,) Their standard errors.
        bias: As in `fraction`.
    """
    known = np.isfinite(x[:, 0])
    result = Competition(bias, {"r_star": crossing(r[known], x[known])})
    if not math.isfinite(bias):
        result.refusal = "an energy is infinite"
        return result
    if short := np.count_nonzero(known & (r > 0) & np.isnan(errors)):
        result.refusal = f"{short} point(s) are too short for an error"
        return result
    # At r = 0 the model gives 1 whatever its parameters.
    usable = known & (r > 0) & (errors > 0)
    r, x, errors = r[usable], x[usable], errors[usable]
    if len(r) <= len(NAMES):
        result.refusal = f"it needs 4 values of r above 0 with errors, and has {len(r)}"
        return result

    plain = least_squares(lambda p: (power_law(r, *p) - x[:, 0]) / errors, (0, 1))
    result.comparison = {"c": plain.x[0], "beta": plain.x[1], "chi2": 2 * plain.cost}

    def fit(target: np.ndarray, start: np.ndarray) -> tuple[float, np.ndarray]:
        # The parameters are positive, and well behaved in their logarithms.
        solution = least_squares(
            lambda logs: (fraction(r, *np.exp(logs), bias=bias) - target) / errors,  # type: ignore[misc]
            np.log(start),
            bounds=np.log(_BOUNDS),
        )
        return 2 * solution.cost, np.exp(solution.x)

    starts = [(r0, alpha, 1) for r0 in (0.5, 0.8, 1.1, 3) for alpha in (0.5, 3, 10)]
    result.chi2, best = min((fit(x[:, 0], np.array(s)) for s in starts), key=lambda each: each[0])
    result.freedom = len(r) - len(NAMES)
    for name, value, low, high in zip(NAMES, best, *_BOUNDS, strict=True):
        if not 1.02 * low < value < 0.98 * high:
            result.refusal = f"{name} runs off to {value:.3g}"
            return result

    replicates = x[:, 1 : _REFITS + 1] - x[:, :1] + fraction(r, *best, bias=bias)[:, None]  # type: ignore[misc]
    fits = np.array([best, *(fit(replicate, best)[1] for replicate in replicates.T)])
    for name, column in zip(NAMES, fits.T, strict=True):
        low, high = interval(column)
        if high > 20 * low:
            result.refusal = f"the data leave {name} anywhere from {low:.2g} to {high:.2g}"
            return result
    grid = np.linspace(0, 1, 2001)
    curves = np.array([fraction(grid, *each, bias=bias) for each in fits]).T  # type: ignore[misc]
    result.draws |= dict(zip(NAMES, fits.T, strict=True), r_star_fit=crossing(grid, curves))
    return result
