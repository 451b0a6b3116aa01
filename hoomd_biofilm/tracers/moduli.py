"""From the tracers' MSD to the medium's moduli.

The MSD's Laplace transform gives the mobility, mu(s) = s^2 MSD(s) / (6 kT), and `Mobility` turns
that into the medium's fluidity f(s) = 1 / eta(s). The s lie between the real axis and i omega, so
that the noisy long lags count little. A sum of modes with no negative a,

    f(s) / s = a_0 + a_1 / s + sum_k a_k / (1 + s tau_k),

then carries them to s = i omega, where it is 1 / G*. The same a give the creep compliance J(t).
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from hoomd_biofilm.measure.statistics import Estimate
from hoomd_biofilm.rheology.fits import modes
from hoomd_biofilm.rheology.spectra import frequencies
from hoomd_biofilm.tracers.mobility import Mobility

_RAY = np.exp(1j * math.pi / 3)
# The lowest |s| times the longest lag, and the highest times the shortest.
_LOWEST, _HIGHEST = 6, 0.26
_FEWEST = 3  # values of s in a fit
# No value of f is fitted as if it were more precise than this, which keeps the fit from bias.
_FLOOR = 0.03
# That of the transform between lags, over |G*|. It adds to the errors.
_PRECISION = 0.015
_NOISIEST = 0.25
# A medium that is this stiff deforms the tracer, which then seems to move more.
_STIFFEST = 10


class NoBand(ValueError):
    """The MSD gives no moduli. The message says why."""


def transformed(lags: np.ndarray, curves: np.ndarray, s: np.ndarray) -> np.ndarray:
    """Return s^2 MSD(s) for each of some (curves, lags) MSDs, by Evans' formula.

    An MSD is linear between lags, and goes on with the slope of its last doubling. One that has
    levelled off by its first lag starts with a jump.
    """
    jump = np.clip(2 * curves[:, :1] - curves[:, 1:2], 0, curves[:, :1])
    times, values = np.append(0, lags), np.hstack([jump, curves])
    decay, half = np.exp(-np.outer(times, s)), np.searchsorted(times, times[-1] / 2)
    last_slope = (values[:, -1:] - values[:, [half]]) / (times[-1] - times[half])
    slopes = np.diff(values) / np.diff(times)
    return jump * s - slopes @ np.diff(decay, axis=0) + last_slope * decay[-1]


class Moduli:
    """The medium as an MSD shows it. Curves have rows of abscissa, value and error.

    Args:
        curves: (1 + replicates, lags) The MSD, and then that with fresh noise.

    Attributes:
        storage: G' in the band that can be trusted; likewise ``loss``, and ``compliance`` against
            the time 1 / omega.
        viscosity: That at zero frequency. NaN unless the lags reach the flow.

    Raises:
        NoBand: If the lags leave too few frequencies for a fit.
    """

    def __init__(self, lags: np.ndarray, curves: np.ndarray, kT: float, mobility: Mobility) -> None:
        omega = frequencies(_LOWEST / lags[-1], _HIGHEST / lags[0])
        mu = transformed(lags, curves, omega * _RAY) / (6 * kT)
        found = []
        for s, own in zip(omega * _RAY, mu.T, strict=True):
            fluidity = _fluidity(mobility, s, own)
            # Where a shear wave dies within the tracer's radius, it feels little but inertia.
            if not abs(mobility.radius**2 * mobility.density * s * fluidity[0]) <= 1:
                break
            found.append(fluidity)
        if len(found) < _FEWEST:
            raise NoBand(
                f"Lags of up to {lags[-1]:g} leave no band of frequencies below those that inertia "
                f"or the updates, {lags[0]:g} apart, rule. Run for longer."
            )
        omega, self._fluidity = omega[: len(found)], np.transpose(found)
        self._s = omega * _RAY
        self.viscosity = self._terminal()

        taus = np.geomspace(0.5 / omega[-1], 1 / omega[0], len(omega) // 2 + 2)
        amplitudes = self._fit(self._s * _terms(self._s, taus), modes.nnls)[0]
        with np.errstate(divide="ignore", invalid="ignore"):
            G = 1 / (amplitudes @ _terms(1j * omega, taus))
        size = np.abs(G[0])
        storage, loss = (_curve(omega, part, _PRECISION * size) for part in (G.real, G.imag))
        compliance = _curve(1 / omega, amplitudes @ modes.shapes(1 / omega, taus).T)

        # Only a medium that stores more than it loses can ring.
        near_resonance = mobility.density * omega**2 > size * mobility.first_wave**2 / 2
        ends = (near_resonance & (storage[1] > loss[1])) | (size > _STIFFEST)
        is_clear = np.maximum(storage[2], loss[2]) < _NOISIEST * size
        trusted = is_clear & ~np.logical_or.accumulate(ends)
        self.storage, self.loss = storage[:, trusted], loss[:, trusted]
        self.compliance = compliance[:, trusted][:, ::-1]

    def _fit(self, terms: np.ndarray, solve: Callable) -> tuple[np.ndarray, float]:
        """Fit (terms, n) to the first n of each curve's f. Return amplitudes, and chi squared."""
        fluidity = self._fluidity[:, : terms.shape[1]]
        design, values = (np.hstack([each.real, each.imag]) for each in (terms, fluidity))
        relative, fitted = fluidity[1:] / fluidity[0], fluidity[0]
        # Noise that went with the measured values would favour the low ones. It goes with the fit.
        for curves in (values[:1], values[:1], values):
            noise = np.cov(np.hstack([(relative * fitted).real, (relative * fitted).imag]).T)
            root = np.linalg.cholesky(noise + np.diag(np.tile(_FLOOR * np.abs(fitted), 2) ** 2))
            white, targets = np.linalg.solve(root, design.T), np.linalg.solve(root, curves.T).T
            amplitudes = np.array([solve(white, each)[0] for each in targets])
            fitted = amplitudes[0] @ terms
        return amplitudes, float(np.sum((white @ amplitudes[0] - targets[0]) ** 2))

    def _terminal(self) -> Estimate:
        """Fit f = 1 / eta + J s over the widest range in which that holds, and flow prevails."""
        for n in range(len(self._s), _FEWEST - 1, -1):
            amplitudes, misfit = self._fit(np.array([np.ones(n), self._s[:n]]), np.linalg.lstsq)
            flow, stored = amplitudes.T
            elastic = (abs(stored[0]) + stored[1:].std()) * abs(self._s[n - 1])
            fits = misfit < scipy.stats.chi2.isf(0.01, 2 * n - 2)
            if fits and elastic < flow[0] / 3 and flow[1:].std() < _NOISIEST * flow[0]:
                return Estimate(float(1 / flow[0]), float(flow[1:].std() / flow[0] ** 2))
        return Estimate()


def _fluidity(mobility: Mobility, s: complex, mu: np.ndarray) -> np.ndarray:
    """Return f for the first mu, and to first order for the others; NaN if no f gives it."""

    def miss(fluidity: complex) -> complex:
        return mobility.at(1 / fluidity, s) - mu[0]

    guess = mu[0] / mobility.at(1)
    root = scipy.optimize.root_scalar(miss, x0=guess, x1=1.1 * guess, rtol=1e-9, method="secant")
    if not root.converged:
        return np.full_like(mu, math.nan)
    step = 1e-4 * root.root
    return root.root + (mu - mu[0]) * step / miss(root.root + step)


def _terms(s: np.ndarray, taus: np.ndarray) -> np.ndarray:
    return np.vstack([np.ones_like(s), 1 / s, 1 / (1 + taus[:, None] * s)])


def _curve(abscissa: np.ndarray, rows: np.ndarray, least_error: Any = 0) -> np.ndarray:
    """Return a curve from its values, and in further rows their replicates."""
    variance = np.mean((rows[1:] - rows[0]) ** 2, axis=0) + least_error**2
    return np.array([abscissa, rows[0], np.sqrt(variance)])
