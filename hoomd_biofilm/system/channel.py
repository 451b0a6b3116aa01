"""What follows for a System from having walls: its checks, its fluid, and its counts as a film."""

import math
import warnings
from collections import Counter
from typing import Any

import numpy as np

from hoomd_biofilm.system import ball, fields, shell
from hoomd_biofilm.system.description import SystemData
from hoomd_biofilm.system.loading.loaded import Loaded
from hoomd_biofilm.system.molecules import Cells, Solvent, Tracers
from hoomd_biofilm.system.walls import FILMS_RELAXATION, SITES, THICKNESS, Film, Wall

# A cell's springs pull it together, so one of its beads displaces only this many of the fluid's.
_CELL_BEAD = 0.8


def fluid_density(system: SystemData) -> float:
    """Return the density of the beads between the cells. The walls stand for that fluid."""
    cells = system.molecules_of(Cells).values()
    beads = sum(sum(each.bead_counts.values()) for each in system.molecules.values())
    in_cells = sum(each.count * each.size for each in cells)
    volume = math.prod(system.box[:3])
    for tracers in system.molecules_of(Tracers).values():
        beads -= tracers.count * tracers.size
        volume -= tracers.count * ball.volume(tracers.radius)
    return (beads - (1 - _CELL_BEAD) * in_cells) / volume


def fluid_bead(system: SystemData) -> str:
    """Return the type of bead that the walls stand for: the commonest solvent's, if any."""
    solvent, others = _solvent_and_others(system)
    counts = solvent or others
    return max(counts, key=counts.__getitem__)


def solvent_beads(system: SystemData) -> set[str]:
    """Return the bead types that only solvent has."""
    solvent, others = _solvent_and_others(system)
    return set(solvent) - set(others)


def _solvent_and_others(system: SystemData) -> tuple[Counter[str], Counter[str]]:
    """Count beads by type. A file's solvent is its beads that have no bond and cannot link."""
    solvent: Counter[str] = Counter()
    others: Counter[str] = Counter()
    linking = {bead for link in system.links.values() for bead in link.beads}
    for molecules in system.molecules.values():
        if not isinstance(molecules, Loaded):
            (solvent if isinstance(molecules, Solvent) else others).update(molecules.bead_counts)
            continue
        frame = molecules.frame()
        bonded = frame.particles.typeid[np.unique(frame.bonds.group)]
        for typeid, bead in enumerate(frame.particles.types):
            count = molecules.bead_counts[bead]
            free = 0 if bead in linking else count - int(np.sum(bonded == typeid))
            solvent += {bead: free}
            others += {bead: count - free}
    return solvent, others


def check_plate(system: SystemData) -> None:
    """Refuse a solvent that a `Press` cannot let through, since it knows beads by their types."""
    solvent, others = _solvent_and_others(system)
    # A few beads without bonds are what is left of chains that were cut.
    if shared := [bead for bead in solvent if solvent[bead] > others[bead] / 2 > 0]:
        raise ValueError(
            f"molecules have the bead type {shared[0]!r} both as solvent and in molecules, so a "
            "Press would compress the solvent too. Give the solvent a type of its own."
        )


def changes_to_film(system: SystemData, film: Film, box: Any) -> dict[str, Any]:
    """Return the changes that `System.as_film` makes."""
    if system.film:
        raise ValueError("film is set already. Make a film of the system that fills its box.")
    if system.molecules_of(Loaded):
        raise ValueError("film cannot be made of Loaded molecules, whose beads have their places.")
    solvent = sum(each.count for each in system.molecules_of(Solvent).values())
    if not solvent:
        raise ValueError("film needs a Solvent among the molecules, to fill the space above it.")
    box = system.box if box is None else fields.box("box", box)
    _check_size(film, box)
    share = film.volume(box) / math.prod(system.box[:3])
    above = fluid_density(system) * (math.prod(box[:3]) - film.volume(box))
    changes: dict[str, Any] = {"box": box, "wall": system.wall or Wall(), "film": film}
    for name, molecules in system.molecules.items():
        count = molecules.to_dict()["count"]
        own = share + above / solvent if isinstance(molecules, Solvent) else share
        changes[f"molecules.{name}.count"] = round(own * count)
        if count and not round(own * count):
            raise ValueError(f"film is too small to hold one of molecules.{name}. Enlarge it.")
    return changes


def check_gap(system: SystemData) -> None:
    """Refuse to put the walls at the faces of a file's box if its fluid does not reach them."""
    files = system.molecules_of(Loaded).values()
    if len(files) < len(system.molecules):
        return
    y = np.concatenate([each.frame().particles.position[:, 1] for each in files])
    gap = 2 * abs(y).max()
    # So many beads do not all keep their distance from the faces by chance.
    if len(y) * (1 - gap / system.box[1]) > 30 and gap < system.box[1] - 0.5:
        raise ValueError(
            f"box is missing, and the file's is {system.box[1]:g} high where its beads fill "
            f"{gap:.3g}. Give box, with the distance between the walls as its height."
        )


def check(system: SystemData) -> None:
    """Refuse walls or a film that do not fit the system. Each error starts with the key."""
    if system.film and not system.wall:
        raise ValueError("film needs a wall to lie on. Give wall too.")
    if not system.wall:
        return
    if len(system.box) > 3:
        raise ValueError(f"box = {list(system.box)} is tilted, and walls need a box that is not.")
    for name, molecules in system.molecules.items():
        if taken := set(SITES) & set(molecules.bead_counts):
            raise ValueError(
                f"molecules.{name} has the walls' bead type {min(taken)!r}. Rename it."
            )
    for key in system.repulsion:
        if set(SITES) & set(key.split()):
            raise ValueError(
                f"repulsion.{key} cannot be set: a site repels nothing, and a wall repels each "
                "bead as the solvent does."
            )
    _check_links(system)
    if system.film:
        _check_size(system.film, system.box)
        _check_cells(system, system.film)
        if system.t_relax > 2.5 * FILMS_RELAXATION:
            warnings.warn(
                f"t_relax = {system.t_relax:g} lets the film spread before any link can hold it. "
                f"Use {FILMS_RELAXATION:g} or less.",
                stacklevel=5,
            )


def _check_links(system: SystemData) -> None:
    for name, link in system.links.items():
        if set(link.beads) <= set(SITES):
            raise ValueError(f"links.{name}.beads are both sites of a wall, which cannot move.")
        if link.r_max >= THICKNESS:
            raise ValueError(
                f"links.{name}.r_max = {link.r_max:g} would reach through the walls. It must be "
                f"below {THICKNESS:g}."
            )
    linking = {bead for link in system.links.values() for bead in link.beads}
    for key, bead in zip(("sticky", "sticky_top"), SITES, strict=True):
        if system.bead_counts[bead] and bead not in linking:
            warnings.warn(
                f"wall.{key} binds nothing, since no link has the bead type {bead!r}. Add one, "
                f'such as links.wp with beads = ["{bead}", "p"].',
                stacklevel=6,
            )
        if bead in linking and not system.bead_counts[bead]:
            warnings.warn(
                f"wall.{key} gives no site, so the links to {bead!r} cannot form.", stacklevel=6
            )


def _check_size(film: Film, box: tuple[float, ...]) -> None:
    if film.height > box[1]:
        raise ValueError(f"film.height = {film.height:g} is above the channel's, {box[1]:g}.")
    if film.radius and 2 * film.radius > min(box[0], box[2]):
        raise ValueError(
            f"film.radius = {film.radius:g} is more than half the box along x or z, so the mound "
            "would run into its images."
        )


def _check_cells(system: SystemData, film: Film) -> None:
    for name, cells in system.bodies.items():
        if cells.count and film.height < 2 * cells.extent + shell.CLEARANCE:
            raise ValueError(
                f"film.height = {film.height:g} is too low for molecules.{name}, which need "
                f"{2 * cells.extent + shell.CLEARANCE:g}."
            )
