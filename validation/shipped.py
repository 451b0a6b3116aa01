"""Run the jobs of the study paper-aged that are not shipped, and add each one's results."""

import argparse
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
    """Return the ids of the study's jobs."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The paper's time step is meant.
        return [calc_id(spec.statepoint()) for spec in read_study(_STUDY, _STUDY.parent)]


def ship(folder: Path, place: Path) -> None:
    """Add a finished job's results, with the structure of all its frames: they are not kept."""
    summary, record = measure(folder), hb.Record(folder)
    summary.samples, _ = measure_frames(record, (0, record.time), [])
    summary.save(folder)
    write_deposit(folder, place)


def main() -> None:
    parser = argparse.ArgumentParser(prog="pixi run paper-runs", description=__doc__)
    parser.add_argument("folder", type=Path, help="For the runs. The same one resumes them.")
    root = parser.parse_args().folder
    if not (missing := [id for id in study() if not (SHIPPED / id).exists()]):
        sys.exit("All jobs are shipped. To run one again, delete its results.")
    if not (root / "project.py").exists():
        cli.new(root)
    project = [sys.executable, "project.py"]
    subprocess.run([*project, "init", "paper-aged"], cwd=root, check=True)
    failure = subprocess.run([*project, "run", "-j", *missing], cwd=root, check=False).returncode
    for id in missing:
        if JobState.read(folder := root / "workspace" / id).finished:
            ship(folder, SHIPPED)
            print(f"{SHIPPED / id} is new.")
    sys.exit(failure)


if __name__ == "__main__":
    main()
