"""The paper's biofilm, as a preset of `System`. docs/model.md gives its parameters' meaning."""

import copy
import warnings
from collections.abc import Mapping
from functools import cache
from typing import Any, Self

import attrs

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.helpers.data import Data, data, derive, from_json, parameter, to_json
from hoomd_biofilm.model.cell import (
    AXIS_LENGTH,
    BEADS_PER_CELL,
    OUTER_RADIUS,
    rod_volume,
)
from hoomd_biofilm.system import consistency, fields, time_step
from hoomd_biofilm.system.consistency import R_CUT
from hoomd_biofilm.system.description import System
from hoomd_biofilm.system.links import Link, check_range
from hoomd_biofilm.system.molecules import MOST_BEADS, Cells, Chains, Solvent

BEAD_TYPES = ("b", "b_sticky", "p", "s")
BOND_TYPES = ("cell", "chain", "pp", "pb")
SPECIES = {"pp": ("p", "p"), "pb": ("p", "b_sticky")}
PER_SPECIES = ("E_e", "E_a", "K_CL")
# The keys of a state point that say where its run starts, if not from a frame of its own.
ORIGIN_KEYS = ("shear", "stages", "start")

_PAPER_L = 32
_PAPER_COUNTS = {"n_bacteria": 184, "n_polymers": 80, "n_solvent": 35000}
_SMALLEST_L_FOR_CELLS = AXIS_LENGTH + 2 * OUTER_RADIUS + consistency.ROOM_AROUND_A_CELL


def _per_species(name: str, value: Any, **bounds: Any) -> dict[str, float]:
    if not isinstance(value, Mapping):
        return dict.fromkeys(SPECIES, checks.rounded(name, value, **bounds))
    if set(value) != set(SPECIES):
        raise ValueError(f"{name} = {dict(value)} must have exactly the keys 'pp' and 'pb'.")
    return {key: checks.rounded(f"{name}.{key}", value[key], **bounds) for key in SPECIES}


@data(kw_only=True)
class Model(Data):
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
    ``E_a`` and ``K_CL`` always read as mappings.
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
    L: float = parameter(checks.rounded, _PAPER_L, at_least=3 * R_CUT, at_most=fields.LARGEST_EDGE)
    n_bacteria: int = parameter(checks.whole, None)
    n_polymers: int = parameter(checks.whole, None)
    n_solvent: int = parameter(checks.whole, None)
    polymer_length: int = parameter(checks.whole, 100, at_least=1, at_most=MOST_BEADS)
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
    _system: System | None = attrs.field(init=False, default=None)

    def __attrs_post_init__(self) -> None:
        given = Data.given(self)
        counts = {name: _default_count(name, self.L) for name in _PAPER_COUNTS if name not in given}
        forces = _forces(given | counts)
        steps = time_step.steps_per_update(self.tau_G, self.dt, forces)
        derive(self, **counts, steps_per_update=steps, dt=self.tau_G / steps, _given=given)
        self._check_geometry()
        time_step.warn_if_long(self.dt, forces)
        self._check_links()

    @classmethod
    def suggest(cls, name: str) -> str:
        return suggest_parameter(name)

    @property
    def n_sticky(self) -> int:
        """Sticky beads per cell."""
        return round(BEADS_PER_CELL * self.r)

    @property
    def n_beads(self) -> int:
        """Beads of all types."""
        chains = self.n_polymers * self.polymer_length
        return self.n_bacteria * BEADS_PER_CELL + chains + self.n_solvent

    def repulsion(self, one: str, other: str) -> float:
        """Return the DPD repulsion between two bead types."""
        return self.system().repulsion_of(one, other)

    def spring(self, bond_type: str) -> tuple[float, float]:
        """Return K and r0 of a bond type's U = K (r - r0)^2."""
        return self.system().springs[bond_type]

    def system(self) -> System:
        """Return this biofilm as a `System`, to amend with its `replace`.

        Its molecules are "cell", "chain" and "solvent", and its links "pp" and "pb".
        """
        if self._system is None:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # Given when the model was made.
                derive(self, _system=self._as_system())
        assert self._system is not None
        return self._system

    def _as_system(self) -> System:
        ranges = {name: getattr(self, name) for name in ("r_min", "r_max", "r_break")}
        return System(
            box=self.L,
            molecules={
                "cell": Cells(self.n_bacteria, sticky={"b_sticky": self.r}, K=self.K_b),
                "chain": Chains(self.n_polymers, "p", self.polymer_length, K=self.K_p),
                "solvent": Solvent(self.n_solvent),
            },
            repulsion={"default": self.A, "s *": self.A_solvent},
            links={
                name: Link(
                    beads, self.E_a[name], self.E_e[name], self.K_CL[name], self.sigma_CL, **ranges
                )
                for name, beads in SPECIES.items()
            },
            scheme=self.scheme,
            tau_G=self.tau_G,
            dt=self._given.get("dt"),
            kT=self.kT,
            gamma=self.gamma,
            t_relax=self.t_relax,
            seed=self.seed,
        )

    def replace(self, **changes: Any) -> Self:
        """Return a model with some parameters changed. What was left out is derived again."""
        return type(self)(**(self._given | changes))

    def given(self) -> dict[str, Any]:
        return {name: copy.copy(value) for name, value in self._given.items()}

    def unusual(self) -> dict[str, Any]:
        """Return the parameters that were given and are not the paper's."""
        usual = _paper()._given
        return {k: copy.copy(v) for k, v in self._given.items() if v != usual.get(k)}

    def to_dict(self) -> dict[str, Any]:
        counts = {name: getattr(self, name) for name in _PAPER_COUNTS}
        values = self.given() | counts | {"steps_per_update": self.steps_per_update}
        values.pop("dt", None)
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
        # Values that the model would derive anyway stay derived, so that `replace` renews them.
        steps = values.pop("steps_per_update")
        if not _forces(values).is_default(values["tau_G"], steps):
            values["dt"] = values["tau_G"] / steps
        for name in _PAPER_COUNTS:
            if (
                values[name] == _default_count(name, values["L"])
                and values["L"] >= _SMALLEST_L_FOR_CELLS
            ):
                del values[name]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Given when the model was first made.
            return cls(**values)

    def __repr__(self) -> str:
        return f"Model({', '.join(f'{k}={v!r}' for k, v in self.unusual().items())})"

    def _check_geometry(self) -> None:
        if not 2 <= self.n_beads <= MOST_BEADS:
            raise ValueError(
                f"This model has {self.n_beads:,} beads (L = {self.L:g}), and must have between 2 "
                f"and {MOST_BEADS:,}. Change L or the numbers of cells, chains and solvent beads."
            )
        if self._given.get("n_bacteria") != 0 and self.L < _SMALLEST_L_FOR_CELLS:
            raise ValueError(
                f"L = {self.L:g} is too small a box for a cell, which is 7 long. Use L >= "
                f"{_SMALLEST_L_FOR_CELLS:g}, or n_bacteria = 0."
            )
        room = int(consistency.DENSEST_PACKING * self.L**3 / rod_volume(2 * OUTER_RADIUS))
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


@cache
def _paper() -> Model:
    return Model()


def means_something_else(name: str) -> bool:
    """Return whether a name differs from a parameter in its case alone, and yet is not that one."""
    return name == "k_B" or (name[:1] == "R" and name.replace("_", "").lower() == "rmax")


def suggest_parameter(name: str) -> str:
    """Return a sentence that leads from a name that is no parameter to the likely one."""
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
    return checks.suggestion(name, PARAMETERS)


def _default_count(name: str, L: float) -> int:
    return round(_PAPER_COUNTS[name] * (L / _PAPER_L) ** 3)


def _forces(values: Mapping[str, Any]) -> time_step.Forces:
    chains = float(values["n_polymers"]) * values["polymer_length"]
    beads = float(values["n_bacteria"]) * BEADS_PER_CELL + chains + values["n_solvent"]
    return time_step.Forces(
        K=max(values["K_b"], values["K_p"], *values["K_CL"].values()),
        A=max(values["A"], values["A_solvent"]),
        gamma=values["gamma"],
        kT=values["kT"],
        density=beads / values["L"] ** 3,
    )
