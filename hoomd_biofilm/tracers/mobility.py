"""How a tracer answers a force, in a periodic box of a medium that has inertia.

The force is spread over a sphere of the radius a, which gives Stokes' law in an unbounded medium at
rest. With the box's volume V and wave vectors k, and the medium's density rho and viscosity eta,

    mu(s) = (1 / V) sum_(k != 0) P sinc^2(k a) / (eta k^2 + rho s)

for a force that goes as exp(s t). P = 1 - k_x^2 / k^2 is 2/3 on average. At s = 0 this is
Hasimoto's mobility. In a large box it is Basset's, up to the third order in a sqrt(rho s / eta).
"""

import math

import numpy as np

from hoomd_biofilm.helpers.gsd_frames import lattice

# The sum goes over into an integral at this many times the first wave number of the thinnest edge.
_SUMMED = 5
# The integral ends at k a = pi times this.
_HALF_WAVES = 8
# What other spheres at a volume fraction phi do, over phi: to the viscosity (Einstein), and to the
# mobility of one of them (Batchelor).
_THICKENING, _HINDRANCE = 2.5, 1.83


class Mobility:
    """That of one among some equal tracers.

    Args:
        box: HOOMD's six numbers.
        density: The medium's.
        inertia: One tracer's mass and added mass. By default 3/2 of the medium's in its place.
        count: Of the tracers in the box.
        recoil: One tracer's mass beyond the medium's in its place, over that of the whole box. The
            sum holds in the frame of the mean flow, and a run in that of the centre of mass.

    Attributes:
        first_wave: The lowest wave number of the box.
    """

    def __init__(
        self,
        radius: float,
        box: tuple[float, ...],
        density: float,
        inertia: float | None = None,
        count: int = 1,
        recoil: float = 0,
    ) -> None:
        self.radius, self.density = radius, density
        edges, ball = lattice(box), 4 / 3 * math.pi * radius**3
        volume, cut = math.prod(box[:3]), _SUMMED * 2 * math.pi / min(box[:3])
        self._excess_mass = 0 if inertia is None else inertia - 1.5 * density * ball
        self._crowding, self._in_frame = (count - 1) * ball / volume, (1 - recoil) ** 2

        reach = np.ceil(2 * cut * np.linalg.norm(edges, axis=0) / (2 * math.pi)).astype(int)
        orders = np.indices(2 * reach + 1).reshape(3, -1).T - reach
        waves = 2 * math.pi * orders[orders.any(axis=1)] @ np.linalg.inv(edges)
        k = np.linalg.norm(waves, axis=1)
        self.first_wave = float(k.min())
        summed = k, waves[:, 0] / k, np.exp(-((k / cut) ** 4)) / volume
        self._k, self._cosine, share = np.hstack([summed, _integrated(radius, cut)])
        self._weight = share * np.sinc(self._k * radius / math.pi) ** 2
        self._squares, alike = np.unique(np.round(self._k**2, 10), return_inverse=True)
        self._mean_weight = 2 / 3 * np.bincount(alike, self._weight)

    def at(self, viscosity: complex, s: complex = 0) -> complex:
        """Return mu(s), as a mean over the three directions."""
        drags = self._thickened(viscosity) * self._squares + self.density * s
        neutral = np.sum(self._mean_weight / drags) + self._rest(viscosity)
        return self._in_frame / (1 / neutral + s * self._excess_mass)

    def moving(self, viscosity: float, speed: float) -> float:
        """Return mu for a steady speed along x. The medium passes by, so s is i k_x speed."""
        s = 1j * self._k * self._cosine * speed
        drags = self._thickened(viscosity) * self._k**2 + self.density * s
        summed = np.sum(self._weight * (1 - self._cosine**2) / drags)
        return self._in_frame * (summed + self._rest(viscosity)).real

    def _thickened(self, viscosity: complex) -> complex:
        return viscosity * (1 + _THICKENING * self._crowding)

    def _rest(self, viscosity: complex) -> complex:
        """Return what the sums lack: the shortest waves, and the fluid between the spheres."""
        stokes = 6 * math.pi * self.radius
        near = (1 - _HINDRANCE * self._crowding) / viscosity - 1 / self._thickened(viscosity)
        return (near + 1 / (math.pi**2 * _HALF_WAVES * self._thickened(viscosity))) / stokes


def _integrated(radius: float, cut: float) -> np.ndarray:
    """Return rows of k, k_x / k and d^3k / (2 pi)^3, for the share of each k that is not summed."""
    last = _HALF_WAVES * math.pi / radius
    count = math.ceil(last / min(cut / 8, 0.3 / radius))
    cosines, shares = np.polynomial.legendre.leggauss(12)
    k, cosine = np.meshgrid((np.arange(count) + 0.5) * last / count, cosines, indexing="ij")
    volume = k**2 * last / count * shares / (4 * math.pi**2)
    return np.array([k, cosine, -volume * np.expm1(-((k / cut) ** 4))]).reshape(3, -1)
