"""What oscillations of rising amplitude say together: the linear range, and the yield point."""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from hoomd_biofilm.measure.statistics import Estimate, with_error
from hoomd_biofilm.rheology.fits.crossing import falls_through_zero

FEWEST_AMPLITUDES = 3
_DEPARTURE = 0.1


class AmplitudeSweep:
    """Oscillations at one period.

    Args:
        storage: (3, n) The amplitude in rising order, G' and its error; likewise ``loss``.
        results: The oscillations themselves, if they are at hand.

    Attributes:
        plateau: G' in the linear range, as (value, error); |G*| if the sample is a liquid there.
        linear_limit: The amplitude at which that modulus has moved by 10%, as (value, error).
        linear_up_to: The largest amplitude that is shown to be linear: ``linear_limit``, or
            without one the last of the plateau. NaN if there is no linear range.
        yield_strain: The amplitude at which G' falls below G'', as (value, error).
        yield_stress: The amplitude times |G*| there, as (value, error).
        remarks: Why any of those is NaN.
        stiffening: With ``results``: (3, n) the amplitude, that of each result and its error;
            likewise ``thickening``.
    """

    @classmethod
    def of(cls, results: Sequence[Any]) -> Self:
        """Return the sweep that some oscillations of one period make, but those that ran hot."""
        cool = [each for each in results if not each.is_hot]
        if len(cool) < 2:
            raise ValueError("Under two amplitudes stay below 1.25 kT. Use a longer period.")
        rising = sorted(cool, key=lambda each: each.drive.amplitude)
        storage = [(each.drive.amplitude, each.storage, each.storage_error) for each in rising]
        loss = [(each.drive.amplitude, each.loss, each.loss_error) for each in rising]
        sweep = cls(np.transpose(storage), np.transpose(loss), rising)
        sweep.remarks += [
            f"{each.drive} ran too hot, and is left out." for each in results if each.is_hot
        ]
        return sweep

    def __init__(self, storage: np.ndarray, loss: np.ndarray, results: Sequence[Any] = ()) -> None:
        self.storage, self.loss, self.results = storage, loss, list(results)
        self.stiffening, self.thickening = (
            np.array([(each.drive.amplitude, *getattr(each, name)) for each in results]).T
            for name in ("stiffening", "thickening")
        )
        self.remarks: list[str] = []
        amplitude, size = storage[0], np.hypot(storage[1], loss[1])
        size_error = np.hypot(storage[1] * storage[2], loss[1] * loss[2]) / size
        excess, excess_error = (storage[1] - loss[1]) / size, np.hypot(storage[2], loss[2]) / size
        is_solid = bool((excess > 2 * excess_error).any())
        self.plateau, self.linear_limit, self.linear_up_to = self._linear_range(
            amplitude, *(storage[1:] if is_solid else (size, size_error))
        )

        self.yield_strain = falls_through_zero(amplitude, excess, excess_error)
        self.yield_stress = Estimate()
        if not is_solid:
            self.remarks.append("G' is nowhere clearly above G'', so there is no yield point.")
        elif math.isnan(self.yield_strain.value):
            self.remarks.append(f"G' has not clearly fallen below G'' by {amplitude[-1]:g}.")
        else:
            at, step = self.yield_strain
            places = np.log(np.clip([at - step, at, at + step], amplitude[0], amplitude[-1]))
            log_stress = np.interp(places, np.log(amplitude), np.log(amplitude * size))
            below, stress, above = np.exp(log_stress).tolist()
            noise = stress * np.interp(at, amplitude, size_error / size)
            self.yield_stress = Estimate(stress, math.hypot((above - below) / 2, noise))

    def _linear_range(
        self, amplitude: np.ndarray, modulus: np.ndarray, error: np.ndarray
    ) -> tuple[Estimate, Estimate, float]:
        """The plateau is the mean of the first points, as long as they agree within 5% or noise."""
        weights = 1 / np.maximum(error, 1e-6 * np.abs(modulus)) ** 2
        means, errors = (weights * modulus).cumsum() / weights.cumsum(), weights.cumsum() ** -0.5
        allowed = np.maximum(2 * np.hypot(error[1:], errors[:-1]), _DEPARTURE / 2 * means[:-1])
        count = 1 + int(np.cumprod(np.abs(modulus[1:] - means[:-1]) <= allowed).sum())
        if count < 2:
            self.remarks.append("The two smallest amplitudes differ, so no linear range is shown.")
            return Estimate(), Estimate(), math.nan
        plateau = Estimate(float(means[count - 1]), float(errors[count - 1]))
        margin = _DEPARTURE - np.abs(modulus / plateau.value - 1)
        noise = np.hypot(error, plateau.error) / abs(plateau.value)
        limit = falls_through_zero(amplitude, margin, noise)
        if math.isnan(limit.value):
            has_left = (margin < -2 * noise).any()
            self.remarks.append(
                "The small amplitudes are too noisy to show a change of 10%. Use more cycles."
                if has_left
                else f"The response is linear within its noise up to {amplitude[-1]:g}."
            )
            return plateau, limit, float(amplitude[count - 1])
        return plateau, limit, limit.value

    def __repr__(self) -> str:
        names = ("plateau", "linear_limit", "yield_strain", "yield_stress")
        words = ", ".join(f"{name} {with_error(getattr(self, name))}" for name in names)
        return " ".join([f"<{words}>", *self.remarks])
