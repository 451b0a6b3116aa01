"""The state points of Models and Systems.

A System that has the paper's molecules and links is stored as a Model's keys, with what differs
under "system". So equal physics is one job, whether it was typed as a Model or as a System.
"""

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from hoomd_biofilm.helpers.data import derive, flatten, from_json, to_json
from hoomd_biofilm.model.parameters import ORIGIN_KEYS, SPECIES, Model
from hoomd_biofilm.system.description import System
from hoomd_biofilm.system.fields import KINDS
from hoomd_biofilm.system.loading.loaded import kept_path
from hoomd_biofilm.system.molecules import Cells, Chains, Solvent

type Description = Model | System

# Parameters that a Model and a System have under one name. They stand at a state point's top.
SHARED = ("scheme", "tau_G", "dt", "kT", "gamma", "t_relax", "seed")
_ENTRIES = ("molecules", "links")


@contextmanager
def quietly() -> Iterator[None]:
    """Hide the warnings that were given when the parameters were first checked."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def as_system(model: object) -> System:
    """Return a System as it is, and a Model's System."""
    if isinstance(model, Model):
        return model.system()
    if not isinstance(model, System):
        raise TypeError(f"model = {model!r} is not a hoomd_biofilm.Model or System.")
    return model


def simplest(system: System) -> Description:
    """Return the Model that a system is, if it is one; else the system."""
    preset = preset_of(system)
    if not preset or _differences(system, preset):
        return system
    with quietly():
        return preset.replace(dt=system.dt) if "dt" in system.given() else preset


def _shared(system: System) -> dict[str, Any]:
    values = {name: getattr(system, name) for name in SHARED if name != "dt"}
    return values | {"steps_per_update": system.steps_per_update}


@lru_cache(maxsize=4096)
def preset_of(system: System) -> Model | None:
    """Return the Model whose parameters are the system's, as far as a Model has them."""
    cell, chain, solvent = map(system.molecules.get, ("cell", "chain", "solvent"))
    if not (isinstance(cell, Cells) and isinstance(chain, Chains) and isinstance(solvent, Solvent)):
        return None
    if not set(SPECIES) <= set(system.links) or "default" not in system.repulsion:
        return None
    links, pp = {name: system.links[name] for name in SPECIES}, system.links["pp"]
    edges = system.box[:3]
    values = _shared(system) | {
        "r": cell.sticky.get("b_sticky", 0),
        "E_e": {name: link.E_e for name, link in links.items()},
        "E_a": {name: link.E_a for name, link in links.items()},
        "K_CL": {name: link.K for name, link in links.items()},
        "sigma_CL": pp.r0,
        "r_min": pp.r_min,
        "r_max": pp.r_max,
        "r_break": pp.r_break,
        "L": edges[0] if len(set(edges)) == 1 else round(math.prod(edges) ** (1 / 3), 3),
        "n_bacteria": cell.count,
        "n_polymers": chain.count,
        "n_solvent": solvent.count,
        "polymer_length": chain.length,
        "K_b": cell.K,
        "K_p": chain.K,
        "A_solvent": system.repulsion.get("s *", system.repulsion["default"]),
        "A": system.repulsion["default"],
    }
    try:
        return Model.from_statepoint(values)
    except ValueError:  # For instance, cocci in a box that is too small for the paper's rods.
        return None


def _differences(system: System, preset: Model | None) -> dict[str, Any]:
    """Return the values, and the keys of molecules and links, that are not the preset's."""
    usual = preset.system().to_dict() if preset else {table: {} for table in _ENTRIES}
    found = {}
    for name, value in system.to_dict().items():
        if name in _ENTRIES:
            entries = {key: _unlike(each, usual[name].get(key, {})) for key, each in value.items()}
            if changed := {key: each for key, each in entries.items() if each}:
                found[name] = changed
        elif name not in SHARED and value != usual.get(name):
            found[name] = value
    return found


def _unlike(table: Mapping[str, Any], usual: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value != usual.get(key)}


def of_system(system: System) -> dict[str, Any]:
    """Return a system's state point."""
    preset = preset_of(system)
    statepoint = preset.to_statepoint() if preset else _shared(system)
    if differences := _differences(system, preset):
        statepoint["system"] = to_json(differences)
    return statepoint


def read(statepoint: Mapping[str, Any], folder: Path) -> Description:
    """Return what a job or a run simulates. The folder keeps the files of loaded molecules."""
    if "system" not in statepoint:
        return Model.from_statepoint(statepoint)
    top = {name: value for name, value in statepoint.items() if name not in ORIGIN_KEYS}
    own = from_json(top.pop("system"))
    for molecules in own.get("molecules", {}).values():
        if "content" in molecules:
            molecules["path"] = kept_path(folder, molecules["content"])
    arguments = Model.from_statepoint(top).system().to_dict() if "L" in top else {}
    for table in _ENTRIES:
        entries = arguments.setdefault(table, {})
        for name, entry in own.pop(table, {}).items():
            entries[name] = entries.get(name, {}) | entry
    arguments |= own | {name: top.get(name) for name in SHARED}
    tau_G, steps = top["tau_G"], top["steps_per_update"]
    with quietly():
        system = System(**arguments | {"dt": tau_G / steps})
    if system.forces.is_default(tau_G, steps):
        derive(system, _given_dt=None)  # so that `replace` derives it again
    return system


def unusual(system: System) -> dict[str, Any]:
    """Return the preset's unusual parameters, and by their paths those that no Model has."""
    preset = preset_of(system)
    if preset:
        found, usual = preset.unusual(), preset.system().parameters()
        found.pop("dt", None)
    else:
        usual = Model().system().parameters() | System.defaults()
        found = {name: getattr(system, name) for name in SHARED if name != "dt"}
        found, usual = _unlike(found, usual), {"repulsion.default": 25, "valence.default": 1}
    if "dt" in system.given():
        found["dt"] = system.dt
    own = {path: value for path, value in system.parameters().items() if path not in SHARED}
    return found | flatten(_unlike(own, _defaults(system) | usual), "system.")


def _defaults(system: System) -> dict[str, Any]:
    """Return by path the values that need not be mentioned."""
    defaults: dict[str, Any] = {"allow_intramolecular": False, "wall.sticky_top": 0}
    for name, molecules in system.molecules.items():
        own = KINDS[molecules.kind].defaults() | {"kind": molecules.kind}
        defaults |= flatten(own, f"molecules.{name}.")
    for name, link in system.links.items():
        defaults |= flatten(link.defaults() | {"rupture": {"law": "spring"}}, f"links.{name}.")
    return defaults
