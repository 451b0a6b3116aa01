"""Writing that survives a kill or a full disk, and a lock for one writer."""

import errno
import fcntl
import hashlib
import json
import os
import re
import secrets
import shlex
import struct
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from hoomd_biofilm.helpers import lock_claims

_LOCK = ".lock"
# Linux's struct flock: type, whence, start, length and pid. Zeros mean the whole file.
_FLOCK = struct.Struct("hhqqi4x")
_WRITE_LOCK = _FLOCK.pack(fcntl.F_WRLCK, 0, 0, 0, 0)
_NO_LOCKS = (errno.ENOSYS, errno.EOPNOTSUPP)
# With these mount options of Lustre and NFS, a lock succeeds but binds only its own machine.
_LOCAL_LOCKS = {"localflock", "nolock", "local_lock=all", "local_lock=posix"}
_MOUNTS = Path("/proc/self/mountinfo")
_TEMPORARY = re.compile(r"\..*\.[0-9a-f]{16}\.new")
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
    """Yield an empty temporary file, which takes the place of ``path`` only if all goes well.

    Each writer has its own. Of two at once, the one that ends last leaves its whole file.
    """
    temporary = path.with_name(f".{path.name[:48]}.{secrets.token_hex(8)}.new")
    try:
        temporary.touch(exist_ok=False)  # Its mode follows the umask, which gsd's would not.
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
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
    Where a file system has no locks across nodes, a claim stands in: see `_claims`.

    Raises:
        BlockingIOError: If another holds it for longer than ``patience`` seconds.
    """
    path = folder.resolve() / name
    owner = (os.getpid(), threading.get_ident(), path)
    if owner in _held:
        yield
        return
    with path.open("a") as file, ExitStack() as stack:
        deadline = time.monotonic() + patience
        while not _try_lock(file.fileno(), path, stack):
            if time.monotonic() > deadline:
                cure = claim_advice(folder, name) or "Wait for that one to end, or stop it."
                raise BlockingIOError(f"{folder} is busy: another process is writing to it. {cure}")
            time.sleep(0.05)
        if name == _LOCK:
            for left in filter(_TEMPORARY.fullmatch, os.listdir(folder)):  # by a killed writer
                (folder / left).unlink(missing_ok=True)
        _held.add(owner)
        stack.callback(_held.remove, owner)
        yield


def is_busy(folder: Path) -> bool:
    """Return whether some process holds the folder's lock. Asking takes no lock."""
    try:
        with open(os.path.join(folder, _LOCK), "rb", buffering=0) as file:
            answer = _lock_call(file.fileno(), fcntl.F_OFD_GETLK)
    except OSError as error:
        if error.errno in (errno.ENOENT, errno.ENOLCK):
            return False
        raise
    if answer is None:
        return bool(claim_advice(folder))
    return _FLOCK.unpack(answer)[0] != fcntl.F_UNLCK


def claim_advice(folder: Path, name: str = _LOCK) -> str:
    """Return who has claimed a folder that has no locks, and how to free it; or nothing."""
    claim = _claim_of(folder / name)
    holder = lock_claims.holder(claim)
    return holder and f"It is held by {holder}. If that has ended: rm -r {shlex.quote(str(claim))}"


def _claim_of(lock: Path) -> Path:
    return lock.with_name(f"{lock.name}.claim")


def _try_lock(descriptor: int, path: Path, stack: ExitStack) -> bool:
    try:
        if _lock_call(descriptor, fcntl.F_OFD_SETLK) is not None:
            return True
    except (BlockingIOError, PermissionError):
        return False
    except OSError as error:
        if error.errno == errno.ENOLCK:  # No claim will do: another machine may have the lock.
            raise OSError(
                f"The lock service for {path.parent} does not answer, so a second writer could "
                "not be kept out. Try again, tell the site, or work on another file system."
            ) from None
        raise
    if held := lock_claims.take(_claim_of(path)):
        stack.callback(lock_claims.free, held)
    return held is not None


def _lock_call(descriptor: int, command: int) -> bytes | None:
    """Return fcntl's answer, or None if the file system has no locks that all machines see."""
    if os.fstat(descriptor).st_dev in _devices_with_local_locks():
        return None
    try:
        return fcntl.fcntl(descriptor, command, _WRITE_LOCK)
    except OSError as error:
        if error.errno in _NO_LOCKS:
            return None
        raise


@cache
def _devices_with_local_locks() -> set[int]:
    # The third field of a mount is major:minor, and the last has its options.
    mounts = map(str.split, _MOUNTS.read_text(errors="replace").splitlines())
    return {
        os.makedev(*map(int, fields[2].split(":")))
        for fields in mounts
        if _LOCAL_LOCKS.intersection(fields[-1].split(","))
    }


def checksum_of(path: Path) -> str:
    """Return the SHA-256 of a file's content."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
