"""Messages without the names of their owner's folders, since jobs get passed on."""

import os
import re
from pathlib import Path

_FOLDERS_OF_A_PATH = re.compile(r"(?<![\w.~/)\]}])/(?:[^\s/'\"]+/)+(?=[^\s/])")


def without_paths(text: str, job: Path) -> str:
    """Name files from the job's folder, or else from the project's, or else as .../NAME."""
    for folder, short in ((job, ""), (job.parent.parent, ""), (os.path.expanduser("~"), ".../")):
        names = {os.path.abspath(folder), os.path.realpath(folder)} - {"/"}
        # An OSError quotes its file's name, with escapes.
        for name in sorted(names | {repr(each)[1:-1] for each in names}, key=len, reverse=True):
            whole = rf"(?<![\w.]){re.escape(name)}"
            text = re.sub(rf"{whole}/" + (r"(?:[^\s/'\"]+/)*" if short else ""), short, text)
            if folder is not job:
                text = re.sub(rf"{whole}(?![\w-])", "~" if short else ".", text)
    return _FOLDERS_OF_A_PATH.sub(".../", text)
