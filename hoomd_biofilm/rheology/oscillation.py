"""The result of oscillatory shear."""

import math
from itertools import pairwise

import numpy as np

from hoomd_biofilm.measure import statistics
from hoomd_biofilm.measure.statistics import Estimate
from hoomd_biofilm.rheology import journals, timescales
from hoomd_biofilm.rheology.results import XY, XZ, YZ, Result
from hoomd_biofilm.rheology.spectra import Band
from hoomd_biofilm.runs.storage.record import Record

_PHASE_BINS = 32


class Oscillation(Result):
    """Oscillatory shear.

    Attributes:
        storage: G'; with ``storage_error``. Errors come from the scatter between cycles, but are
            at least the thermal noise.
        loss: G''; with ``loss_error``.
        storage_by_origin: (value, error) of each origin's share; likewise ``loss_by_origin``.
        storage_by_cycle: (3, n) The run's time, and G' with its error, for each cycle of the stage,
            the discarded ones too; likewise ``loss_by_cycle``.
        third_harmonic: (value, error) of G'_3, and of G''_3.
        stiffening: (value, error) of 1 - G'_M / G'_L, with the tangent modulus at zero strain and
            the secant at the largest. It is positive if the sample stiffens within a cycle.
        thickening: The same of the viscosities at the smallest and the largest rate.
        lissajous: (3, 32) The strain, the mean shear stress and its error, over one cycle.
        steady: ``"steady"``, ``"drifting"`` or ``"too short"``, from cycle to cycle.
        strobed: Whether the links' updates were in step with the wave, which distorts it all. Only
            a stored run can be, since a new one is refused.
    """

    def __init__(self, record: Record, discard: float | None = None, stage: int = 0) -> None:
        super().__init__(record, discard, stage)
        period = self.protocol.period
        is_live = record.stages[stage].links == "live"
        strobing = timescales.strobing(self._system, self.protocol.amplitude, period)
        self.strobed = is_live and bool(strobing)
        self.remarks += [strobing] if self.strobed else []
        first, end = math.ceil(self.discard / period - 1e-6), int(self._end / period + 1e-6)
        if end - first < 2:
            raise self._too_short()
        first_rows = np.searchsorted(self.times, period * np.arange(end + 1))
        cycles = [slice(*pair) for pair in pairwise(first_rows)]
        fits = {name: self._fit(name, cycles) for name in journals.origins(self._system)}
        # A stress that relaxes, as it does after a flow, would pass for a part of the moduli.
        corrected = {name: fit - drift for name, (fit, drift) in fits.items()}
        self._follow(np.sum(list(corrected.values()), axis=0))
        drifts = np.sum([drift for _, drift in fits.values()], axis=0)[first:].mean(axis=0)
        noise = self.storage_by_cycle[2, 0] / math.sqrt(end - first)
        if np.abs(drifts[:2, 0]).max() < noise:
            corrected = {name: fit for name, (fit, _) in fits.items()}
        moduli = {name: each[first:] for name, each in corrected.items()}
        total = np.sum(list(moduli.values()), axis=0)

        first_harmonic = _pair(total[:, :2], self._thermal_variance(total[:, 1, 0].mean()))
        (self.storage, self.storage_error), (self.loss, self.loss_error) = first_harmonic
        self.third_harmonic = _pair(total[:, 2:])
        (third_storage, third_loss), storage = self.third_harmonic, self.storage
        self.stiffening = _share_of_third(Estimate(-storage, self.storage_error), third_storage)
        self.thickening = _share_of_third(Estimate(self.loss, self.loss_error), third_loss)
        pairs = {name: _pair(each[:, :2]) for name, each in moduli.items()}
        self.storage_by_origin = {name: pair[0] for name, pair in pairs.items()}
        self.loss_by_origin = {name: pair[1] for name, pair in pairs.items()}
        self.steady = statistics.verdict(np.hypot(total[:, 0, 0], total[:, 1, 0]))

        phases = 2 * np.pi * (np.arange(_PHASE_BINS) + 0.5) / _PHASE_BINS
        edges = period * (np.arange(first * _PHASE_BINS, end * _PHASE_BINS + 1) / _PHASE_BINS)
        running = np.append(0, np.cumsum(self.stress["total"][:, XY] * self._lengths))
        # The last row may end just short of the last cycle.
        steps = np.minimum(edges / self._dt - 0.5, self._ends[-1]).clip(0)
        loops = np.diff(np.interp(steps, np.append(0, self._ends), running))
        loops = (loops / np.maximum(np.diff(steps), 1e-9)).reshape(-1, _PHASE_BINS)
        variance = loops.var(axis=0, ddof=1)  # Few cycles may agree by chance at one phase.
        error = np.sqrt(np.maximum(variance, variance.mean()) / len(loops))
        strain = self.protocol.amplitude * np.sin(phases + 2 * np.pi * self._time_before / period)
        self.lissajous = np.array([strain, loops.mean(axis=0), error])

    def _follow(self, fits: np.ndarray) -> None:
        """Keep each cycle's moduli. The undriven xz and yz stresses give their error."""
        middles = self.start + self.protocol.period * (np.arange(len(fits)) + 0.5)
        variance = max(np.mean(fits[:, :2, 1:] ** 2), self._thermal_variance(fits[:, 1, 0].mean()))
        noise = np.full(len(fits), math.sqrt(variance))
        self.storage_by_cycle = np.array([middles, fits[:, 0, 0], noise])
        self.loss_by_cycle = np.array([middles, fits[:, 1, 0], noise])

    def _thermal_variance(self, loss: float) -> float:
        """Return that of one cycle's G' or G'': 4 kT G'' / (omega V period amplitude^2)."""
        volume = self._saved.box[:3].prod()
        return 2 * self._system.kT * abs(loss) / (math.pi * volume * self.protocol.amplitude**2)

    def _fit(self, origin: str, cycles: list[slice]) -> tuple[np.ndarray, np.ndarray]:
        """Return (cycles, 4, 3): G', G'', G'_3 and G''_3 of xy, xz and yz, by least squares.

        Also return how much of each is due to a drift of the mean stress from cycle to cycle.
        """
        times = self.times + self._time_before
        if origin == "thermostat":  # Friction acts on the velocities of half a step earlier.
            times = times - self._dt / 2
        columns = []
        for harmonic in (1, 3):
            omega = 2 * np.pi * harmonic / self.protocol.period
            half = omega * self._dt / 2
            averaging = np.sin(half * self._lengths) / (self._lengths * np.sin(half))
            columns += [averaging * np.sin(omega * times), averaging * np.cos(omega * times)]
        design = np.column_stack([*columns, np.ones(len(times))])
        stress = self.stress[origin][:, [XY, XZ, YZ]] / self.protocol.amplitude
        both = np.column_stack([stress, times])
        fits = np.array([np.linalg.lstsq(design[rows], both[rows])[0] for rows in cycles])
        slopes = np.gradient(fits[:, 4, :3], self.protocol.period, axis=0)
        return fits[:, :4, :3], fits[:, :4, 3:] * slopes[:, None]

    def band(self) -> Band | None:
        if self.strobed:
            return None
        omega = 2 * math.pi / self.protocol.period
        return Band(
            str(self.protocol),
            self.protocol.amplitude,
            np.array([[omega], [self.storage], [self.storage_error]]),
            np.array([[omega], [self.loss], [self.loss_error]]),
        )

    def __repr__(self) -> str:
        storage = statistics.or_bound(Estimate(self.storage, self.storage_error))
        loss = statistics.or_bound(Estimate(self.loss, self.loss_error))
        return self._line(f"G' {storage}, G'' {loss}, {self.steady}")


def _pair(fits: np.ndarray, thermal: float = 0) -> list[Estimate]:
    """Average (cycles, 2, 3): two quadratures, of xy, xz and yz.

    A few cycles may agree by chance. So a cycle's variance is at least the mean of the two
    quadratures', that of the undriven stresses, and ``thermal``.
    """
    driven, undriven = fits[:, :, 0], fits[:, :, 1:]
    variance = max(driven.var(axis=0, ddof=1).mean(), np.mean(undriven**2), thermal)
    floor = math.sqrt(variance / len(fits))
    means = map(statistics.mean, driven.T)
    return [Estimate(value, float(np.fmax(error, floor))) for value, error in means]


def _share_of_third(first: Estimate, third: Estimate) -> Estimate:
    """Return 4 third / (first + third); NaN if that sum is within three errors of zero."""
    total = first.value + third.value
    if abs(total) <= 3 * math.hypot(first.error, third.error):
        return Estimate()
    error = math.hypot(first.value * third.error, third.value * first.error)
    return Estimate(4 * third.value / total, 4 * error / total**2)
