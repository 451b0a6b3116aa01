"""Place cells as rigid rods in a periodic box, and grow chains between them."""

import itertools

import numpy as np
from scipy.spatial import KDTree

from hoomd_biofilm.model.cell import AXIS_LENGTH, BOND_LENGTH

# Distances between the axes of two cells, in the order tried. At the last, their shells touch.
SEPARATIONS = (4.5, 4.375, 4.25, 4.125, 4.0)
CHAIN_CLEARANCE = 2.25
_HALF = AXIS_LENGTH / 2


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return (a * b).sum(axis=-1)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.sqrt(_dot(vectors, vectors))[..., None]


def _with_images(centres: np.ndarray, L: float, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the centres' images within ``reach`` of the box [0, L), and whose image each is."""
    shifts = L * np.array(list(itertools.product((-1, 0, 1), repeat=3)))
    images = centres[:, None] + shifts
    near = ((images > -reach) & (images < L + reach)).all(axis=-1)
    return images[near], np.nonzero(near)[0]


def closest_approach(
    offset: np.ndarray, u: np.ndarray, v: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return where two axes come closest: the vector between them, and the place on the first.

    Args:
        offset: (n, 3) The first rod's centre minus the second's.
        u: (n, 3) Unit axis of the first rod.
        v: (n, 3) Unit axis of the second.
    """
    uv, along_u, along_v = _dot(u, v), _dot(offset, u), _dot(offset, v)
    s = np.clip((uv * along_v - along_u) / np.maximum(1 - uv**2, 1e-12), -_HALF, _HALF)
    t = np.clip(along_v + s * uv, -_HALF, _HALF)
    s = np.clip(t * uv - along_u, -_HALF, _HALF)
    return offset + s[:, None] * u - t[:, None] * v, s


def _push_apart(centres: np.ndarray, axes: np.ndarray, L: float, separation: float) -> bool:
    """Move the rods downhill in their overlaps, in place. Return whether none is left."""
    soft = separation + 0.02  # Aiming a little past the goal reaches it in finite time.
    skin = 0.6
    reach = soft + AXIS_LENGTH + skin
    shift, turn = np.zeros_like(centres), np.zeros_like(axes)
    moved = np.full_like(centres, np.inf)
    best, patience = np.inf, 0
    while patience < 300:
        if _dot(moved, moved).max() > (skin / 2) ** 2:
            centres %= L
            images, owners = _with_images(centres, L, reach)
            pairs = KDTree(centres).sparse_distance_matrix(
                KDTree(images), reach, output_type="ndarray"
            )
            pairs = np.sort(pairs[pairs["i"] != owners[pairs["j"]]], order=["i", "j"])
            first, second = pairs["i"], owners[pairs["j"]]
            lattice = images[pairs["j"]] - centres[second]
            moved[:] = 0
        offset = centres[first] - centres[second] - lattice
        gap, place = closest_approach(offset, axes[first], axes[second])
        distance = np.sqrt(_dot(gap, gap))
        if not (distance < separation).any():
            centres %= L
            return True

        overlap = np.maximum(soft - distance, 0)
        push = gap * (overlap / np.maximum(distance, 1e-9))[:, None]
        force, twist = np.zeros_like(centres), np.zeros_like(axes)
        np.add.at(force, first, push)
        np.add.at(twist, first, push * place[:, None])
        # Heavy-ball descent, with a rod's turning made about as slow as its sliding.
        shift = 0.9 * shift + 0.1 * force
        turn = 0.9 * turn + 0.1 / _HALF**2 * twist
        turn -= axes * _dot(turn, axes)[:, None]
        centres += shift
        moved += shift
        axes[:] = _unit(axes + turn)

        energy = float(_dot(overlap, overlap))
        best, patience = (energy, 0) if energy < 0.9 * best else (best, patience + 1)
    return False


def pack_cells(n: int, L: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return the (n, 3) centres, in [0, L), and unit axes of cells that do not overlap."""
    centres, axes = rng.uniform(0, L, (n, 3)), _unit(rng.normal(size=(n, 3)))
    if n == 0 or any(_push_apart(centres, axes, L, apart) for apart in SEPARATIONS):
        return centres, axes
    raise ValueError(
        f"n_bacteria = {n} cells cannot fit in a box of L = {L:g}: they jam before their shells "
        "are apart. Use fewer cells or a larger box."
    )


def orient(body: np.ndarray, axes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return (n, m, 3) copies of a body whose x axis is turned onto each axis, at a random roll."""
    side = _unit(np.cross(axes, rng.normal(size=axes.shape)))
    basis = np.stack([axes, side, np.cross(axes, side)], axis=1)
    return (body[None, :, :, None] * basis[:, None]).sum(axis=2)


def grow_chains(
    n: int, length: int, centres: np.ndarray, axes: np.ndarray, L: float, rng: np.random.Generator
) -> np.ndarray:
    """Return (n, length, 3) unwrapped random walks that stay clear of every cell's axis."""
    reach = CHAIN_CLEARANCE + _HALF
    images, owners = _with_images(centres, L, reach)
    tree = KDTree(images)

    def is_clear(points: np.ndarray) -> np.ndarray:
        points = points % L
        pairs = KDTree(points).sparse_distance_matrix(tree, reach, output_type="ndarray")
        offset, axis = points[pairs["i"]] - images[pairs["j"]], axes[owners[pairs["j"]]]
        gap = offset - np.clip(_dot(offset, axis), -_HALF, _HALF)[:, None] * axis
        clear = np.ones(len(points), dtype=bool)
        clear[pairs["i"][_dot(gap, gap) < CHAIN_CLEARANCE**2]] = False
        return clear

    chains = np.empty((n, length, 3))
    for bead in range(length):
        waiting = np.arange(n)
        for _ in range(100_000):
            if len(waiting) == 0:
                break
            if bead == 0:
                trials = rng.uniform(0, L, (len(waiting), 3))
            else:
                steps = BOND_LENGTH * _unit(rng.normal(size=(len(waiting), 3)))
                trials = chains[waiting, bead - 1] + steps
            chains[waiting, bead] = trials
            waiting = waiting[~is_clear(trials)]
            if bead == 1:
                # A start in a pocket too small for one step would never get out: start afresh.
                fresh = rng.uniform(0, L, (len(waiting), 3))
                usable = is_clear(fresh)
                chains[waiting[usable], 0] = fresh[usable]
        else:
            raise ValueError(
                f"There is no room for chains between {len(centres)} cells in a box of L = {L:g}. "
                "Use fewer cells or a larger box."
            )
    return chains
