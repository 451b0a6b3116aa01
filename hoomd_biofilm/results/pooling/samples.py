"""Samples: all the shear jobs of one model, from one age, with live or with frozen links."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hoomd_biofilm.helpers.data import grouped
from hoomd_biofilm.results.pooling.axes import Sweep
from hoomd_biofilm.results.pooling.points import Point
from hoomd_biofilm.results.pooling.settings import Settings
from hoomd_biofilm.rheology.amplitudes import AmplitudeSweep
from hoomd_biofilm.rheology.spectra import Band, Spectrum


@dataclass
class Sample:
    """What a rheometer's experiments on one material say together."""

    points: list[Point]

    @property
    def settings(self) -> Settings:
        """What tells it from other samples."""
        first = self.points[0]
        links = "frozen" if first.shear["frozen"] else "live"
        own = {"branch": first.shear["branch"], "links": links}
        return Sweep.of_point(first).settings() | own

    def of_kind(self, kind: str, axis: str) -> list[Point]:
        """Return the points of one protocol, in the order of one of its parameters."""
        chosen = (point for point in self.points if point.shear["protocol"] == kind)
        return sorted(chosen, key=lambda point: point.shear[axis])

    @cached_property
    def sweeps(self) -> dict[float, AmplitudeSweep]:
        """By period, the oscillations that have three amplitudes or more."""
        measured = (each for each in self.of_kind("oscillate", "amplitude") if each.has("storage"))
        by_period = grouped(measured, lambda point: point.shear["period"])
        return {
            period: AmplitudeSweep(
                along(points, "amplitude", "storage"), along(points, "amplitude", "loss")
            )
            for period, points in sorted(by_period.items())
            if len(points) > 2
        }

    @cached_property
    def spectrum(self) -> Spectrum:
        """The linear moduli. An amplitude sweep, if there is one, says what counts as linear."""
        bands = [
            Band(
                point.description,
                point["band_strain"].value,
                point.curve("band_storage"),
                point.curve("band_loss"),
            )
            for point in self.points
            if point.has("band_strain")
        ]
        return Spectrum(bands, sweeps=self.sweeps.values())


def along(points: list[Point], axis: str, name: str) -> np.ndarray:
    """Return (3, n): a parameter of the points' protocol, and a quantity with its error."""
    return np.array([(point.shear[axis], *point[name]) for point in points]).reshape(-1, 3).T
