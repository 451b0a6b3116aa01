"""Readings of the paper: the ways in which its method can be understood."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from hoomd_biofilm.model.parameters import Model
from hoomd_biofilm.results.pooling.points import Point
from hoomd_biofilm.system.time_step import USUAL_DT

PARAMETERS = ("scheme", "r_break", "dt")
_PAPER_K = 30


@dataclass(frozen=True)
class Reading:
    """What the points behind one verdict share.

    Attributes:
        dt: None if it follows the swept parameter, as it does when it is left out.
        alone: The species whose stiffness varies while the other's stays; empty for both.
    """

    scheme: str
    r_break: float
    dt: float | None = USUAL_DT
    alone: str = ""

    @classmethod
    def of(cls, models: Sequence[Model]) -> Self:
        """Return the reading that some models share."""
        first = models[0]
        one_dt = all(math.isclose(model.dt, first.dt) for model in models)
        dt = float(f"{first.dt:.9g}") if one_dt else None
        return cls(first.scheme, first.r_break, dt, _varied_alone(models))

    @property
    def name(self) -> str:
        """The letter, or the meaning of a reading that has none."""
        return LETTERS.get(self, self.meaning)

    @property
    def meaning(self) -> str:
        """The reading in words."""
        parts = [
            self.scheme,
            "no forced rupture" if math.isinf(self.r_break) else f"r_break = {self.r_break:g}",
            "a stable dt" if self.dt is None else f"dt = {self.dt:.3g}",
        ]
        if self.alone:
            parts.append(f"K_CL varies for {self.alone} alone")
        if self == AS_WRITTEN:
            parts.append("as the paper is written")
        return ", ".join(parts)

    def sort_key(self) -> tuple[bool, str]:
        """Put the letters first."""
        return self not in LETTERS, self.name


def reading_of(points: Sequence[Point]) -> Reading:
    """Return the reading of the points of one sweep."""
    return Reading.of([point.preset for point in points])


def _varied_alone(models: Sequence[Model]) -> str:
    pp, pb = ({model.K_CL[name] for model in models} for name in ("pp", "pb"))
    if all(model.K_CL["pp"] == model.K_CL["pb"] for model in models):
        return ""
    if len(pp) == len(pb) == 1:
        return "pp" if pb == {_PAPER_K} else "pb"
    return "pp" if len(pp) > 1 else "pb"


AS_WRITTEN = Reading("pooled", 1)
LETTERS = {
    AS_WRITTEN: "A",
    Reading("pooled", math.inf): "B",
    Reading("pooled", math.inf, alone="pb"): "C",
    Reading("tau_leap", 1): "D",
    Reading("exact", 1): "E",
}
