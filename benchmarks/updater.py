"""What an update costs beside stock DPD and a plain Python updater, and under each scheme."""

import time
from collections.abc import Callable

import hoomd
import numpy as np
from scipy.spatial import KDTree

from benchmarks.common import MODEL, UPDATE, spread, table, warm
from hoomd_biofilm.helpers.gsd_frames import molecule_ids
from hoomd_biofilm.model.parameters import SPECIES, Model

_P, _STICKY = map(Model().system().bead_types.index, ("p", "b_sticky"))
_PP, _PB = map(Model().system().bond_types.index, SPECIES)


def snapshot_updater(state: hoomd.State) -> Callable[[], None]:
    """Return `tau_leap` as one would write it with snapshots, NumPy and a k-d tree."""
    rng, L = np.random.default_rng(1), MODEL.L
    molecule = molecule_ids(state.get_snapshot(), list(SPECIES))

    def fires(barrier: np.ndarray) -> np.ndarray:
        return rng.exponential(np.exp(barrier)) < MODEL.tau_G

    def update() -> None:
        snapshot = state.get_snapshot()
        position, kind = snapshot.particles.position, snapshot.particles.typeid
        bonds = np.column_stack([snapshot.bonds.group, snapshot.bonds.typeid])
        permanent, links = bonds[bonds[:, 2] < _PP], bonds[bonds[:, 2] >= _PP]
        apart = (position[links[:, 0]] - position[links[:, 1]] + L / 2) % L - L / 2
        length = np.linalg.norm(apart, axis=1)
        links, length = links[length <= MODEL.r_break], length[length <= MODEL.r_break]
        free = np.isin(kind, (_P, _STICKY))
        free[links[:, :2]] = False
        energy = MODEL.K_CL["pp"] * (length - MODEL.sigma_CL) ** 2
        kept = links[~fires(MODEL.E_a["pp"] + MODEL.E_e["pp"] - energy)].tolist()

        tags = np.flatnonzero(free)
        tree = KDTree((position[tags] + L / 2) % L, boxsize=L)
        pairs = tags[tree.query_pairs(MODEL.r_max, output_type="ndarray")]
        pairs = pairs[(kind[pairs] == _P).any(axis=1) & np.not_equal(*molecule[pairs.T])]
        for a, b in rng.permutation(pairs[fires(np.full(len(pairs), MODEL.E_a["pp"]))]):
            if free[a] and free[b]:
                free[[a, b]] = False
                kept.append([a, b, _PP if kind[a] == kind[b] else _PB])
        bonds = np.vstack([permanent, kept])
        snapshot.bonds.N = len(bonds)
        snapshot.bonds.group[:], snapshot.bonds.typeid[:] = bonds[:, :2], bonds[:, 2]
        state.set_snapshot(snapshot)

    return update


class _Clock(hoomd.custom.Action):
    """Does some work between two steps, and compares the step after it with the one before."""

    def __init__(self, simulation: hoomd.Simulation) -> None:
        self._simulation = simulation
        self._work: list[Callable[[], object]] = []

    def act(self, timestep: int) -> None:
        self._work.pop(0)()

    def time(self, work: Callable[[], object]) -> tuple[float, float]:
        marks: list[float] = []

        def mark() -> None:
            marks.append(time.perf_counter())

        self._work = [mark, lambda: (mark(), work(), mark()), mark]  # type: ignore[func-returns-value]
        self._simulation.run(3)
        plain, own, after = np.diff(marks)
        return own / (UPDATE * plain), (own + after - plain) / (UPDATE * plain)


class _Stamp(hoomd.custom.Action):
    """Notes the time whenever it acts."""

    def __init__(self) -> None:
        self.times: list[float] = []

    def act(self, timestep: int) -> None:
        self.times.append(time.perf_counter())


def _share_of_fast_steps(scheme: str, threads: int) -> str:
    """Time each update against the 40 steps that follow it."""
    simulation, before, after = warm("fast", threads), _Stamp(), _Stamp()
    updaters = simulation.operations.updaters
    updaters[0].scheme = scheme
    updaters.insert(0, hoomd.update.CustomUpdater(UPDATE, before))
    updaters.append(hoomd.update.CustomUpdater(UPDATE, after))
    simulation.run(16 * UPDATE)
    starts, ends = np.array(before.times), np.array(after.times)
    return spread((ends - starts)[:-1] / (starts[1:] - ends[:-1]), ".1%")


def main() -> None:
    simulation = warm("hoomd")
    links, clock = simulation.operations.updaters[0], _Clock(simulation)
    links.trigger = hoomd.trigger.Periodic(UPDATE, phase=simulation.timestep - 1)
    simulation.operations.updaters.append(hoomd.update.CustomUpdater(1, clock))
    updaters = {
        "`Crosslinker`": lambda: links._cpp_obj.update(simulation.timestep),
        "Python, with snapshots": snapshot_updater(simulation.state),
    }
    shares = np.array([[clock.time(work) for work in updaters.values()] for _ in range(6)])
    table(
        ["Updater", "Share of 40 stock steps", "With what it adds to the next step"],
        [
            (name, spread(own, ".2%"), spread(whole, ".2%"))
            for name, (own, whole) in zip(updaters, shares.transpose(1, 2, 0), strict=True)
        ],
    )
    table(
        ["Scheme", "Share of 40 fast steps, one thread", "Two threads"],
        [
            (f"`{scheme}`", *(_share_of_fast_steps(scheme, threads) for threads in (1, 2)))
            for scheme in ("tau_leap", "pooled", "exact")
        ],
    )
