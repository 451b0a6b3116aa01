"""Frames from elsewhere, checked against a system."""

import warnings
from typing import Any

import gsd.hoomd
import numpy as np

from hoomd_biofilm import _frames
from hoomd_biofilm.system.description import System
from hoomd_biofilm.system.molecules import Chains

# Frames in single precision place a bead no better than this.
_ROUNDING = 1e-3


def check_types(system: System, beads: list[str], bonds: list[str]) -> None:
    """Refuse a frame with other types than the system's. It may lack those of links."""
    missing_links = [name for name in system.links if name not in bonds]
    for kind, found, needed in (
        ("bead", beads, system.bead_types),
        ("bond", [*bonds, *missing_links], system.bond_types),
    ):
        if sorted(found) != sorted(needed):
            raise ValueError(
                f"The frame has the {kind} types {beads if kind == 'bead' else bonds}, but the "
                f"model has {needed}. Declare exactly those, even the empty ones."
            )


def conformed(system: System, source: Any) -> gsd.hoomd.Frame:
    """Return a copy of an open frame, with the system's types in the system's order."""
    frame = _frames.beads_and_bonds(source)
    _frames.check(frame)
    # Angles follow from the bonds, so those of `build` need not be carried.
    has_own_angles = not set(source.angles.types or ()) <= set(system.bond_types)
    extras = [name for name in _frames.other_contents(source) if name != "angles" or has_own_angles]
    if (frame.particles.mass != 1).any():
        extras.append("masses other than 1")
    if extras:
        raise ValueError(f"The frame has {' and '.join(extras)}, which the model has not.")
    for kind, part, order in (
        ("bead", frame.particles, system.bead_types),
        ("bond", frame.bonds, system.bond_types),
    ):
        if unknown := [part.types[k] for k in np.unique(part.typeid) if part.types[k] not in order]:
            raise ValueError(
                f"The frame has {kind}s of the types {unknown}, but the model has {order}."
            )
        places = [order.index(name) if name in order else 0 for name in part.types]
        part.typeid, part.types = np.array(places, np.uint32)[part.typeid], order
    if system.wall:
        check_walls(system, frame)
    return frame


def check_links(system: System, frame: gsd.hoomd.Frame) -> None:
    """Refuse a frame whose links join other types of bead than their species does."""
    for name, link in system.links.items():
        wanted = sorted(frame.particles.types.index(bead) for bead in link.beads)
        found = np.sort(frame.particles.typeid[_frames.bonds_of(frame, [name])], axis=1)
        if (found != wanted).any():
            raise ValueError(
                f"links.{name}.beads = {list(link.beads)}, but the frame has {name!r} links "
                "between other beads. Give the new species another name."
            )


def check_walls(system: System, frame: gsd.hoomd.Frame) -> None:
    """Refuse a frame whose box or beads do not fit the system's walls."""
    box, y, half = frame.configuration.box, frame.particles.position[:, 1], system.box[1] / 2
    if not np.allclose(box, system.frame_box, atol=_ROUNDING):
        raise ValueError(
            f"The frame's box is {box.tolist()}, and that of this system with its walls is "
            f"{list(system.frame_box)}. Start from its own `build`, or from a run of it."
        )
    if outside := np.count_nonzero(abs(y) > half + _ROUNDING):
        raise ValueError(f"The frame has {outside} bead(s) behind the walls, at y = ±{half:g}.")


def warn_of_other_molecules(system: System, frame: gsd.hoomd.Frame, is_cut: bool) -> None:
    """Warn of a frame that has the system's numbers of beads, but in other molecules."""
    counts = np.bincount(frame.particles.typeid, minlength=len(system.bead_types))
    if counts.tolist() != list(system.bead_counts.values()):
        return  # `warn_of_other_size` says so.
    if not system.has_layout_of(frame):
        problem = "its beads are in another order, so its molecules will not be measured"
    elif others := [
        f"molecules.{name}"
        for name, chains in system.molecules_of(Chains).items()
        if not _has_chains(frame, name, chains, system.tags(name), is_cut)
    ]:
        problem = f"its chains are not those of {' and '.join(others)}, or have been cut"
    else:
        return
    warnings.warn(f"The frame is not the model's: {problem}. It is used as it is.", stacklevel=2)


def _has_chains(
    frame: gsd.hoomd.Frame, name: str, chains: Chains, tags: range, is_cut: bool
) -> bool:
    sequence = [chains.beads] if isinstance(chains.beads, str) else chains.beads
    typeid = np.resize([frame.particles.types.index(bead) for bead in sequence], len(tags))
    wanted = np.delete(tags, chains.lengths().cumsum() - 1)
    found = _frames.bonds_of(frame, [name]).min(axis=1)
    has_its_bonds = np.isin(found, wanted).all() and (is_cut or len(found) == len(wanted))
    return bool(has_its_bonds) and np.array_equal(frame.particles.typeid[tags], typeid)


def warn_of_other_size(system: System, frame: Any) -> None:
    """Warn if the frame's box or numbers of beads are not the system's."""
    beads = frame.particles
    typeid = np.zeros(beads.N, int) if beads.typeid is None else np.asarray(beads.typeid, int)
    counts = dict(zip(beads.types, np.bincount(typeid, minlength=len(beads.types)), strict=True))
    edges = zip("xyz", frame.configuration.box, system.frame_box, strict=False)
    sizes = {f"L{axis}": (float(found), wanted) for axis, found, wanted in edges}
    sizes |= {f"{name} beads": (counts[name], n) for name, n in system.bead_counts.items()}
    if other := [
        f"{name} {found:g}, not {wanted:g}"
        for name, (found, wanted) in sizes.items()
        if not np.isclose(found, wanted, rtol=1e-6, atol=0)
    ]:
        warnings.warn(
            f"The frame is not the model's: it has {'; '.join(other)}. The frame is used as it is, "
            "so the model's box, bead counts and sticky fractions have no effect.",
            stacklevel=3,
        )
