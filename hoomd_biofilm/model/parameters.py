"""The parameters of a biofilm. docs/model.md gives their meaning."""

import copy
import math
import warnings
from collections.abc import Mapping
from functools import cache, partial
from types import MappingProxyType
from typing import Any, Self

from hoomd_biofilm import _checks
from hoomd_biofilm.model.cell import BEADS_PER_CELL, BOND_LENGTH, OUTER_RADIUS, rod_volume

BEAD_TYPES = ("b", "b_sticky", "p", "s")
BOND_TYPES = ("cell", "chain", "pp", "pb")
SPECIES = {"pp": ("p", "p"), "pb": ("p", "b_sticky")}
PER_SPECIES = ("E_e", "E_a", "K_CL")
R_CUT = 1.0
# The paper's time step heats beads by 5%. Above this many kT, something else is wrong.
WARM = 1.25

_PAPER_L = 32
_PAPER_COUNTS = {"n_bacteria": 184, "n_polymers": 80, "n_solvent": 35000}
_PAPER_DT = 0.05
_LARGEST_OMEGA_DT = 0.7
_SMALLEST_L_FOR_CELLS = 10
_DENSEST_PACKING = 0.64  # of touching cells: random packings jam before this
_MOST_BEADS = 20_000_000
_LARGEST_L = 65_536
_MOST_STEPS_PER_UPDATE = 10_000_000
_DERIVED = (*_PAPER_COUNTS, "dt")

PerSpecies = float | Mapping[str, float]


class Model:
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
        dt: Time step. By default 0.05, or less if the stiffest spring needs it.
        t_relax: Time run without links before time zero.
        seed: 0 to 65535.

    Each argument is also an attribute. Numbers are kept to 12 significant digits, and ``E_e``,
    ``E_a`` and ``K_CL`` always read as mappings.
    """

    r: float
    E_e: Mapping[str, float]
    E_a: Mapping[str, float]
    K_CL: Mapping[str, float]
    sigma_CL: float
    r_min: float
    r_max: float
    r_break: float
    tau_G: float
    scheme: str
    L: float
    n_bacteria: int
    n_polymers: int
    n_solvent: int
    polymer_length: int
    K_b: float
    K_p: float
    A_solvent: float
    A: float
    gamma: float
    kT: float
    t_relax: float
    seed: int
    steps_per_update: int
    _given: dict[str, Any]

    def __init__(
        self,
        *,
        r: float = 0.2,
        E_e: PerSpecies = 4,
        E_a: PerSpecies = 4,
        K_CL: PerSpecies = 30,
        sigma_CL: float = 0.5,
        r_min: float = 0,
        r_max: float = 1,
        r_break: float = 1,
        tau_G: float = 2,
        scheme: str = "tau_leap",
        L: float = _PAPER_L,
        n_bacteria: int | None = None,
        n_polymers: int | None = None,
        n_solvent: int | None = None,
        polymer_length: int = 100,
        K_b: float = 30,
        K_p: float = 30,
        A_solvent: float = 25,
        A: float = 30,
        gamma: float = 4.5,
        kT: float = 1,
        dt: float | None = None,
        t_relax: float = 1000,
        seed: int = 1,
        **unknown: Any,
    ) -> None:
        arguments = locals()
        for name in unknown:
            raise TypeError(f"Model has no parameter {name!r}. {suggest_parameter(name)}")
        given = {
            name: check(name, arguments[name])
            for name, check in _CHECKS.items()
            if not (name in _DERIVED and arguments[name] is None)
        }
        values = {name: _default_count(name, given["L"]) for name in _PAPER_COUNTS} | given
        values["steps_per_update"] = _steps_per_update(values, values.pop("dt", None))
        self.__dict__.update(
            {k: MappingProxyType(v) if isinstance(v, dict) else v for k, v in values.items()},
            _given=given,
        )
        self._check_geometry()
        self._warn_of_time_step()
        self._check_links()

    @property
    def dt(self) -> float:
        """The time step."""
        return self.tau_G / self.steps_per_update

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
        return self.A_solvent if "s" in (one, other) else self.A

    def spring(self, bond_type: str) -> tuple[float, float]:
        """Return K and r0 of a bond type's U = K (r - r0)^2."""
        if bond_type in SPECIES:
            return self.K_CL[bond_type], self.sigma_CL
        return {"cell": self.K_b, "chain": self.K_p}[bond_type], BOND_LENGTH

    def replace(self, **changes: Any) -> Self:
        """Return a model with some parameters changed. What was left out is derived again."""
        return type(self)(**(self._given | changes))

    def unusual(self) -> dict[str, Any]:
        """Return the parameters that were given and are not the paper's."""
        usual = _paper()._given
        return {k: copy.copy(v) for k, v in self._given.items() if v != usual.get(k)}

    def to_statepoint(self) -> dict[str, Any]:
        """Return every parameter in one canonical form that is valid JSON.

        The time step appears as ``steps_per_update``, and an infinite value as None. Job ids
        are hashes of this form: a parameter added later must be left out at its default.
        """
        values = {name: value for name, value in vars(self).items() if name != "_given"}
        return _swapped(values, math.inf, None)

    @classmethod
    def from_statepoint(cls, statepoint: Mapping[str, Any]) -> Self:
        """Return the model that `to_statepoint` describes, or that a shear job branches from."""
        values = {name: value for name, value in statepoint.items() if name != "shear"}
        values = _swapped(values, None, math.inf)
        # Values that the model would derive anyway stay derived, so that `replace` renews them.
        steps = values.pop("steps_per_update")
        if steps != _steps_per_update(values, None):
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

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A Model is frozen. Use model.replace({name}=...).")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("A Model is frozen.")

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **self._given), ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self.to_statepoint() == other.to_statepoint()

    def __hash__(self) -> int:
        values = self.to_statepoint().values()
        return hash(frozenset(tuple(v.values()) if isinstance(v, dict) else v for v in values))

    def __repr__(self) -> str:
        return f"Model({', '.join(f'{k}={v!r}' for k, v in self.unusual().items())})"

    def _check_geometry(self) -> None:
        if not 2 <= self.n_beads <= _MOST_BEADS:
            raise ValueError(
                f"This model has {self.n_beads:,} beads (L = {self.L:g}), and must have between 2 "
                f"and {_MOST_BEADS:,}. Change L or the numbers of cells, chains and solvent beads."
            )
        if self._given.get("n_bacteria") != 0 and self.L < _SMALLEST_L_FOR_CELLS:
            raise ValueError(
                f"L = {self.L:g} is too small a box for a cell, which is 7 long. Use L >= "
                f"{_SMALLEST_L_FOR_CELLS}, or n_bacteria = 0."
            )
        room = int(_DENSEST_PACKING * self.L**3 / rod_volume(2 * OUTER_RADIUS))
        if self.n_bacteria > room:
            raise ValueError(
                f"n_bacteria = {self.n_bacteria} cells cannot fit in a box of L = {self.L:g}, "
                f"which holds {room} at the very most. Use fewer cells or a larger box."
            )
        if self.r_max > self.L / 2:
            raise ValueError(
                f"r_max = {self.r_max:g} reaches past half the box, L = {self.L:g}. Lower it."
            )
        if self.r_break <= self.r_min:
            raise ValueError(
                f"r_break = {self.r_break:g} must be above r_min = {self.r_min:g}: links below "
                "r_min do not break, and links above r_break must."
            )

    def _check_links(self) -> None:
        if self.scheme == "exact":
            _checks.exact_barrier("E_a", min(self.E_a.values()), self.kT, self.tau_G)
        for name in ("sigma_CL", "r_max"):
            if getattr(self, name) > self.r_break:
                warnings.warn(
                    f"{name} = {getattr(self, name):g} is above r_break = {self.r_break:g}, so "
                    "links will be torn as soon as they form. Raise r_break too.",
                    stacklevel=3,
                )
        if self.r and not self.n_sticky:
            warnings.warn(f"r = {self.r:g} rounds to no sticky bead in a cell.", stacklevel=3)

    def _warn_of_time_step(self) -> None:
        if has_unstable_step(self):
            warnings.warn(
                f"dt = {self.dt:g} is too long for the stiffest spring, which will heat its beads "
                f"and tear links. Use dt <= {_stable_dt(vars(self)):.3g}, or leave dt out.",
                stacklevel=3,
            )
        if self.gamma * self.dt > 1:
            warnings.warn(
                f"gamma * dt = {self.gamma * self.dt:g} is above 1, so the thermostat will miss "
                f"kT. Use dt <= {1 / self.gamma:.3g}.",
                stacklevel=3,
            )


@cache
def _paper() -> Model:
    return Model()


def check_model(model: object) -> None:
    """Refuse anything but a `Model`."""
    if not isinstance(model, Model):
        raise TypeError(f"model = {model!r} is not a hoomd_biofilm.Model.")


def has_unstable_step(model: Model) -> bool:
    """Return whether the time step is too long for the stiffest spring."""
    return model.dt > _stable_dt(vars(model)) * (1 + 1e-9)


def check_types(beads: list[str], bonds: list[str]) -> None:
    """Refuse a frame whose types are not the model's."""
    for kind, found, needed in (("bead", beads, BEAD_TYPES), ("bond", bonds, BOND_TYPES)):
        if sorted(found) != sorted(needed):
            raise ValueError(
                f"The frame has the {kind} types {found}, but the model has {list(needed)}. "
                "Declare exactly those, even the empty ones."
            )


def _swapped(values: Mapping[str, Any], old: Any, new: Any) -> dict[str, Any]:
    """Return nested values with one replaced by another. JSON has no infinity."""
    result = {}
    for name, value in values.items():
        if isinstance(value, dict | MappingProxyType):
            value = _swapped(value, old, new)
        result[name] = new if value == old else value
    return result


def _per_species(name: str, value: Any, **bounds: Any) -> dict[str, float]:
    if not isinstance(value, Mapping):
        return dict.fromkeys(SPECIES, _checks.rounded(name, value, **bounds))
    if set(value) != set(SPECIES):
        raise ValueError(f"{name} = {dict(value)} must have exactly the keys 'pp' and 'pb'.")
    return {key: _checks.rounded(f"{name}.{key}", value[key], **bounds) for key in SPECIES}


def _fraction(name: str, value: Any) -> float:
    result = _checks.rounded(name, value)
    if not 0 <= result <= 1:
        hint = f" For {result:g}%, write {result / 100:g}." if 1 < result <= 100 else ""
        raise ValueError(f"{name} = {value} is outside [0, 1]: it is a fraction.{hint}")
    return result


def _seed(name: str, value: Any) -> int:
    result = _checks.whole(name, value)
    if result > 65535:
        raise ValueError(
            f"{name} = {value} is too large: HOOMD keeps 16 bits of a seed, so two replicas could "
            "share their noise. Use 0 to 65535."
        )
    return result


_positive = partial(_checks.rounded, above=0)
_not_negative = partial(_checks.rounded, at_least=0)
_CHECKS: dict[str, Any] = {
    "r": _fraction,
    "E_e": partial(_per_species, **_checks.ENERGY),
    "E_a": partial(_per_species, **_checks.ENERGY),
    "K_CL": partial(_per_species, at_least=0),
    "sigma_CL": _not_negative,
    "r_min": _not_negative,
    "r_max": _positive,
    "r_break": partial(_positive, infinite=True),
    "tau_G": _positive,
    "scheme": partial(_checks.choice, known=("tau_leap", "exact", "pooled")),
    "L": partial(_checks.rounded, at_least=3 * R_CUT, at_most=_LARGEST_L),
    "n_bacteria": _checks.whole,
    "n_polymers": _checks.whole,
    "n_solvent": _checks.whole,
    "polymer_length": partial(_checks.whole, at_least=1, at_most=_MOST_BEADS),
    "K_b": _positive,
    "K_p": _positive,
    "A_solvent": _not_negative,
    "A": _not_negative,
    "gamma": _positive,
    "kT": _positive,
    "dt": _positive,
    "t_relax": _not_negative,
    "seed": _seed,
}
PARAMETERS = tuple(_CHECKS)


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
    return _checks.suggestion(name, PARAMETERS)


def _default_count(name: str, L: float) -> int:
    return round(_PAPER_COUNTS[name] * (L / _PAPER_L) ** 3)


def _stable_dt(values: Mapping[str, Any]) -> float:
    omega = math.sqrt(4 * max(values["K_b"], values["K_p"], *values["K_CL"].values()))
    return _LARGEST_OMEGA_DT / omega


def _steps_per_update(values: Mapping[str, Any], dt: float | None) -> int:
    tau_G, step = values["tau_G"], dt or min(_PAPER_DT, _stable_dt(values))
    if tau_G > _MOST_STEPS_PER_UPDATE * step:
        origin = "" if dt or step == _PAPER_DT else ", which the stiffest spring needs"
        raise ValueError(
            f"tau_G = {tau_G:g} is more than the limit of {_MOST_STEPS_PER_UPDATE:,} steps of dt = "
            f"{step:.3g}{origin}."
        )
    if dt is None:
        return math.ceil(tau_G / step * (1 - 1e-12))
    steps = max(round(tau_G / dt), 1)
    if not math.isclose(steps * dt, tau_G, rel_tol=1e-6):
        raise ValueError(
            f"tau_G = {tau_G:g} is not a whole number of steps of dt = {dt:g}. The nearest dt "
            f"that fits is {tau_G / steps:.12g}."
        )
    return steps
