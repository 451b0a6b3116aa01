"""A rough sample, from which a drive can tell its thermal noise before it is run."""

import cmath
import math
from typing import NamedTuple

from hoomd_biofilm.measure.statistics import Estimate


class Material(NamedTuple):
    """G* at one frequency. At others it is taken as the power law that has this phase angle."""

    omega: float
    modulus: complex
    kT_over_volume: float = 1

    @property
    def exponent(self) -> float:
        """0 for a solid, and 1 for a liquid."""
        return min(max(2 * cmath.phase(self.modulus) / math.pi, 0.05), 1)

    def at(self, omega: float) -> complex:
        """Return G* at a frequency."""
        return abs(self.modulus) * (1j * omega / self.omega) ** self.exponent

    def modulus_from(self, omega: float, amplitude: float, time: float) -> Estimate:
        """Return |G*|, with the thermal error that an oscillation of this time has."""
        G = self.at(omega)
        error = math.sqrt(4 * self.kT_over_volume * G.imag / (omega * time)) / amplitude
        return Estimate(abs(G), error)
