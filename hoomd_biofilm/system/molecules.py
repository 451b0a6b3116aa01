"""The kinds of molecule in a System. building/first_frame.py places them."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.helpers.data import Data, derive, parameter
from hoomd_biofilm.system import ball, shell
from hoomd_biofilm.system.springs import Spring, check_spring

MOST_BEADS = 20_000_000


class Molecules(Data):
    """Some molecules of one kind."""

    kind: ClassVar[str]

    @property
    def bead_counts(self) -> dict[str, int]:
        """The number of beads of each type. A type is declared even if it has none."""
        raise NotImplementedError

    def springs(self, name: str) -> dict[str, tuple[float, float]]:
        """Return K and r0 by bond type, for molecules of this name."""
        return {}

    def bendings(self, name: str) -> dict[str, float]:
        """Return the bending stiffness by bond type."""
        return {}

    def to_dict(self) -> dict[str, Any]:
        return {"kind": self.kind} | super().to_dict()


def _beads(name: str, value: Any) -> str | tuple[str, ...]:
    if isinstance(value, str):
        return checks.word(name, value)
    if not (types := checks.listed(name, value, checks.word)):
        raise ValueError(f"{name} is empty. Give a bead type, or a list of them.")
    return types


def _start(name: str, value: Any) -> str | None:
    """The usual start is left out, so that it is no part of a job's id."""
    start = checks.choice(name, value, ("random", "compact", "swollen"))
    return None if start == "random" else start


class Chains(Molecules):
    """Linear chains of beads and springs.

    Args:
        count: The number of chains.
        beads: One bead type with a ``length``, or the type of each bead along a chain.
        length: Beads per chain; with dispersity, their mean.
        dispersity: M_w / M_n. Lengths are evenly spaced quantiles of a Schulz-Zimm distribution,
            so they are the same for every seed.
        K: The springs are U = K (r - r0)^2.
        r0: Their rest length.
        bending: U = bending (1 - cos theta), where theta is zero in a straight chain.
        start: Their shape in the first frame: by default a ``"random"`` walk; ``"compact"``, a walk
            within a small ball; or ``"swollen"``, a nearly straight one. No force depends on it,
            so runs from different starts must end alike.
        spring: Another law than the harmonic one, such as ``dict(law="fene", limit=0.6)``. See
            docs/systems.md.

    Example::

        telechelic = hb.Chains(count=400, beads=["end", *["mid"] * 8, "end"])
    """

    kind = "chains"

    count: int = parameter(checks.whole, at_most=MOST_BEADS)
    beads: str | tuple[str, ...] = parameter(_beads, "p")
    length: int = parameter(checks.whole, None, at_least=1, at_most=MOST_BEADS)
    dispersity: float = parameter(checks.rounded, 1, at_least=1)
    K: float = parameter(checks.rounded, 30, above=0)
    r0: float = parameter(checks.rounded, 0.5, at_least=0)
    bending: float = parameter(checks.rounded, 0, at_least=0)
    start: str | None = parameter(_start, None)
    spring: Spring | None = parameter(check_spring, None)

    def __attrs_post_init__(self) -> None:
        if isinstance(self.beads, str):
            if self.length is None:
                raise ValueError(f"length is missing: beads = {self.beads!r} is a single type.")
            return
        if self.length not in (None, len(self.beads)) and len(self.beads) > 1:
            raise ValueError(
                f"length = {self.length} is not that of the {len(self.beads)} beads. Leave it out."
            )
        derive(self, length=self.length or len(self.beads))
        if len(set(self.beads)) == 1:
            derive(self, beads=self.beads[0])
        elif self.dispersity > 1:
            raise ValueError(
                "dispersity needs chains of one bead type. For sequences of several lengths, give "
                "a molecule for each."
            )

    def given(self) -> dict[str, Any]:
        values = super().given()
        if not isinstance(self.beads, str):
            del values["length"]
        return values

    @property
    def bead_counts(self) -> dict[str, int]:
        if isinstance(self.beads, str):
            return {self.beads: self.count * self.length}
        return {name: self.count * n for name, n in Counter(self.beads).items()}

    def springs(self, name: str) -> dict[str, tuple[float, float]]:
        return {name: (self.K, self.r0)}

    def bendings(self, name: str) -> dict[str, float]:
        return {name: self.bending}

    def lengths(self) -> np.ndarray:
        """Return each chain's number of beads. Their mean is exactly ``length``."""
        if self.dispersity == 1 or not self.count:
            return np.full(self.count, self.length)
        from scipy.optimize import brentq
        from scipy.special import gammaincinv

        shares = (np.arange(self.count) + 0.5) / self.count

        def spread(log_shape: float) -> np.ndarray:
            quantiles = gammaincinv(np.exp(log_shape), shares)
            return 1 + (self.length - 1) * quantiles / quantiles.mean()

        def excess(log_shape: float) -> float:
            return float(np.mean(spread(log_shape) ** 2) / self.length**2 - self.dispersity)

        widest, narrowest = -4, 30
        if excess(widest) < 0:
            raise ValueError(
                f"dispersity = {self.dispersity:g} is more than {self.count} chain(s) of mean "
                f"length {self.length} can have. Use more chains, or longer ones."
            )
        exact = spread(brentq(excess, widest, narrowest))
        return np.diff(np.floor(np.cumsum(exact) + 0.5), prepend=0).astype(int)


def _sticky(name: str, value: Any) -> dict[str, float]:
    shares = checks.named(name, value, checks.fraction)
    if sum(shares.values()) > 1 + 1e-9:
        raise ValueError(f"{name} = {shares} adds up to more than 1.")
    return shares


def _check_own_type(bead: str, sticky: Mapping[str, float]) -> None:
    if bead in sticky:
        raise ValueError(f"sticky.{bead} is the type of the other beads too. Rename one.")


def _shared_out(beads: int, sticky: Mapping[str, float], other: str) -> dict[str, int]:
    counts, left = {}, beads
    for bead, share in sticky.items():
        counts[bead] = min(round(beads * share), left)
        left -= counts[bead]
    return counts | {other: left}


class Cells(Molecules):
    """Hollow rods or spheres: the sites of a cubic lattice of spacing 0.5, in a shell 1 thick.

    Args:
        count: The number of cells.
        length: Of the axis, without the two caps. 0 gives a coccus.
        radius: The shell's outer distance from the axis.
        bead: The type of the beads that are not sticky.
        sticky: By bead type, its fraction of each cell's beads. They are drawn for each cell.
        K: Nearest neighbours are joined by U = K (r - 0.5)^2.
        spring: Another law than that, as for `Chains`.
    """

    kind = "cells"

    count: int = parameter(checks.whole, at_most=MOST_BEADS)
    length: float = parameter(checks.rounded, 3, at_least=0, at_most=100)
    radius: float = parameter(checks.rounded, 2, at_least=shell.THICKNESS, at_most=20)
    bead: str = parameter(checks.word, "b")
    sticky: Mapping[str, float] = parameter(_sticky, {})
    K: float = parameter(checks.rounded, 30, above=0)
    spring: Spring | None = parameter(check_spring, None)

    def __attrs_post_init__(self) -> None:
        _check_own_type(self.bead, self.sticky)

    @property
    def size(self) -> int:
        """Beads per cell."""
        return len(shell.sites(self.length, self.radius))

    @property
    def extent(self) -> float:
        """How far a cell reaches from its axis."""
        return self.radius

    @property
    def per_cell(self) -> dict[str, int]:
        """One cell's beads of each type, the sticky ones first."""
        return _shared_out(self.size, self.sticky, self.bead)

    @property
    def bead_counts(self) -> dict[str, int]:
        return {bead: self.count * n for bead, n in self.per_cell.items()}

    def springs(self, name: str) -> dict[str, tuple[float, float]]:
        return {name: (self.K, shell.SPACING)}


class Tracers(Molecules):
    """Solid balls of beads and springs, for microrheology. `System.with_tracers` adds them.

    Args:
        count: The number of tracers.
        radius: The hydrodynamic radius that each has in the standard fluid, from 1 to 4.
        sticky: By bead type, its fraction of the beads at the surface. They are drawn for each
            tracer, and bind through the links that name their type.
        bead: The type of the other beads.
    """

    kind = "tracers"
    length = 0  # It is packed as a rod without an axis.

    count: int = parameter(checks.whole, at_most=MOST_BEADS)
    radius: float = parameter(checks.rounded, 2, at_least=1, at_most=4)
    sticky: Mapping[str, float] = parameter(_sticky, {})
    bead: str = parameter(checks.word, "t")

    def __attrs_post_init__(self) -> None:
        _check_own_type(self.bead, self.sticky)

    @property
    def size(self) -> int:
        """Beads per tracer."""
        return ball.size(self.radius)

    @property
    def extent(self) -> float:
        """How far a tracer reaches from its centre. It is more than `radius`, since fluid slips."""
        return ball.extent(self.radius)

    @property
    def on_surface(self) -> dict[str, int]:
        """The beads of each type at one tracer's surface."""
        return _shared_out(len(ball.surface(self.radius)), self.sticky, self.bead)

    @property
    def bead_counts(self) -> dict[str, int]:
        sticky = {bead: self.on_surface[bead] for bead in self.sticky}
        own = sticky | {self.bead: self.size - sum(sticky.values())}
        return {bead: self.count * n for bead, n in own.items()}

    def springs(self, name: str) -> dict[str, tuple[float, float]]:
        return {name: (ball.K, ball.REST_LENGTH)}


class Solvent(Molecules):
    """Single beads, scattered over the whole box.

    Args:
        count: The number of beads.
        bead: Their type.
    """

    kind = "solvent"

    count: int = parameter(checks.whole, at_most=MOST_BEADS)
    bead: str = parameter(checks.word, "s")

    @property
    def bead_counts(self) -> dict[str, int]:
        return {self.bead: self.count}
