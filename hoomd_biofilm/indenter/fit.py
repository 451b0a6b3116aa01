"""The elastic constants of a film, from the force on the tip and from the film's thickness."""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import uniform_filter1d
from scipy.optimize import least_squares
from scipy.signal import lfilter

from hoomd_biofilm.indenter.contact import Layer
from hoomd_biofilm.indenter.noise import regression
from hoomd_biofilm.measure.statistics import Estimate

_LEAST_VARIANCE = 0.02  # of a reading of the force, as a share of the largest


class Fit(NamedTuple):
    """The shear modulus, the Poisson ratio, 3 G / (2 - 2 nu), and the tip's height at contact.

    Attributes:
        contact: It has no error if it is the film's mean surface.
        excess: A further factor depth^excess would fit best. It is 0 if the law of contact holds.
        conflict: By how many errors M differs from any that the force allows.
        blur: Of the surface; see `Layer.blurred`. Left out, it would pass for softness.
    """

    modulus: Estimate = Estimate()
    poisson: Estimate = Estimate()
    young: Estimate = Estimate()
    contact: Estimate = Estimate()
    excess: Estimate = Estimate()
    conflict: float = math.nan
    blur: float = math.nan


class Compression(NamedTuple):
    """1 / M of the drained film, the speed at which it swells, and the time in which it drains."""

    compliance: Estimate
    swelling: Estimate
    lag: float


def compression(
    times: np.ndarray, thickness: np.ndarray, stress: np.ndarray, dent: np.ndarray
) -> Compression:
    """Fit the film's thickness over a cycle.

    However a load is spread, its mean stress strains a periodic layer by stress / M on average,
    where M = 2 G (1 - nu) / (1 - 2 nu) is the longitudinal modulus. The solvent must leave for
    that, so the strain lags, by a time that is fitted too. The thermal noise of the stress goes
    with that of the thickness, so the tip's ``dent``, which has none, weights the readings.
    """

    def columns(load: np.ndarray, lags: tuple[float, ...]) -> np.ndarray:
        late = [lfilter([1], [lag, 1 - lag], load) for lag in lags]
        return np.column_stack([np.ones(len(times)), times, late[0], *np.diff(late, axis=0)])

    def attempt(*lags: float) -> tuple[float, list[Estimate]]:
        causes = columns(-stress * thickness.mean(), lags)
        found = regression(causes, thickness, columns(dent**1.5, lags))
        return float(np.std(thickness - causes @ [each.value for each in found])), found

    lag = min(np.geomspace(1, max(len(times) / 5, 1), 24), key=lambda each: attempt(each)[0])
    noise, (_, swelling, compliance) = attempt(lag)
    # The noise lasts as long as the lag, which the misfit of a short run does not show.
    shares = np.linalg.pinv(columns(stress * thickness.mean(), (lag,)))
    least = noise * math.sqrt(2 * lag - 1) * np.linalg.norm(shares, axis=1)
    with_second_lag = attempt(lag, 2 * lag)[1]  # So the first one's error counts.
    errors = [max(least[k], with_second_lag[k].error) for k in (2, 1)]
    compliance, swelling = map(Estimate, (compliance.value, swelling.value), errors)
    return Compression(compliance, swelling, (lag - 1) * (times[1] - times[0]))


def fit(
    layer: Layer, height: np.ndarray, force: np.ndarray, compliance: Estimate, level: float
) -> Fit:
    """Fit an approach, given 1 / M and the height of the film's mean surface.

    The contact may lie below that ``level``, as a lattice's last beads do, but not above it. What
    sticks out there is missing further down, and belongs to the blur. A contact that rose with it
    would count that loose skin as film, and give a third to a half of a gel's modulus.

    The force gives G at each nu, and M then tells which nu are likely. It tells little if nu is
    low, which a linear propagation of errors would miss. So each error comes from a grid of nu
    and G: it is the least such that one error, or two, hold all fits within as many deviations.
    """
    coarse, nu = [0, 0.15, 0.3, 0.4, 0.46, 0.5], np.linspace(0, 0.5, 1001)
    fits = [_at_poisson(layer, height, force, level, each) for each in coarse]
    log_G, spread = PchipInterpolator(coarse, [each[0] for each in fits])(nu).T
    z = np.linspace(-6, 6, 121)[:, None]
    G = np.exp(log_G + z * np.minimum(spread, 1))
    inverse_M = (1 - 2 * nu) / (2 * G * (1 - nu))
    squares = z**2 + ((inverse_M - compliance.value) / compliance.error) ** 2
    worse = np.sqrt(squares - squares.min())

    def best(values: np.ndarray) -> Estimate:
        values = np.broadcast_to(values, squares.shape)
        value = values.flat[squares.argmin()]
        error = max(abs(values - value)[worse <= k].max() / k for k in (1, 2))
        return Estimate(float(value), float(error))

    _, contact, variance, excess = _at_poisson(layer, height, force, level, best(nu).value)
    blur, conflict = math.sqrt(variance.value), math.sqrt(squares.min())
    # A skin is only roughly a blur, so half of what that adds to the last force counts as error.
    last = np.array(contact.value - height[-1]), best(G).value, best(nu).value
    doubt = float(1 - layer.force(*last) / layer.blurred(*last, blur)) / 2
    modulus, young = (
        Estimate(value, math.hypot(error, doubt * value))
        for value, error in (best(G), best(1.5 * G / (1 - nu)))
    )
    return Fit(modulus, best(nu), young, contact, excess, conflict, blur)


def _at_poisson(
    layer: Layer, height: np.ndarray, force: np.ndarray, level: float, nu: float
) -> list[Estimate]:
    """Return ln G, the height of contact, the square of the blur, and the excess of `Fit`."""
    # The noise's variance grows with the number of beads in contact, and so about as the load.
    load = uniform_filter1d(force, len(force) // 8 + 1, mode="nearest")
    noise = np.sqrt(load + _LEAST_VARIANCE * load.max())

    def misfit(free: np.ndarray) -> np.ndarray:
        log_G, contact, variance = free
        law = layer.blurred(contact - height, math.exp(log_G), nu, math.sqrt(variance))
        return (force - law) / noise

    highest, way = min(level, height[0]), height[0] - height[-1]
    middle = (highest + height[-1]) / 2
    guess = math.log(force.mean() / layer.force(middle - height, 1, nu).mean())
    bounds = [guess - 10, height[-1], (way / 200) ** 2], [guess + 10, highest, way**2]
    best = least_squares(misfit, [guess, middle, (way / 20) ** 2], bounds=bounds, x_scale="jac")
    is_fitted = [True, best.x[1] < highest - 1e-4, True]
    errors = np.zeros(3)
    errors[is_fitted] = [each.error for each in regression(best.jac[:, is_fitted], best.fun)]
    by_power = (force / noise - best.fun) * np.log(np.maximum(best.x[1] - height, way / 20))
    excess = regression(np.column_stack([by_power, best.jac[:, :2]]), best.fun)[0]
    return [*map(Estimate, best.x.tolist(), errors.tolist()), excess]
