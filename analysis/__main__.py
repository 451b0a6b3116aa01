"""Analyse one run: `python -m analysis FOLDER`."""

import argparse
import sys
from pathlib import Path

import hoomd_biofilm as hb
from hoomd_biofilm.results.summary import Summary


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m analysis", description="Analyse one run.")
    parser.add_argument("folder", type=Path, help="A job's folder, or one that `run` wrote.")
    parser.add_argument(
        "--equilibration",
        type=float,
        help="Time to leave out. Default: the job's own, or else the first half of the run.",
    )
    args = parser.parse_args()
    try:
        summary = Summary.measure(args.folder, args.equilibration)
        for name, text in summary.rows():
            print(f"{name:<46}{text}")
        if not hb.History.stands_in(args.folder):  # There the summary is all that is left.
            print(f"Saved in {summary.save(args.folder)}.")
    except (OSError, ValueError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
