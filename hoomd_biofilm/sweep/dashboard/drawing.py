"""Pictures, drawn by other processes so that no page waits for one, and kept."""

import io
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imsave

from hoomd_biofilm.helpers.gsd_frames import open_frame
from hoomd_biofilm.report import pictures
from hoomd_biofilm.results.summaries import CURVES
from hoomd_biofilm.results.summary import DAMAGE, Summary
from hoomd_biofilm.runs.storage.record import Record
from hoomd_biofilm.sweep.dashboard.scene import source_of

COLOURS = (
    "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000", "#999999",
    "#8c510a", "#762a83", "#b5b500", "#01665e",
)  # fmt: skip
# Curves that no quantity declares. By the start of the name: the title, the abscissa, and which
# axes are logarithmic.
_CURVES = {
    "series_rg_": ("Radius of gyration, {}", "time", ""),
    "series_": ("Links, {}", "time", ""),
    "cycles_": ("The {} modulus of each cycle", "time", ""),
    "film_": ("The film: {}", "time", ""),
    "profile_": ("Across the channel: {}", "height", ""),
    "attached_by_stress": ("Share attached", "highest wall stress so far", ""),
    "compliance": ("Creep compliance", "time", "xy"),
    "strain": ("Strain", "time", ""),
    "modulus": ("Relaxation modulus", "time", "x"),
    "startup": ("Stress at start-up", "time", ""),
    "lissajous": ("Stress over a cycle", "strain", ""),
    "survival_": ("Share of {} links that survive", "age", "y"),
    "lengths_": ("Distribution of the {} links' lengths", "length", ""),
}


def curve_titles(folders: list[Path]) -> dict[str, str]:
    """Return the title of each curve that some of the jobs have, in a fixed order."""
    known = {name: each for folder in folders for name, each in _described(folder).items()}
    order = sorted(known, key=lambda name: ("." in name, known[name][0] == 0, known[name][0]))
    return {name: known[name][1] for name in order}


def _described(folder: Path) -> dict[str, tuple[int, str, str, str]]:
    """Return for each of a job's curves its place in the order, and what `_CURVES` has."""
    try:
        declared = Summary.load(folder, curves=False).known
    except DAMAGE:
        return {}
    found = {}
    for name in _curves_of(folder, None):
        stage, _, own = name.rpartition(".")
        where = f", in stage {stage.removeprefix('stage')}" if stage else ""
        if (quantity := declared.get(own)) and quantity.against:
            logs = "xy" if quantity.against == "lag" else ""
            found[name] = len(_CURVES), quantity.label + where, quantity.against, logs
        for place, (start, (title, abscissa, logs)) in enumerate(_CURVES.items()):
            if own.startswith(start) and not (stage and start in ("cycles_", "film_")):
                title = title.format(own.removeprefix(start).replace("_", " "))
                found.setdefault(name, (place, title + where, abscissa, logs))
    return found


def _curves_of(folder: Path, name: str | None) -> Any:
    """Return one curve, or with None all names. A damaged file has none."""
    try:
        with np.load(folder / CURVES) as file:
            return file.files if name is None else file[name]
    except Exception:  # Damage can make NumPy's reader raise nearly anything.
        return []


def series(folder: Path, equilibration: float) -> bytes:
    """Draw a job's links and sizes against time."""
    return _png(pictures.time_series(Record(folder), equilibration))


def snapshot(folder: Path, pixels: int = 500) -> bytes:
    """Draw a job's last frame."""
    system, frame = Record(folder).system, open_frame(source_of(folder))
    if system.wall:
        figure = Figure(figsize=(3, 3 * system.frame_box[1] / system.box[0]), layout="constrained")
        pictures.side_view(figure.subplots(), frame, system)
        return _png(figure, dpi=pixels / 3)
    image = io.BytesIO()
    imsave(image, pictures.snapshot(frame, pixels, system=system), format="png")
    return image.getvalue()


def overlay(name: str, *folders: Path | None) -> bytes:
    """Draw one curve of several jobs, each in the colour of its place."""
    of_jobs = (_described(folder).get(name) for folder in folders if folder)
    if not (described := next(filter(None, of_jobs), None)):
        raise ValueError("No job has such a curve.")
    figure = Figure(figsize=(4, 3), layout="constrained")
    axes, (_, title, abscissa, logs) = figure.subplots(), described
    for folder, colour in zip(folders, COLOURS, strict=False):
        if folder and len(curve := _curves_of(folder, name)):
            axes.plot(curve[0], curve[1], color=colour, linewidth=1)
    for axis in logs:
        values = [line.get_data()["xy".index(axis)] for line in axes.lines]
        if any((np.asarray(each) > 0).any() for each in values):
            getattr(axes, f"set_{axis}scale")("log", nonpositive="mask")
    axes.set_xlabel(abscissa)
    axes.set_title(title, fontsize=10)
    return _png(figure)


def _png(figure: Figure, dpi: float = 130) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=dpi)
    return image.getvalue()


def _become_a_painter() -> None:
    """Yield to the pages, leave Ctrl-C to the server, and end when that does."""
    os.nice(5)
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def follow() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(0)

    threading.Thread(target=follow, daemon=True).start()


class Painters:
    """Two processes. Threads would hold up the pages, since drawing keeps Python's lock."""

    def __init__(self) -> None:
        self._pool = self._start()
        self.draw = lru_cache(maxsize=300)(self._draw)

    @staticmethod
    def _start() -> ProcessPoolExecutor:
        pool = ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), _become_a_painter)
        pool.submit(int)  # Their imports then come before the first picture.
        return pool

    def _draw(self, stamp: object, picture: Callable[..., bytes], *arguments: Any) -> bytes:
        """``stamp`` must change when the picture's files do."""
        try:
            return self._pool.submit(picture, *arguments).result()
        except BrokenProcessPool:
            self._pool = self._start()
            raise RuntimeError("The process that drew it has died. Is memory short?") from None

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
