"""The mean-square displacement of some tracks, its noise, and the spread between them."""

import math

import numpy as np
from scipy.special import chdtri, ndtr

_LAGS_PER_DOUBLING = 8
_REPLICATES = 200


class Displacements:
    """What (times, tracers, 3) unwrapped positions, an ``interval`` apart, say at each lag.

    The MSD at a lag of m intervals is a sum over the periodogram I of a track's n steps,

        MSD = (1 / n) sum_omega I(omega) sin^2(m omega / 2) / sin^2(omega / 2).

    In thermal motion each I scatters by its own mean, and independently of the others. That gives
    the noise of even a single track, and so the scatter that equal tracers would show.

    Attributes:
        lags: Spaced logarithmically, up to half of the tracks' time.
        by_tracer: (tracers, lags) Each one's MSD, over all origins of time.
        spread: (3, n) Lag, the standard deviation of the tracers' true MSDs over their mean, and
            its error. Empty for a single tracer.
        least_spread: (n,) Its lower limit. It is zero unless they differ beyond chance.
        replicates: (200, lags) The mean MSD as other runs with as many tracers might give it.
        msd: (3, n) Lag, the mean MSD, and its error.
    """

    def __init__(self, tracks: np.ndarray, interval: float) -> None:
        n, count = len(tracks) - 1, tracks.shape[1]
        points = math.ceil(_LAGS_PER_DOUBLING * math.log2(n // 2)) + 1
        gaps = np.unique(np.geomspace(1, n // 2, points).round().astype(int))
        self.lags = gaps * interval
        squares = [((tracks[m:] - tracks[:-m]) ** 2).sum(axis=2).mean(axis=0) for m in gaps]
        self.by_tracer = np.transpose(squares)
        mean, noise = self.by_tracer.mean(axis=0), _covariance_of_one(tracks, gaps)

        rng, self.spread = np.random.default_rng(0), np.zeros((3, 0))
        self.least_spread = np.zeros(len(gaps))
        values, vectors = np.linalg.eigh(noise / np.outer(mean, mean))
        relative = rng.normal(size=(_REPLICATES, len(gaps))) * np.sqrt(values.clip(0)) @ vectors.T
        if count > 1:
            scatter, by_chance = self.by_tracer.var(axis=0, ddof=1), np.diag(noise)
            spread, error, self.least_spread = _spread(
                scatter / mean**2, by_chance / mean**2, count
            )
            self.spread = np.array([self.lags, spread, error])
            relative += rng.normal(size=(_REPLICATES, 1)) * spread
        self.replicates = mean * (1 + relative / math.sqrt(count))
        self.msd = np.array([self.lags, mean, self.replicates.std(axis=0)])


def _spread(scatter: np.ndarray, by_chance: np.ndarray, count: int) -> tuple[np.ndarray, ...]:
    """Return the spread, its error and its lower limit, from relative variances between tracers.

    The lower limit is above zero if a chi-squared test finds a spread. Where it finds none, two
    errors reach to the upper limit.
    """
    low, high = chdtri(count - 1, ndtr([2, -2])) / (count - 1)  # what chance does to a variance
    least, spread, most = (np.sqrt((scatter / each - by_chance).clip(0)) for each in (high, 1, low))
    doubt = np.maximum(scatter, by_chance) * math.sqrt(2 / (count - 1))  # of the spread's square
    error = np.maximum(np.sqrt((high - 1) * by_chance), most - spread) / 2
    real = least > 0
    error[real] = np.maximum(doubt[real] / spread[real], (spread - least)[real]) / 2
    return spread, error, least


def _covariance_of_one(tracks: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """Return the covariance between lags that one tracer's MSD has by chance."""
    n = len(tracks) - 1
    periodogram = np.abs(np.fft.rfft(np.diff(tracks, axis=0), axis=0)) ** 2 / n
    cycles = np.fft.rfftfreq(n)
    kernel = (gaps[:, None] * np.sinc(gaps[:, None] * cycles) / np.sinc(cycles)) ** 2
    kernel /= np.sqrt(n * (n - gaps[:, None]))  # A longer lag has fewer origins.
    # Each I stands for omega and -omega, and the mean of I^2 is twice its variance.
    variance = 2 * (periodogram**2).sum(axis=2).mean(axis=1)
    variance[0] /= 6  # That at zero stands alone, and is the square of one real number.
    return kernel * variance @ kernel.T
