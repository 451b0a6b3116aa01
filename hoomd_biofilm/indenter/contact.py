"""The force of a sphere on a periodic elastic layer that is bonded to a wall.

A load F has Hertz's pressure p(r) ~ sqrt(1 - r^2 / a^2), whose Fourier transform is F P(q a). The
surface gives way by C(q) p(q), so the layer stores F^2 S(a) / 2, with S = sum_q C P^2 / area. The
radius a minimises that plus F times the mean gap to the sphere, a^2 / (5 R). Then

    F = -4 a / (5 R dS/da),    depth = F S + a^2 / (5 R).

That is Hertz's law on a half-space, and elsewhere errs only in the second order.

The sum leaves out q = 0, so depths count from the layer's mean surface, which sinks under the load.
That part is measured instead: it is the slowest, since its solvent has the longest way to go.
"""

import numpy as np
from scipy.special import spherical_jn

_RADII = 60
_SUMMED_WAVES = 24  # across the box. The sum over shorter waves is done as an integral.


def hertz(depth: np.ndarray, radius: float, modulus: float, poisson: float) -> np.ndarray:
    """Return the force on a half-space whose shear modulus is given."""
    return 8 / 3 * modulus / (1 - poisson) * np.sqrt(radius) * np.maximum(depth, 0) ** 1.5


class Layer:
    """A layer of some thickness, with the periods ``widths``, under a sphere of some radius.

    Args:
        softness: The tip's own: how far beads sink into it under a unit pressure.
    """

    def __init__(
        self, thickness: float, widths: tuple[float, ...], radius: float, softness: float = 0
    ) -> None:
        self.thickness, self.radius, self.softness = thickness, radius, softness
        self._a = np.geomspace(1 / 200, 1, _RADII) * min(min(widths) / 2, radius)
        self._q, self._weights = _waves(widths, highest=100 / self._a[0])
        qa = np.outer(self._a, self._q)
        P = 3 * spherical_jn(1, qa) / qa
        self._squares, self._slopes = P**2, -6 * P * spherical_jn(2, qa) / self._a[:, None]

    def _table(self, modulus: float, poisson: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the depth and the force at each radius of contact."""
        a, qh = self._a, np.minimum(self._q * self.thickness, 30)
        kappa = 3 - 4 * poisson
        thinning = (kappa * np.sinh(2 * qh) - 2 * qh) / (
            kappa * np.cosh(2 * qh) + 2 * qh**2 + (1 + kappa**2) / 2
        )
        C = self._weights * (1 - poisson) / (modulus * self._q) * thinning
        of_tip = 9 / (8 * np.pi) * self.softness / a**2
        S, slope = self._squares @ C + of_tip, self._slopes @ C - 2 * of_tip / a
        force = -4 * a / (5 * self.radius * slope)
        return force * S + a**2 / (5 * self.radius), force

    def force(self, depth: np.ndarray, modulus: float, poisson: float) -> np.ndarray:
        """Return the force at each depth, given the shear modulus."""
        depths, forces = self._table(modulus, poisson)
        factor = np.interp(depth, depths, forces / hertz(depths, self.radius, modulus, poisson))
        return factor * hertz(depth, self.radius, modulus, poisson)

    def blurred(self, depth: np.ndarray, modulus: float, poisson: float, blur: float) -> np.ndarray:
        """Return the `force` if the surface's height is normally spread, with this width.

        That roughness is finer than the layer is thick. So it only shifts the depth, to the one
        that gives its mean force on a half-space.
        """
        z = np.linspace(-4, 4, 33)
        rises = np.maximum(np.add.outer(depth, blur * z), 0) ** 1.5
        shifted = np.average(rises, axis=-1, weights=np.exp(-(z**2) / 2)) ** (2 / 3)
        return self.force(shifted, modulus, poisson)

    def contact_radius(self, depth: float, modulus: float, poisson: float) -> float:
        """Return a at some depth. It is infinite once the contact would meet its images."""
        return float(np.interp(depth, self._table(modulus, poisson)[0], self._a, right=np.inf))


def _waves(widths: tuple[float, ...], highest: float) -> tuple[np.ndarray, np.ndarray]:
    """Return wave numbers, and weights with which a sum over them is sum_q / area."""
    area = widths[0] * widths[1]
    limit = 2 * np.pi * _SUMMED_WAVES / np.sqrt(area)
    counts = [int(limit * width / (2 * np.pi)) for width in widths]
    x, z = (2 * np.pi / L * np.arange(-n, n + 1) for L, n in zip(widths, counts, strict=True))
    q = np.hypot(x[:, None], z)
    long, repeats = np.unique(q[(q > 0) & (q <= limit)], return_counts=True)
    edges = np.geomspace(np.sqrt(4 * np.pi * (1 + repeats.sum()) / area), highest, 1000)
    short, rings = np.sqrt(edges[1:] * edges[:-1]), np.diff(edges**2) / (4 * np.pi)
    return np.append(long, short), np.append(repeats / area, rings)
