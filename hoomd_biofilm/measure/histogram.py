"""The histograms in which link statistics are kept."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from hoomd_biofilm.helpers import checks

_BY_CAUSE = ("lifetime", "rupture_length")
_QUANTITIES = (*_BY_CAUSE, "length", "age", "persistence", "persistence_age")
_CAUSES = ("thermal", "forced")


@dataclass(frozen=True, eq=False)
class Histogram:
    """Counts of samples in bins.

    Attributes:
        edges: (n + 1,) Bin i holds edges[i] <= sample < edges[i + 1]. The last edge is infinite.
        counts: (n,) Samples per bin.
        sum: The sum of the samples themselves, so that `mean` has no binning error.
    """

    edges: np.ndarray
    counts: np.ndarray
    sum: float

    @property
    def total(self) -> int:
        """The number of samples."""
        return int(self.counts.sum())

    @property
    def mean(self) -> float:
        """The mean of the samples; NaN if there are none."""
        return self.sum / self.total if self.total else math.nan

    @classmethod
    def from_tally(cls, tally: Mapping[str, Any], quantity: str, cause: str | None) -> Self:
        """Pick a histogram out of the flat table that the updater keeps for a species."""
        checks.choice("quantity", quantity, _QUANTITIES)
        if quantity in _BY_CAUSE:
            causes = _CAUSES if cause is None else [checks.choice("cause", cause, _CAUSES)]
            names = [f"{quantity}_{each}" for each in causes]
        elif cause is None:
            names = [quantity]
        else:
            raise ValueError(f"{quantity!r} has no cause; only {' and '.join(_BY_CAUSE)} have.")
        return cls(
            edges=np.array(tally["length_edges" if "length" in quantity else "time_edges"]),
            counts=np.sum([tally[name] for name in names], axis=0, dtype=np.int64),
            sum=math.fsum(tally[f"{name}_sum"] for name in names),
        )
