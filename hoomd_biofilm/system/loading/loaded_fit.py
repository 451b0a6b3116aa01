"""Whether the molecules of a file fit a System's box and its forces."""

import warnings

import numpy as np

from hoomd_biofilm.helpers import gsd_frames
from hoomd_biofilm.system import topology
from hoomd_biofilm.system.description import SystemData
from hoomd_biofilm.system.loading.loaded import Loaded


def placed_in(system: SystemData, name: str) -> np.ndarray:
    """Return a file's beads, with its molecules whole. Refuse a system that they do not fit."""
    source = system.molecules_of(Loaded)[name].frame()
    own_box, box = source.configuration.box, np.array([*system.box, 0, 0, 0][:6], float)
    image = topology.images_of_whole_molecules(source, system.links)
    position = source.particles.position + image @ gsd_frames.lattice(own_box).T
    # A slit's periodic box is higher than its gap, so between walls only the beads count.
    periodic = [0, 2] if system.wall else [0, 1, 2]
    if (box[periodic] < own_box[periodic] * (1 - 1e-6)).any():
        raise ValueError(
            f"box = {list(system.box)} is smaller than that of molecules.{name}, "
            f"{own_box[:3].tolist()}, whose beads would be folded onto each other."
        )
    if system.wall:
        bonded = source.bonds.group.astype(int)
        longest = abs(np.diff(position[bonded, 1], axis=1)).max(initial=0)
        if abs(position[:, 1]).max() > box[1] / 2 or longest > own_box[1] / 2:
            raise ValueError(
                f"molecules.{name} has beads or bonds that cross the walls, which are at y = "
                f"±{box[1] / 2:g}. Give a higher box, or a file whose molecules lie between them."
            )
    for bond in source.bonds.types:
        pairs = gsd_frames.bonds_of(source, [bond])
        apart = position[pairs[:, 0]] - position[pairs[:, 1]]
        before, after = (
            np.linalg.norm(gsd_frames.wrap(apart, b)[0], axis=1) for b in (own_box, box)
        )
        if not np.allclose(before, after, atol=1e-3):
            raise ValueError(
                f"box = {list(system.box)} would tear the {bond!r} bonds of molecules.{name} that "
                f"join periodic images. Use the file's box, {own_box.tolist()}."
            )
        if len(pairs) and bond not in system.links:
            _check_springs(system, name, bond, pairs, before.mean())
    _check_pairs(system, name)
    return position


def _check_springs(
    system: SystemData, name: str, bond: str, pairs: np.ndarray, length: float
) -> None:
    loaded = system.molecules_of(Loaded)[name]
    is_branched = np.bincount(pairs.ravel()).max() > 2
    if bond in system.bendings and is_branched and "bending" not in loaded.left_out:
        warnings.warn(
            f"molecules.{name}.bending also straightens the {bond!r} bonds at beads that "
            "have more than two. To spare them, give bending by bond type.",
            stacklevel=3,
        )
    K, r0 = system.springs[bond]
    is_stated = "r0" in loaded.left_out and bond in loaded.file().springs
    if K * (length - r0) ** 2 > 3 * system.kT and not is_stated:
        problem = (
            f"molecules.{name}.r0 = {r0:g}, but the file's {bond!r} bonds are {length:.3g} long "
            "on average. Give the r0 that they were made with."
        )
        if "r0" in loaded.left_out:
            raise ValueError(problem)
        warnings.warn(problem, stacklevel=3)


def _check_pairs(system: SystemData, name: str) -> None:
    """Refuse to put the default repulsion or friction in place of what a file states."""
    loaded, usual = system.molecules_of(Loaded)[name], system.defaults()
    by_default = {
        "repulsion": system.repulsion == {"default": usual["repulsion"]},
        "gamma": system.gamma == usual["gamma"],
    }
    for one, other, *values in loaded.file().pairs:
        for key, value in zip(by_default, values, strict=True):
            if by_default[key] and value != usual[key] and key not in (loaded.ignore or ()):
                raise ValueError(
                    f"{key} is the default, {usual[key]:g}, but the file of molecules.{name} has "
                    f'{value:g} for "{one} {other}". Give the System its {key}, or give '
                    f'molecules.{name} ignore = ["{key}"].'
                )
