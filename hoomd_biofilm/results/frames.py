"""The measurements of one run that need its frames. It reads a bounded number, one at a time."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement, product

import freud
import gsd.hoomd
import numpy as np

from hoomd_biofilm.measure import network, statistics, structure
from hoomd_biofilm.measure.statistics import Estimate
from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.runs.storage.record import Record
from hoomd_biofilm.system.loading.loaded import Loaded
from hoomd_biofilm.system.molecules import Cells, Chains

SAMPLES = "samples_"
_MOST_FRAMES = 100
_MOST_FRAMES_FOR_PAIRS = 6
_MOST_TRACERS = 300
# Beads by their role: those of cells, the sticky ones among them, polymer, and solvent.
_PAIRS = [("b", "b"), ("b", "p"), ("b", "s"), ("p", "p"), ("p", "s"), ("s", "s"), ("sticky", "p")]
# By the name of a kind of molecule: something of its beads, or of its molecules.
ByKind = dict[str, np.ndarray]


class OtherMolecules(Exception):
    """A run started from a frame whose beads are not where its system has them."""


def measure_frames(record: Record, start: float, end: float) -> dict[str, np.ndarray]:
    """Return curves from the frames between two times.

    The curve "samples_NAME" has the time of each frame, and its value of that quantity. A run with
    stages or walls gets only those, since its frames have no one structure.
    """
    system, times = record.system, record.frame_times
    is_uniform = not (record.is_staged or system.wall)
    structure.limit_threads()
    chosen = _spread(np.flatnonzero(_within(times, start, end)), _MOST_FRAMES)
    for_pairs = _spread(chosen, _MOST_FRAMES_FOR_PAIRS)
    samples, paths = defaultdict(list), defaultdict(list)
    with record.trajectory() as frames:
        if not len(chosen):
            return {}
        if not system.has_layout_of(frames[0]):
            raise OtherMolecules
        pairs = _PairStructure(frames[0].configuration.box)
        for index in chosen:
            view = _View(system, frames[int(index)])
            for name, value in (view.health() | view.networks()).items():
                samples[name].append(value)
            for name, points in view.tracers().items():
                paths[name].append(points)
            if index in for_pairs and is_uniform:
                pairs.add(view)
    curves = {SAMPLES + name: np.array([times[chosen], each]) for name, each in samples.items()}
    if not is_uniform:
        return curves
    if len(chosen) > 1:
        steps = np.rint(times[chosen] / system.dt)
        curves |= {
            f"msd_{name}": _displacements(np.array(path), steps, system.dt)
            for name, path in paths.items()
        }
    return curves | pairs.curves()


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
    """Return every n-th item, with the smallest n that leaves at most ``most``."""
    return indices[:: max(math.ceil(len(indices) / most), 1)]


def _displacements(path: np.ndarray, steps: np.ndarray, dt: float) -> np.ndarray:
    """Return (2, n): lags and the MSD. Extending a run may have changed its frames' interval."""
    ((gap, _),) = Counter(np.diff(steps).tolist()).most_common(1)
    msd = structure.mean_square_displacement(path, steps / gap)
    lags = np.flatnonzero(np.isfinite(msd))[1:]
    return np.array([lags * gap * dt, msd[lags]])


def _named(name: str, by_kind: ByKind) -> ByKind:
    """Return the one kind under a plain name, or several under names such as "cells_rod"."""
    return {f"{name}_{kind}" if len(by_kind) > 1 else name: each for kind, each in by_kind.items()}


class _View:
    """A frame, split into its cells, polymer and solvent, and each of those into its kinds.

    Loaded beads count as polymer if they have permanent bonds or can link, and else as solvent.
    """

    def __init__(self, system: System, frame: gsd.hoomd.Frame) -> None:
        self.system, self.frame = system, frame
        self.box = freud.Box.from_box(frame.configuration.box)
        self.unwrapped = frame.particles.position + frame.particles.image @ self.box.to_matrix().T
        component = network.components(frame, system.links)
        # Links to a wall join no molecules to each other.
        inner = {k: link for k, link in system.links.items() if not {*link.beads} & {*system.sites}}
        self._species = list(inner)
        linking = self.of_types([bead for link in inner.values() for bead in link.beads])
        self.in_cell = self._of_kind(Cells)
        is_joined = (np.bincount(component) > 1)[component] | linking
        self.in_polymer = self._of_kind(Chains) | (self._of_kind(Loaded) & is_joined)
        self.in_solvent = ~(self.in_cell | self.in_polymer)
        # Molecules are numbered with the cells first, and the polymer next.
        role = np.select([self.in_cell, self.in_polymer], [0, 1], 2)
        self.molecule = np.unique(role * len(role) + component, return_inverse=True)[1]
        self._in_network = ~self.in_solvent | linking
        self.bodies = {
            name: self.unwrapped[system.tags(name)].reshape(-1, cells.size, 3)
            for name, cells in system.molecules_of(Cells).items()
            if cells.count
        }
        self.cell_centres = {name: each.mean(axis=1) for name, each in self.bodies.items()}
        self._kinds = dict(self._find_kinds())

    def _find_kinds(self) -> Iterator[tuple[str, np.ndarray]]:
        """Yield each kind's beads. Loaded molecules are of one kind if their bead types are."""
        beads = self.frame.particles
        for name, molecules in self.system.molecules.items():
            tags = np.asarray(self.system.tags(name), int)
            if not isinstance(molecules, Loaded):
                yield name, tags
                continue
            own = np.unique(self.molecule[tags], return_inverse=True)[1]
            has_type = np.zeros((own.max() + 1, len(beads.types)), bool)
            has_type[own, beads.typeid[tags]] = True
            makeups, makeup_of = np.unique(has_type, axis=0, return_inverse=True)
            for number, makeup in enumerate(makeups):
                yield (
                    "_".join([name, *np.array(beads.types)[makeup]]),
                    tags[makeup_of[own] == number],
                )

    def by_kind(self, chosen: np.ndarray) -> ByKind:
        """Return the tags of some beads, for each kind that has any of them."""
        found = {name: tags[chosen[tags]] for name, tags in self._kinds.items()}
        return {name: tags for name, tags in found.items() if len(tags)}

    def _of_kind(self, kind: type) -> np.ndarray:
        chosen = np.zeros(self.frame.particles.N, bool)
        for name in self.system.molecules_of(kind):
            tags = self.system.tags(name)
            chosen[tags.start : tags.stop] = True
        return chosen

    def of_types(self, types: Sequence[str]) -> np.ndarray:
        """Return which beads are of the given types."""
        beads = self.frame.particles
        return np.isin(beads.typeid, [beads.types.index(name) for name in types])

    def _count(self, beads: np.ndarray) -> int:
        """Return the number of molecules that some beads belong to."""
        return len(np.unique(self.molecule[beads]))

    def health(self) -> dict[str, float]:
        """Return the temperatures, and the cells' shape and the rods' alignment."""
        velocity = self.frame.particles.velocity.astype(float)
        values = {
            f"kT_{name}": float(np.mean(velocity[chosen] ** 2))
            for name in self.system.bead_types
            if name not in self.system.sites and (chosen := self.of_types([name])).any()
        }
        cells = self.system.molecules_of(Cells)
        for kind, bodies in self.bodies.items():
            own = f"_{kind}" if len(self.bodies) > 1 else ""
            axes, aspects = structure.rod_shapes(bodies)
            if cells[kind].length:
                values[f"nematic{own}"] = structure.nematic_order(axes)
            values[f"cell_aspect{own}"] = float(np.mean(aspects))
        return values

    def _links(self, pairs: np.ndarray) -> network.Links:
        return network.Links.of(pairs, self.molecule, self.unwrapped, self.box.to_matrix())

    def networks(self) -> dict[str, float]:
        """Return how the links, and mere contact, join the molecules."""
        values: dict[str, float] = {}
        species = self._species
        if species and self._in_network.any():
            # A loaded network may wind round the box by its permanent bonds.
            permanent = network.bonds_of(
                self.frame, set(self.system.bond_types) - set(self.system.links)
            )
            winding = permanent[self._links(permanent).shifts.any(axis=1)]
            for name, members in ({each: [each] for each in species} | {"joint": species}).items():
                pairs = np.vstack([network.bonds_of(self.frame, members), winding])
                clusters = network.clusters(self._links(pairs))
                dimensions = max((cluster.dimensions for cluster in clusters), default=0)
                values[f"dimensions_{name}"] = dimensions
                values[f"percolates_{name}"] = float(dimensions > 0)
            largest = clusters[0].size if clusters else 1
            values["linked_clusters"] = len(clusters)
            values["largest_cluster"] = largest / self._count(self._in_network)
        if self.in_polymer.any():
            position = self.frame.particles.position[self.in_polymer]
            domains, share = structure.contact_clusters(self.box, position)
            values |= {"polymer_domains": domains, "largest_domain": share}
            if self.system.molecules_of(Cells):
                pairs = network.bonds_of(self.frame, species)
                values |= self._chain_roles(pairs, np.flatnonzero(self.in_polymer))
                if len(kinds := self.by_kind(self.in_polymer)) > 1:
                    for kind, tags in kinds.items():
                        shares = self._chain_roles(pairs, tags)
                        values |= {f"{role}_{kind}": share for role, share in shares.items()}
        return values

    def _chain_roles(self, pairs: np.ndarray, tags: np.ndarray) -> dict[str, float]:
        """Return how the chains that have these beads are linked to cells."""
        counted = self.in_cell.copy()
        counted[tags] = True
        links = self._links(pairs[counted[pairs].all(axis=1)])
        return network.chain_roles(links, self._count(self.in_cell), self._count(tags))

    def tracers(self) -> dict[str, np.ndarray]:
        """Return the points whose displacements are followed."""
        polymer, solvent = self.by_kind(self.in_polymer), self.by_kind(self.in_solvent)
        groups = {
            **_named("cells", self.cell_centres),
            **_named("chains", {kind: self._centres(tags) for kind, tags in polymer.items()}),
            **_named("p", {kind: self.unwrapped[tags] for kind, tags in polymer.items()}),
            **_named("s", {kind: self.unwrapped[tags] for kind, tags in solvent.items()}),
        }
        return {name: _spread(points, _MOST_TRACERS).copy() for name, points in groups.items()}

    def _centres(self, tags: np.ndarray) -> np.ndarray:
        own = np.unique(self.molecule[tags], return_inverse=True)[1]
        sums = [np.bincount(own, along) for along in self.unwrapped[tags].T]
        return np.column_stack(sums) / np.bincount(own)[:, None]


class _PairStructure:
    """g(r) and S(k), gathered over frames. Where a role has several kinds, each has its own."""

    def __init__(self, box: np.ndarray) -> None:
        edges = freud.Box.from_box(box).to_matrix()
        self._reach = 0.499 / np.linalg.norm(np.linalg.inv(edges), axis=1).max()
        self._g: dict[str, structure.PairDistribution] = {}
        self._S: dict[str, structure.StructureFactor] = defaultdict(
            lambda: structure.StructureFactor(box, k_max=3)
        )

    def add(self, view: _View) -> None:
        points = self._points(view)
        for one, other in (*_PAIRS, ("cells", "cells")):
            reach, bins = (12, 30) if one == "cells" else (2.5, 50)
            firsts, seconds = points[one], points[other]
            kinds = (
                combinations_with_replacement(firsts, 2)
                if one == other
                else product(firsts, seconds)
            )
            for a, b in kinds:
                name = f"g_{one}_{other}" + (f"_{a}_{b}" if len(firsts) * len(seconds) > 1 else "")
                if name not in self._g:
                    self._g[name] = structure.PairDistribution(min(reach, self._reach), bins)
                self._g[name].add(
                    view.box, firsts[a], None if (one, a) == (other, b) else seconds[b]
                )
        for name, own in (_named("S_p", points["p"]) | _named("S_cells", points["cells"])).items():
            self._S[name].add(view.box, own)

    @staticmethod
    def _points(view: _View) -> dict[str, ByKind]:
        cells = view.system.molecules_of(Cells).values()
        roles = {
            "b": view.in_cell,
            "sticky": view.in_cell & view.of_types([b for each in cells for b in each.sticky]),
            "p": view.in_polymer,
            "s": view.in_solvent,
        }
        position = view.frame.particles.position
        points = {
            role: {kind: position[tags] for kind, tags in view.by_kind(beads).items()}
            for role, beads in roles.items()
        }
        return points | {"cells": {k: view.box.wrap(each) for k, each in view.cell_centres.items()}}

    def curves(self) -> dict[str, np.ndarray]:
        return {name: each.curve() for found in (self._g, self._S) for name, each in found.items()}
