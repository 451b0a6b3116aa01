"""The journals that the parts of one stage have written."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from hoomd_biofilm.runs.storage import layout
from hoomd_biofilm.runs.storage.cache import cache_of
from hoomd_biofilm.runs.storage.checkpoint import outline_of
from hoomd_biofilm.runs.storage.journal import Mark, verify


class StageJournals:
    """A stage's journals up to the run's last checkpoint, against which they are verified.

    Attributes:
        begin: The stage's first step in the run.
        steps: How many it has.
        steps_before: For how many its drive had acted already, in equal stages before it.
        n_beads: Of the checkpoint; likewise ``box``.
    """

    def __init__(self, folder: Path, stage: int) -> None:
        self._header, self.n_beads, self.box, drive_starts = outline_of(folder)
        self._folder, self._stage, self._first = folder, stage, drive_starts[stage]
        self._begins = [*(each["begin"] for each in self._header.stages), self._header.steps]
        self.begin = self._begins[stage]
        self.steps = self._begins[stage + 1] - self.begin
        self.steps_before = self.begin - self._begins[self._first]

    def lines(self, journal: str, stage: int | None = None) -> list[str]:
        """Return the lines of a journal, such as "stress.csv"; by default this stage's."""
        name = layout.journal_name(journal, self._stage if stage is None else stage)
        return verify(self._folder / name, Mark(*self._header.marks.get(name, ()))).splitlines()

    def table(self, journal: str, stage: int | None = None) -> np.ndarray:
        """Return (rows, columns): the numbers of a CSV journal, without its header."""
        header, *rows = self.lines(journal, stage)
        if not rows:
            return np.zeros((0, header.count(",") + 1))
        return np.loadtxt(rows, delimiter=",", ndmin=2)

    def table_of_drive(self, journal: str) -> np.ndarray:
        """Return a `table` since the drive began. Its first column has the steps from then."""
        return np.vstack(
            [self._counted_on(journal, stage) for stage in range(self._first, self._stage + 1)]
        )

    def _counted_on(self, journal: str, stage: int) -> np.ndarray:
        name, cache = layout.journal_name(journal, stage), cache_of(self._folder)
        rows = cache.get(name, [name, layout.CHECKPOINT], lambda: self.table(journal, stage)).copy()
        rows[:, 0] += self._begins[stage] - self._begins[self._first]
        return rows

    def entries(self, journal: str) -> list[Any]:
        """Return the lines of a JSON journal."""
        return [*map(json.loads, self.lines(journal))]

    def totals(self, journal: str, name: str, count: str) -> list[Any]:
        """Return `entries` of running totals, and any newer ones that a part saved as ``name``.

        Their key ``count`` says how far they reach.
        """
        found, is_last = self.entries(journal), self._stage == len(self._header.stages) - 1
        running = self._header.parts.get(name) if is_last else None
        return [*found, running] if running and running[count] > found[-1][count] else found
