"""A species of reversible link."""

from typing import Any

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.helpers.data import Data, parameter
from hoomd_biofilm.system.rupture import Rupture, as_table, check_rupture
from hoomd_biofilm.system.springs import Spring, check_spring


def _two_beads(name: str, value: Any) -> tuple[str, ...]:
    beads = checks.listed(name, value, checks.word)
    if len(beads) != 2:
        raise ValueError(f"{name} = {list(beads)} must name two bead types, which may be the same.")
    return beads


class Link(Data):
    """A species of link. Its defaults are the paper's, but it is never broken by force.

    Args:
        beads: The two bead types that it joins.
        E_a: A pair closer than ``r_max`` links at the rate exp(-E_a / kT).
        E_e: A link at rest breaks at the rate exp(-(E_a + E_e) / kT).
        K: Its spring is U = K (r - r0)^2.
        r0: Its rest length.
        r_min: Shorter links do not break.
        r_max: The capture range.
        r_break: Longer links are broken by force.
        rupture: How stretching changes the rate of rupture: ``"spring"`` (the paper's),
            ``"constant"``, or a dict for Bell's law, a catch bond or a table, such as
            ``dict(law="bell", x=0.2)``. See docs/crosslinker.md.
        spring: Another law than the harmonic one, as for `Chains`. The rates use its energy.
    """

    beads: tuple[str, str] = parameter(_two_beads)
    E_a: float = parameter(checks.rounded, 4, **checks.ENERGY)
    E_e: float = parameter(checks.rounded, 4, **checks.ENERGY)
    K: float = parameter(checks.rounded, 30, at_least=0)
    r0: float = parameter(checks.rounded, 0.5, at_least=0)
    r_min: float = parameter(checks.rounded, 0, at_least=0)
    r_max: float = parameter(checks.rounded, 1, above=0)
    r_break: float = parameter(checks.rounded, float("inf"), above=0, infinite=True)
    rupture: str | Rupture = parameter(check_rupture, "spring")
    spring: Spring | None = parameter(check_spring, None)

    def __attrs_post_init__(self) -> None:
        check_range(self.r_min, self.r_break)
        if self.spring and not self.K:
            raise ValueError(f"K = 0 leaves no spring for the law {self.spring.law!r}.")

    def to_dict(self) -> dict[str, Any]:
        beads = tuple(sorted(self.beads))
        return super().to_dict() | {"beads": beads, "rupture": as_table(self.rupture)}


def check_range(r_min: float, r_break: float) -> None:
    """Refuse lengths at which a link both cannot break and must."""
    if r_break <= r_min:
        raise ValueError(
            f"r_break = {r_break:g} must be above r_min = {r_min:g}: links below r_min do not "
            "break, and links above r_break must."
        )
