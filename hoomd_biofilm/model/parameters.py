"""The two ways to say what is simulated. Each can be turned into the other.

A `System` is any system (docs/systems.md), and a `Model` is the paper's (docs/model.md).
"""

import copy
import math
import warnings
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import attrs

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.helpers.data import Data, derive, from_json, parameter, to_json
from hoomd_biofilm.model import amendments, counts
from hoomd_biofilm.model.amendments import SHARED, SPECIES
from hoomd_biofilm.model.counts import OF_THE_FLUID, PAPER_COUNTS
from hoomd_biofilm.system import channel, consistency, fields, shell, time_step, tracers
from hoomd_biofilm.system.consistency import R_CUT
from hoomd_biofilm.system.description import SystemData
from hoomd_biofilm.system.links import Link, check_range
from hoomd_biofilm.system.loading.loaded import kept_path
from hoomd_biofilm.system.molecules import MOST_BEADS, Cells, Chains, Solvent
from hoomd_biofilm.system.walls import Film

PER_SPECIES = ("E_e", "E_a", "K_CL")
# The keys of a state point that say where its run starts, if not from a frame of its own.
ORIGIN_KEYS = ("shear", "stages", "start")


class System(SystemData):
    """Molecules of DPD beads in a box, and the links that may form between them.

    It is frozen and checked. Units are those of DPD: the range of the repulsion and the mass of
    a bead are 1.

    Args:
        box: One edge, three, or HOOMD's (Lx, Ly, Lz, xy, xz, yz). By default a loaded file's.
        molecules: `Chains`, `Cells`, `Solvent`, `Tracers` and `Loaded`, by name. A name is also
            the type of that molecule's bonds.
        repulsion: DPD's A, by pair of bead types: ``"a b"``, else ``"a *"``, else ``"default"``.
        links: A `Link` for each species, by its bond type.
        valence: The most links on a bead, by its type. The ``"default"`` is 1.
        scheme: ``"exact"``, which alone has detailed balance; ``"tau_leap"`` or ``"pooled"``.
        tau_G: Time between updates of the links.
        dt: Time step. By default 0.05, or less if a spring, a bend, the repulsion or the friction
            needs it.
        kT: Temperature.
        gamma: DPD friction.
        t_relax: Time run before time zero, in which no link forms or breaks. By default 1000, and
            with a film 20, since a film spreads until links hold it.
        seed: 0 to 65535.
        allow_intramolecular: Whether two beads of one molecule may link, which makes a loop.
        wall: A `Wall`, which closes the box along y. By default it is periodic all round.
        film: A `Film`, in which the cells and the chains start. `as_film` also sets their counts.

    Example::

        gel = hb.System(
            box=10,
            molecules={
                "chain": hb.Chains(count=100, beads=["end", *["mid"] * 8, "end"]),
                "water": hb.Solvent(count=2000),
            },
            links={"ee": hb.Link(beads=("end", "end"))},
            valence={"end": 3},
        )

    Each argument is also an attribute, as are ``steps_per_update`` and, by type, ``bead_counts``.
    Molecules and links are put in a fixed order.
    """

    def __attrs_post_init__(self) -> None:
        has_box = self.box is not None
        super().__attrs_post_init__()
        if self.wall and not has_box:
            channel.check_gap(self)
        channel.check(self)
        consistency.check(self)
        steps = time_step.steps_per_update(self.tau_G, self.dt, self.forces)
        derive(self, steps_per_update=steps, dt=self.tau_G / steps)

    @cached_property
    def preset(self) -> "Model | None":
        """The `Model` that this system amends; None if it lacks the paper's molecules or links."""
        values = amendments.in_the_papers_terms(self)
        try:
            return Model.from_statepoint(values) if values else None
        except ValueError:  # For instance, cocci in a box that is too small for the paper's rods.
            return None

    @property
    def polymer_fraction(self) -> float | None:
        """That of its `preset`, without the solvent above any film; None if it has no preset."""
        if not (preset := self.preset):
            return None
        beside = math.prod(self.box[:3]) - self.film.volume(self.box) if self.film else 0
        solvent = max(preset.n_solvent - channel.fluid_density(self) * beside, 0)
        return counts.fraction(preset.n_polymers, preset.polymer_length, solvent)

    def system(self) -> Self:
        """Return the system itself, as `Model.system` would."""
        return self

    def as_film(self, height: float, radius: float | None = None, box: Any = None) -> Self:
        """Return this material as a `Film` between walls, with its own fluid above it.

        The film has as many molecules in a volume as this system has. ``box`` is the channel, and
        by default this system's own.
        """
        return self.replace(channel.changes_to_film(self, Film(height, radius), box))

    def with_tracers(
        self,
        radius: float = 2,
        count: int | None = None,
        sticky: Mapping[str, float] | None = None,
        links: Mapping[str, Link] | None = None,
    ) -> Self:
        """Return this material with `Tracers` named "tracer", in place of as much solvent.

        New bead types repel all others as the solvent does. A sticky type that the material has
        becomes one of the tracers' own that acts as it does, with copies of its links: ``b_sticky``
        gives ``b_sticky_tracer``, and ``pb`` gives ``pb_tracer``.

        Args:
            radius: Their hydrodynamic radius.
            count: By default they fill 3% of the box, or of the film.
            sticky: By bead type, its share of their surface. With ``{"b_sticky": 0.5}`` they bind
                the paper's polymer as its cells do.
            links: Further species, for sticky beads of a new type.
        """
        return self.replace(tracers.changes_to_add(self, radius, count, sticky or {}, links or {}))

    def unusual(self) -> dict[str, Any]:
        """Return what sets it apart, by the keys of a study: from the paper, or from defaults."""
        if preset := self.preset:
            found = preset.unusual()
            found.pop("dt", None)
        else:
            own = {name: getattr(self, name) for name in SHARED if name != "dt"}
            found = amendments.unlike(own, Model.defaults() | self.defaults())
        if "dt" in self.given():
            found["dt"] = self.dt
        return found | amendments.unusual_paths(self, preset.system() if preset else None)

    def to_statepoint(self) -> dict[str, Any]:
        """Return one canonical form that is valid JSON. Job ids are hashes of it.

        It has the keys of its `preset`, with what differs under "system". So equal physics is one
        job, whether it was typed as a Model or as a System.
        """
        preset = self.preset
        statepoint = preset.to_statepoint() if preset else amendments.shared(self)
        if differences := amendments.differences(self, preset.system() if preset else None):
            statepoint["system"] = to_json(differences)
        return statepoint

    @classmethod
    def from_statepoint(cls, statepoint: Mapping[str, Any], folder: str | Path = ".") -> "System":
        """Return the system of a job. Its ``folder`` keeps the files of `Loaded` molecules."""
        if "system" not in statepoint:
            return Model.from_statepoint(statepoint).system()
        top = {name: value for name, value in statepoint.items() if name not in ORIGIN_KEYS}
        own = from_json(top.pop("system"))
        for molecules in own.get("molecules", {}).values():
            if "content" in molecules:
                molecules["path"] = kept_path(Path(folder), molecules["content"])
        arguments = Model.from_statepoint(top).system().to_dict() if "L" in top else {}
        for table in amendments.ENTRIES:
            entries = arguments.setdefault(table, {})
            for name, entry in own.pop(table, {}).items():
                entries[name] = entries.get(name, {}) | entry
        arguments |= own | {name: top.get(name) for name in SHARED}
        tau_G, steps = top["tau_G"], top["steps_per_update"]
        with checks.quietly():
            system = cls(**arguments | {"dt": tau_G / steps})
        if system.forces.is_default(tau_G, steps):
            derive(system, _given_dt=None)  # so that `replace` derives it again
        return system


def _per_species(name: str, value: Any, **bounds: Any) -> dict[str, float]:
    if not isinstance(value, Mapping):
        return dict.fromkeys(SPECIES, checks.rounded(name, value, **bounds))
    if set(value) != set(SPECIES):
        raise ValueError(f"{name} = {dict(value)} must have exactly the keys 'pp' and 'pb'.")
    return {key: checks.rounded(f"{name}.{key}", value[key], **bounds) for key in SPECIES}


class Model(Data, kw_only=True):
    """The parameters of one biofilm: frozen, checked, and by default the paper's values.

    Units are kT = mass = r_c = 1. Springs are U = K (r - r0)^2.

    Args:
        r: Fraction of each cell's beads that are sticky.
        E_e: Bonding energy: one number, or ``{"pp": .., "pb": ..}``. ``math.inf`` stops
            thermal rupture.
        E_a: Barrier, likewise. ``math.inf`` stops all thermal events.
        K_CL: Stiffness of the links, likewise.
        sigma_CL: Rest length of the links.
        r_min: Shorter links do not break.
        r_max: Capture range.
        r_break: Longer links are broken by force; ``math.inf`` for never.
        tau_G: Time between updates of the links.
        scheme: ``"tau_leap"``, ``"pooled"`` (the paper's leap) or ``"exact"``.
        L: Edge of the cubic box.
        n_bacteria: Cells. This and the next two default to the paper's density.
        n_polymers: Chains.
        n_solvent: Solvent beads.
        polymer_fraction: The chains' share of all chain and solvent beads, in place of those two
            counts. The paper's is 0.186. Solvent then fills the box up to the beads of
            ``Model(L=L)``, whatever the cells and chains. It reads as what whole chains give.
        polymer_length: Beads per chain.
        K_b: Stiffness of the cells' springs.
        K_p: Stiffness of the chains' springs.
        A_solvent: DPD repulsion of pairs with a solvent bead.
        A: DPD repulsion of all other pairs.
        gamma: DPD friction.
        kT: Temperature.
        dt: By default 0.05, or less if a spring, the repulsion or the friction needs it.
        t_relax: Time run without links before time zero.
        seed: 0 to 65535.

    Each argument is also an attribute. Numbers are kept to 12 significant digits, and ``E_e``,
    ``E_a`` and ``K_CL`` always read as mappings. ``steps_per_update`` is tau_G / dt.
    """

    r: float = parameter(checks.fraction, 0.2)
    E_e: Mapping[str, float] = parameter(_per_species, 4, **checks.ENERGY)
    E_a: Mapping[str, float] = parameter(_per_species, 4, **checks.ENERGY)
    K_CL: Mapping[str, float] = parameter(_per_species, 30, at_least=0)
    sigma_CL: float = parameter(checks.rounded, 0.5, at_least=0)
    r_min: float = parameter(checks.rounded, 0, at_least=0)
    r_max: float = parameter(checks.rounded, 1, above=0)
    r_break: float = parameter(checks.rounded, 1, above=0, infinite=True)
    tau_G: float = parameter(checks.rounded, 2, above=0)
    scheme: str = parameter(checks.choice, "tau_leap", known=fields.SCHEMES)
    L: float = parameter(
        checks.rounded, counts.PAPER_L, at_least=3 * R_CUT, at_most=fields.LARGEST_EDGE
    )
    n_bacteria: int = parameter(checks.whole, None)
    n_polymers: int = parameter(checks.whole, None)
    n_solvent: int = parameter(checks.whole, None)
    polymer_fraction: float = parameter(checks.fraction, None)
    polymer_length: int = parameter(
        checks.whole, counts.PAPER_CHAIN, at_least=1, at_most=MOST_BEADS
    )
    K_b: float = parameter(checks.rounded, 30, above=0)
    K_p: float = parameter(checks.rounded, 30, above=0)
    A_solvent: float = parameter(checks.rounded, 25, at_least=0)
    A: float = parameter(checks.rounded, 30, at_least=0)
    gamma: float = parameter(checks.rounded, 4.5, above=0)
    kT: float = parameter(checks.rounded, 1, above=0)
    dt: float = parameter(checks.rounded, None, above=0)
    t_relax: float = parameter(checks.rounded, 1000, at_least=0)
    seed: int = parameter(checks.seed, 1)

    steps_per_update: int = attrs.field(init=False)
    _given: dict[str, Any] = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        given = Data.given(self)
        usual = {name: counts.default(name, self.L) for name in PAPER_COUNTS if name not in given}
        derive(self, **usual, _given=given)
        self._share_out_the_fluid()
        self._check_geometry()
        steps = time_step.steps_per_update(self.tau_G, self.dt, self._forces)
        derive(self, steps_per_update=steps, dt=self.tau_G / steps)
        self._check_links()

    @classmethod
    def suggest(cls, name: str) -> str:
        return hint_for(name) or checks.suggestion(name, cls.names())

    @property
    def n_sticky(self) -> int:
        """Sticky beads per cell."""
        return round(counts.BEADS_PER_CELL * self.r)

    @property
    def n_beads(self) -> int:
        """Beads of all types."""
        chains = self.n_polymers * self.polymer_length
        return self.n_bacteria * counts.BEADS_PER_CELL + chains + self.n_solvent

    @cached_property
    def _forces(self) -> time_step.Forces:
        K, A = max(self.K_b, self.K_p, *self.K_CL.values()), max(self.A, self.A_solvent)
        return time_step.Forces(K, A, self.gamma, self.kT, self.n_beads / self.L**3)

    @property
    def preset(self) -> Self:
        """The model itself, as `System.preset` has it."""
        return self

    def system(self) -> System:
        """Return this biofilm as a `System`, to amend with its `replace`.

        Its molecules are "cell", "chain" and "solvent", and its links "pp" and "pb".
        """
        return self._system

    @cached_property
    def _system(self) -> System:
        molecules = {
            "cell": Cells(self.n_bacteria, sticky={"b_sticky": self.r}, K=self.K_b),
            "chain": Chains(self.n_polymers, "p", self.polymer_length, K=self.K_p),
            "solvent": Solvent(self.n_solvent),
        }
        lengths = self.sigma_CL, self.r_min, self.r_max, self.r_break
        links = {
            name: Link(beads, self.E_a[name], self.E_e[name], self.K_CL[name], *lengths)
            for name, beads in SPECIES.items()
        }
        repulsion = {"default": self.A, "s *": self.A_solvent}
        shared = {name: self._given.get(name) for name in SHARED}
        with checks.quietly():
            return System(self.L, molecules, repulsion, links, **shared)

    def replace(self, **changes: Any) -> Self:
        """Return a changed model, in which a dt or bead count that was left out is derived again.

        A model that was read from a run also derives again any value that equals the derived one.
        """
        given = self._given
        if changes.get("polymer_fraction") is not None:
            given = self._by_fraction()
        elif "polymer_fraction" in given and changes.keys() & OF_THE_FLUID:
            fluid = {name: getattr(self, name) for name in OF_THE_FLUID}
            given = given | fluid | {"polymer_fraction": None}
        return type(self)(**(given | changes))

    def _by_fraction(self) -> dict[str, Any]:
        """Return what was given, with polymer_fraction for the counts if it can stand for them."""
        if self.n_beads != counts.usual_beads(self.L) or not self.n_polymers + self.n_solvent:
            return self.given()
        given = {k: v for k, v in self.given().items() if k not in OF_THE_FLUID}
        if all(getattr(self, name) == counts.default(name, self.L) for name in OF_THE_FLUID):
            given.pop("polymer_fraction", None)
            return given
        return given | {"polymer_fraction": self.polymer_fraction}

    def given(self) -> dict[str, Any]:
        return {name: copy.copy(value) for name, value in self._given.items()}

    def unusual(self) -> dict[str, Any]:
        """Return the parameters that were given and are not the paper's."""
        return amendments.unlike(self._by_fraction(), _PAPER._given)

    def to_dict(self) -> dict[str, Any]:
        derived = {name: getattr(self, name) for name in (*PAPER_COUNTS, "steps_per_update")}
        values = self.given() | derived
        values.pop("dt", None)
        values.pop("polymer_fraction", None)
        return values

    def to_statepoint(self) -> dict[str, Any]:
        """Return every parameter in one canonical form that is valid JSON.

        The time step appears as ``steps_per_update``, and an infinite value as None. Job ids
        are hashes of this form: a parameter added later must be left out at its default.
        """
        return to_json(self)

    @classmethod
    def from_statepoint(cls, statepoint: Mapping[str, Any]) -> Self:
        """Return the model that `to_statepoint` describes, or that a job branches from."""
        if "system" in statepoint:
            raise ValueError("This state point is a System's. Use System.from_statepoint.")
        values = {k: from_json(v) for k, v in statepoint.items() if k not in ORIGIN_KEYS}
        steps = values.pop("steps_per_update")
        # Values that the model would derive anyway stay derived, so that `replace` renews them.
        for name in PAPER_COUNTS:
            is_default = values[name] == counts.default(name, values["L"])
            if is_default and values["L"] >= counts.SMALLEST_L_FOR_CELLS:
                del values[name]
        with checks.quietly():
            model = cls(**values | {"dt": values["tau_G"] / steps})
        if model._forces.is_default(model.tau_G, steps):
            del model._given["dt"]
        derive(model, _given=model._by_fraction())
        return model

    def __repr__(self) -> str:
        return f"Model({', '.join(f'{k}={v!r}' for k, v in self.unusual().items())})"

    def _share_out_the_fluid(self) -> None:
        share, length = self._given.get("polymer_fraction"), self.polymer_length
        if share is not None:
            if both := [name for name in OF_THE_FLUID if name in self._given]:
                raise ValueError(
                    f"polymer_fraction sets n_polymers and n_solvent, so {both[0]} = "
                    f"{self._given[both[0]]} contradicts it. Give the fraction or the counts."
                )
            derive(self, **counts.of_fraction(share, self.L, self.n_bacteria, length))
        derive(self, polymer_fraction=counts.fraction(self.n_polymers, length, self.n_solvent))

    def _check_geometry(self) -> None:
        if not 2 <= self.n_beads <= MOST_BEADS:
            raise ValueError(
                f"This model has {self.n_beads:,} beads (L = {self.L:g}), and must have between 2 "
                f"and {MOST_BEADS:,}. Change L or the numbers of cells, chains and solvent beads."
            )
        if self._given.get("n_bacteria") != 0 and self.L < counts.SMALLEST_L_FOR_CELLS:
            raise ValueError(
                f"L = {self.L:g} is too small a box for a cell, which is 7 long. Use L >= "
                f"{counts.SMALLEST_L_FOR_CELLS:g}, or n_bacteria = 0."
            )
        cell = shell.volume(counts.CELL_LENGTH, counts.CELL_RADIUS)
        room = int(consistency.DENSEST_PACKING * self.L**3 / cell)
        if self.n_bacteria > room:
            raise ValueError(
                f"n_bacteria = {self.n_bacteria} cells cannot fit in a box of L = {self.L:g}, "
                f"which holds {room} at the very most. Use fewer cells or a larger box."
            )
        if self.r_max > self.L / 2:
            raise ValueError(
                f"r_max = {self.r_max:g} reaches past half the box, L = {self.L:g}. Lower it."
            )
        check_range(self.r_min, self.r_break)

    def _check_links(self) -> None:
        if self.scheme == "exact":
            checks.exact_barrier("E_a", min(self.E_a.values()), self.kT, self.tau_G)
        for name in ("sigma_CL", "r_max"):
            consistency.warn_if_torn_at_once(name, getattr(self, name), self.r_break)
        if self.r and not self.n_sticky:
            warnings.warn(f"r = {self.r:g} rounds to no sticky bead in a cell.", stacklevel=5)


PARAMETERS = tuple(Model.names())


def means_something_else(name: str) -> bool:
    """Return whether a name differs from a parameter in its case alone, and yet is not that one."""
    return name == "k_B" or (name[:1] == "R" and name.replace("_", "").lower() == "rmax")


def hint_for(name: str) -> str:
    """Return a sentence on a name that is often mistaken for a parameter; else nothing."""
    letters = name.replace("_", "").lower()
    if letters == "gmax" or (letters == "rmax" and means_something_else(name)):
        return f"The paper's {name}, past which a link is torn, is 'r_break' here."
    if name == "k_B":
        return "Boltzmann's constant is 1. The temperature is 'kT', and the cells' stiffness 'K_b'."
    if letters in ("k", "kcl"):
        return "Did you mean 'K_CL', the links' stiffness?"
    if letters in ("taumc", "tau"):
        return "Did you mean 'tau_G', the time between updates?"
    for both in PER_SPECIES:
        if letters[-2:] in SPECIES and letters[:-2] == both.replace("_", "").lower():
            return (
                f"Did you mean {both}.{letters[-2:]}, without quotes? In Python, write "
                f"{both}=dict(pp=.., pb=..)."
            )
    return ""


_PAPER = Model()
