"""Results without the runs: what is kept of a job, and opening a folder or an archive of those."""

import json
import re
import shutil
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from signac.job import Job

from hoomd_biofilm.helpers.files import read_json, write_json
from hoomd_biofilm.jobs.state import JobState, read_document
from hoomd_biofilm.jobs.workspace import scan
from hoomd_biofilm.results import summaries
from hoomd_biofilm.runs.storage import layout
from hoomd_biofilm.runs.storage.history import HISTORY, History, write_history
from hoomd_biofilm.runs.storage.record import Record

VERSIONS = "versions.json"
_COPIED = (Job.FN_STATE_POINT, Job.FN_DOCUMENT, layout.MANIFEST)


def write_deposit(source: Path, place: Path) -> None:
    """Add a job's results to a folder of such, whole or not at all. Its summary must be current."""
    stored, curves = summaries.read_summary(source), summaries.read_curves(source)
    if not summaries.has_its_curves(stored, source):
        raise ValueError(
            f"The curves of job {source.name[:8]} are damaged. `python project.py run` renews them."
        )
    for curve in curves.values():
        curve[1:] = curve[1:].astype("f4")  # Seven digits, which take half the room.
    place.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=place) as name:
        folder = Path(name, source.name)
        folder.mkdir()
        for each in _COPIED:
            shutil.copyfile(source / each, folder / each)
        if History.stands_in(source):
            shutil.copyfile(source / HISTORY, folder / HISTORY)
        else:
            write_history(Record(source), stored["span"], folder / HISTORY)
        summary = summaries.write_summary(folder, stored, curves)
        summary.write_text(json.dumps(read_json(summary), separators=(",", ":")))  # 2 kB less
        for hidden in folder.glob(".*"):
            hidden.unlink()
        folder.rename(place / source.name)


def jobs_in(folder: Path) -> tuple[list[str], dict[str, str]]:
    """Return what `scan` does. In an archive, the report and the studies lie beside the jobs."""
    ids, strays = scan(folder) if folder.is_dir() else ([], {})
    if (folder / VERSIONS).exists():
        strays = {name: why for name, why in strays.items() if re.match("[0-9a-f]{32}", name)}
    return ids, strays


@contextmanager
def opened(path: Path) -> Iterator[Path]:
    """Yield the folder that has the jobs of a project, a workspace, a deposit or an archive."""
    if not path.is_file():
        yield path / "workspace" if (path / "workspace").is_dir() else path
        return
    with tempfile.TemporaryDirectory() as name:
        try:
            with zipfile.ZipFile(path) as file:
                names = file.namelist()
                file.extractall(name, [k for k in names if not k.endswith(layout.TRAJECTORY)])
        except zipfile.BadZipFile as error:
            raise ValueError(f"{path} is not a whole archive of `export`: {error}.") from None
        found = (each for each in sorted(Path(name).rglob(Job.FN_STATE_POINT)))
        yield next((each.parent.parent for each in found), Path(name))


def copy_deposit(path: Path, workspace: Path, window: Sequence[float] | None) -> None:
    """Copy a deposit's jobs, so that they can be pooled again and the original stays as it is.

    The ``window`` goes to all that have no parent.
    """
    with opened(path) as source:
        ids, strays = jobs_in(source)
        if not ids:
            raise FileNotFoundError(f"{path} holds no jobs. `export --results-only` writes them.")
        if any((source / id / layout.CHECKPOINT).exists() for id in ids):
            raise ValueError(
                f"{path} has whole runs. Use `report` in its own folder, unpacked if it is an "
                "archive. --from takes what `export --results-only` writes."
            )
        for name in (*ids, *strays):
            (workspace / name).mkdir(parents=True)
            for file in filter(Path.is_file, (source / name).iterdir()):
                shutil.copyfile(file, workspace / name / file.name)
    for folder in (workspace / id for id in ids):
        if window and not JobState.read(folder).branch:
            write_json(folder / Job.FN_DOCUMENT, read_document(folder) | {"window": list(window)})
