"""What is simulated, as plain data. docs/systems.md describes it."""

import math
from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.helpers.data import Data, derive, flatten, from_table, parameter
from hoomd_biofilm.system import fields, paths, time_step, walls
from hoomd_biofilm.system.links import Link
from hoomd_biofilm.system.loading.loaded import Loaded
from hoomd_biofilm.system.molecules import Cells, Chains, Molecules, Tracers
from hoomd_biofilm.system.springs import Spring, Table, tabulate

if TYPE_CHECKING:
    import gsd.hoomd

RELAXATION = 1000.0


class SystemData(Data):
    """The parameters of a `System`, and what follows from them.

    The engine and the builder need no more. `System` adds the checks, and the state point.
    """

    box: tuple[float, ...] = parameter(fields.box, None)
    molecules: Mapping[str, Molecules] = parameter(fields.molecules, {})
    repulsion: Mapping[str, float] = parameter(fields.repulsion, 25)
    links: Mapping[str, Link] = parameter(fields.links, {})
    valence: Mapping[str, int] = parameter(fields.valence, 1)
    scheme: str = parameter(checks.choice, "exact", known=fields.SCHEMES)
    tau_G: float = parameter(checks.rounded, 2, above=0)
    dt: float = parameter(checks.rounded, None, above=0)
    kT: float = parameter(checks.rounded, 1, above=0)
    gamma: float = parameter(checks.rounded, 4.5, above=0)
    t_relax: float = parameter(checks.rounded, None, at_least=0)
    seed: int = parameter(checks.seed, 1)
    allow_intramolecular: bool = parameter(checks.flag, False)
    wall: walls.Wall | None = parameter(walls.wall, None)
    film: walls.Film | None = parameter(partial(from_table, walls.Film), None)

    steps_per_update: int = attrs.field(init=False)
    bead_counts: Mapping[str, int] = attrs.field(init=False)
    _given_dt: float | None = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        if not self.molecules:
            raise ValueError("molecules is empty. Give Chains, Cells, Solvent or Loaded by name.")
        if self.box is None:
            boxes = {tuple(each.content["box"]) for each in self.molecules_of(Loaded).values()}
            if len(boxes) != 1:
                raise ValueError("box is missing. Give one edge, or three.")
            derive(self, box=fields.box("box", *boxes))
        if self.t_relax is None:
            derive(self, t_relax=walls.FILMS_RELAXATION if self.film else RELAXATION)
        counts: Counter[str] = Counter()
        for molecules in self.molecules.values():
            counts.update(molecules.bead_counts)
        if self.wall:
            counts.update(self.wall.site_counts(self.box))
        derive(self, bead_counts=dict(sorted(counts.items())), _given_dt=self.dt)

    @property
    def n_beads(self) -> int:
        """Beads of all types."""
        return sum(self.bead_counts.values())

    @property
    def frame_box(self) -> tuple[float, ...]:
        """The six numbers of a frame's box. With walls, it also holds the space behind them."""
        Lx, Ly, *others = (*self.box, 0, 0, 0)[:6]
        return Lx, Ly + walls.THICKNESS if self.wall else Ly, *others

    @property
    def sites(self) -> tuple[str, ...]:
        """The bead types that are fixed to walls. Their beads come last in a frame."""
        return walls.SITES if self.wall else ()

    @property
    def bead_types(self) -> list[str]:
        """The bead types, in the order that frames have."""
        return list(self.bead_counts)

    @property
    def bond_types(self) -> list[str]:
        """The permanent bond types, and then the links."""
        return list(self.springs)

    @property
    def springs(self) -> dict[str, tuple[float, float]]:
        """K and r0 of each bond type's U = K (r - r0)^2."""
        permanent = {
            bond: spring
            for name, molecules in self.molecules.items()
            for bond, spring in molecules.springs(name).items()
            if bond not in self.links
        }
        return permanent | {name: (link.K, link.r0) for name, link in self.links.items()}

    @property
    def spring_laws(self) -> dict[str, Spring]:
        """The law of each bond type that is not harmonic."""
        owners: dict[str, Chains | Cells | Link]
        owners = {**self.molecules_of(Chains), **self.molecules_of(Cells), **self.links}
        return {name: each.spring for name, each in owners.items() if each.spring}

    @property
    def spring_tables(self) -> dict[str, Table]:
        """The table of every bond type, or of none if all are harmonic."""
        laws, far = self.spring_laws, max(self.box[:3])
        tabled = self.springs if laws else {}
        return {name: tabulate(laws.get(name), *each, far) for name, each in tabled.items()}

    @property
    def bendings(self) -> dict[str, float]:
        """The bending stiffness of each bond type that has one. It is also an angle type."""
        return {
            bond: bending
            for name, molecules in self.molecules.items()
            for bond, bending in molecules.bendings(name).items()
            if bending and bond not in self.links
        }

    @property
    def forces(self) -> time_step.Forces:
        """What limits the time step. A bend counts as the spring that vibrates as fast."""
        harmonic, laws = self.springs, self.spring_laws
        stiffnesses = [K for name, (K, _) in harmonic.items() if name not in laws]
        for name in laws:
            r_max = self.links[name].r_max if name in self.links else 0
            stiffnesses.append(self.spring_tables[name].stiffness(self.kT, r_max))
        for bond, bending in self.bendings.items():
            K, r0 = harmonic[bond]
            # A chain's zigzag has omega^2 = 16 bending / b^2, and its fastest stretch 8 K.
            stiffnesses.append(2 * bending / max(r0, math.sqrt(self.kT / K)) ** 2)
        moving = self.n_beads - sum(self.bead_counts[bead] for bead in self.sites)
        A, density = max(self.repulsion.values()), moving / math.prod(self.box[:3])
        return time_step.Forces(max(stiffnesses, default=0), A, self.gamma, self.kT, density)

    @property
    def has_stable_dt(self) -> bool:
        """Whether the time step suits the springs, the bends and the fluid."""
        return not any(self.forces.objections(self.dt))

    def molecules_of[T: Molecules](self, kind: type[T]) -> dict[str, T]:
        """Return the molecules of one class, by name."""
        return {name: each for name, each in self.molecules.items() if isinstance(each, kind)}

    @property
    def bodies(self) -> dict[str, Cells | Tracers]:
        """The molecules that need room of their own, by name."""
        return {**self.molecules_of(Cells), **self.molecules_of(Tracers)}

    def tags(self, name: str) -> range:
        """Return where the beads of the molecules of this name are in a frame."""
        checks.choice("The molecule", name, self.molecules)
        sizes = [sum(each.bead_counts.values()) for each in self.molecules.values()]
        place = list(self.molecules).index(name)
        return range(sum(sizes[:place]), sum(sizes[: place + 1]))

    def has_layout_of(self, frame: "gsd.hoomd.Frame") -> bool:
        """Return whether a frame has each molecule's types of bead where `tags` says."""
        beads = frame.particles
        return self.n_beads == beads.N and all(
            beads.types[typeid] in molecules.bead_counts
            for name, molecules in self.molecules.items()
            for typeid in np.unique(beads.typeid[self.tags(name).start : self.tags(name).stop])
        )

    def repulsion_of(self, one: str, other: str) -> float:
        """Return the DPD repulsion between two bead types."""
        if one in self.sites or other in self.sites:
            return 0
        table, key = self.repulsion, fields.pair_key((one, other))
        if key in table:
            return table[key]
        candidates = {table[f"{bead} *"] for bead in (one, other) if f"{bead} *" in table}
        if len(candidates) > 1:
            raise ValueError(f'repulsion has "{one} *" and "{other} *", which differ. Add "{key}".')
        if not candidates and "default" not in table:
            raise ValueError(f'repulsion has no value for "{key}". Add that, or a "default".')
        return candidates.pop() if candidates else table["default"]

    def replace(self, changes: Mapping[str, Any] | None = None, /, **more: Any) -> Self:
        """Return a system with other values at some paths. A dt that was left out is derived again.

        A new name adds a molecule or a link, and None removes one.

        Example::

            stiff = gel.replace({"molecules.chain.bending": 5, "links.ee.E_e": 6}, seed=2)
        """
        changes = checks.table("changes", changes or {}) | more
        given = self.given()
        if self.t_relax == RELAXATION and not self.film:
            del given["t_relax"]  # A film that is added has a default of its own.
        return type(self)(**paths.amended(given, changes, self.names()))

    def given(self) -> dict[str, Any]:
        values = Data.given(self) | {"dt": self._given_dt}
        return {name: value for name, value in values.items() if value is not None}

    def to_dict(self) -> dict[str, Any]:
        values: dict[str, Any] = Data.given(self) | {"dt": self.dt}
        for table in ("molecules", "links"):
            values[table] = {name: each.to_dict() for name, each in values[table].items()}
        return values | {key: values[key].to_dict() for key in ("wall", "film") if key in values}

    def parameters(self) -> dict[str, Any]:
        """Return every value by its path. A loaded file appears as ``file``, by its label."""
        values = self.to_dict()
        for name, loaded in self.molecules_of(Loaded).items():
            del values["molecules"][name]["content"]
            values["molecules"][name]["file"] = loaded.label
        return flatten(values)
