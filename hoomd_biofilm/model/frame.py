"""The first frame of a biofilm."""

import gsd.hoomd
import numpy as np

from hoomd_biofilm.model import packing
from hoomd_biofilm.model.cell import BEADS_PER_CELL, shell
from hoomd_biofilm.model.parameters import BEAD_TYPES, BOND_TYPES, Model, check_model


def build(model: Model) -> gsd.hoomd.Frame:
    """Return the model's frame at step 0: packed, not relaxed, and without links.

    Beads come in the order cells, chains, solvent, one molecule after another. The same model
    always gives the same frame, and models that differ only in ``r`` share their positions.
    """
    check_model(model)
    cell_rng, sticky_rng, chain_rng, solvent_rng, velocity_rng = np.random.default_rng(
        model.seed
    ).spawn(5)
    L, n_cells, length = model.L, model.n_bacteria, model.polymer_length
    body, cell_bonds = shell()
    centres, axes = packing.pack_cells(n_cells, L, cell_rng)
    cells = centres[:, None] + packing.orient(body, axes, cell_rng)
    chains = packing.grow_chains(model.n_polymers, length, centres, axes, L, chain_rng)
    solvent = solvent_rng.uniform(0, L, (model.n_solvent, 3))
    unwrapped = np.concatenate([cells.reshape(-1, 3), chains.reshape(-1, 3), solvent])

    ranks = sticky_rng.permuted(np.tile(np.arange(BEADS_PER_CELL), (n_cells, 1)), axis=1)
    plain, sticky, polymer, water = range(len(BEAD_TYPES))
    typeid = np.concatenate(
        [
            np.where(ranks < model.n_sticky, sticky, plain).ravel(),
            np.full(model.n_polymers * length, polymer),
            np.full(model.n_solvent, water),
        ]
    )
    velocity = velocity_rng.normal(0, np.sqrt(model.kT), unwrapped.shape)

    first_chain = n_cells * BEADS_PER_CELL
    chain_bonds = np.arange(length - 1)[:, None] + [0, 1]
    bonds = [
        _repeat(cell_bonds, BEADS_PER_CELL * np.arange(n_cells)),
        _repeat(chain_bonds, first_chain + length * np.arange(model.n_polymers)),
    ]

    frame = gsd.hoomd.Frame()
    frame.configuration.step = 0
    frame.configuration.box = [L, L, L, 0, 0, 0]
    frame.particles.N = len(unwrapped)
    frame.particles.types = list(BEAD_TYPES)
    frame.particles.typeid = typeid.astype(np.uint32)
    frame.particles.position = unwrapped % L - L / 2
    frame.particles.image = (unwrapped // L).astype(np.int32)
    frame.particles.velocity = velocity - velocity.mean(axis=0)
    frame.bonds.N = sum(map(len, bonds))
    frame.bonds.types = list(BOND_TYPES)
    frame.bonds.typeid = np.repeat([0, 1], list(map(len, bonds))).astype(np.uint32)
    frame.bonds.group = np.concatenate(bonds).astype(np.uint32)
    return frame


def _repeat(bonds: np.ndarray, first_beads: np.ndarray) -> np.ndarray:
    return (first_beads[:, None, None] + bonds).reshape(-1, 2)
