"""The states that runs and their stages begin with."""

import dataclasses
import os
import warnings
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import gsd.hoomd
import numpy as np

from hoomd_biofilm.helpers import gsd_frames
from hoomd_biofilm.helpers.data import flatten, to_json
from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.runs.parts import OF_THE_DRIVE, OF_THE_RUN
from hoomd_biofilm.runs.stages import Stage
from hoomd_biofilm.runs.storage import layout
from hoomd_biofilm.runs.storage.checkpoint import AGES_LOG, HEADER_LOG, Checkpoint, Header
from hoomd_biofilm.runs.storage.record import Record
from hoomd_biofilm.system import frames, topology

_UNKNOWN = np.zeros((0, 3))  # accelerations, which the simulation then computes
_LEAST_STRAIN = 1e-4


def first_state(
    system: System, frame: gsd.hoomd.Frame, ages: np.ndarray | None = None
) -> Checkpoint:
    """Return a frame that has the system's types as the state before a run's first step.

    ``ages`` has a row for each bond, as in `Checkpoint.ages`. By default all links are new.
    """
    bonds = np.column_stack([frame.bonds.group, frame.bonds.typeid])
    is_link = np.isin(frame.bonds.typeid, [system.bond_types.index(name) for name in system.links])
    ages = np.zeros((len(bonds), 2)) if ages is None else ages
    links = np.column_stack([np.sort(bonds[:, :2]), bonds[:, 2], 0.0 - ages])[is_link]
    links = links[np.lexsort([links[:, 1], links[:, 0]])]
    gsd_frames.set_bonds(frame, system.bond_types, np.vstack([bonds[~is_link], links[:, :3]]))
    frame.configuration.step = 0
    return Checkpoint(Header(), frame, _UNKNOWN, links)


def state_from(
    system: System,
    start: gsd_frames.Source,
    folder: str | os.PathLike[str] | None = None,
    stages: Sequence[Stage] = (),
) -> tuple[Checkpoint, int]:
    """Return the first state of a run from a folder or a frame, and a checksum of it.

    A new run that will be kept in a ``folder`` must start from a frame of its own system. If
    the first drive of its ``stages`` needs a sample at rest, the start must be one.
    """
    source, ages, history = _opened(start)
    frame = frames.conformed(system, source)
    is_cut = any("cut" in each for each in history.stages)
    is_new = folder is None or not Path(folder, layout.MANIFEST).exists()
    frames.compare(system, frame, is_cut, is_stored=is_new and folder is not None)
    _warn_of_undone_changes(system, history)
    # Many files have no image flags. Sizes and percolation would then be wrong.
    frame.particles.image = topology.images_of_whole_molecules(frame, system.links)
    checksum = zlib.crc32(frame.particles.position.tobytes() + frame.bonds.group.tobytes())
    stress = _sign_of_stress(system, start, frame, history)
    first_drive = next((stage.drive for stage in stages if stage.drive), None)
    if is_new and stress and first_drive and first_drive.needs_rest:
        raise ValueError(
            f"{stress}, which would pass for the response. Start from a run at rest, or from the "
            "folder of one that ends in a long enough stage of Rest()."
        )
    # Walls stop a flow by themselves.
    if evident := 0 if system.wall else _evident_flow(frame):
        warnings.warn(
            f"The frame already flows, at a shear rate of about {evident:.2g}. That flow is taken "
            "out before the run starts.",
            stacklevel=2,
        )
    _remove_flow(frame, history.shear_rate or evident)
    # A run's frames have their links last.
    padding = frame.bonds.N - len(ages)
    all_ages = np.pad(ages, [(padding, 0), (0, 0)]) if padding >= 0 else None
    state = first_state(system, frame, all_ages)
    state.header.starts_stressed = bool(stress)
    if (step := getattr(source.configuration, "step", None)) is not None:
        state.header.start_step = int(step) + (history.start_step or 0)
    if system.wall and (kept := history.parts.get(OF_THE_RUN)):
        state.header.parts[OF_THE_RUN] = kept
    return state, checksum


def _opened(start: gsd_frames.Source) -> tuple[Any, np.ndarray, Header]:
    """Return the frame, and as far as they are known the ages of its links and its run's header."""
    if isinstance(start, str | os.PathLike) and Path(start).is_dir():
        if layout.read_manifest(Path(start)) is None:
            raise FileNotFoundError(f"{start} holds no run. Give a run's folder, or a frame.")
        start = Path(start, layout.CHECKPOINT)
    else:
        frame = gsd_frames.open_frame(start)
        log = getattr(frame, "log", {})
        if not (isinstance(start, str | os.PathLike) and HEADER_LOG in log):
            return frame, np.reshape(log.get(AGES_LOG, []), (-1, 2)).astype(float), Header()
    saved = Checkpoint.read(Path(start))
    return saved.frame, saved.ages(), saved.header


def _sign_of_stress(
    system: System, start: gsd_frames.Source, frame: gsd.hoomd.Frame, history: Header
) -> str:
    """Return what shows that a start carries the stress of a shear; or ""."""
    if record := _run_that_ends_in(start, frame):
        is_stressed = record.is_stressed_after(len(record.stages))
        return f"{start} ends under the stress of its shear" if is_stressed else ""
    # Without the run's journals, nothing can show that such a stress has gone.
    drives = {each["drive"]["protocol"] for each in history.stages if each.get("drive")}
    if history.starts_stressed or drives - {"rest", "track"}:
        return f"{start} is of a sheared run, and may carry its stress"
    tilt, own_tilt = frame.configuration.box[3], (*system.box, 0)[3]
    if abs(tilt - own_tilt) > _LEAST_STRAIN:
        return f"The frame is strained, to a tilt of xy = {tilt:.3g}, and may carry a stress"
    return "The frame flows, and so carries a stress" if _evident_flow(frame) else ""


def _run_that_ends_in(start: gsd_frames.Source, frame: gsd.hoomd.Frame) -> Record | None:
    """Return the run whose folder, checkpoint or trajectory is the start, if it is one's."""
    if not isinstance(start, str | os.PathLike):
        return None
    path = Path(start)
    folder = path.parent if path.name in (layout.CHECKPOINT, layout.TRAJECTORY) else path
    if not all(Path(folder, name).exists() for name in (layout.MANIFEST, layout.CHECKPOINT)):
        return None
    record = Record(folder)
    return record if round(record.time / record.system.dt) == frame.configuration.step else None


def _warn_of_undone_changes(system: System, history: Header) -> None:
    changes: dict[str, Any] = {}
    for stage in history.stages:
        changes |= flatten(stage.get("change", {}))
    own = to_json(system.parameters())
    if undone := [path for path, value in changes.items() if own.get(path, value) != value]:
        warnings.warn(
            f"The stages of the start changed {', '.join(undone)}, and this run takes the model's "
            "own value(s) again. To keep theirs, run Record(start).system_in(-1).",
            stacklevel=2,
        )


def _remove_flow(frame: gsd.hoomd.Frame, rate: float) -> None:
    frame.particles.velocity[:, 0] -= rate * frame.particles.position[:, 1]


def _evident_flow(frame: gsd.hoomd.Frame) -> float:
    """Return the rate of a shear flow that stands out from the thermal motion; else 0."""
    y, v_x = frame.particles.position[:, 1], frame.particles.velocity[:, 0]
    y = y - y.mean()
    rate = y @ v_x / (y @ y or 1)
    return rate if abs(rate) * np.linalg.norm(y) > 5 * np.std(v_x - rate * y) else 0


def enter(state: Checkpoint, stage: Stage, seed: int) -> Checkpoint:
    """Return a new state, after what a stage does as it begins."""
    before, entry = state.header, {"begin": state.header.steps} | stage.without_time()
    header = dataclasses.replace(before, stages=[*before.stages, entry])
    frame = gsd_frames.beads_and_bonds(state.frame)
    acceleration, links = state.acceleration, state.links
    has_new_drive = header.drive_start(len(before.stages)) == len(before.stages)
    carried = [OF_THE_RUN] if has_new_drive else [OF_THE_RUN, OF_THE_DRIVE]
    header.parts = {name: before.parts[name] for name in carried if name in before.parts}
    if has_new_drive:
        _remove_flow(frame, before.shear_rate)

    bonds = np.column_stack([frame.bonds.group, frame.bonds.typeid])
    kept = np.ones(len(bonds), bool)
    for name, share in stage.cut.items():
        typeid = frame.bonds.types.index(name)
        intact = np.flatnonzero(frame.bonds.typeid == typeid)
        # A larger share cuts the same bonds and more, so that doses can be compared.
        order = np.random.default_rng([seed, before.steps, typeid]).permutation(intact)
        kept[order[: round(share * len(intact))]] = False
    if stage.links == "off":
        kept[len(bonds) - len(links) :] = False
        links = links[:0]
    gsd_frames.set_bonds(frame, frame.bonds.types, bonds[kept])

    if has_new_drive and stage.drive and stage.drive.deform(frame):
        acceleration = _UNKNOWN
    return Checkpoint(header, frame, acceleration, links)
