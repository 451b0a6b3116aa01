"""Jobs for others: as one archive, with or without their runs, and as LAMMPS files."""

import json
import os
import platform
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import distributions
from pathlib import Path

from hoomd_biofilm.helpers.files import replacing
from hoomd_biofilm.helpers.sheets import csv_text
from hoomd_biofilm.helpers.version import VERSION
from hoomd_biofilm.jobs.paths import without_paths
from hoomd_biofilm.jobs.state import LOG, JobState
from hoomd_biofilm.results.deposits import write_deposit
from hoomd_biofilm.results.job_values import Results
from hoomd_biofilm.results.table import table_of
from hoomd_biofilm.runs.storage import layout
from hoomd_biofilm.sweep import privacy
from hoomd_biofilm.sweep.study.reading import find_study
from hoomd_biofilm.sweep.study.toml_file import TomlFile, as_list

_PROJECT = ("project.py", "analysis", "workspace_templates", ".signac/config")
_PACKAGES = ("numpy", "scipy", "gsd", "freud-analysis", "signac", "signac-flow", "pandas")
_ENGINE = ("hoomd_biofilm", "hoomd", "engine", "device", "instruction_set")
_READABLE = 0o100644  # a plain file that all may read
_README = """\
{count} job(s) of a sweep with hoomd_biofilm {version}.

jobs.csv       A row for each job: its parameters, results and errors.
versions.json  The software that ran the jobs, and that wrote this archive.
"""
_ON_RUNS = """\
workspace/ID/  A job's state point and data. checkpoint.gsd is its last frame{frames}.
project.py, analysis/, workspace_templates/, *.toml
               The project and the studies that made them.

With hoomd_biofilm installed, hoomd_biofilm.load(".") reads the jobs, and
`python project.py dashboard` and `python project.py report` show them. If the archive has
no trajectories, the report says so for each job, and keeps what was measured from them.
"""
_ON_RESULTS = """\
ID/            A job's state point, its means (summary.json), its curves (curves.npz), and its
               series and histograms (history.npz). The run itself is left out.
*.toml         The studies, from which the jobs can be run again.

With hoomd_biofilm installed, hoomd_biofilm.load(PATH) reads this archive, packed or not. In any
project, `python project.py report --from PATH` draws it, and `--window START END` pools it again.
"""


def archive(root: Path, states: list[JobState], path: Path, whole_trajectories: bool) -> None:
    """Write the jobs, and the parents of those that have one, as a zip file."""
    everyone = _with_parents(states)
    frames = ", and trajectory.gsd has all" if whole_trajectories else ""
    left_out = {LOG, layout.PROGRESS} | (set() if whole_trajectories else {layout.TRAJECTORY})
    files = {each.relative_to(root): each for name in _PROJECT for each in _files_in(root / name)}
    for state in everyone:
        found = (each for each in _files_in(state.folder) if each.name not in left_out)
        files |= {each.relative_to(root): each for each in found}
    with _new_archive(path, everyone) as file:
        _write(file, path.stem, root, everyone, "workspace/", _ON_RUNS.format(frames=frames), files)
    _announce(path, everyone, len(everyone) - len(states))
    if lacking := sum(bool(Results.read(state).problem) for state in everyone):
        print(f"{lacking} of them have no results; jobs.csv says why.", file=sys.stderr)


def results_only(root: Path, states: list[JobState], path: Path) -> None:
    """Write the results of the jobs and of their parents as a zip file, without the runs."""
    everyone = _with_parents(states)
    with _new_archive(path, everyone) as file, tempfile.TemporaryDirectory() as name:
        problems = {each.folder.name: Results.read(each).problem for each in everyone}
        if lacking := [f"{id[:8]} ({problem})" for id, problem in problems.items() if problem]:
            raise ValueError(
                f"{len(lacking)} job(s) have no results to keep, such as {lacking[0]}. Use `run` "
                "first, or select others with -j, -f or --study."
            )
        for state in everyone:
            write_deposit(state.folder, Path(name))
        files = {each.relative_to(name): each for each in _files_in(Path(name))}
        _write(file, path.stem, root, everyone, "", _ON_RESULTS, files)
    _announce(path, everyone, len(everyone) - len(states))


def _with_parents(states: list[JobState]) -> list[JobState]:
    parents = {each.parent for each in states if each.parent} - {each.folder for each in states}
    found = [*states, *(JobState.read(each) for each in parents if each.is_dir())]
    return sorted(found, key=lambda state: state.folder)


@contextmanager
def _new_archive(path: Path, states: list[JobState]) -> Iterator[zipfile.ZipFile]:
    if path.suffix.lower() != ".zip":
        raise ValueError(f"{path} would be a zip archive. Give a name that ends in .zip.")
    _refuse_existing(path)
    _refuse_running(states)
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as new:
        with zipfile.ZipFile(new, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file:
            yield file
        # A job that has started meanwhile may have files of different moments.
        _refuse_running([JobState.read(state.folder) for state in states], before=states)
        _refuse_existing(path)


def _write(
    file: zipfile.ZipFile,
    top: str,
    root: Path,
    states: list[JobState],
    workspace: str,
    readme: str,
    files: dict[Path, Path],
) -> None:
    """Fill an archive's folder ``top``. ``files`` has each source by its name in there."""
    table = table_of(states)
    table["folder"] = workspace + table["job"]
    table["note"] = list(map(without_paths, table["note"], (each.folder for each in states)))
    texts = {
        "README.txt": _README.format(count=len(states), version=VERSION) + readme,
        "jobs.csv": csv_text(table),
        "versions.json": json.dumps(_versions(states), indent=1),
    }
    for name, text in texts.items():
        file.writestr(f"{top}/{name}", text)
    studies = {each.relative_to(root): each for each in _study_files(root, states)}
    for inner, source in (studies | files).items():
        if (content := privacy.cleaned(source, root)) is not None:
            file.writestr(f"{top}/{inner}", content)
            continue
        with (
            source.open("rb") as data,
            file.open(f"{top}/{inner}", "w", force_zip64=source.stat().st_size > 1e9) as target,
        ):
            shutil.copyfileobj(data, target)
    for entry in file.infolist():
        entry.external_attr = _READABLE << 16


def _study_files(root: Path, states: list[JobState]) -> set[Path]:
    """Return those of the jobs' studies, and of what these include, that lie in the project."""
    templates, found = root / "workspace_templates", set()
    asked = (each for state in states for each in state.document.get("studies", []))
    pending = list({(each.get("file", each["name"]), root) for each in asked})
    while pending:
        name, beside = pending.pop()
        try:
            path = Path(os.path.normpath(find_study(name, beside, templates)))
        except FileNotFoundError:
            path = None
        if not (path and path.is_relative_to(root)):
            print(f"The study {name} is not in the project, so it is left out.", file=sys.stderr)
        elif path not in found:
            found.add(path)
            with suppress(ValueError):  # It may have been edited since `init` read it.
                included = as_list(TomlFile(path).content.get("include", []))
                pending += [(str(each), path.parent) for each in included]
    return found


def _announce(path: Path, states: list[JobState], parents: int) -> None:
    with_parents = f", {parents} of them as parents of the others" if parents else ""
    print(f"{path} has {len(states)} job(s){with_parents}: {path.stat().st_size / 1e6:.2f} MB.")


def _refuse_existing(path: Path) -> None:
    if path.exists():
        raise FileExistsError(f"{path} exists. Remove it, or give another name.")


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
    here = {"hoomd_biofilm": VERSION, "python": platform.python_version()}
    installed = {name: each.version for name in _PACKAGES for each in distributions(name=name)}
    return {
        "runs": [dict(zip(_ENGINE, used, strict=True), jobs=ids) for used, ids in engines.items()],
        "export": here | installed,
    }


def lammps_files(states: list[JobState], folder: Path) -> None:
    """Write each job's last frame as ID.data, with the script ID.in of the forces then in force."""
    from hoomd_biofilm import lammps
    from hoomd_biofilm.runs.storage.record import Record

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
