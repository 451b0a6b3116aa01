"""A system as the parameters of the paper's biofilm, and what it has besides."""

import math
from collections.abc import Mapping
from typing import Any

from hoomd_biofilm.helpers.data import flatten
from hoomd_biofilm.system.description import SystemData
from hoomd_biofilm.system.molecules import Cells, Chains, Solvent

SPECIES = {"pp": ("p", "p"), "pb": ("p", "b_sticky")}
# Parameters that a Model and a System have under one name. They stand at a state point's top.
SHARED = ("scheme", "tau_G", "dt", "kT", "gamma", "t_relax", "seed")
ENTRIES = ("molecules", "links")
# Among the keys of a study, a System's paths start with this.
SYSTEM = "system."


def shared(system: SystemData) -> dict[str, Any]:
    """Return the `SHARED` parameters as a state point has them."""
    values = {name: getattr(system, name) for name in SHARED if name != "dt"}
    return values | {"steps_per_update": system.steps_per_update}


def in_the_papers_terms(system: SystemData) -> dict[str, Any] | None:
    """Return the nearest Model's state point; None without the paper's molecules and links."""
    cell, chain, solvent = map(system.molecules.get, ("cell", "chain", "solvent"))
    if not (isinstance(cell, Cells) and isinstance(chain, Chains) and isinstance(solvent, Solvent)):
        return None
    if not set(SPECIES) <= set(system.links) or "default" not in system.repulsion:
        return None
    links, pp = {name: system.links[name] for name in SPECIES}, system.links["pp"]
    edges = system.box[:3]
    return shared(system) | {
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


def differences(system: SystemData, base: SystemData | None) -> dict[str, Any]:
    """Return the values, and the keys of molecules and links, that are not those of ``base``."""
    usual = base.to_dict() if base else {table: {} for table in ENTRIES}
    found = {}
    for name, value in system.to_dict().items():
        if name in ENTRIES:
            entries = {key: unlike(each, usual[name].get(key, {})) for key, each in value.items()}
            if changed := {key: each for key, each in entries.items() if each}:
                found[name] = changed
        elif name not in SHARED and value != usual.get(name):
            found[name] = value
    return found


def unlike(table: Mapping[str, Any], usual: Mapping[str, Any]) -> dict[str, Any]:
    """Return the entries of a table that are not the usual ones."""
    return {key: value for key, value in table.items() if value != usual.get(key)}


def unusual_paths(system: SystemData, base: SystemData | None) -> dict[str, Any]:
    """Return by a study's keys the values that are neither those of ``base`` nor defaults."""
    usual: dict[str, Any] = {"allow_intramolecular": False, "wall.sticky_top": 0}
    for name, molecules in system.molecules.items():
        usual |= flatten(molecules.defaults() | {"kind": molecules.kind}, f"molecules.{name}.")
    for name, link in system.links.items():
        usual |= flatten(link.defaults() | {"rupture": {"law": "spring"}}, f"links.{name}.")
    usual |= base.parameters() if base else {"repulsion.default": 25, "valence.default": 1}
    own = {path: value for path, value in system.parameters().items() if path not in SHARED}
    return flatten(unlike(own, usual), SYSTEM)
