"""Checks of a System's box and tables, each on its own. `consistency.py` checks them together."""

import numbers
from collections.abc import Mapping
from functools import partial
from typing import Any

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.helpers.data import from_table
from hoomd_biofilm.system.links import Link
from hoomd_biofilm.system.loading.loaded import Loaded
from hoomd_biofilm.system.molecules import Cells, Chains, Molecules, Solvent, Tracers

# In the order of their beads in a frame.
KINDS: dict[str, type[Molecules]] = {
    cls.kind: cls for cls in (Loaded, Cells, Chains, Solvent, Tracers)
}
SCHEMES = ("tau_leap", "exact", "pooled")
LARGEST_EDGE = 65_536
# The place of a link's name selects its random numbers, and stored runs have these two first.
_FIRST_LINKS = ("pp", "pb")


def box(name: str, value: Any) -> tuple[float, ...]:
    """Return three edges, followed by three tilts if there are any."""
    values = [value] if isinstance(value, numbers.Real) else checks.sequence(name, value)
    if len(values) == 1:
        values *= 3
    if len(values) not in (3, 6):
        raise ValueError(
            f"{name} = {value!r} is neither one edge, nor three, nor (Lx, Ly, Lz, xy, xz, yz)."
        )
    edges = [checks.rounded(name, each, above=0, at_most=LARGEST_EDGE) for each in values[:3]]
    tilts = [checks.rounded(name, each, at_least=-10, at_most=10) for each in values[3:]]
    return (*edges, *tilts) if any(tilts) else tuple(edges)


def molecules(name: str, value: Any) -> dict[str, Molecules]:
    """Return molecules in an order that does not depend on how they were typed."""
    found = checks.named(name, value, _molecule)
    return {key: each for kind in KINDS for key, each in found.items() if each.kind == kind}


def _molecule(path: str, value: Any) -> Molecules:
    if isinstance(value, Molecules):
        return value
    if not isinstance(value, Mapping):
        raise TypeError(f"{path} = {value!r} is not Chains, Cells, Solvent, Tracers or Loaded.")
    table = dict(value)
    if "kind" not in table:
        raise ValueError(f"{path} lacks kind. Choose from: {', '.join(KINDS)}.")
    kind = checks.choice(f"{path}.kind", str(table.pop("kind")).lower(), KINDS)
    return from_table(KINDS[kind], path, table)


def links(name: str, value: Any) -> dict[str, Link]:
    """Return species of link, likewise."""
    found = checks.named(name, value, partial(from_table, Link))
    return {key: found[key] for key in _FIRST_LINKS if key in found} | found


def pair_key(key: Any) -> str:
    """Return "a b" for two bead types in any order, "a *" for one with any other, or "default"."""
    beads = key.split() if isinstance(key, str) else key
    if key == "default":
        return key
    if not (isinstance(beads, list | tuple) and len(beads) == 2 and list(beads) != ["*", "*"]):
        raise ValueError(
            f'repulsion.{key} is not a pair. Write two bead types as "a b", one with any other as '
            '"a *", or "default".'
        )
    return " ".join(sorted(map(str, beads), key=lambda bead: (bead == "*", bead)))


def repulsion(name: str, value: Any) -> dict[str, float]:
    """Return the table of DPD repulsions. One number is the default for all pairs."""
    table: dict[str, float] = {}
    for key, A in _with_default(name, value).items():
        if pair_key(key) in table:
            raise ValueError(f"{name}.{key} is given twice, in both orders. Remove one.")
        table[pair_key(key)] = checks.rounded(f"{name}.{key}", A, at_least=0)
    return dict(sorted(table.items()))


def valence(name: str, value: Any) -> dict[str, int]:
    """Return the most links on a bead, by its type and as "default"."""
    table = {"default": 1} | _with_default(name, value)
    return checks.named(name, table, checks.whole, at_most=1000)


def _with_default(name: str, value: Any) -> dict[Any, Any]:
    return {"default": value} if isinstance(value, numbers.Real) else checks.table(name, value)
