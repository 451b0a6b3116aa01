"""A frame as the functions of quantities see it."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from uuid import uuid4

import freud
import gsd.hoomd
import numpy as np

from hoomd_biofilm.measure import network, pores
from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.system import shell
from hoomd_biofilm.system.loading.loaded import Loaded
from hoomd_biofilm.system.molecules import Cells, Chains, Tracers
from hoomd_biofilm.system.tracers import species_of_tracers

# By the name of a kind of molecule: something of its beads, or of its molecules.
ByKind = dict[str, np.ndarray]


class View:
    """A frame, split into its cells, polymer and solvent, and each of those into its kinds.

    Each of the user's functions gets a copy. Those are equal, so `lru_cache` can share work.

    Attributes:
        frame: The `gsd.hoomd.Frame`.
        system: With the changes of the stages so far.
        is_driven: Whether its velocities may include a flow.
        unwrapped: (n, 3) Positions that are not folded into the box.
        in_cell: (n,) Which beads are in a cell; and likewise ``in_polymer``, ``in_tracer`` and
            ``in_solvent``. Loaded beads are polymer if they have permanent bonds or can link, and
            else solvent.
        molecule: (n,) Each bead's. The cells come first, and the polymer next.
        species: Those of the links between molecules, and so not those to a wall or a tracer.
        bodies: By kind of cell, (cells, beads, 3) unwrapped positions.
    """

    def __init__(self, system: System, frame: gsd.hoomd.Frame, is_driven: bool = False) -> None:
        self.system, self.frame, self.is_driven = system, frame, is_driven
        self.unwrapped = frame.particles.position + frame.particles.image @ self.box.to_matrix().T
        component = network.components(frame, system.links)
        to_walls = [k for k, link in system.links.items() if {*link.beads} & {*system.sites}]
        self.species = [k for k in system.links if k not in to_walls + species_of_tracers(system)]
        self.can_link = self.of_types([b for k in self.species for b in system.links[k].beads])
        self.in_cell = self._of_class(Cells)
        is_joined = (np.bincount(component) > 1)[component] | self.can_link
        self.in_polymer = self._of_class(Chains) | (self._of_class(Loaded) & is_joined)
        self.in_tracer = self._of_class(Tracers)
        self.in_solvent = ~(self.in_cell | self.in_polymer | self.in_tracer)
        role = np.select([self.in_cell, self.in_polymer], [0, 1], 2)
        self.molecule = np.unique(role * len(role) + component, return_inverse=True)[1]
        self.bodies = {
            name: self.unwrapped[system.tags(name)].reshape(-1, cells.size, 3)
            for name, cells in system.molecules_of(Cells).items()
            if cells.count
        }
        self._kinds = dict(self._find_kinds())
        self._identity = uuid4().int

    def __hash__(self) -> int:
        return self._identity

    def __eq__(self, other: object) -> bool:
        return isinstance(other, View) and self._identity == other._identity

    @property
    def box(self) -> freud.Box:
        """The frame's, as freud takes it."""
        return freud.Box.from_box(self.frame.configuration.box)

    @property
    def in_network(self) -> np.ndarray:
        """Which beads are cell or polymer, or else can link."""
        return self.in_cell | self.in_polymer | self.can_link

    def of_types(self, types: Sequence[str]) -> np.ndarray:
        """Return which beads are of the given types."""
        beads = self.frame.particles
        return np.isin(beads.typeid, [beads.types.index(name) for name in types])

    def by_kind(self, chosen: np.ndarray) -> ByKind:
        """Return the tags of some beads, for each kind of molecule that has any of them."""
        found = {name: tags[chosen[tags]] for name, tags in self._kinds.items()}
        return {name: tags for name, tags in found.items() if len(tags)}

    def count(self, beads: np.ndarray) -> int:
        """Return the number of molecules that some beads belong to."""
        return len(np.unique(self.molecule[beads]))

    def centres(self, tags: np.ndarray) -> np.ndarray:
        """Return the unwrapped centre of each molecule that has some of these beads."""
        own = np.unique(self.molecule[tags], return_inverse=True)[1]
        sums = [np.bincount(own, along) for along in self.unwrapped[tags].T]
        return np.column_stack(sums) / np.bincount(own)[:, None]

    @cached_property
    def clusters(self) -> dict[str, list[network.Cluster]]:
        """The molecules that each species' links hold together, and all links as "joint"."""
        if not (self.species and self.in_network.any()):
            return {}
        # A loaded network may wind round the box by its permanent bonds.
        permanent = network.bonds_of(self.frame, {*self.system.bond_types} - {*self.system.links})
        winding = permanent[self._edges(permanent).shifts.any(axis=1)]
        groups = {each: [each] for each in self.species} | {"joint": self.species}
        pairs = {name: network.bonds_of(self.frame, members) for name, members in groups.items()}
        return {k: network.clusters(self._edges(np.vstack([v, winding]))) for k, v in pairs.items()}

    @cached_property
    def chain_roles(self) -> dict[str, dict[str, float]]:
        """How the chains are linked to cells: all of them under "", and each of several kinds."""
        if not (self.in_polymer.any() and self.system.molecules_of(Cells)):
            return {}
        kinds, pairs = self.by_kind(self.in_polymer), network.bonds_of(self.frame, self.species)
        roles = {}
        for kind, tags in ({"": self.in_polymer} | (kinds if len(kinds) > 1 else {})).items():
            counted = self.in_cell.copy()
            counted[tags] = True
            edges = self._edges(pairs[counted[pairs].all(axis=1)])
            roles[kind] = network.chain_roles(edges, self.count(self.in_cell), self.count(tags))
        return roles

    @cached_property
    def pore_sizes(self) -> np.ndarray:
        """The distances from random places outside cells and tracers to the nearest solid bead."""
        is_solid = ~self.in_solvent & ~self.of_types(self.system.sites)
        # A drive may lift the film off its wall.
        if not (is_solid & ~self.in_tracer).any() or (self.system.wall and self.is_driven):
            return np.zeros(0)
        box, solid = self.box, self.frame.particles.position[is_solid]
        places = pores.random_places(box, np.random.default_rng(self.frame.configuration.step))
        if self.system.wall:
            # Only the film's lower half is clear of the open channel, which is no pore.
            gap = self.system.box[1]
            height = np.median(solid[:, 1] + gap / 2)
            places[:, 1] = (places[:, 1] / box.Ly + 0.5) * height - gap / 2
            box.Ly *= 3  # No bead is near through a wall.
        for kind, bodies in self.bodies.items():
            cells = self.system.molecules_of(Cells)[kind]
            built = shell.sites(cells.length, cells.radius)
            places = places[~pores.is_in_rods(box, places, bodies, built, cells.radius)]
        for kind, tracers in self.system.molecules_of(Tracers).items():
            for body in self.unwrapped[self.system.tags(kind)].reshape(-1, tracers.size, 3):
                distances = np.linalg.norm(box.wrap(places - body.mean(axis=0)), axis=1)
                places = places[distances > tracers.extent]
        return pores.pore_sizes(box, solid, places) if len(places) else np.zeros(0)

    def _edges(self, pairs: np.ndarray) -> network.Links:
        return network.Links.of(pairs, self.molecule, self.unwrapped, self.box.to_matrix())

    def _of_class(self, cls: type) -> np.ndarray:
        chosen = np.zeros(self.frame.particles.N, bool)
        for name in self.system.molecules_of(cls):
            tags = self.system.tags(name)
            chosen[tags.start : tags.stop] = True
        return chosen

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
                kind = "_".join([name, *np.array(beads.types)[makeup]])
                yield kind, tags[makeup_of[own] == number]
