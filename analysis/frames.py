"""The measurements of one run that need its frames. It reads a bounded number, one at a time."""

import math
from collections import Counter, defaultdict

import freud
import gsd.hoomd
import numpy as np

import hoomd_biofilm as hb
from hoomd_biofilm._cores import available_cores
from hoomd_biofilm.measure import network, statistics, structure
from hoomd_biofilm.measure.statistics import Estimate
from hoomd_biofilm.model.cell import BEADS_PER_CELL
from hoomd_biofilm.model.parameters import BEAD_TYPES, BOND_TYPES, SPECIES

SAMPLES = "samples_"
_MOST_FRAMES = 100
_MOST_FRAMES_FOR_PAIRS = 6
_MOST_TRACERS = 300
_PAIRS = [("b", "b"), ("b", "p"), ("b", "s"), ("p", "p"), ("p", "s"), ("s", "s"), ("sticky", "p")]


def measure_frames(record: hb.Record, start: float, end: float) -> dict[str, np.ndarray]:
    """Return curves from the frames between two times.

    The curve "samples_NAME" has the time of each frame, and its value of that quantity.
    """
    model, times = record.model, record.frame_times
    freud.set_num_threads(available_cores())
    chosen = _spread(np.flatnonzero(_within(times, start, end)), _MOST_FRAMES)
    for_pairs = _spread(chosen, _MOST_FRAMES_FOR_PAIRS)
    samples, paths = defaultdict(list), defaultdict(list)
    pairs = _PairStructure(model)
    with record.trajectory() as frames:
        for index in chosen:
            view = _View(model, frames[int(index)])
            for name, value in (view.health() | view.networks()).items():
                samples[name].append(value)
            for name, points in view.tracers().items():
                paths[name].append(points)
            if index in for_pairs:
                pairs.add(view)
    curves = {SAMPLES + name: np.array([times[chosen], each]) for name, each in samples.items()}
    if len(chosen):
        curves |= pairs.curves()
    if len(chosen) > 1:
        steps = np.rint(times[chosen] / model.dt)
        curves |= {
            f"msd_{name}": _displacements(np.array(path), steps, model.dt)
            for name, path in paths.items()
        }
    return curves


def frame_means(curves: dict[str, np.ndarray], start: float, end: float) -> dict[str, Estimate]:
    """Return the mean of each quantity that has samples between two times, and which frames."""
    values = {}
    for name, curve in curves.items():
        if name.startswith(SAMPLES) and (inside := _within(curve[0], start, end)).any():
            values[name.removeprefix(SAMPLES)] = statistics.mean(curve[1, inside])
            times = curve[0, inside]
            used = {"frames": len(times), "first_frame": times[0], "last_frame": times[-1]}
            values |= {key: Estimate(float(number), 0) for key, number in used.items()}
    return values


def _within(times: np.ndarray, start: float, end: float) -> np.ndarray:
    return (times >= start * (1 - 1e-12)) & (times <= end * (1 + 1e-12))


def _spread(indices: np.ndarray, most: int) -> np.ndarray:
    """Return every n-th index, with the smallest n that leaves at most ``most``."""
    return indices[:: max(math.ceil(len(indices) / most), 1)]


def _displacements(path: np.ndarray, steps: np.ndarray, dt: float) -> np.ndarray:
    """Return (2, n): lags and the MSD. Extending a run may have changed its frames' interval."""
    ((gap, _),) = Counter(np.diff(steps).tolist()).most_common(1)
    msd = structure.mean_square_displacement(path, steps / gap)
    lags = np.flatnonzero(np.isfinite(msd))[1:]
    return np.array([lags * gap * dt, msd[lags]])


class _View:
    """A frame, split into its cells, chains and solvent."""

    def __init__(self, model: hb.Model, frame: gsd.hoomd.Frame) -> None:
        self.model, self.frame = model, frame
        self.box = freud.Box.from_box(frame.configuration.box)
        self.unwrapped = frame.particles.position + frame.particles.image @ self.box.to_matrix().T
        sizes = [BEADS_PER_CELL] * model.n_bacteria + [model.polymer_length] * model.n_polymers
        self.molecule = np.repeat(np.arange(len(sizes)), sizes)
        cells, chains, self.solvent = np.split(
            self.unwrapped, [BEADS_PER_CELL * model.n_bacteria, len(self.molecule)]
        )
        self.cells = cells.reshape(-1, BEADS_PER_CELL, 3)
        self.chains = chains.reshape(-1, model.polymer_length, 3)

    def beads(self, *types: str) -> np.ndarray:
        """Return which beads are of the given types."""
        return np.isin(self.frame.particles.typeid, [BEAD_TYPES.index(name) for name in types])

    def health(self) -> dict[str, float]:
        """Return the temperatures, and the cells' shape and alignment."""
        velocity = self.frame.particles.velocity.astype(float)
        values = {
            f"kT_{name}": float(np.mean(velocity[chosen] ** 2))
            for name in BEAD_TYPES
            if (chosen := self.beads(name)).any()
        }
        if len(self.cells):
            axes, aspects = structure.rod_shapes(self.cells)
            values |= {"nematic": structure.nematic_order(axes), "cell_aspect": aspects.mean()}
        return values

    def networks(self) -> dict[str, float]:
        """Return how the links, and mere contact, join the molecules."""
        if not len(self.chains):
            return {}
        bonds, links = self.frame.bonds, {}
        values: dict[str, float] = {}
        for name, members in {"pp": ["pp"], "pb": ["pb"], "joint": list(SPECIES)}.items():
            pairs = bonds.group[np.isin(bonds.typeid, [BOND_TYPES.index(m) for m in members])]
            links[name] = network.Links.of(
                pairs, self.molecule, self.unwrapped, self.box.to_matrix()
            )
            clusters = network.clusters(links[name])
            dimensions = max((cluster.dimensions for cluster in clusters), default=0)
            values |= {
                f"dimensions_{name}": dimensions,
                f"percolates_{name}": float(dimensions > 0),
            }
        largest = clusters[0].size if clusters else 1
        domains, share = structure.contact_clusters(
            self.box, self.frame.particles.position[self.beads("p")]
        )
        return {
            **values,
            **network.chain_roles(links["pb"], len(self.cells), len(self.chains)),
            "linked_clusters": len(clusters),
            "largest_cluster": largest / (len(self.cells) + len(self.chains)),
            "polymer_domains": domains,
            "largest_domain": share,
        }

    def tracers(self) -> dict[str, np.ndarray]:
        """Return the points whose displacements are followed."""
        groups = {
            "cells": self.cells.mean(axis=1),
            "chains": self.chains.mean(axis=1),
            "p": self.chains.reshape(-1, 3),
            "s": self.solvent,
        }
        return {
            name: points[:: -(-len(points) // _MOST_TRACERS)].copy()
            for name, points in groups.items()
            if len(points)
        }


class _PairStructure:
    """g(r) and S(k), gathered over frames."""

    def __init__(self, model: hb.Model) -> None:
        reach = 0.499 * model.L
        self._g = {pair: structure.PairDistribution(min(2.5, reach), 50) for pair in _PAIRS}
        self._g["cells", "cells"] = structure.PairDistribution(min(12, reach), 30)
        self._S = {name: structure.StructureFactor(model.L, k_max=3) for name in ("p", "cells")}

    def add(self, view: _View) -> None:
        kinds = {"b": ("b", "b_sticky"), "sticky": ("b_sticky",), "p": ("p",), "s": ("s",)}
        points = {k: view.frame.particles.position[view.beads(*v)] for k, v in kinds.items()}
        centres = view.cells.mean(axis=1)
        points["cells"] = view.box.wrap(centres) if len(centres) else centres
        for (one, other), g in self._g.items():
            g.add(view.box, points[one], None if one == other else points[other])
        for name, factor in self._S.items():
            factor.add(view.box, points[name])

    def curves(self) -> dict[str, np.ndarray]:
        return {f"g_{one}_{other}": g.curve() for (one, other), g in self._g.items()} | {
            f"S_{name}": factor.curve() for name, factor in self._S.items()
        }
