"""What a summary was computed from, so that it is redone, and not served, when that changes."""

import hashlib
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from hoomd_biofilm import __version__, measure
from hoomd_biofilm.helpers.files import read_json, write_json
from hoomd_biofilm.jobs.state import read_document
from hoomd_biofilm.runs.storage.layout import MANIFEST

# A run's files, as docs/files.md lists them.
_DATA = re.compile(
    r"run\.json|(checkpoint|trajectory)\.gsd|(series|stress|flow|strain|walls|film)(\.\d+)?\.csv"
    r"|(blocks|correlation|pieces|profiles)(\.\d+)?\.jsonl"
)
# Each file's size, time of change and checksum, so that an untouched file is not read again.
_KNOWN = ".checksums.json"
_LIBRARY = "hoomd_biofilm"


def stamp_of(
    folder: Path, sources: tuple[Path, ...], equilibration: float | None = None
) -> dict[str, Any]:
    """Return the checksums of a run's files and of the code, and the times of the means.

    Args:
        folder: The run's.
        sources: The project's own files that measure, which all lie in one folder of it.
        equilibration: In place of the job's own.
    """
    document = read_document(folder)
    return {
        "files": checksums(folder, filter(_DATA.fullmatch, os.listdir(folder))),
        "equilibration": document.get("equilibration") if equilibration is None else equilibration,
        "window": document.get("window"),
        **_code(sources),
    }


def still_holds(stored: Mapping[str, Any], folder: Path, sources: tuple[Path, ...]) -> bool:
    """Return whether nothing has changed. Removing a file does not undo what it showed."""
    if stored["code"] != _code(sources)["code"]:
        return False
    now = stamp_of(folder, sources)
    present = {name: each for name, each in stored["files"].items() if name in now["files"]}
    return MANIFEST in present and {**stored, "files": present} == now


def is_of_this_code(stored: Mapping[str, Any], project: Path) -> bool:
    """Return whether this package, and the project's files as they are, made a stamp.

    No file of the project is run, and one that is absent counts as unchanged.
    """
    if stored["code"].split()[0] != __version__:
        return False
    for name, checksum in stored.get("sources", {}).items():
        with suppress(FileNotFoundError, NotADirectoryError):
            if checksum != (_of_library() if name == _LIBRARY else _of_source(project / name)):
                return False
    return True


def checksums(folder: Path, names: Iterable[str]) -> dict[str, str]:
    """Return the checksums of some of a folder's files, and note them there if it can."""
    known: dict[str, list] = {}
    with suppress(OSError, ValueError, TypeError):
        known = dict(read_json(os.path.join(folder, _KNOWN)) or {})
    found: dict[str, list] = {}
    for name in sorted(names):
        status = os.stat(os.path.join(folder, name))
        state = [status.st_size, status.st_mtime_ns]
        is_known = known.get(name, [])[:2] == state
        found[name] = known[name] if is_known else [*state, _checksum(folder / name)]
    if known | found != known:
        with suppress(OSError):  # The folder may be another user's.
            write_json(folder / _KNOWN, known | found, durable=False)
    return {name: checksum for name, (_, _, checksum) in found.items()}


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:12]


def _of_source(path: Path) -> str:
    return _of_version(path, path.stat().st_mtime_ns)


@lru_cache(64)
def _of_version(path: Path, changed: int) -> str:
    return _checksum(path)


@cache
def _of_library() -> str:
    return _joined(map(_checksum, measure.sources()))


@cache
def _code(sources: tuple[Path, ...]) -> dict[str, Any]:
    own = {f"{path.parent.name}/{path.name}": _checksum(path) for path in sources}
    by_name = {_LIBRARY: _of_library()} | own
    return {"code": f"{__version__} {_joined(by_name.values())}", "sources": by_name}


def _joined(parts: Iterable[str]) -> str:
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:12]
