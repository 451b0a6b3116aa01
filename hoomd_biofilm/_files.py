"""Writing that survives a kill or a full disk, and a lock for one writer."""

import errno
import fcntl
import json
import os
import struct
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_LOCK = ".lock"
# Linux's struct flock: type, whence, start, length and pid. Zeros mean the whole file.
_FLOCK = struct.Struct("hhqqi4x")
_WRITE_LOCK = _FLOCK.pack(fcntl.F_WRLCK, 0, 0, 0, 0)
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
_held: set[tuple[int, int, Path]] = set()


def sync(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:  # Some file systems cannot sync folders.
            raise
    finally:
        os.close(descriptor)


@contextmanager
def replacing(path: Path, durable: bool = True) -> Iterator[Path]:
    """Yield a temporary path, whose file takes the place of ``path`` only if all goes well."""
    temporary = path.with_name(f".{path.name}.new")
    try:
        yield temporary
        if durable:
            sync(temporary)
        temporary.replace(path)
        if durable:
            sync(path.parent)
    finally:
        temporary.unlink(missing_ok=True)


def write_json(path: Path, content: Any, durable: bool = True) -> None:
    """Replace a JSON file in one step."""
    with replacing(path, durable) as temporary:
        temporary.write_text(json.dumps(content, indent=1, allow_nan=False) + "\n")


def read_json(path: Path | str) -> Any:
    """Return a JSON file's content, or None if there is no such file."""
    try:
        with open(path, "rb", buffering=0) as file:
            return json.loads(file.read())
    except FileNotFoundError:
        return None
    except ValueError as error:
        raise ValueError(f"{path} is damaged ({error}). Restore it from a backup.") from None


@contextmanager
def exclusive(folder: Path, patience: float = 1, name: str = _LOCK) -> Iterator[None]:
    """Be the folder's only writer. The system frees the lock when its holder dies.

    It is a lock on the open file description. Unlike `flock`, that holds across nodes on GPFS.

    Raises:
        BlockingIOError: If another holds it for longer than ``patience`` seconds.
    """
    claim = (os.getpid(), threading.get_ident(), folder.resolve() / name)
    if claim in _held:
        yield
        return
    with (folder / name).open("a") as file:
        deadline = time.monotonic() + patience
        while not _try_lock(file.fileno(), folder):
            if time.monotonic() > deadline:
                raise BlockingIOError(
                    f"{folder} is busy: another process is writing to it. Wait for that one to "
                    "end, or stop it."
                )
            time.sleep(0.05)
        _held.add(claim)
        try:
            yield
        finally:
            _held.remove(claim)


def is_busy(folder: Path) -> bool:
    """Return whether some process holds the folder's lock. Asking takes no lock."""
    try:
        with open(os.path.join(folder, _LOCK), "rb", buffering=0) as file:
            holder = fcntl.fcntl(file, fcntl.F_OFD_GETLK, _WRITE_LOCK)
    except OSError as error:
        if error.errno in (errno.ENOENT, *_NO_LOCKS):
            return False
        raise
    return _FLOCK.unpack(holder)[0] != fcntl.F_UNLCK


def _try_lock(descriptor: int, folder: Path) -> bool:
    try:
        fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, _WRITE_LOCK)
    except (BlockingIOError, PermissionError):
        return False
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        warnings.warn(
            f"The file system of {folder.parent} has no locks, so nothing keeps two processes "
            "from running one job. Start each only once.",
            stacklevel=2,
        )
    return True
