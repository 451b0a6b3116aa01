"""Jobs for others: as one archive that opens as a workspace, and as LAMMPS files."""

import json
import platform
import sys
import zipfile
from collections.abc import Iterator
from importlib.metadata import distributions
from pathlib import Path

from hoomd_biofilm import __version__
from hoomd_biofilm._files import replacing
from hoomd_biofilm.runs import layout
from hoomd_biofilm.sweep import jobs
from hoomd_biofilm.sweep.entries import Results
from hoomd_biofilm.sweep.jobs import JobState

_PROJECT = ("project.py", "analysis", "workspace_templates", ".signac/config")
_PACKAGES = ("numpy", "scipy", "gsd", "freud-analysis", "signac", "signac-flow", "pandas")
_ENGINE = ("hoomd_biofilm", "hoomd", "engine", "device", "instruction_set")
_README = """\
{count} job(s) of a sweep with hoomd_biofilm {version}.

jobs.csv       A row for each job: its parameters, results and errors.
versions.json  The software that ran the jobs, and that wrote this archive.
workspace/ID/  A job's state point and data. checkpoint.gsd is its last frame{frames}.
project.py, analysis/, workspace_templates/
               The project that made them.

With hoomd_biofilm installed, hoomd_biofilm.load(".") reads the jobs, and
`python project.py dashboard` and `python project.py report` show them. If the archive has
no trajectories, the report says so for each job, and keeps what was measured from them.
"""


def archive(root: Path, states: list[JobState], path: Path, whole_trajectories: bool) -> None:
    """Write the jobs, and the parents of those that have one, as a zip file."""
    from hoomd_biofilm.sweep.table import table_of

    if path.suffix.lower() != ".zip":
        raise ValueError(f"{path} would be a zip archive. Give a name that ends in .zip.")
    if path.exists():
        raise FileExistsError(f"{path} exists. Remove it, or give another name.")
    parents = {each.parent for each in states if each.parent} - {each.folder for each in states}
    states = sorted(
        [*states, *(JobState.read(each) for each in parents if each.is_dir())],
        key=lambda state: state.folder,
    )
    _refuse_running(states)
    table = table_of(states)
    table["folder"] = "workspace/" + table["job"]
    frames = ", and trajectory.gsd has all" if whole_trajectories else ""
    texts = {
        "README.txt": _README.format(count=len(states), version=__version__, frames=frames),
        "jobs.csv": table.to_csv(index=False),
        "versions.json": json.dumps(_versions(states), indent=1),
    }
    left_out = {jobs.LOG, layout.PROGRESS} | (set() if whole_trajectories else {layout.TRAJECTORY})
    files = [each for name in _PROJECT for each in _files_in(root / name)]
    for state in states:
        files += [each for each in _files_in(state.folder) if each.name not in left_out]

    path.parent.mkdir(parents=True, exist_ok=True)
    options = {"compression": zipfile.ZIP_DEFLATED, "compresslevel": 1, "strict_timestamps": False}
    with replacing(path) as new, zipfile.ZipFile(new, "w", **options) as file:  # type: ignore[call-overload]
        for name, text in texts.items():
            file.writestr(f"{path.stem}/{name}", text)
        for each in files:
            file.write(each, Path(path.stem, each.relative_to(root)))
        # A job that has started meanwhile may have files of different moments.
        now = [JobState.read(state.folder) for state in states]
        _refuse_running(now, before=states)
    with_parents = f", {len(parents)} of them as parents of the others" if parents else ""
    print(f"{path} has {len(states)} job(s){with_parents}: {path.stat().st_size / 1e6:.1f} MB.")
    if lacking := sum(bool(Results.read(state).problem) for state in states):
        print(f"{lacking} of them have no results; jobs.csv says why.", file=sys.stderr)


def _refuse_running(states: list[JobState], before: list[JobState] | None = None) -> None:
    for state, earlier in zip(states, before or states, strict=True):
        if state.busy or state.steps != earlier.steps:
            raise BlockingIOError(
                f"Job {state.folder.name[:8]} is running, so its files would not fit together. "
                "Wait for it, or select others with -j, -f or --study."
            )


def _files_in(path: Path) -> Iterator[Path]:
    if path.is_file():
        yield path
    for each in sorted(path.rglob("*")):
        parts = each.relative_to(path).parts
        if each.is_file() and not any(part.startswith((".", "__pycache__")) for part in parts):
            yield each


def _versions(states: list[JobState]) -> dict[str, object]:
    engines: dict[tuple, list[str]] = {}
    for state in states:
        for used in {tuple(map(stretch.get, _ENGINE)) for stretch in state.stretches}:
            engines.setdefault(used, []).append(state.folder.name)
    here = {"hoomd_biofilm": __version__, "python": platform.python_version()}
    installed = {name: each.version for name in _PACKAGES for each in distributions(name=name)}
    return {
        "runs": [dict(zip(_ENGINE, used, strict=True), jobs=ids) for used, ids in engines.items()],
        "export": here | installed,
    }


def lammps_files(states: list[JobState], folder: Path) -> None:
    """Write each job's last frame as ID.data, with the script ID.in of the forces then in force."""
    from hoomd_biofilm import lammps
    from hoomd_biofilm.runs.record import Record

    started = [state for state in states if (state.folder / layout.CHECKPOINT).exists()]
    if not started:
        raise ValueError("None of these jobs has a frame yet. Use `run` or `submit`.")
    if len(started) < len(states):
        print(f"{len(states) - len(started)} job(s) have no frame yet.", file=sys.stderr)
    folder.mkdir(parents=True, exist_ok=True)
    for state in started:
        record, path = Record(state.folder), folder / f"{state.folder.name[:8]}.data"
        system = record.system_in(-1) if record.stages else record.system
        model = None if system.wall else system
        lammps.write(state.folder / layout.CHECKPOINT, path, model, list(system.links))
        script = "and its script" if model else "with no script, since LAMMPS has no such walls"
        print(f"{path}, {script}: t = {record.time:g}")
