"""Viscosities and moduli, with errors, from what a driven stage has written."""

import math
from itertools import pairwise

import numpy as np

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.measure import statistics
from hoomd_biofilm.measure.statistics import Estimate
from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.model.statepoints import quietly
from hoomd_biofilm.rheology import correlator, journals, modes, timescales
from hoomd_biofilm.rheology.protocol import LONGEST_ROW, Protocol, TooShort
from hoomd_biofilm.rheology.spectra import Band, band_of
from hoomd_biofilm.runs.storage.record import Record

XX, XY, XZ, YY, YZ, ZZ = range(6)
_FEWEST_ROWS = 8
_BLOCKS = 10


class Result:
    """What every protocol gives. Errors are standard errors, and tension is positive.

    Attributes:
        protocol: Its ``kind``, ``rate``, ``amplitude``, ``period``, ``strain``, ``stress``,
            ``release``, ``inertia`` and ``frozen``.
        start: The run's time at which the stage began. `times` and ``discard`` count from it,
            and the times of a transient from when its drive began.
        discard: The time that the means leave out.
        remarks: Sentences on why a value is NaN, or cannot be trusted.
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
            discard = self.protocol.usual_discard(self._system, self._end, self._time_before)
        self.discard = checks.number("discard", discard, at_least=0)
        self.remarks: list[str] = []

        self._ends = saved.stress[:, 0].astype(int)
        self._lengths = np.diff(self._ends, prepend=0)
        self.times = (self._ends - (self._lengths - 1) / 2) * self._dt
        origins = journals.origins(self._system)
        parts = saved.stress[:, 1:].reshape(-1, len(origins), 6).transpose(1, 0, 2)
        self.stress = dict(zip(origins, parts, strict=True), total=parts.sum(axis=0))
        first, last = record.series["step"].searchsorted([saved.begin, saved.begin + saved.steps])
        self.counts = record.series[first:last].copy()
        if np.count_nonzero(self.times > self.discard) < _FEWEST_ROWS:
            raise self._too_short()

        trace = self.stress["kinetic"][:, [XX, YY, ZZ]].sum(axis=1)
        per_freedom = -saved.box[:3].prod() / (3 * saved.n_beads - 3)
        self.temperature, self.temperature_error = self._mean(per_freedom * trace)
        self.profile = self._profile()

    @property
    def sample(self) -> tuple[System, bool]:
        """What was measured: the system in force, whatever its seed, and if links were frozen."""
        with quietly():
            return self._system.replace(seed=1, t_relax=0), self.protocol.frozen

    def band(self) -> Band | None:
        """Return what it says of G' and G'' against the frequency; None if nothing."""
        return None

    def _line(self, text: str) -> str:
        return " ".join([f"<{self.protocol}: {text}>", *self.remarks])

    def _too_short(self, because: str = "") -> TooShort:
        because = f", since {because}" if because else f" once {self.discard:g} is discarded"
        return TooShort(
            f"The shear run has reached t = {self._end:g}, which is too short for a result"
            f"{because}. Run it for longer."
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
        viscosity: The mean shear stress over the rate; with ``viscosity_error``. Without a
            ``discard``, it and the other means are NaN until the run has outlasted its start-up.
        viscosity_by_origin: (value, error) of each origin's share.
        normal_stress_differences: (value, error) of xx - yy, and of yy - zz.
        startup: (3, n) Time, the shear stress and its error, from time zero on.
        steady: ``"steady"``, ``"drifting"`` or ``"too short"``, of the shear stress.
    """

    def __init__(self, record: Record, discard: float | None = None, stage: int = 0) -> None:
        super().__init__(record, discard, stage)
        rate, total = self.protocol.rate, self.stress["total"]
        self.startup = self._transient()
        self.steady = statistics.verdict(self._even(total[:, XY]))
        unsettled = self.protocol.unsettled(self._system, self._time_before + self._end)
        if unsettled and discard is None:
            self.remarks.append(unsettled)
            self.steady = "too short"

        def mean(values: np.ndarray) -> Estimate:
            return Estimate() if self.remarks else self._mean(values)

        shares = {name: mean(part[:, XY] / rate) for name, part in self.stress.items()}
        self.viscosity, error = shares.pop("total")
        self.viscosity_error = float(np.maximum(error, self._thermal_error()))
        self.viscosity_by_origin = shares
        self.normal_stress_differences = [
            mean(total[:, one] - total[:, other]) for one, other in ((XX, YY), (YY, ZZ))
        ]

    def _thermal_error(self) -> float:
        """A mean stress over the time t has the variance 2 kT viscosity / (V t)."""
        volume, time = self._saved.box[:3].prod(), self._end - self.discard
        variance = 2 * self._system.kT * abs(self.viscosity) / (volume * time)
        return math.sqrt(variance) / self.protocol.rate

    def __repr__(self) -> str:
        viscosity = statistics.or_bound(Estimate(self.viscosity, self.viscosity_error))
        return self._line(f"viscosity {viscosity}, {self.steady}")


class StepStrain(Result):
    """The relaxation after a sudden strain.

    Attributes:
        modulus: (3, n) Time, G(t) = shear stress / strain, and its error.
    """

    def __init__(self, record: Record, discard: float | None = None, stage: int = 0) -> None:
        super().__init__(record, discard, stage)
        self.modulus = self._transient() / [[1], [self.protocol.strain], [self.protocol.strain]]

    def band(self) -> Band | None:
        if self._time_before:  # The stage holds a step that an earlier one made.
            return None
        strain, volume = self.protocol.strain, self._saved.box[:3].prod()
        ends = self._ends * self._dt
        wanted = modes.spaced(LONGEST_ROW * self._dt, ends[-1])
        rows = np.unique(np.searchsorted(ends, wanted * (1 - 1e-9)))
        if len(rows) < _FEWEST_ROWS:
            return None
        integral = np.cumsum(self.stress["total"][:, XY] * self._lengths) * self._dt / strain
        c = self._system.kT / (volume * strain**2)
        fitted = modes.Modes(ends[rows], integral[rows], c, modes.integrals)

        # A step moves beads and not their velocities, so it misses the viscosity of their motion
        # and of friction. The noise of those stresses has it.
        fast = (self.stress["kinetic"] + self.stress["thermostat"])[:, [XZ, YZ]]
        span = self._lengths.max() * self._dt
        missed = (
            volume / (2 * self._system.kT) * span * np.mean(np.square([*map(self._even, fast.T)]))
        )
        return band_of(
            str(self.protocol),
            strain,
            (fitted.times[0], fitted.times[-1]),
            lambda omega: 1j * omega * (fitted.response(omega) + missed),
        )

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
            An earlier one would have a smaller error than the slow tail that it leaves out. That
            tail can hide in the noise, so t is at least a link's life and a chain's Rouse time.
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
        slowest = max(correlator.LAGS * self._dt, timescales.rouse_time(self._system), self._life())
        for k in np.flatnonzero((lags >= slowest) & (4 * lags <= lags[-1])):
            later = (lags > lags[k]) & (lags <= 4 * lags[k])
            change, noise = pooled(integrals[:, later] - integrals[:, [k]])
            if (np.abs(change) <= 2 * noise).all():
                at = np.flatnonzero(later)[-1]
                self.cutoff, self.viscosity, self.viscosity_error = self.integral[:, at].tolist()
                break
        else:
            self.remarks.append(
                f"The viscosity is unknown. Its integral must be level from a lag of {slowest:.3g} "
                f"or more to four times that, and has no such plateau up to {lags[-1]:g}."
            )

    def _life(self) -> float:
        """Return the mean life of the longest-lived species of link; infinite if none broke."""
        lives = [0.0]
        for species in self._system.links:
            if lived := float(self.counts[species].sum()) * self._system.tau_G:
                broken = float(np.ptp(self.counts[f"{species}_broken"]))
                lives.append(lived / broken if broken else math.inf)
        return max(lives)

    def __repr__(self) -> str:
        viscosity = statistics.or_bound(Estimate(self.viscosity, self.viscosity_error))
        return self._line(f"viscosity {viscosity}")
