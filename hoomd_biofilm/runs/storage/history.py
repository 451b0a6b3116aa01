"""A run's series and histograms in a few dozen kilobytes, to stand in for the run."""

import itertools
import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from hoomd_biofilm.runs.storage import layout
from hoomd_biofilm.runs.storage.record import Record

HISTORY = "history.npz"
_FORMAT = 1
_MOST_MEANS = 600
_SPANS_OF_RUN, _SPANS_OF_WINDOW = 12, 10
# By the name under which the updater keeps it: the arguments of `Record.histogram`.
_HISTOGRAMS = {
    **{name: (name, None) for name in ("length", "age", "persistence", "persistence_age")},
    **{
        f"{name}_{cause}": (name, cause)
        for name in ("lifetime", "rupture_length")
        for cause in ("thermal", "forced")
    },
}


class History(Record):
    """The `Record` of a job that was exported without its run. It has no frames.

    A row of its `series` is the mean of `updates_per_row` updates, under the step and the time of
    the first. Its `block_times` are a few dozen of the run's.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        super().__init__(folder)
        path = self.folder / HISTORY
        try:
            with np.load(path) as file:
                self._arrays = dict(file)
        except (BadZipFile, EOFError, ValueError) as error:
            raise ValueError(f"{path} is damaged ({error}). Restore it from a backup.") from None
        if self._arrays["format"] != _FORMAT:
            raise ValueError(f"{path} is of a later format. Upgrade hoomd_biofilm.")
        self.updates_per_row = int(self._arrays["updates_per_row"])

    @staticmethod
    def stands_in(folder: Path) -> bool:
        """Return whether a folder has a history in place of its run."""
        return (folder / HISTORY).exists() and not (folder / layout.CHECKPOINT).exists()

    @cached_property
    def row_times(self) -> np.ndarray:
        """The times at which the rows of the `series` begin, followed by the end of the last."""
        stride = self.updates_per_row * self.model.steps_per_update
        return np.array([self._time_of(row * stride) for row in range(self._arrays["rows"] + 1)])

    @cached_property
    def series(self) -> np.ndarray:
        """The run's series as means of equal blocks. Updates after the last whole one are lost."""
        names = list(layout.series_columns(self.system))[2:]
        times = self.row_times[:-1]
        columns = [self._means(self._arrays[f"series/{name}"]) for name in names]
        steps = np.rint(times / self.model.dt).astype(int)
        rows = np.rec.fromarrays([steps, times, *columns], names=["step", "time", *names])
        return np.asarray(rows)

    def _means(self, column: np.ndarray) -> np.ndarray:
        if column.dtype.kind == "f":
            return column.astype(float)
        return np.cumsum(column, dtype=int) / self.updates_per_row

    @property
    def block_times(self) -> np.ndarray:
        return np.array([*map(self._time_of, self._arrays["block_steps"])])

    def _tally(self, species: str, block: int) -> dict[str, Any]:
        arrays = self._arrays
        tally = {name: np.append(arrays[name], np.inf) for name in ("time_edges", "length_edges")}
        for name in _HISTOGRAMS:
            columns = slice(block if name.endswith("age") else 0, block + 1)
            tally[name] = arrays[f"counts/{species}/{name}"][:, columns].sum(axis=1)
            tally[f"{name}_sum"] = arrays[f"sums/{species}/{name}"][columns].sum()
        return tally


def write_history(record: Record, window: Sequence[float], path: Path) -> None:
    """Save a run's history. Its histograms are finest within the ``window`` of its means."""
    arrays = {"format": _FORMAT} | _series(record) | _histograms(record, window)
    np.savez_compressed(path, allow_pickle=False, **arrays)


def _series(record: Record) -> dict[str, Any]:
    series = record.series[record.series["time"] < record.time * (1 - 1e-12)]
    # A round size puts round times at the ends of rows.
    sizes = (n * 10**power for power in itertools.count() for n in (1, 2, 5))
    size = next(size for size in sizes if size * _MOST_MEANS >= len(series))
    rows = len(series) // size
    arrays: dict[str, Any] = {"updates_per_row": size, "rows": rows}
    for name in list(layout.series_columns(record.system))[2:]:
        blocks = series[name][: rows * size].reshape(rows, size)
        if blocks.dtype.kind == "f":
            arrays[f"series/{name}"] = blocks.mean(axis=1).astype("f4")
        else:  # These are exact, and pack better.
            arrays[f"series/{name}"] = np.diff(blocks.sum(axis=1), prepend=0)
    return arrays


def _histograms(record: Record, window: Sequence[float]) -> dict[str, Any]:
    """Column k has the events since column k - 1, or for an age the links alive at its time."""
    ends = _block_ends(record, window) if record.system.links else []
    arrays: dict[str, Any] = {"block_steps": np.rint(np.divide(ends, record.model.dt)).astype(int)}
    for species, (name, what) in itertools.product(record.system.links, _HISTOGRAMS.items()):
        is_age = name.endswith("age")
        starts = [0] * len(ends) if is_age else ends[:-1]
        found = [
            record.histogram(species, *what, start=start, end=end)
            for start, end in zip(starts, ends if is_age else ends[1:], strict=True)
        ]
        counts, sums = [each.counts for each in found], [each.sum for each in found]
        if not is_age:
            counts, sums = [0 * counts[0], *counts], [0, *sums]
        smallest = np.min_scalar_type(np.max(counts))
        arrays[f"counts/{species}/{name}"] = np.column_stack(counts).astype(smallest)
        arrays[f"sums/{species}/{name}"] = np.array(sums)
        arrays["length_edges" if "length" in name else "time_edges"] = found[0].edges[:-1]
    return arrays


def _block_ends(record: Record, window: Sequence[float]) -> list[float]:
    """Return the ends nearest to even steps through the run and the window, and to 1, 10, 100..."""
    times = record.block_times
    wanted = [
        *np.linspace(0, times[-1], _SPANS_OF_RUN + 1),
        *np.linspace(window[0], window[1], _SPANS_OF_WINDOW + 1),
        *(10**power for power in range(1, 13)),
        *record.stage_times[:_SPANS_OF_RUN],
    ]
    return np.unique([times[np.abs(times - time).argmin()] for time in wanted]).tolist()
