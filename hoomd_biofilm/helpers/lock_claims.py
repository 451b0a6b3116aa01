"""A lock made of files, for file systems whose own locks do not reach other machines.

A claim is a folder with one file, whose name says who holds it. Renaming a folder onto another
succeeds only if that one is empty or missing, so at most one process gets it. A claim never
expires, since its holder may merely be suspended: it is freed only if that is known to be dead.
"""

import errno
import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path


def take(claim: Path) -> Path | None:
    """Return the file whose removal frees the claim, or None if another holds it."""
    for name in _names(claim):
        if _is_dead(name):
            (claim / name).unlink(missing_ok=True)
    name = f"{os.getpid()},{_machine()},{secrets.token_hex(6)}"
    offer = claim.with_name(f"{claim.name},{name}")
    offer.mkdir()
    try:
        (offer / name).touch()
        offer.rename(claim)
    except OSError as error:
        shutil.rmtree(offer)
        if error.errno in (errno.ENOTEMPTY, errno.EEXIST):
            return None
        raise
    return claim / name


def free(held: Path) -> None:
    """Give up a claim."""
    held.unlink(missing_ok=True)
    with suppress(OSError):  # Another may have it by now.
        held.parent.rmdir()


def holder(claim: Path) -> str:
    """Return who holds a claim, such as "process 12 on node7"; nothing if it is free."""
    for name in _names(claim):
        if not _is_dead(name):
            return "process " + " on ".join(name.split(",")[:2])
    return ""


def _names(claim: Path) -> list[str]:
    try:
        return os.listdir(claim)
    except FileNotFoundError:
        return []


def _machine() -> str:
    # Containers may share a host's name, and not its process ids.
    return f"{os.uname().nodename},{os.stat('/proc/self/ns/pid').st_ino}"


def _is_dead(name: str) -> bool:
    process, _, rest = name.partition(",")
    if not rest.startswith(f"{_machine()},"):
        return False
    try:
        os.kill(int(process), 0)
    except OSError as error:
        return error.errno == errno.ESRCH
    return False
