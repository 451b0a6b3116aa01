"""What has been read from runs' folders, so that reading each stage need not read them all."""

import os
import time
from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

# A file's times move in ticks, so a file that is younger than this could change without a sign.
_SETTLING_NS = 20_000_000


class Cache:
    """What has been made of the files of one folder. Its values are shared: do not change them."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._kept: dict[Hashable, tuple[list[Any], Any]] = {}

    def get[T](self, key: Hashable, files: Iterable[str], read: Callable[[], T]) -> T:
        """Return what ``read`` gives. Call it again only if one of the files has changed."""
        now, stamp = time.time_ns(), []
        for name in files:
            with suppress(FileNotFoundError):
                file = os.stat(self._folder / name)
                stamp.append((name, file.st_ino, file.st_size, file.st_ctime_ns))
        if (kept := self._kept.get(key)) and kept[0] == stamp:
            return kept[1]
        value = read()
        if all(abs(now - changed) >= _SETTLING_NS for *_, changed in stamp):
            self._kept[key] = stamp, value
        return value


@lru_cache(maxsize=8)
def cache_of(folder: Path) -> Cache:
    """Return the cache that all readers of a folder share."""
    return Cache(folder)
