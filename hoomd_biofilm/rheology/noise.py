"""The thermal noise that a protocol will have, before it is run."""

import cmath
import math
from typing import NamedTuple

from hoomd_biofilm.measure.statistics import Estimate
from hoomd_biofilm.rheology.protocol import Protocol

_LAST_BIN = 0.16  # of a transient's time
_LIQUID_CUTOFF = 10  # of Green-Kubo's integral


class Material(NamedTuple):
    """G* at one frequency. At others it is taken as the power law that has this phase angle."""

    omega: float
    modulus: complex

    @property
    def exponent(self) -> float:
        """0 for a solid, and 1 for a liquid."""
        return min(max(2 * cmath.phase(self.modulus) / math.pi, 0.05), 1)

    def at(self, omega: float) -> complex:
        """Return G* at a frequency."""
        return abs(self.modulus) * (1j * omega / self.omega) ** self.exponent


def expected(
    protocol: Protocol, time: float, material: Material, kT_over_volume: float
) -> tuple[str, Estimate]:
    """Return the name of the main result of a run that averages for this time, and its error.

    All follow from the fluctuation-dissipation theorem, and so hold for linear response.
    """
    if protocol.kind == "oscillate":
        omega = 2 * math.pi / protocol.period
        G = material.at(omega)
        error = math.sqrt(4 * kT_over_volume * G.imag / (omega * time)) / protocol.amplitude
        return "|G*|", Estimate(abs(G), error)
    if protocol.kind == "steady":
        viscosity = abs(material.at(protocol.rate)) / protocol.rate
        error = math.sqrt(2 * kT_over_volume * viscosity / time) / protocol.rate
        return "viscosity", Estimate(viscosity, error)
    if protocol.kind == "creep":
        loaded = min(time, protocol.release)
        J = 1 / abs(material.at(1 / loaded))
        return f"J({loaded:g})", Estimate(J, math.sqrt(2 * kT_over_volume * J) / protocol.stress)
    if protocol.kind == "step":
        noise = math.sqrt(kT_over_volume * abs(material.at(1 / (_LAST_BIN * time))))
        return f"G({time:g})", Estimate(material.at(1 / time).real, noise / protocol.strain)
    cutoff = time / 20 if material.exponent < 0.8 else _LIQUID_CUTOFF
    viscosity = abs(material.at(1 / cutoff)) * cutoff
    return "viscosity", Estimate(viscosity, viscosity * math.sqrt(4 * cutoff / (3 * time)))
