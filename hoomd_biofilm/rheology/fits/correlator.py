"""A multiple-tau correlator: an autocorrelation over many decades of lag, in little memory.

Each level holds the means of pairs of the level below, and correlates them over 16 lags.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

LAGS = 16


class Correlator:
    """Takes samples as they come. `state` is plain JSON, and a correlator can be made from it."""

    def __init__(self, state: dict[str, Any] | None = None) -> None:
        state = state or {"seen": 0, "recent": [], "sums": []}
        self._seen: int = state["seen"]
        self._recent = [np.array(each) for each in state["recent"]]
        self._sums = [np.array(each) for each in state["sums"]]

    def add(self, samples: np.ndarray) -> None:
        """Add (n, k) successive samples of k signals, whose correlations are averaged."""
        level, before = 0, self._seen
        self._seen += len(samples)
        while len(samples):
            if level == len(self._sums):
                self._recent.append(np.zeros((LAGS - 1, samples.shape[1])))
                self._sums.append(np.zeros(LAGS))
            joined = np.concatenate([self._recent[level], samples])
            earlier = sliding_window_view(joined, LAGS, axis=0)[:, :, ::-1]
            self._sums[level] += (earlier * samples[:, :, None]).mean(axis=1).sum(axis=0)
            self._recent[level] = joined[1 - LAGS :]
            unpaired = joined[LAGS - 1 - (before >> level) % 2 :]
            samples = (unpaired[:-1:2] + unpaired[1::2]) / 2
            level += 1

    def totals(self) -> dict[str, Any]:
        """Return what `between` needs."""
        return {"seen": self._seen, "sums": [each.tolist() for each in self._sums]}

    def state(self) -> dict[str, Any]:
        """Return all that is needed to go on."""
        return self.totals() | {"recent": [each.tolist() for each in self._recent]}


def between(start: dict[str, Any], end: dict[str, Any], longest: int) -> np.ndarray:
    """Return (2, n): lags up to ``longest`` samples, and the correlation between two totals."""
    rows = []
    for level, sums in enumerate(end["sums"]):
        earlier = start["sums"][level] if level < len(start["sums"]) else [0] * LAGS
        for lag in range(LAGS // 2 if level else 0, min(LAGS, (longest >> level) + 1)):
            first, last = (max((each["seen"] >> level) - lag, 0) for each in (start, end))
            rows.append((lag << level, (sums[lag] - earlier[lag]) / (last - first)))
    return np.array(rows).T
