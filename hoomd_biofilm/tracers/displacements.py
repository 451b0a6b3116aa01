"""The mean-square displacement of some tracks, its noise, and the spread between them."""

import math

import numpy as np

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
        values, vectors = np.linalg.eigh(noise / np.outer(mean, mean))
        relative = rng.normal(size=(_REPLICATES, len(gaps))) * np.sqrt(values.clip(0)) @ vectors.T
        if count > 1:
            scatter, by_chance = self.by_tracer.var(axis=0, ddof=1), np.diag(noise)
            excess = np.maximum(scatter - by_chance, 0) / mean**2
            doubt = np.maximum(scatter, by_chance) / mean**2 * math.sqrt(2 / (count - 1))
            spread = np.sqrt(excess)
            # The spread is two errors above zero just where its square is.
            ends = np.sqrt(np.maximum(excess, 2 * doubt)) + np.sqrt((excess - 2 * doubt).clip(0))
            self.spread = np.array([self.lags, spread, doubt / ends])
            relative += rng.normal(size=(_REPLICATES, 1)) * spread
        self.replicates = mean * (1 + relative / math.sqrt(count))
        self.msd = np.array([self.lags, mean, self.replicates.std(axis=0)])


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
