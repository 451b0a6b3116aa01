"""What a summary was computed from, so that it is redone when that changes."""

import hashlib
import os
import re
from functools import cache
from pathlib import Path
from typing import Any

import hoomd_biofilm as hb
from hoomd_biofilm.sweep import read_document

_MANIFEST = "run.json"
# A run's files, as docs/files.md lists them.
_DATA = re.compile(
    r"run\.json|(checkpoint|trajectory)\.gsd|(series|stress|flow|strain|walls|film)(\.\d+)?\.csv"
    r"|(blocks|correlation|pieces|profiles)(\.\d+)?\.jsonl"
)
_MEASUREMENTS = ("channel.py", "job.py", "frames.py", "salvage.py", "shear.py", "stages.py")


def stamp_of(folder: Path, equilibration: float | None = None) -> dict[str, Any]:
    """Return the state of a run's files, its equilibration time, and the code's checksum."""
    if equilibration is None:
        equilibration = read_document(folder).get("equilibration")
    with os.scandir(folder) as entries:
        files = {entry.name: fingerprint(entry) for entry in entries if _DATA.fullmatch(entry.name)}
    return {"files": files, "equilibration": equilibration, "code": _code()}


def fingerprint(file: Path | os.DirEntry) -> list[int]:
    """Return a file's size, and the time of its last change."""
    status = file.stat()
    return [status.st_size, status.st_mtime_ns]


def still_holds(stored: dict[str, Any], folder: Path) -> bool:
    """Return whether nothing has changed. Removing a file does not undo what it showed."""
    now = stamp_of(folder)
    present = {name: each for name, each in stored["files"].items() if name in now["files"]}
    return _MANIFEST in present and stored | {"files": present} == now


@cache
def _code() -> str:
    """Editing the measurements, or upgrading their estimators, makes every summary stale."""
    paths = [Path(__file__).with_name(name) for name in _MEASUREMENTS] + hb.measure.sources()
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in paths))
    return f"{hb.__version__} {digest.hexdigest()[:12]}"
