"""What follows from a frame's permanent bonds: angles, and molecules that are whole."""

import itertools
from collections.abc import Collection

import gsd.hoomd
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from hoomd_biofilm.helpers import gsd_frames


def set_angles(frame: gsd.hoomd.Frame, bond_types: Collection[str]) -> None:
    """Give a frame an angle between any two bonds of one of these types that share a bead."""
    triples = [angles_of(gsd_frames.bonds_of(frame, [name])) for name in bond_types]
    angles = frame.angles
    angles.types, angles.N = list(bond_types), sum(map(len, triples))
    angles.typeid = np.repeat(np.arange(len(triples)), list(map(len, triples))).astype(np.uint32)
    angles.group = np.concatenate(triples).astype(np.uint32)


def angles_of(bonds: np.ndarray) -> np.ndarray:
    """Return the (n, 3) beads of the angles between any two bonds that share a bead."""
    # Each bond once from either end, sorted so that a bead's neighbours are successive.
    middle, neighbour = np.unique(np.concatenate([bonds, bonds[:, ::-1]]), axis=0).T
    found = [np.zeros((0, 3), int)]
    for apart in itertools.count(1):
        first = np.flatnonzero(middle[:-apart] == middle[apart:])
        if not len(first):
            break
        found.append(np.column_stack([neighbour[first], middle[first], neighbour[first + apart]]))
    return np.concatenate(found)


def images_of_whole_molecules(frame: gsd.hoomd.Frame, link_types: Collection[str]) -> np.ndarray:
    """Return image flags that unwrap each molecule along its bonds, whatever flags it had."""
    box, n = frame.configuration.box, frame.particles.N
    position = frame.particles.position + frame.particles.image @ gsd_frames.lattice(box).T
    bonds = gsd_frames.bonds_of(frame, set(frame.bonds.types) - set(link_types))
    roots = np.unique(gsd_frames.components(frame, link_types), return_index=True)[1]
    # One more node joins the molecules, so that a single search reaches them all.
    edges = np.concatenate([bonds, np.column_stack([np.full(len(roots), n), roots])])
    joined = coo_array((np.ones(len(edges), bool), edges.T), shape=(n + 1, n + 1))
    parent = breadth_first_order(joined, n, directed=False)[1][:n]
    parent[roots] = roots
    image = -gsd_frames.wrap(position - position[parent], box)[1]
    # Sum the images along the path to the root, with paths that double in length each round.
    while (parent != parent[parent]).any():
        image, parent = image + image[parent], parent[parent]
    return frame.particles.image + image
