"""What analysis/ hands to project.py. Most of it is imported late, so that `status` is quick."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from hoomd_biofilm.results import own_code
from hoomd_biofilm.results.own_code import use_package
from hoomd_biofilm.results.summaries import is_current

__all__ = ["is_current", "main", "report", "summarize", "summary_rows", "use_package"]


def summarize(folder: Path) -> None:
    """Analyse a job, and save the summary in its folder."""
    from hoomd_biofilm.results.measuring import measure

    measure(folder).save(folder)


def summary_rows(folder: Path) -> list[tuple[str, str]]:
    """Return the saved summary as text, if it is current."""
    from hoomd_biofilm.results.summary import Summary

    if not is_current(folder):
        return [("Analysis", "none yet, or stale")]
    return Summary.load(folder, curves=False).rows()


def report(root: Path, folders: list[Path], compare: Sequence[Path] = ()) -> None:
    """Write the jobs' tables, figures and page to ``root``/results, and print the main table.

    ``compare`` has files of measurements, by which the samples are ranked.
    """
    from hoomd_biofilm.paper.supplement import supplement
    from hoomd_biofilm.report.page import write

    own_code.load()
    write(root / "results", folders, compare, supplement)


def main() -> None:
    """Analyse the one run that the command line names."""
    from hoomd_biofilm.results.measuring import measure
    from hoomd_biofilm.runs.storage.history import History

    parser = argparse.ArgumentParser(prog="python -m analysis", description="Analyse one run.")
    parser.add_argument("folder", type=Path, help="A job's folder, or one that `run` wrote.")
    words = "Time to leave out. Default: the job's own, or else the first half of the run."
    parser.add_argument("--equilibration", type=float, help=words)
    args = parser.parse_args()
    try:
        summary = measure(args.folder, args.equilibration)
        for name, text in summary.rows():
            print(f"{name:<46}{text}")
        if not History.stands_in(args.folder):  # There the summary is all that is left.
            print(f"Saved in {summary.save(args.folder)}.")
    except (OSError, ValueError) as error:
        sys.exit(f"error: {error}")
