"""The laws of springs that are not harmonic. Every engine gets each as the same table."""

import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.helpers.data import Data, from_table, parameter
from hoomd_biofilm.system.laws import check_column, check_name, check_parameters

ROWS = 1024
# By law: its parameters.
_LAWS = {
    "harmonic": (),
    "fene": ("limit",),
    "worm_like": ("limit",),
    "morse": ("depth",),
    "table": ("lengths", "tensions"),
}
# Tables end at these shares of the limit, where the tension is 50 and 67 times the harmonic one.
_REACH = {"fene": 0.99, "worm_like": 0.95}
_MORSE_REACH = 10
# In kT: the energies up to which the time step resolves a spring, and that it hardly ever reaches.
_RESOLVED_ENERGY, RAREST_ENERGY = 15, 25


class Spring(Data):
    """A law that has parameters. docs/systems.md gives their meaning."""

    law: str = parameter(check_name, laws=_LAWS)
    limit: float = parameter(checks.rounded, None, above=0, at_most=100)
    depth: float = parameter(checks.rounded, None, above=0)
    lengths: tuple[float, ...] = parameter(check_column, None, most=ROWS, at_least=0)
    tensions: tuple[float, ...] = parameter(check_column, None, most=ROWS)

    def __attrs_post_init__(self) -> None:
        check_parameters(self, _LAWS[self.law])


def check_spring(name: str, value: Any) -> Spring | None:
    """Return None for the harmonic law, so that it is no part of a job's id."""
    table = value if isinstance(value, Mapping | Spring) else {"law": value}
    spring = from_table(Spring, name, table)
    return None if spring.law == "harmonic" else spring


class Table(NamedTuple):
    """A spring's tension at some lengths, as a rule `ROWS` even ones. It is linear between them."""

    lengths: np.ndarray
    tensions: np.ndarray

    @property
    def energies(self) -> np.ndarray:
        """The integral of the tension, counted from its minimum."""
        steps = np.diff(self.lengths) * (self.tensions[1:] + self.tensions[:-1]) / 2
        integral = np.append(0, np.cumsum(steps))
        return integral - integral.min()

    def for_hoomd(self) -> dict[str, Any]:
        """Return the parameters of `hoomd.md.bond.Table`."""
        ends = {"r_min": self.lengths[0], "r_max": self.lengths[-1]}
        return ends | {"U": self.energies, "F": -self.tensions}

    def stiffness(self, kT: float, r_max: float) -> float:
        """Return the largest K that heat reaches, or a link that forms at up to ``r_max``."""
        reached = (self.energies < _RESOLVED_ENERGY * kT) | (self.lengths < r_max)
        slopes = np.diff(self.tensions) / np.diff(self.lengths)
        return float(f"{np.abs(slopes[reached[1:] | reached[:-1]]).max() / 2:.6g}")

    def error_of(self, spring: Spring, kT: float) -> float:
        """Return in kT how far the energy is from a tabled law's own, wherever bonds go."""
        lengths = np.union1d(self.lengths, spring.lengths)
        exact = Table(lengths, np.interp(lengths, spring.lengths, spring.tensions)).energies / kT
        own = Table(lengths, np.interp(lengths, *self)).energies / kT
        return float(np.abs(own - exact)[np.minimum(own, exact) < RAREST_ENERGY].max())

    def without_limit(self, kT: float, far: float) -> "Table":
        """Return the same wherever heat reaches, and beyond that a straight line up to ``far``."""
        reached = self.lengths[self.energies < _RESOLVED_ENERGY * kT]
        lengths = np.linspace(0, far, ROWS)
        within = lengths.clip(reached[0], reached[-1])
        beyond = 2 * self.stiffness(kT, 0) * (lengths - within)
        return Table(lengths, np.interp(within, *self) + beyond)


@functools.lru_cache(256)
def tabulate(spring: Spring | None, K: float, r0: float, far: float) -> Table:
    """Return a spring's table. That of a harmonic one ends at the length ``far``."""
    if spring is None:
        lengths = np.linspace(0, far, ROWS)
        return Table(lengths, 2 * K * (lengths - r0))
    if spring.law == "table":
        lengths = np.linspace(spring.lengths[0], spring.lengths[-1], ROWS)
        return Table(lengths, np.interp(lengths, spring.lengths, spring.tensions))
    if spring.law == "morse":
        lengths, width = np.linspace(0, r0 + _MORSE_REACH, ROWS), math.sqrt(spring.depth / K)
        # NumPy's exp depends on the processor, and one bit of a force changes a run.
        decay = np.array([math.exp(min((r0 - r) / width, 5)) for r in lengths])
        return Table(lengths, 2 * K * width * decay * (1 - decay))
    reach = _REACH[spring.law] * spring.limit
    lengths = np.linspace(max(r0 - reach, 0) if spring.law == "fene" else 0, r0 + reach, ROWS)
    u = (lengths - r0) / spring.limit
    if spring.law == "fene":
        return Table(lengths, 2 * K * spring.limit * u / (1 - u * u))
    return Table(lengths, 4 / 3 * K * spring.limit * (0.25 / ((1 - u) * (1 - u)) - 0.25 + u))
