"""The result of creep and recovery."""

import math
from functools import cached_property

import numpy as np
from scipy.signal import welch

from hoomd_biofilm.measure.statistics import Estimate, or_bound
from hoomd_biofilm.rheology import journals, laws, modes
from hoomd_biofilm.rheology.protocol import LARGEST_STRAIN_PER_STEP
from hoomd_biofilm.rheology.results import Result
from hoomd_biofilm.rheology.spectra import Band, band_of
from hoomd_biofilm.runs.storage.record import Record

# A fluid's strain lags by inertia / viscosity, which is 5% of this many such times.
_RINGING = 20
_SEGMENT = 50  # over the inertia: the time in which the rate's spectrum is taken


class Creep(Result):
    """The strain under a controlled stress. Times count from when the stress was put on.

    Attributes:
        compliance: (3, n) Time, J(t) = strain / stress and its error, from ``ringing`` until the
            stress is released.
        strain: (3, n) Time, the strain and its error, over all of creep and recovery.
        ringing: The time before which the controller's inertia changes J by more than about 5%.
        outcome: ``"failed"`` if the rate has more than doubled after it had slowed, or has reached
            the controller's limit; else ``"flowed"`` if J ends up rising faster than the root of
            time, ``"held"`` if slower, and ``"undecided"`` within two errors of that.
            ``"too noisy"`` if the strain is within three errors of 0.
        viscosity: The stress over the rate in the second half of the loading; with
            ``viscosity_error``. NaN unless the sample flowed or failed.
        recovered: The share of the strain that has come back by the end; with ``recovered_error``.
            NaN without a recovery.
        burgers: The `Fit` of that law; likewise ``jeffreys``. None if the sample failed.
    """

    def __init__(self, record: Record, discard: float | None = None, stage: int = 0) -> None:
        super().__init__(record, discard, stage)
        stress, release = self.protocol.stress, self.protocol.release
        steps, strain, rate = self._saved.strain.T
        self._t, self._y = steps * self._dt, strain / stress
        self._c = self._system.kT / (self._saved.box[:3].prod() * stress**2)
        at_limit = np.abs(rate) * self._dt > 0.999 * LARGEST_STRAIN_PER_STEP
        if (at_limit & (rate < 0)).any():
            raise ValueError(
                f"The controller has swung to its limit: inertia = {self.protocol.inertia:g} is "
                "too small for this sample or this box. Raise it."
            )
        # Once the rate is at its limit, the stress is no longer the target.
        ran_away, self._loaded = at_limit.any(), min(release, self._t[-1])
        controlled = self._t[at_limit][0] if ran_away else self._t[-1]
        self.ringing = self._ringing(rate[self._t <= controlled])
        if self._loaded < 2 * self.ringing:
            raise self._too_short(f"the controller rings until t = {self.ringing:.3g}")

        self.strain = self._curve(self._spaced(self._t[0])) * [[1], [stress], [stress]]
        trusted = modes.spaced(self.ringing, self._loaded)
        self.compliance = self._curve(trusted[trusted <= controlled])
        self.outcome = "failed" if ran_away else self._outcome()
        flows = self.outcome in ("flowed", "failed") and not ran_away
        self.viscosity, self.viscosity_error = self._viscosity() if flows else Estimate()
        self.recovered, self.recovered_error = Estimate() if ran_away else self._recovered()

    def _ringing(self, rate: np.ndarray) -> float:
        """The rate's autocorrelation, squared, integrates to inertia / (2 viscosity)."""
        spacing = journals.STEPS_PER_STRAIN * self._dt
        length = max(round(_SEGMENT * self.protocol.inertia / spacing), 16)
        if len(rate) < length:
            return _RINGING * self.protocol.inertia  # as for a viscosity of 1
        # The median leaves out the segments in which the load changes.
        power = welch(rate, nperseg=length, detrend="linear", average="median")[1]
        squared_integral = length * spacing / 4 * (power @ power) / power.sum() ** 2
        return float(2 * _RINGING * squared_integral)

    def _spaced(self, first: float) -> np.ndarray:
        """Return times from ``first`` after each change of the stress."""
        after = modes.spaced(first, self._t[-1] - self._loaded)
        return np.append(modes.spaced(first, self._loaded), self._loaded + after[after >= first])

    def _at(self, times: np.ndarray | float) -> np.ndarray:
        return np.interp(times, self._t, self._y)

    def _variance(self, lag: np.ndarray | float) -> np.ndarray:
        """Return that of the change of y over a lag. It is 2 c J, and J never falls."""
        end, loading = self._loaded, self._t <= self._loaded
        J = np.maximum.accumulate(np.abs(self._y[loading]))
        slope = (J[-1] - J[len(J) // 2]) / (end / 2)
        J_at_lag = np.interp(lag, self._t[loading], J) + slope * np.maximum(lag - end, 0)
        # A J that is lost in its noise may be larger than it seems, by about c.
        return 2 * self._c * (J_at_lag + self._c)

    def _curve(self, times: np.ndarray) -> np.ndarray:
        return np.array([times, self._at(times), np.sqrt(self._variance(times))])

    def _slope(self, begin: float, end: float) -> Estimate:
        change, span = self._at(end) - self._at(begin), end - begin
        return Estimate(float(change / span), math.sqrt(self._variance(span)) / span)

    def _outcome(self) -> str:
        end = self._loaded
        _, J, error = self.compliance[:, -1]
        if 3 * error > J:
            return "too noisy"
        last = self._slope(0.75 * end, end)
        for begin in modes.spaced(self.ringing, end / 3):
            earlier = self._slope(begin, 2 * begin)
            if last.value - 2 * earlier.value > 3 * math.hypot(last.error, 2 * earlier.error):
                return "failed"
        # The second half's rise, less that of a root of time; and its variance.
        excess, share = J - math.sqrt(2) * self._at(end / 2), math.sqrt(2) - 1
        half, whole = self._variance(end / 2), self._variance(end)
        if excess**2 < 4 * ((1 + share**2) * half - share * (whole - 2 * half)):
            return "undecided"
        return "flowed" if excess > 0 else "held"

    def _viscosity(self) -> Estimate:
        fluidity, error = self._slope(self._loaded / 2, self._loaded)
        return Estimate(1 / fluidity, error / fluidity**2) if fluidity > 2 * error else Estimate()

    def _recovered(self) -> Estimate:
        loaded, end = self._loaded, self._t[-1]
        if end - loaded < self.ringing or self.outcome == "too noisy":
            return Estimate()
        peak = float(self._at(loaded))
        share = 1 - float(self._y[-1]) / peak
        up, back, whole = (float(self._variance(lag)) for lag in (loaded, end - loaded, end))
        variance = back + share**2 * up + share * (whole - up - back)
        return Estimate(share, math.sqrt(variance) / peak)

    @cached_property
    def _modes(self) -> modes.Modes:
        times = self._spaced(self.ringing)
        return modes.Modes(times, self._at(times), self._c, modes.shapes, self.protocol.release)

    @property
    def _can_be_fitted(self) -> bool:
        return self.outcome in ("held", "flowed", "undecided")

    @cached_property
    def burgers(self) -> laws.Fit | None:
        return laws.fit(self._modes, "burgers") if self._can_be_fitted else None

    @cached_property
    def jeffreys(self) -> laws.Fit | None:
        return laws.fit(self._modes, "jeffreys") if self._can_be_fitted else None

    def band(self) -> Band | None:
        if not self._can_be_fitted:
            return None
        # A sample that yields at once stores nothing, but has gone far by the first trusted time.
        elastic = max(self._modes.stored(self._loaded), float(self.compliance[1, 0]))
        return band_of(
            str(self.protocol),
            self.protocol.stress * elastic,
            (self.ringing, self._loaded),
            lambda omega: 1 / self._modes.response(omega),
        )

    def __repr__(self) -> str:
        words = [self.outcome]
        if self.compliance.size:
            time, *last = self.compliance[:, -1]
            words.append(f"J({time:.4g}) {or_bound(Estimate(*last))}")
        if math.isfinite(self.recovered):
            words.append(f"recovered {or_bound(Estimate(self.recovered, self.recovered_error))}")
        return f"<{self.protocol}: {', '.join(words)}, rings until t = {self.ringing:.2g}>"
