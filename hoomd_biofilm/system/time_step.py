"""The time step that a system's stiffest spring allows."""

import math
import warnings

_USUAL_DT = 0.05
_LARGEST_OMEGA_DT = 0.7
_MOST_STEPS_PER_UPDATE = 10_000_000


def stable_dt(K: float) -> float:
    """Return the longest sound step for a spring U = K (r - r0)^2 between two beads."""
    return _LARGEST_OMEGA_DT / math.sqrt(4 * K) if K else math.inf


def is_unstable(dt: float, K: float) -> bool:
    """Return whether the step is too long for that spring."""
    return dt > stable_dt(K) * (1 + 1e-9)


def steps_per_update(tau_G: float, dt: float | None, K: float) -> int:
    """Return tau_G in steps: of ``dt``, or else the fewest that the stiffest spring K allows."""
    step = dt or min(_USUAL_DT, stable_dt(K))
    if tau_G > _MOST_STEPS_PER_UPDATE * step:
        origin = "" if dt or step == _USUAL_DT else ", which the stiffest spring needs"
        raise ValueError(
            f"tau_G = {tau_G:g} is more than the limit of {_MOST_STEPS_PER_UPDATE:,} steps of dt = "
            f"{step:.3g}{origin}."
        )
    if dt is None:
        return math.ceil(tau_G / step * (1 - 1e-12))
    steps = max(round(tau_G / dt), 1)
    if not math.isclose(steps * dt, tau_G, rel_tol=1e-6):
        raise ValueError(
            f"tau_G = {tau_G:g} is not a whole number of steps of dt = {dt:g}. The nearest dt "
            f"that fits is {tau_G / steps:.12g}."
        )
    return steps


def warn_if_long(dt: float, K: float, gamma: float) -> None:
    """Warn of a step that the stiffest spring K, or the thermostat, cannot follow."""
    if is_unstable(dt, K):
        warnings.warn(
            f"dt = {dt:g} is too long for the stiffest spring, which will heat its beads and tear "
            f"links. Use dt <= {stable_dt(K):.3g}.",
            stacklevel=5,
        )
    if gamma * dt > 1:
        warnings.warn(
            f"gamma * dt = {gamma * dt:g} is above 1, so the thermostat will miss kT. Use dt <= "
            f"{1 / gamma:.3g}.",
            stacklevel=5,
        )
