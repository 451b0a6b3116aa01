"""Run the jobs of the study paper-aged that are not shipped, and add each one's results."""

import argparse
import itertools
import subprocess
import sys
import warnings
from pathlib import Path

from signac.job import calc_id

import analysis  # noqa: F401 (It declares quantities.)
import hoomd_biofilm as hb
from hoomd_biofilm import cli
from hoomd_biofilm.results.deposits import write_deposit
from hoomd_biofilm.results.frames import measure_frames
from hoomd_biofilm.results.measuring import measure
from hoomd_biofilm.sweep import JobState
from hoomd_biofilm.sweep.study.reading import read_study

ROOT = Path(__file__).parent.parent
SHIPPED = ROOT / "validation/results/paper-aged"
_STUDY = ROOT / "workspace_templates/paper-aged.toml"


def study() -> list[str]:
    """Return the ids of the study's jobs: all of the first seed, and then those of the next."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The paper's time step is meant.
        specs = sorted(read_study(_STUDY, _STUDY.parent), key=lambda spec: spec.model.seed)
    return [calc_id(spec.statepoint()) for spec in specs]


def ship(folder: Path, place: Path) -> None:
    """Add a finished job's results, with the structure of all its frames: they are not kept."""
    summary, record = measure(folder), hb.Record(folder)
    summary.samples, _ = measure_frames(record, (0, record.time), [])
    summary.save(folder)
    write_deposit(folder, place)


def main() -> None:
    parser = argparse.ArgumentParser(prog="pixi run paper-runs", description=__doc__)
    parser.add_argument("folder", type=Path, help="For the runs. The same one resumes them.")
    parser.add_argument("-p", "--parallel", type=int, default=1, help="Jobs at a time.")
    args = parser.parse_args()
    if not (args.folder / "project.py").exists():
        cli.new(args.folder)
    project = [sys.executable, "project.py"]
    subprocess.run([*project, "init", "paper-aged"], cwd=args.folder, check=True)
    missing = [id for id in study() if not (SHIPPED / id).exists()]
    for ids in itertools.batched(missing, args.parallel):
        subprocess.run([*project, "run", "-j", *ids], cwd=args.folder, check=True)
        for id in ids:
            if JobState.read(folder := args.folder / "workspace" / id).finished:
                ship(folder, SHIPPED)
                print(f"{SHIPPED / id} is new.", flush=True)


if __name__ == "__main__":
    main()
