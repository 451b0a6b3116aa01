"""The first frame of a system."""

import math
from typing import Any, NamedTuple

import gsd.hoomd
import numpy as np

from hoomd_biofilm.helpers import gsd_frames
from hoomd_biofilm.system import ball, channel, shell, topology, walls
from hoomd_biofilm.system.building import packing, regions
from hoomd_biofilm.system.description import SystemData
from hoomd_biofilm.system.loading.loaded import Loaded
from hoomd_biofilm.system.loading.loaded_fit import placed_in
from hoomd_biofilm.system.molecules import Cells, Chains, Solvent, Tracers

# In kT: a swollen chain is grown as if it were this stiff.
_SWOLLEN_STIFFNESS = 30
# In steps, times the cube root of its beads: a compact chain is about twice as dense as the fluid.
_COMPACT_RADIUS = 0.7


class _Placed(NamedTuple):
    """Molecules of one kind, with positions that are unwrapped and count from the box's corner."""

    position: np.ndarray
    typeid: np.ndarray
    bonds: dict[str, np.ndarray]  # by type, between their own beads


def tracer_topology(
    system: SystemData, tracers: Tracers, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return the type of each bead of some tracers, and the (m, 2) bonds between those beads."""
    count, size, shares = tracers.count, tracers.size, tracers.on_surface
    outer = np.repeat([*map(system.bead_types.index, shares)], list(shares.values()))
    typeid = np.full((count, size), system.bead_types.index(tracers.bead))
    typeid[:, ball.surface(tracers.radius)] = rng.permuted(np.tile(outer, (count, 1)), axis=1)
    bonds = size * np.arange(count)[:, None, None] + ball.bonds(tracers.radius)
    return typeid.ravel(), bonds.reshape(-1, 2)


class Builder:
    """Packs cells and tracers, and then places each kind of molecule by the method of its name."""

    def __init__(self, system: SystemData) -> None:
        self._system, self._shape = system, np.array(system.frame_box, float)
        self._box = packing.Box(gsd_frames.lattice(self._shape))
        if system.wall:
            self._box = regions.Region(self._box.edges, system.film or walls.Film(system.box[1]))
        # A stream for each purpose, so that a change to one molecule leaves the others in place.
        purposes = ("cells", "sticky", "chains", "solvent", "velocity", "sites")
        self._rng = dict(zip(purposes, np.random.default_rng(system.seed).spawn(6), strict=True))
        bodies = system.bodies
        counts = [each.count for each in bodies.values()]
        halves = np.repeat([each.length / 2 for each in bodies.values()], counts)
        radii = np.repeat([each.extent for each in bodies.values()], counts)
        self._rods = packing.pack_cells(halves, radii, self._box, self._rng["cells"])
        self._kind_of_rod = np.repeat(np.array(list(bodies), str), counts)

    def frame(self) -> gsd.hoomd.Frame:
        system = self._system
        placed: list[_Placed] = []
        bonds = [np.zeros((0, 3), int)]
        for name, molecules in system.molecules.items():
            placed.append(getattr(self, molecules.kind)(name, molecules))
            for bond, pairs in placed[-1].bonds.items():
                typeid = np.full(len(pairs), system.bond_types.index(bond))
                bonds.append(np.column_stack([pairs + system.tags(name).start, typeid]))
        n_moving = sum(len(each.position) for each in placed)
        velocity = self._rng["velocity"].normal(0, np.sqrt(system.kT), (n_moving, 3))
        placed += map(self._sites, system.sites)
        unwrapped = np.concatenate([each.position for each in placed])

        frame = gsd.hoomd.Frame()
        frame.configuration.step = 0
        frame.configuration.box = self._shape.tolist()
        beads = frame.particles
        beads.N, beads.types = len(unwrapped), system.bead_types
        beads.typeid = np.concatenate([each.typeid for each in placed]).astype(np.uint32)
        beads.position = self._box.wrap(unwrapped) - self._box.edges.sum(axis=1) / 2
        beads.image = self._box.images(unwrapped).astype(np.int32)
        beads.velocity = np.pad(velocity - velocity.mean(axis=0), [(0, beads.N - n_moving), (0, 0)])
        gsd_frames.set_bonds(frame, system.bond_types, np.concatenate(bonds))
        if system.bendings:
            topology.set_angles(frame, system.bendings)
        return frame

    def _typeids(self, names: Any) -> np.ndarray:
        return np.array([self._system.bead_types.index(name) for name in names])

    def _on_rods(self, name: str, body: np.ndarray) -> np.ndarray:
        """Return the beads of a copy of the body on each rod of that name."""
        own = self._kind_of_rod == name
        turned = packing.orient(body, self._rods.axes[own], self._rng["cells"])
        return (self._rods.centres[own, None] + turned).reshape(-1, 3)

    def cells(self, name: str, cells: Cells) -> _Placed:
        body = shell.sites(cells.length, cells.radius)
        position = self._on_rods(name, body)
        types = np.repeat(self._typeids(cells.per_cell), list(cells.per_cell.values()))
        ranks = self._rng["sticky"].permuted(
            np.tile(np.arange(len(body)), (cells.count, 1)), axis=1
        )
        bonds = len(body) * np.arange(cells.count)[:, None, None] + shell.bonds(body)
        return _Placed(position, types[ranks].ravel(), {name: bonds.reshape(-1, 2)})

    def tracers(self, name: str, tracers: Tracers) -> _Placed:
        position = self._on_rods(name, ball.sites(tracers.radius))
        typeid, bonds = tracer_topology(self._system, tracers, self._rng["sticky"])
        return _Placed(position, typeid, {name: bonds})

    def chains(self, name: str, chains: Chains) -> _Placed:
        lengths, kT = chains.lengths(), self._system.kT
        step = chains.r0 or math.sqrt(1.5 * kT / chains.K)  # a Gaussian spring's mean square
        obstacles = packing.Obstacles(self._rods, self._box)
        stiffness, radii = chains.bending / kT, np.full(len(lengths), np.inf)
        if chains.start == "swollen":
            stiffness = 4 * stiffness + _SWOLLEN_STIFFNESS
        elif chains.start == "compact":
            radii = step * np.maximum(_COMPACT_RADIUS * np.cbrt(lengths), 1.5)
        rng = self._rng["chains"]
        position = packing.grow_chains(lengths, step, stiffness, radii, obstacles, rng)
        sequence = [chains.beads] if isinstance(chains.beads, str) else chains.beads
        typeid = np.resize(self._typeids(sequence), len(position))
        all_but_last = np.delete(np.arange(len(position)), lengths.cumsum() - 1)
        return _Placed(position, typeid, {name: all_but_last[:, None] + [0, 1]})

    def solvent(self, name: str, solvent: Solvent) -> _Placed:
        system, rng, above = self._system, self._rng["solvent"], np.zeros((0, 3))
        if system.film and isinstance(self._box, regions.Region) and solvent.count:
            # The space above the film is filled with the fluid, and the film gets the rest.
            space = math.prod(system.box) - system.film.volume(system.box)
            all_solvent = sum(each.count for each in system.molecules_of(Solvent).values())
            share = min(channel.fluid_density(system) * space / all_solvent, 1)
            above = self._box.scatter_outside(round(share * solvent.count), rng)
        position = np.vstack([self._outside_tracers(solvent.count - len(above), rng), above])
        return _Placed(position, np.repeat(self._typeids([solvent.bead]), solvent.count), {})

    def _outside_tracers(self, n: int, rng: np.random.Generator) -> np.ndarray:
        points = self._box.scatter(n, rng)
        is_tracer = np.isin(self._kind_of_rod, list(self._system.molecules_of(Tracers)))
        if is_tracer.any():
            balls = packing.Rods(*(each[is_tracer] for each in self._rods))
            tracers = packing.Obstacles(balls, self._box)
            while len(inside := np.flatnonzero(~tracers.are_clear(points))):
                points[inside] = self._box.scatter(len(inside), rng)
        return points

    def _sites(self, bead: str) -> _Placed:
        Lx, Ly, Lz = self._system.box
        n_x, n_z = walls.site_grid(self._system.box)
        # A larger share has the same sites and more.
        chosen = self._rng["sites"].permutation(n_x * n_z)[: self._system.bead_counts[bead]]
        y = np.full(len(chosen), regions.FLOOR + Ly * walls.SITES.index(bead))
        x, z = (chosen // n_z + 0.5) * Lx / n_x, (chosen % n_z + 0.5) * Lz / n_z
        return _Placed(np.column_stack([x, y, z]), np.repeat(self._typeids([bead]), len(y)), {})

    def loaded(self, name: str, loaded: Loaded) -> _Placed:
        source = loaded.frame()
        position = placed_in(self._system, name) + self._box.edges.sum(axis=1) / 2
        if len(self._rods.centres):
            bonded = position[np.unique(source.bonds.group)]
            cells = packing.Obstacles(self._rods, packing.Box(self._box.edges))
            if inside := np.count_nonzero(~cells.are_clear(bonded)):
                raise ValueError(
                    f"molecules.{name} has {inside} bonded bead(s) where cells are placed, which "
                    "would trap them. Put the cells in the file too, or build both as Cells and "
                    "Chains."
                )
        bonds = {bond: gsd_frames.bonds_of(source, [bond]) for bond in loaded.content["bonds"]}
        typeid = self._typeids(source.particles.types)[source.particles.typeid]
        return _Placed(position, typeid, bonds)
