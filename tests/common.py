"""Small systems and comparisons that tests of several parts share."""

from pathlib import Path

import gsd.hoomd
import numpy as np

import hoomd_biofilm as hb

ROOT = Path(__file__).parent.parent

# Two cells and four chains, with links that come and go within a few updates.
TINY = dict(
    L=10, n_bacteria=2, n_polymers=4, polymer_length=40, n_solvent=400, r=0.5, E_e=1, E_a=2,
    t_relax=3,
)  # fmt: skip


def tiny(**changes):
    return hb.Model(**TINY | changes)


def make_frame(position, box, typeid=0, types=("p",), bonds=(), bond_types=("pp",), velocity=None):
    """Bonds are rows of two tags and a type. A single number as the box is a cube's edge."""
    frame = gsd.hoomd.Frame()
    frame.configuration.box = [box] * 3 + [0] * 3 if np.isscalar(box) else list(box)
    frame.particles.N, frame.particles.types = len(position), list(types)
    frame.particles.position = np.array(position, float)
    frame.particles.typeid = np.broadcast_to(typeid, len(position)).astype(np.uint32)
    frame.particles.velocity = velocity
    bonds = np.array(bonds, np.uint32).reshape(-1, 3)
    frame.bonds.N, frame.bonds.types = len(bonds), list(bond_types)
    frame.bonds.group, frame.bonds.typeid = bonds[:, :2].copy(), bonds[:, 2].copy()
    return frame


def lattice_of(box):
    """The box's edges as columns."""
    Lx, Ly, Lz, xy, xz, yz = box
    return np.array([[Lx, xy * Ly, xz * Lz], [0, Ly, yz * Lz], [0, 0, Lz]])


def scatter(n, box, rng):
    return rng.uniform(-0.5, 0.5, (n, 3)) @ lattice_of(box).T


def distances(position, box):
    """All nearest-image distances, by trying every neighbouring image."""
    shifts = (np.indices((5, 5, 5)).reshape(3, -1).T - 2) @ lattice_of(box).T
    apart = position[:, None] - position[None]
    return np.min([np.linalg.norm(apart + shift, axis=-1) for shift in shifts], axis=0)


def bonds_of(state, *names):
    """The sorted (lower tag, higher tag, type) of a simulation's or a frame's bonds."""
    bonds = (state.state.get_snapshot() if hasattr(state, "state") else state).bonds
    rows = zip(np.sort(bonds.group, axis=1).tolist(), bonds.typeid.tolist(), strict=True)
    return sorted(
        (a, b, bonds.types[k]) for (a, b), k in rows if not names or bonds.types[k] in names
    )


def assert_within(value, expected, error, sigmas=4):
    assert abs(value - expected) <= sigmas * error, f"{value} +- {error}, expected {expected}"


def assert_share(count, trials, p):
    assert_within(count / trials, p, np.sqrt(p * (1 - p) / trials))


def data_of(folder):
    """The bytes of the files in which a run keeps its results."""
    kinds = (".gsd", ".csv", ".jsonl")
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.suffix in kinds}


def gel(**changes):
    """Telechelic chains in a solvent, in a box that is no cube."""
    system = hb.System(
        box=(7, 5, 6),
        molecules={
            "chain": hb.Chains(count=40, beads=["end", *["mid"] * 4, "end"]),
            "water": hb.Solvent(count=390),
        },
        repulsion={"default": 25, "mid s": 27},
        links={"ee": hb.Link(beads=("end", "end"), E_a=1, E_e=2)},
        valence={"end": 3},
        scheme="exact",
        t_relax=4,
    )
    return system.replace({path.replace("__", "."): value for path, value in changes.items()})
