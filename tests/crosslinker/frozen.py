"""Beads that do not move, so that the kinetics can be compared with theory."""

import hoomd
import numpy as np

import hoomd_biofilm as hb
from tests.common import make_frame

K, R0 = 20.0, 0.5
PP = dict(types=("p", "p"), E_a=1, E_e=1, r_max=1)
PQ = dict(types=("p", "q"), E_a=1, E_e=1, r_max=1)
NEVER, AT_ONCE = 500, -50  # barriers
TYPES = dict(types=("p", "q", "plain"), bond_types=("pp", "pq", "fixed"))


def energy(r):
    return K / 2 * (r - R0) ** 2


def copies(n, cluster, typeid=0, bonds=()):
    """A frame of n copies of a cluster, too far apart to meet."""
    side = int(np.ceil(n ** (1 / 3)))
    sites = 4 * (np.indices((side,) * 3).reshape(3, -1).T[:n] - side / 2 + 0.25)
    size = len(cluster)
    firsts = size * np.arange(n)[:, None, None] * [1, 1, 0]
    return make_frame(
        (sites[:, None] + np.array(cluster)).reshape(-1, 3),
        4 * side,
        typeid=np.tile(np.broadcast_to(typeid, size), n),
        bonds=firsts + np.array(bonds, int).reshape(-1, 3),
        **TYPES,
    )


def dimers(n, length, linked=False):
    return copies(n, [(0, 0, 0), (length, 0, 0)], bonds=[(0, 1, 0)] * linked)


def frozen(device, frame, tau_G=1.0, kT=1.0, scheme="tau_leap", seed=1, intra=False, **species):
    """A simulation in which each step is one update, and its Crosslinker."""
    simulation = hoomd.Simulation(device, seed=seed)
    simulation.create_state_from_snapshot(frame)
    simulation.operations.tuners[0].grid = 16  # The default takes long to set up.
    springs = hoomd.md.bond.Harmonic()
    springs.params[frame.bonds.types] = dict(k=K, r0=R0)
    simulation.operations.integrator = hoomd.md.Integrator(tau_G, forces=[springs])
    links = hb.Crosslinker(1, springs, kT, scheme, allow_intramolecular=intra)
    for name, params in species.items():
        links.params[name] = params
    simulation.operations.updaters.append(links)
    return simulation, links
