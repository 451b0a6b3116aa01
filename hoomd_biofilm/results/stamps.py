"""What a summary was computed from, so that it is redone, and not served, when that changes."""

import hashlib
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from hoomd_biofilm import measure
from hoomd_biofilm.helpers.files import checksum_of, read_json, write_json
from hoomd_biofilm.helpers.version import VERSION
from hoomd_biofilm.jobs.state import read_document
from hoomd_biofilm.results import own_code
from hoomd_biofilm.runs.storage.layout import MANIFEST

# A run's files: its manifest, frames and journals.
_DATA = (MANIFEST, ".gsd", ".csv", ".jsonl")
# Each file's size, time of change and checksum, so that an untouched file is not read again.
_KNOWN = ".checksums.json"


def stamp_of(folder: Path, equilibration: float | None = None) -> dict[str, Any]:
    """Return the checksums of a run's files and of the code, and the times of the means."""
    document = read_document(folder)
    return {
        "files": checksums(folder, (name for name in os.listdir(folder) if name.endswith(_DATA))),
        "equilibration": document.get("equilibration") if equilibration is None else equilibration,
        "window": document.get("window"),
        "code": _code(own_code.SOURCES),
        "sources": dict(own_code.SOURCES),
    }


def still_holds(stored: Mapping[str, Any], folder: Path) -> bool:
    """Return whether nothing has changed. Removing a file does not undo what it showed."""
    if stored["code"] != _code(own_code.SOURCES):
        return False
    now = stamp_of(folder)
    present = {name: each for name, each in stored["files"].items() if name in now["files"]}
    return MANIFEST in present and {**stored, "files": present} == now


def is_of_this_code(stored: Mapping[str, Any], sources: Mapping[str, str]) -> bool:
    """Return whether this package, and a project's ``sources`` if it has any, made a stamp."""
    return stored["code"] == _code(sources or stored.get("sources", {}))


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
    return checksum_of(path)[:12]


@cache
def _of_library() -> str:
    return _joined(map(_checksum, measure.sources()))


def _code(sources: Mapping[str, str]) -> str:
    return f"{VERSION} {_joined([_of_library(), *sources, *sources.values()])}"


def _joined(parts: Iterable[str]) -> str:
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:12]
