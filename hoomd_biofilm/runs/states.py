"""The states that runs and their stages begin with."""

import dataclasses
import os
import warnings
import zlib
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
from hoomd_biofilm.system import frames, topology

_UNKNOWN = np.zeros((0, 3))  # accelerations, which the simulation then computes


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
    system: System, start: gsd_frames.Source, folder: str | os.PathLike[str] | None = None
) -> tuple[Checkpoint, int]:
    """Return the first state of a run from a folder or a frame, and a checksum of it.

    A new run that will be kept in a ``folder`` must start from a frame of its own system.
    """
    source, ages, history = _opened(start)
    frame = frames.conformed(system, source)
    frames.check_links(system, frame)
    is_cut = any("cut" in each for each in history.stages)
    if folder is not None and not Path(folder, layout.MANIFEST).exists():
        frames.check_is_of(system, frame, is_cut)
    frames.warn_of_other_molecules(system, frame, is_cut)
    _warn_of_undone_changes(system, history)
    # Many files have no image flags. Sizes and percolation would then be wrong.
    frame.particles.image = topology.images_of_whole_molecules(frame, system.links)
    checksum = zlib.crc32(frame.particles.position.tobytes() + frame.bonds.group.tobytes())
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
    header = dataclasses.replace(before, stages=[*before.stages, entry], parts={})
    frame = gsd_frames.beads_and_bonds(state.frame)
    acceleration, links = state.acceleration, state.links
    has_new_drive = not before.stages or before.stages[-1].get("drive") != entry.get("drive")
    if OF_THE_RUN in before.parts:
        header.parts[OF_THE_RUN] = before.parts[OF_THE_RUN]
    if has_new_drive:
        _remove_flow(frame, before.shear_rate)
    elif OF_THE_DRIVE in before.parts:
        header.parts[OF_THE_DRIVE] = before.parts[OF_THE_DRIVE]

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
