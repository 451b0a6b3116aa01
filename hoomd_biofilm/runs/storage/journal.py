"""A text file that only grows, and that can be cut back to what a checkpoint vouches for."""

import os
import zlib
from pathlib import Path
from typing import NamedTuple


class Mark(NamedTuple):
    """A journal's length in bytes, and their checksum."""

    size: int = 0
    crc: int = 0


def complete_lines(path: Path) -> list[str]:
    """Return a journal's lines, without one that is still being written."""
    return path.read_text().split("\n")[:-1] if path.exists() else []


def verify(path: Path, mark: Mark) -> str:
    """Return the text up to the mark. Raise unless it is what the mark describes."""
    content = path.read_bytes()[: mark.size] if path.exists() else b""
    if (len(content), zlib.crc32(content)) != mark:
        raise ValueError(
            f"{path} is damaged: it is missing, shortened or edited, and no longer matches "
            "the checkpoint. Restore it from a backup, or start again in an empty folder."
        )
    return content.decode()


class Journal:
    """Appends lines to a file that must begin with the bytes that ``mark`` describes."""

    def __init__(self, path: Path, mark: Mark) -> None:
        verify(path, mark)
        self.path, self.mark = path, mark
        self._waiting: list[str] = []

    def cut_back(self) -> None:
        """Drop what the file holds past the mark."""
        if self.path.exists() and self.path.stat().st_size > self.mark.size:
            os.truncate(self.path, self.mark.size)

    def append(self, line: str) -> None:
        """Add a line, which is written at the next `flush`."""
        self._waiting.append(line + "\n")

    def flush(self, durable: bool = False) -> None:
        """Write the waiting lines and move the mark past them."""
        data = "".join(self._waiting).encode()
        with self.path.open("ab") as file:
            file.write(data)
            file.flush()
            if durable:
                os.fsync(file.fileno())
        self._waiting.clear()
        self.mark = Mark(self.mark.size + len(data), zlib.crc32(data, self.mark.crc))
