"""The writer of a run's folder.

The checkpoint is the truth. Journals are made durable before it and cut back to it on resuming;
a frame is appended after it, and restored from it. So no kill loses or doubles anything.
"""

import json
from pathlib import Path
from typing import Any

from hoomd_biofilm._files import write_json
from hoomd_biofilm.runs import layout, tallies, trajectory
from hoomd_biofilm.runs.checkpoint import Checkpoint
from hoomd_biofilm.runs.journal import Journal, Mark

_DATA = (layout.CHECKPOINT, layout.TRAJECTORY, layout.SERIES, layout.BLOCKS)


def holds_progress(folder: Path, statepoint: dict[str, Any]) -> bool:
    """Return whether there is a run to resume. Refuse a folder that belongs to something else."""
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file. A run needs a folder of its own.")
    manifest = layout.read_manifest(folder)
    present = [name for name in _DATA if (folder / name).exists()]
    if manifest is None and present:
        raise ValueError(
            f"{folder} holds {present[0]} but no {layout.MANIFEST}, so it is not a run that can be "
            "resumed. Use another folder."
        )
    if manifest is not None:
        _check_model(folder, manifest["model"], statepoint)
    return bool(present)


def _check_model(where: Path, stored: dict[str, Any], wanted: dict[str, Any]) -> None:
    starts = [each.get("shear", {}).get("frame") for each in (stored, wanted)]
    if all(starts) and starts[0] != starts[1]:
        raise ValueError(
            f"{where} holds a shear run that started from another frame. Use another folder, or "
            "resume from the frame that it was given then."
        )
    if differences := layout.differences(stored, wanted):
        raise ValueError(
            f"{where} holds another model: it has {differences}. Use another folder, or "
            "resume with Record(folder).model."
        )


class Store:
    """Writes a run's folder. The caller holds its lock."""

    def __init__(self, folder: Path, statepoint: dict[str, Any], journals: tuple[str, ...]) -> None:
        self.folder, self._statepoint = folder, statepoint
        self._manifest = layout.read_manifest(folder) or {
            "format": layout.FORMAT_VERSION,
            "model": statepoint,
            "relaxed_steps": 0,
            "steps": 0,
            "stretches": [],
        }
        self._journals = {
            name: Journal(folder / name, Mark())
            for name in (layout.SERIES, layout.BLOCKS, *journals)
        }
        self._frames = 0

    def resume(self) -> Checkpoint:
        """Verify the folder, drop what came after its checkpoint, and return that."""
        checkpoint = Checkpoint.read(self.folder / layout.CHECKPOINT)
        header = checkpoint.header
        _check_model(self.folder / layout.CHECKPOINT, header.model, self._statepoint)
        self._journals = {
            name: Journal(self.folder / name, Mark(*mark)) for name, mark in header.marks.items()
        }
        self._frames = trajectory.repair(self.folder / layout.TRAJECTORY, checkpoint)
        for journal in self._journals.values():
            journal.cut_back()
        done = header.relaxed_steps + header.steps
        stretches = [each for each in self._manifest["stretches"] if each["begin"] < done]
        if stretches:
            stretches[-1] = stretches[-1] | {"end": done}
        self._publish(relaxed_steps=header.relaxed_steps, steps=header.steps, stretches=stretches)
        return checkpoint

    def add_row(self, values: list[Any]) -> None:
        """Add an update's row, in the order of `layout.SERIES_COLUMNS`."""
        series = self._journals[layout.SERIES]
        if values[0] == 0:
            series.append(",".join(layout.SERIES_COLUMNS))
        series.append(",".join(map(str, values)))

    def add_block(self, step: int, totals: tallies.Tallies) -> None:
        """Add the histograms as they stand at the end of a block, or at step 0."""
        blocks = self._journals[layout.BLOCKS]
        if step == 0:
            blocks.append(json.dumps(tallies.edges_of(totals)))
        block = {"step": step, "tallies": tallies.pack(totals)}
        blocks.append(json.dumps(block, separators=(",", ":")))

    def add_line(self, journal: str, line: str) -> None:
        """Add a line to one of the further journals."""
        self._journals[journal].append(line)

    def flush(self, durable: bool = False) -> None:
        """Let readers see the rows and blocks so far."""
        for journal in self._journals.values():
            journal.flush(durable)

    def commit(self, checkpoint: Checkpoint, stretch: dict[str, Any]) -> None:
        """Make the checkpoint the folder's state. ``stretch`` describes the call that led to it."""
        header = checkpoint.header
        others = [each for each in self._manifest["stretches"] if each["begin"] < stretch["begin"]]
        # Written first, so that no step is ever in the folder without a note of what computed it.
        self._publish(stretches=[*others, stretch])
        if header.steps:
            self.flush(durable=True)
        self._frames += header.is_frame
        header.marks = {name: list(journal.mark) for name, journal in self._journals.items()}
        header.model, header.frames = self._statepoint, self._frames
        checkpoint.write(self.folder / layout.CHECKPOINT)
        if header.is_frame:
            trajectory.append_frame(self.folder / layout.TRAJECTORY, checkpoint.frame)
        self._publish(relaxed_steps=header.relaxed_steps, steps=header.steps)

    def _publish(self, **changes: Any) -> None:
        if any(self._manifest[name] != value for name, value in changes.items()):
            self._manifest |= changes
            write_json(self.folder / layout.MANIFEST, self._manifest)
