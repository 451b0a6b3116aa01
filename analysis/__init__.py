"""The study's own analysis, which is yours to edit. docs/analysis.md describes it."""

from collections.abc import Sequence
from pathlib import Path

from hoomd_biofilm.results.summary import is_current, summarize, summary_rows

__all__ = ["is_current", "report", "summarize", "summary_rows"]

# The package refuses a copy of this folder that it knows to be unsafe.
WRITTEN_FOR = "0.3"


def report(root: Path, folders: list[Path], compare: Sequence[Path] = ()) -> None:
    """Write the jobs' tables, figures and page to ``root``/results, and print the main table.

    ``compare`` has files of measurements, by which the samples are ranked.
    """
    # Imported here, so that `status` does not wait for matplotlib.
    from hoomd_biofilm.report.page import write

    write(root / "results", folders, compare)
