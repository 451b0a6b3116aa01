"""A Crosslinker's parameters, checked and packed for C++."""

import math
import pickle
import warnings
from collections.abc import Mapping
from typing import Any

import hoomd
import numpy as np
from hoomd.data.typeconverter import RequiredArg

from hoomd_biofilm.crosslinker.attach import adapt_writers, check_company
from hoomd_biofilm.helpers import checks
from hoomd_biofilm.helpers.extension import cpp
from hoomd_biofilm.system.consistency import widths
from hoomd_biofilm.system.rupture import as_table
from hoomd_biofilm.system.springs import Table

_BOUNDS: dict[str, dict[str, Any]] = {
    "E_a": checks.ENERGY,
    "E_e": checks.ENERGY,
    "r_min": {"at_least": 0},
    "r_max": {"above": 0},
    "r_break": {"above": 0, "infinite": True},
    "k": {"at_least": 0},
    "r0": {"at_least": 0},
    "epsilon": {"at_least": 0},
    "sigma": {"at_least": 0},
    "delta": {},
}


class RuleBook:
    """Gives the rules in force at each update.

    Springs, dt and the parameters may change at any step. Reading them through HOOMD's public
    attributes takes a millisecond, so they are packed again only when their raw values change.
    """

    def __init__(self, links: Any) -> None:
        self._links = links
        self._packed_from: tuple[Any, ...] | None = None
        self._lists: list[hoomd.md.nlist.NeighborList] = []
        self._numbers: dict[str, dict[str, float]] = {}  # by species
        self._box: Any = None  # the last that was found wide enough

    def at(self, simulation: hoomd.Simulation, step: int) -> Any:
        """Return the rules for the update of this step."""
        raw = self._raw_values(simulation)
        if raw is None or raw != self._packed_from:
            self._pack(simulation)
            self._packed_from = self._raw_values(simulation)
        # The temperature and the box may change at every step, so they need no packing.
        kT = self._links._kT(step)
        if kT != self._rules.kT and self._rules_are_exact:
            for name, values in self._numbers.items():
                checks.exact_barrier(f"E_a of {name!r}", values["E_a"], kT, self._tau_G)
        self._rules.kT = kT
        box = simulation.state._cpp_sys_def.getParticleData().getGlobalBox()
        if self._box is None or box != self._box:
            self._check_reach(simulation.state.box)
            self._box = box
        return self._rules

    def _raw_values(self, simulation: hoomd.Simulation) -> tuple[Any, ...] | None:
        """Return all that `_pack` depends on; None unless all of it has reached C++."""
        links, operations = self._links, simulation.operations
        integrator, springs = operations.integrator, links.bond._cpp_obj
        if springs is None or getattr(integrator, "_cpp_obj", None) is None or not links._attached:
            return None
        species, valence = (links._typeparam_dict[k].param_dict for k in ("params", "valence"))
        if any(name not in self._numbers for name in species._dict):
            return None
        settings, trigger = links._settings._dict, links._param_dict._dict["trigger"]
        company = (*integrator.forces._list, *operations.updaters._list, *operations.writers._list)
        return (
            settings["scheme"],
            settings["allow_intramolecular"],
            getattr(trigger, "period", None),
            integrator._cpp_obj.dt,
            [(name, *each._data.values()) for name, each in species._dict.items()],
            # A table's arrays cannot be compared as they are.
            [pickle.dumps(springs.getParams(name)) for name in species._dict],
            (valence._default, *valence._dict.items()),
            list(map(id, company)),
            [each._cpp_obj and each._cpp_obj.exclusions for each in self._lists],
        )

    def _pack(self, simulation: hoomd.Simulation) -> None:
        links, integrator, state = self._links, simulation.operations.integrator, simulation.state
        if not hasattr(integrator, "dt"):
            raise ValueError(
                "Crosslinker takes its time step from an MD integrator, and the simulation has "
                "none. Set simulation.operations.integrator."
            )
        self._packed_from = self._box = None  # and stay so if a check fails
        self._lists = [force.nlist for force in integrator.forces if hasattr(force, "nlist")]
        check_company(links, simulation.operations, self._lists)
        if not links.species:
            warnings.warn(
                "The Crosslinker has no species, so no link will form. params.default only fills "
                "in species that are named: write params['a bond type'] = dict(...).",
                stacklevel=2,
            )
        valence = dict.fromkeys(state.particle_types, links.valence.default)
        for name, value in links.valence.items():
            valence[checks.choice("The bead type in valence", name, state.particle_types)] = value
        self._tau_G = links._period() * checks.number("dt", integrator.dt, above=0)
        self._numbers = {}
        self._rules_are_exact = links.scheme == "exact"
        self._rules = cpp.Rules(
            scheme=links._scheme(),
            tau_G=self._tau_G,
            kT=math.nan,
            allow_intramolecular=links.allow_intramolecular,
            species=[self._pack_species(name, state) for name in links.species],
            valence=[min(checks.whole(f"valence[{k!r}]", n), 2**31) for k, n in valence.items()],
        )
        adapt_writers(simulation)

    def _pack_species(self, name: str, state: hoomd.State) -> Any:
        bond_type = self._links._bond_type(name, state)
        params = _complete(f"params[{name!r}]", self._links.params[name])
        values = _numbers(name, {key: params[key] for key in params if key in _BOUNDS})
        if values["r_break"] <= values["r_min"]:
            raise ValueError(f"r_break of {name!r} must be above its r_min = {values['r_min']:g}.")
        type_a, type_b = (
            state.particle_types.index(
                checks.choice(f"The bead type in params[{name!r}]", bead, state.particle_types)
            )
            for bead in params["types"]
        )
        self._numbers[name] = values
        spring = spring_of(self._links.bond, name, values["r_max"])
        law = as_table(params.get("rupture", "spring"))  # An old pickle has none.
        rupture = cpp.Rupture(cpp.RuptureLaw.__members__[law.pop("law")], **law)
        return cpp.Species(bond_type, type_a, type_b, spring=spring, rupture=rupture, **values)

    def _check_reach(self, box: hoomd.Box) -> None:
        reach = min(widths((*box.L, *box.tilts))) / 2
        for name, values in self._numbers.items():
            if values["r_max"] > reach:
                raise ValueError(
                    f"r_max of {name!r} = {values['r_max']:g} is more than half the box's thinnest "
                    f"width, {reach:g}. Use a larger box."
                )


def spring_of(bond: hoomd.md.bond.Bond, name: str, r_max: float = 0) -> Any:
    """Return the C++ `LinkSpring` of a bond type, whose links form at lengths up to ``r_max``."""
    params = _complete(f"bond.params[{name!r}]", bond.params[name])
    if isinstance(bond, hoomd.md.bond.Table):
        if r_max:
            _check_links_table(name, params, r_max)
        return cpp.LinkSpring.tabled(cpp.SpringTable(params["r_min"], params["r_max"], params["F"]))
    values = _numbers(name, params)
    if isinstance(bond, hoomd.md.bond.Harmonic):
        return cpp.LinkSpring.harmonic(**values)
    longest = values["r0"] + values["delta"]
    if r_max >= longest:
        raise ValueError(
            f"r_max of {name!r} = {r_max:g} would make links that its FENE spring cannot "
            f"span. Keep it well below r0 + delta = {longest:g}."
        )
    return cpp.LinkSpring.fene(**values)


def _check_links_table(name: str, params: Mapping[str, Any], r_max: float) -> None:
    if not (params["r_min"] == 0 and r_max < params["r_max"]):
        raise ValueError(
            f"Links {name!r} form at any length up to r_max = {r_max:g}, so their table must "
            "start at 0 and go past that."
        )
    lengths = np.linspace(params["r_min"], params["r_max"], len(params["F"]))
    energies = Table(lengths, -params["F"]).energies
    if not np.ptp(energies - params["U"]) <= 0.2 * energies.max():
        raise ValueError(f"F of {name!r} is not -dU/dr. A force that pulls is negative.")


def _numbers(species: str, values: Mapping[str, Any]) -> dict[str, float]:
    return {
        key: checks.number(f"{key} of {species!r}", value, **_BOUNDS[key])
        for key, value in values.items()
    }


def _complete(name: str, values: Mapping[str, Any]) -> dict[str, Any]:
    values = dict(values)
    missing = [
        key
        for key, value in values.items()
        if value is RequiredArg or (key == "types" and RequiredArg in tuple(value))
    ]
    if missing:
        raise ValueError(f"{name} lacks {', '.join(missing)}. Set them before running.")
    return values
