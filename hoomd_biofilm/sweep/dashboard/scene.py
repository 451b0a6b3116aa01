"""A job's frames, in the form that viewer.js draws."""

from pathlib import Path
from typing import Any

import gsd.hoomd
import numpy as np

from hoomd_biofilm.helpers import gsd_frames
from hoomd_biofilm.report import pictures
from hoomd_biofilm.runs.storage import layout
from hoomd_biofilm.runs.storage.record import Record
from hoomd_biofilm.system.molecules import Cells, Chains


def source_of(folder: Path) -> Path:
    """Return the trajectory; or without one, the checkpoint, which is the last frame."""
    trajectory = folder / layout.TRAJECTORY
    return trajectory if trajectory.exists() else folder / layout.CHECKPOINT


def description(folder: Path) -> dict[str, Any]:
    """Return what all frames share, and their times."""
    record = Record(folder)
    system, has_trajectory = record.system, source_of(folder).name == layout.TRAJECTORY
    colours, links = pictures.bead_colours(system), pictures.link_colours([*system.links])
    if system.wall:  # Its pictures are side views.
        for molecules, colour in ((Chains, pictures.SIDE_CHAIN), (Cells, pictures.SIDE_CELL)):
            for each in system.molecules_of(molecules).values():
                colours |= dict.fromkeys(each.bead_counts, colour)
    return {
        "times": record.frame_times.tolist() if has_trajectory else [record.time],
        # Types without a colour are solvent.
        "beads": [
            {"name": name, "colour": colours.get(name, "#a6cee3"), "isSolvent": name not in colours}
            for name in system.bead_types
        ],
        "bonds": [
            {"name": name, "colour": links.get(name), "isLink": name in system.links}
            for name in system.bond_types
        ],
        "gap": system.box[1] if system.wall else None,
    }


def frame(folder: Path, number: int) -> bytes:
    """Return 32-bit words, as `readFrame` in viewer.js lists them."""
    system = Record(folder).system
    with gsd.hoomd.open(source_of(folder)) as frames:
        found = frames[number]
    beads, bonds, box = found.particles, found.bonds, found.configuration.box
    # A cell's own springs would only hide its beads.
    of_cells = [bonds.types.index(name) for name in system.bodies]
    drawn = ~np.isin(bonds.typeid, of_cells)
    pairs = bonds.group[drawn]
    spans = gsd_frames.wrap(beads.position[pairs[:, 1]] - beads.position[pairs[:, 0]], box)[0]
    words = (
        [beads.N, len(pairs)],
        beads.typeid,
        gsd_frames.components(found, system.links),
        gsd_frames.components(found, ()),
        pairs,
        bonds.typeid[drawn],
    )
    reals = (gsd_frames.lattice(box).T, beads.position, spans)
    parts = [np.asarray(each, "<u4") for each in words]
    parts += [np.asarray(each, "<f4") for each in reals]
    return b"".join(part.tobytes() for part in parts)
