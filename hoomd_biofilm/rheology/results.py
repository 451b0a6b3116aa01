"""Viscosities and moduli, with errors, from what a driven stage has written."""

import math
from itertools import pairwise

import numpy as np

from hoomd_biofilm import _checks
from hoomd_biofilm.measure import statistics
from hoomd_biofilm.measure.statistics import Estimate
from hoomd_biofilm.rheology import correlator, journals
from hoomd_biofilm.rheology.protocol import Protocol, TooShort
from hoomd_biofilm.runs.record import Record

XX, XY, XZ, YY, YZ, ZZ = range(6)
_FEWEST_ROWS = 8
_PHASE_BINS = 32
_BLOCKS = 10


class Result:
    """What every protocol gives. Errors are standard errors, and tension is positive.

    Attributes:
        protocol: Its ``kind``, ``rate``, ``amplitude``, ``period``, ``strain`` and ``frozen``.
        start: The run's time at which the stage began. `times` and ``discard`` count from it,
            and the times of a transient from when its drive began.
        discard: The time that the means leave out.
        times: (n,) The middle of each span of steps over which the stress is averaged.
        stress: (n, 6) Its xx, xy, xz, yy, yz and zz, by origin and as ``"total"``.
        counts: `Record.series`: the links, and their events, at every update.
        temperature: Measured against the flow; with ``temperature_error``.
        profile: (3, 16) y, the velocity there over the shear rate, and its error. The first two
            agree if the whole box follows the drive. None without a flow.
    """

    def __init__(self, record: Record, discard: float | None, stage: int) -> None:
        stored, self._system = record.stages[stage].without_time(), record.system_in(stage)
        self.protocol = Protocol.from_dict(
            stored["drive"] | {"frozen": stored["links"] == "frozen"}
        )
        self._dt, self.start = self._system.dt, float(record.stage_times[stage])
        self._saved = saved = journals.read(record.folder, stage, self._system)
        self._end, self._time_before = saved.steps * self._dt, saved.steps_before * self._dt
        if discard is None:
            discard = self.protocol.usual_discard(self._end)
        self.discard = _checks.number("discard", discard, at_least=0)

        self._ends = saved.stress[:, 0].astype(int)
        self._lengths = np.diff(self._ends, prepend=0)
        self.times = (self._ends - (self._lengths - 1) / 2) * self._dt
        origins = journals.origins(self._system)
        parts = saved.stress[:, 1:].reshape(-1, len(origins), 6).transpose(1, 0, 2)
        self.stress = dict(zip(origins, parts, strict=True), total=parts.sum(axis=0))
        steps = record.series["step"] - saved.begin
        self.counts = record.series[(steps >= 0) & (steps < saved.steps)]
        if np.count_nonzero(self.times > self.discard) < _FEWEST_ROWS:
            raise self._too_short()

        trace = self.stress["kinetic"][:, [XX, YY, ZZ]].sum(axis=1)
        per_freedom = -saved.box[:3].prod() / (3 * saved.n_beads - 3)
        self.temperature, self.temperature_error = self._mean(per_freedom * trace)
        self.profile = self._profile()

    def _too_short(self) -> TooShort:
        return TooShort(
            f"The shear run has reached t = {self._end:g}, which is too short for a result once "
            f"{self.discard:g} is discarded. Run it for longer."
        )

    def _even(self, values: np.ndarray) -> np.ndarray:
        """Return the means over equal spans after the discarded time. Early rows are shorter."""
        longest = self._lengths.max()
        edges = np.flatnonzero(np.append(0, self._ends) % longest == 0)
        means = np.add.reduceat((values * self._lengths)[: edges[-1]], edges[:-1]) / longest
        return means[np.arange(len(means)) * longest * self._dt >= self.discard * (1 - 1e-9)]

    def _mean(self, values: np.ndarray) -> Estimate:
        return statistics.mean(self._even(values))

    def _profile(self) -> np.ndarray | None:
        rows = self._saved.flow[self._saved.flow[:, 0] * self._dt > self.discard]
        rate, slip = rows[:, 1], rows[:, 2:]
        if not rate.any():
            return None
        y = ((np.arange(journals.SLABS) + 0.5) / journals.SLABS - 0.5) * self._saved.box[1]
        lag, error = np.array([statistics.ratio(each * rate, rate**2) for each in slip.T]).T
        return np.array([y, y + lag, error])

    def _transient(self) -> np.ndarray:
        """Return (3, n): times that are even in their logarithm, the shear stress, its error.

        The xz and yz stresses are not driven and have the same noise, so they give the error.
        """
        bins = np.floor(4 * np.log2(self._ends) - 1e-9)
        starts = np.flatnonzero(np.diff(bins, prepend=-np.inf))
        columns = np.array([self.times, *self.stress["total"].T[[XY, XZ, YZ]]])
        steps = np.add.reduceat(self._lengths, starts)
        time, stress, *noise = np.add.reduceat(columns * self._lengths, starts, axis=1) / steps
        near = np.abs(np.arange(len(time))[:, None] - np.arange(len(time))) <= 3
        variance = near @ np.mean(np.square(noise), axis=0) / near.sum(axis=1)
        return np.array([self._time_before + time, stress, np.sqrt(variance)])


class SteadyShear(Result):
    """Shear at a constant rate, from rest.

    Attributes:
        viscosity: The mean shear stress over the rate; with ``viscosity_error``.
        viscosity_by_origin: (value, error) of each origin's share.
        normal_stress_differences: (value, error) of xx - yy, and of yy - zz.
        startup: (3, n) Time, the shear stress and its error, from time zero on.
        steady: ``"steady"``, ``"drifting"`` or ``"too short"``, of the shear stress.
    """

    def __init__(self, record: Record, discard: float | None = None, stage: int = 0) -> None:
        super().__init__(record, discard, stage)
        rate, total = self.protocol.rate, self.stress["total"]
        shares = {name: self._mean(part[:, XY] / rate) for name, part in self.stress.items()}
        self.viscosity, self.viscosity_error = shares.pop("total")
        self.viscosity_by_origin = shares
        self.normal_stress_differences = [
            self._mean(total[:, one] - total[:, other]) for one, other in ((XX, YY), (YY, ZZ))
        ]
        self.startup = self._transient()
        self.steady = statistics.verdict(self._even(total[:, XY]))

    def __repr__(self) -> str:
        viscosity = statistics.or_bound(Estimate(self.viscosity, self.viscosity_error))
        return f"<{self.protocol}: viscosity {viscosity}, {self.steady}>"


class Oscillation(Result):
    """Oscillatory shear.

    Attributes:
        storage: G'; with ``storage_error``. Errors come from the scatter between cycles.
        loss: G''; with ``loss_error``.
        storage_by_origin: (value, error) of each origin's share; likewise ``loss_by_origin``.
        storage_by_cycle: (3, n) The run's time, and G' with its error, for each cycle of the stage,
            the discarded ones too; likewise ``loss_by_cycle``.
        third_harmonic: (value, error) of G'_3, and of G''_3.
        lissajous: (3, 32) The strain, the mean shear stress and its error, over one cycle.
        steady: ``"steady"``, ``"drifting"`` or ``"too short"``, from cycle to cycle.
    """

    def __init__(self, record: Record, discard: float | None = None, stage: int = 0) -> None:
        super().__init__(record, discard, stage)
        period = self.protocol.period
        first, end = math.ceil(self.discard / period - 1e-6), int(self._end / period + 1e-6)
        if end - first < 2:
            raise self._too_short()
        first_rows = np.searchsorted(self.times, period * np.arange(end + 1))
        cycles = [slice(*pair) for pair in pairwise(first_rows)]
        fits = {name: self._fit(name, cycles) for name in journals.origins(self._system)}
        self._follow(np.sum(list(fits.values()), axis=0))
        moduli = {name: each[first:, :, 0] for name, each in fits.items()}
        total = np.sum(list(moduli.values()), axis=0)

        (self.storage, self.storage_error), (self.loss, self.loss_error) = _pair(total[:, :2])
        self.third_harmonic = _pair(total[:, 2:])
        pairs = {name: _pair(each[:, :2]) for name, each in moduli.items()}
        self.storage_by_origin = {name: pair[0] for name, pair in pairs.items()}
        self.loss_by_origin = {name: pair[1] for name, pair in pairs.items()}
        self.steady = statistics.verdict(np.hypot(total[:, 0], total[:, 1]))

        phases = 2 * np.pi * (np.arange(_PHASE_BINS) + 0.5) / _PHASE_BINS
        edges = period * (np.arange(first * _PHASE_BINS, end * _PHASE_BINS + 1) / _PHASE_BINS)
        running = np.append(0, np.cumsum(self.stress["total"][:, XY] * self._lengths))
        # The last row may end just short of the last cycle.
        steps = np.minimum(edges / self._dt - 0.5, self._ends[-1]).clip(0)
        loops = np.diff(np.interp(steps, np.append(0, self._ends), running))
        loops = (loops / np.maximum(np.diff(steps), 1e-9)).reshape(-1, _PHASE_BINS)
        error = loops.std(axis=0, ddof=1) / math.sqrt(len(loops))
        strain = self.protocol.amplitude * np.sin(phases + 2 * np.pi * self._time_before / period)
        self.lissajous = np.array([strain, loops.mean(axis=0), error])

    def _follow(self, fits: np.ndarray) -> None:
        """Keep each cycle's moduli. The undriven xz and yz stresses give their error."""
        middles = self.start + self.protocol.period * (np.arange(len(fits)) + 0.5)
        noise = np.full(len(fits), np.sqrt(np.mean(fits[:, :2, 1:] ** 2)))
        self.storage_by_cycle = np.array([middles, fits[:, 0, 0], noise])
        self.loss_by_cycle = np.array([middles, fits[:, 1, 0], noise])

    def _fit(self, origin: str, cycles: list[slice]) -> np.ndarray:
        """Return (cycles, 4, 3): G', G'', G'_3 and G''_3 of xy, xz and yz, by least squares."""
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
        return np.array([np.linalg.lstsq(design[rows], stress[rows])[0][:4] for rows in cycles])

    def __repr__(self) -> str:
        storage = statistics.or_bound(Estimate(self.storage, self.storage_error))
        loss = statistics.or_bound(Estimate(self.loss, self.loss_error))
        return f"<{self.protocol}: G' {storage}, G'' {loss}, {self.steady}>"


def _pair(by_cycle: np.ndarray) -> list[Estimate]:
    """Average two quadratures. Their noise is alike, and few cycles may hide it in one."""
    floor = math.sqrt(by_cycle.var(axis=0, ddof=1).mean() / len(by_cycle))
    means = map(statistics.mean, by_cycle.T)
    return [Estimate(value, float(np.fmax(error, floor))) for value, error in means]


class StepStrain(Result):
    """The relaxation after a sudden strain.

    Attributes:
        modulus: (3, n) Time, G(t) = shear stress / strain, and its error.
    """

    def __init__(self, record: Record, discard: float | None = None, stage: int = 0) -> None:
        super().__init__(record, discard, stage)
        self.modulus = self._transient() / [[1], [self.protocol.strain], [self.protocol.strain]]

    def __repr__(self) -> str:
        time, *last = self.modulus[:, -1]
        return f"<{self.protocol}: G({time:.3g}) {statistics.or_bound(Estimate(*last))}>"


class GreenKubo(Result):
    """The stress's fluctuations at rest.

    Attributes:
        modulus: (3, n) The lag, G(t) = V / kT <stress(0) stress(t)>, and its error. At lag zero it
            has the thermostat's white noise, which is a part of the viscosity.
        integral: (3, n) The lag, the integral of G up to it, and its error.
        viscosity: The integral up to ``cutoff``; with ``viscosity_error``. NaN without a plateau.
        cutoff: 4 t, for the first lag t from which the integral stays within its noise up to 4 t.
            An earlier one would have a smaller error than the slow tail that it leaves out.
    """

    def __init__(self, record: Record, discard: float | None = None, stage: int = 0) -> None:
        super().__init__(record, discard, stage)
        totals = [t for t in self._saved.correlations if t["seen"] * self._dt >= self.discard]
        seen = np.array([each["seen"] for each in totals])
        if len(seen) < 5:
            raise self._too_short()
        wanted = np.linspace(seen[0], seen[-1], _BLOCKS + 1)
        ends = np.unique(np.abs(seen - wanted[:, None]).argmin(axis=1))
        weights = np.diff(seen[ends]) / (seen[-1] - seen[0])
        longest = int(np.diff(seen[ends]).min()) // 2
        blocks = np.array(
            [correlator.between(totals[a], totals[b], longest) for a, b in pairwise(ends)]
        )
        lags = blocks[0, 0] * self._dt
        G = blocks[:, 1] * self._saved.box[:3].prod() / self._system.kT
        areas = np.diff(lags) * (G[:, 1:] + G[:, :-1]) / 2
        integrals = np.pad(areas.cumsum(axis=1), [(0, 0), (1, 0)])

        def pooled(values: np.ndarray) -> np.ndarray:
            mean = weights @ values
            return np.array([mean, np.sqrt(weights @ (values - mean) ** 2 / (len(weights) - 1))])

        self.modulus, self.integral = (np.vstack([lags, pooled(each)]) for each in (G, integrals))
        self.viscosity = self.viscosity_error = self.cutoff = math.nan
        for k in np.flatnonzero((lags >= correlator.LAGS * self._dt) & (4 * lags <= lags[-1])):
            later = (lags > lags[k]) & (lags <= 4 * lags[k])
            change, noise = pooled(integrals[:, later] - integrals[:, [k]])
            if (np.abs(change) <= 2 * noise).all():
                at = np.flatnonzero(later)[-1]
                self.cutoff, self.viscosity, self.viscosity_error = self.integral[:, at].tolist()
                break

    def __repr__(self) -> str:
        viscosity = statistics.or_bound(Estimate(self.viscosity, self.viscosity_error))
        if math.isnan(self.cutoff):
            viscosity = f"unknown: its integral has no plateau up to t = {self.integral[0, -1]:g}"
        return f"<{self.protocol}: viscosity {viscosity}>"


BY_KIND = {"steady": SteadyShear, "oscillate": Oscillation, "step": StepStrain, "rest": GreenKubo}
