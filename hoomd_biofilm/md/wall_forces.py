"""The repulsion and the friction of a wall, against the distance d from it."""

from functools import lru_cache

import numpy as np
from scipy.fft import dst

# The distances of src/laws/Wall.h.
_DISTANCES = np.linspace(0, 1, 41)
# The friction is (1 - d)^2 times the larger of these, times sqrt(kT) and times density gamma. Both
# follow the fluid's kinematic viscosity, and put its flow's zero at d = 0.
_THERMAL_FRICTION, _VISCOUS_FRICTION = 1.65, 0.035
_MOST_FRICTION_PER_STEP = 0.5
# The mean force alone leaves layers of 5% in the standard fluid. This potential takes them out:
# height (g_max - 1) kT (1 - d) cos(2 pi (d - crest) / wavelength).
_HEIGHT, _CREST, _WAVELENGTH = 0.65, 0.14, 0.7

_STEP, _POINTS = 1 / 128, 1023
_RADII = _STEP * np.arange(1, _POINTS + 1)


@lru_cache
def tables(
    density: float, A: float, gamma: float, kT: float, dt: float
) -> tuple[list[float], list[float]]:
    """Return the force over A, and the friction coefficient. A is the fluid's.

    The force is the mean of what a fluid behind the wall would exert: that of the pairs whose
    partner lies in the cap beyond the distance d.
    """
    d, g = _DISTANCES, pair_distribution(density, A / kT)
    cap = np.pi * np.maximum(_RADII**2 - d[:, None] ** 2, 0)
    force = density * _STEP * (cap * g * np.maximum(1 - _RADII, 0)).sum(axis=1)
    if A:
        k = 2 * np.pi / _WAVELENGTH
        phase = k * (d - _CREST)
        force += _HEIGHT * (g.max() - 1) * kT / A * (np.cos(phase) + (1 - d) * k * np.sin(phase))
    force[-1] = 0
    strongest = max(_THERMAL_FRICTION * np.sqrt(kT), _VISCOUS_FRICTION * density * gamma)
    friction = np.minimum(strongest * (1 - d) ** 2, _MOST_FRICTION_PER_STEP / dt)
    # Rounded, so that every machine's FFT gives the same bits.
    return force.round(5).tolist(), friction.round(5).tolist()


def pair_distribution(density: float, A: float) -> np.ndarray:
    """Return g(r) of the DPD fluid in the hypernetted-chain closure, for A in units of kT."""
    r, k_step = _RADII, np.pi / (_STEP * (_POINTS + 1))
    k = k_step * np.arange(1, _POINTS + 1)
    potential = A / 2 * np.maximum(1 - r, 0) ** 2
    direct = -potential
    for _ in range(5000):
        transform = 2 * np.pi * _STEP / k * dst(r * direct, type=1)
        # A step on the way may promise a structure factor that no fluid has.
        inverse_S = np.maximum(1 - density * transform, 0.2)
        indirect = k_step / (4 * np.pi**2 * r) * dst(k * transform * (1 / inverse_S - 1), type=1)
        g = np.exp(np.minimum(indirect - potential, 3))
        change = g - 1 - indirect - direct
        if abs(change).max() < 1e-9 and inverse_S.min() > 0.2:
            return g
        direct = direct + 0.1 * change
    raise ValueError(
        f"wall cannot stand for a fluid of density {density:.3g} with a repulsion of {A:g} kT, "
        "which is about to freeze. Lower one of them."
    )
