"""Sums over slabs of a channel, and what they say of how fast its flow is."""

import math
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Self

import numpy as np

from hoomd_biofilm.measure import COOLING
from hoomd_biofilm.rheology.protocol import LARGEST_STRAIN_PER_STEP
from hoomd_biofilm.system.description import System

SLABS_PER_LENGTH = 4
UPDATES_PER_PACE = 10
# The default time step heats beads by 5%. Past this many kT, a flow has heated them as well.
_HEATED = 1.15
# The viscosity is read off the flow within this distance of the upper wall.
_NEAR_THE_TOP = 3


def has_cooled(system: System, time: float) -> bool:
    """Return whether a first frame's overlaps have given off their heat by a time of the run."""
    return time * system.gamma >= COOLING


def heights(system: System) -> np.ndarray:
    """Return the middle of each slab, from the lower wall."""
    count = round(SLABS_PER_LENGTH * system.box[1])
    return (np.arange(count) + 0.5) * system.box[1] / count


@dataclass
class Sums:
    """Sums over some updates.

    Attributes:
        drag: Of the shear stress on the upper wall.
        beads: (slabs,) Those that move; and likewise ``film``, for the attached ones.
        velocity: (slabs,) Along x.
        heat: (slabs,) Of (v_y^2 + v_z^2) / 2, which a flow along x has no part in.
        links: (species, slabs) By their middles.
    """

    updates: Any = 0
    drag: Any = 0
    beads: Any = 0
    film: Any = 0
    velocity: Any = 0
    heat: Any = 0
    links: Any = 0

    def __add__(self, other: Self) -> "Sums":
        return Sums(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))

    def __sub__(self, other: Self) -> "Sums":
        return Sums(*(getattr(self, f.name) - getattr(other, f.name) for f in fields(self)))

    def to_json(self) -> dict[str, Any]:
        return {f.name: np.asarray(getattr(self, f.name)).tolist() for f in fields(self)}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        return cls(**{name: np.array(values) for name, values in stored.items()})


class Pace(NamedTuple):
    """How fast a flow is.

    Attributes:
        speed: The fastest layer's.
        temperature: The hottest layer's.
        reynolds: Of the mean velocity and the gap, with the viscosity at the upper wall. NaN if
            the flow there is lost in its noise.
    """

    speed: float
    temperature: float
    reynolds: float
    is_too_fast: bool

    @classmethod
    def of(cls, sums: Sums, system: System) -> Self:
        gap, y, kT = system.box[1], heights(system), system.kT
        # Layers about 1 thick are less noisy than slabs.
        starts = np.arange(0, len(y) - SLABS_PER_LENGTH + 1, SLABS_PER_LENGTH)
        beads = np.maximum(np.add.reduceat(sums.beads, starts), 1)
        velocity, heat = (
            np.add.reduceat(each, starts) / beads for each in (sums.velocity, sums.heat)
        )
        noise = 4 / np.sqrt(beads)
        is_heated = (heat * (1 - noise) > _HEATED * kT).any()
        is_flowing = (abs(velocity) / math.sqrt(kT) - noise > 0.5).any()
        is_torn = abs(np.diff(velocity)).max() * system.dt > LARGEST_STRAIN_PER_STEP

        near = (y > gap - _NEAR_THE_TOP) & (sums.beads > 0)
        reynolds = math.nan
        if np.count_nonzero(near) > 6:
            flow = sums.velocity[near] / sums.beads[near]
            (_, slope, _), covariance = np.polyfit(y[near] - gap, flow, 2, cov=True)
            viscosity = -sums.drag / sums.updates / slope
            if abs(slope) > 4 * math.sqrt(covariance[1, 1]) and viscosity > 0:
                flux = sums.velocity.sum() / sums.updates / (system.box[0] * system.box[2])
                reynolds = float(abs(flux) / viscosity)
        is_too_fast = bool(is_flowing and (is_heated or is_torn))
        return cls(float(abs(velocity).max()), float(heat.max()), reynolds, is_too_fast)

    def warning(self, time: float, kT: float) -> str:
        """Return what to tell the user of a flow that is too fast."""
        reynolds = f"about {self.reynolds:.0f}" if math.isfinite(self.reynolds) else "unknown"
        return (
            f"The flow is too fast for the thermostat or the time step from t = {time:g} on: its "
            f"speed is {self.speed:.2g}, its Reynolds number {reynolds}, and its hottest layer is "
            f"at {self.temperature / kT:.2f} kT. Drive it more gently, or use a narrower channel, "
            "a larger gamma or a shorter dt."
        )
