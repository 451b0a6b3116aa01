"""What each parameter of a System means, and the tables that state them all."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from hoomd_biofilm.helpers.data import grouped
from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.report.methods.markup import listed, name, value
from hoomd_biofilm.results.pooling.settings import rank
from hoomd_biofilm.system.loading.loaded import Loaded
from hoomd_biofilm.system.molecules import Cells, Chains, Tracers

# By a path, in which * is a name: its meaning, with a place for each name, and its symbol.
_MEANINGS = {
    "box": ("Edges of the box, and any tilts", "L"),
    "kT": ("Thermal energy", "kT"),
    "gamma": ("DPD friction", r"\gamma"),
    "dt": ("Time step", r"\Delta t"),
    "t_relax": ("Time of relaxation", r"t_\mathrm{relax}"),
    "tau_G": ("Time between updates", r"\tau_G"),
    "scheme": ("Scheme", ""),
    "seed": ("Seed of the random numbers", ""),
    "allow_intramolecular": ("Links within a molecule allowed", ""),
    "repulsion.default": ("Repulsion, unless given otherwise", "A"),
    "repulsion.* ANY": ("Repulsion of pairs with {}", "A"),
    "repulsion.* *": ("Repulsion between {} and {}", "A"),
    "valence.default": ("Most links on a bead, unless given otherwise", ""),
    "valence.*": ("Most links on a bead {}", ""),
    "molecules.*.kind": ("Kind of molecule {}", ""),
    "molecules.*.count": ("Number of molecules {}", "N"),
    "molecules.*.bead": ("Bead type of {}", ""),
    "molecules.*.beads": ("Bead types along {}", ""),
    "molecules.*.length": ("Length of {} (beads of a chain, or axis of a cell)", r"\ell"),
    "molecules.*.axis": ("Length of the axis of {}", r"\ell"),
    "molecules.*.contour": ("Beads in one {}", r"\ell"),
    "molecules.*.radius": ("Radius of {}", "R"),
    "molecules.tracer.sticky.*": ("Share of a tracer's surface beads that are {}", ""),
    "molecules.*.surface.*": ("Share of the surface beads of {} that are {}", ""),
    "molecules.*.sticky.*": ("Share of the beads of {} that are {}", "r"),
    "molecules.*.dispersity": ("Dispersity of {}", "M_w/M_n"),
    "molecules.*.start": ("First shape of {}", ""),
    "molecules.*.file": ("File of {}", ""),
    "molecules.*.K": ("Spring constant of {}", "K"),
    "molecules.*.K.*": ("Spring constant of {}, bonds {}", "K"),
    "molecules.*.r0": ("Rest length of {}", "d_0"),
    "molecules.*.r0.*": ("Rest length of {}, bonds {}", "d_0"),
    "molecules.*.bending": ("Bending stiffness of {}", r"\kappa"),
    "molecules.*.bending.*": ("Bending stiffness of {}, bonds {}", r"\kappa"),
    "molecules.*.spring.law": ("Law of the springs of {}", ""),
    "molecules.*.spring.limit": ("Longest stretch of the springs of {}", r"s_\mathrm{max}"),
    "molecules.*.spring.depth": ("Depth of the springs' well, of {}", "D"),
    "molecules.*.spring.lengths": ("Tabulated lengths of the springs of {}", ""),
    "molecules.*.spring.tensions": ("Tabulated tensions of the springs of {}", ""),
    "links.*.beads": ("Bead types joined by links {}", ""),
    "links.*.E_a": ("Barrier of links {}", "E_a"),
    "links.*.E_e": ("Bonding energy of links {}", "E_e"),
    "links.*.K": ("Spring constant of links {}", r"K_\mathrm{CL}"),
    "links.*.r0": ("Rest length of links {}", r"\sigma_\mathrm{CL}"),
    "links.*.r_min": ("Least length for rupture of links {}", r"r_\mathrm{min}"),
    "links.*.r_max": ("Capture range of links {}", r"r_\mathrm{max}"),
    "links.*.r_break": ("Length of forced rupture of links {}", r"r_\mathrm{break}"),
    "links.*.spring.law": ("Law of the spring of links {}", ""),
    "links.*.spring.limit": ("Longest stretch of links {}", r"s_\mathrm{max}"),
    "links.*.spring.depth": ("Depth of the well of links {}", "D"),
    "links.*.spring.lengths": ("Tabulated lengths of the spring of links {}", ""),
    "links.*.spring.tensions": ("Tabulated tensions of links {}", ""),
    "links.*.rupture.law": ("Rupture law of links {}", ""),
    "links.*.rupture.x": ("Slip distance of links {}", "x_s"),
    "links.*.rupture.x_catch": ("Catch distance of links {}", "x_c"),
    "links.*.rupture.ratio": ("Weight of the catch pathway of links {}", "c"),
    "links.*.rupture.lengths": ("Tabulated lengths of links {}", ""),
    "links.*.rupture.factors": ("Tabulated factors of links {}", "f"),
    "wall.sticky": ("Sticky share of the lower wall's sites", ""),
    "wall.sticky_top": ("Sticky share of the upper wall's sites", ""),
    "film.height": ("First height of the film", "h"),
    "film.radius": ("First radius of the mound", ""),
    # These follow from the others.
    "polymer_fraction": ("Polymer fraction: chain beads over chain and solvent beads", "f_p"),
    "film.polymer_fraction": (
        "Chain beads over chain and solvent beads in the first film",
        "f_p",
    ),
    "size.*": ("Beads in one {}", ""),
    "beads.*": ("Beads of type {}", ""),
}
_TABLES = ("repulsion", "molecules", "links", "valence", "wall", "film", "size", "beads")
_MOST_COLUMNS = 6
_DERIVED = ("size.", "beads.")
_OF_LINKS_ALONE = ("scheme", "allow_intramolecular", "valence.")


class Meaning(NamedTuple):
    """A parameter in words, and as a symbol with the names of what it belongs to."""

    words: str
    symbol: str = ""
    owners: str = ""

    @property
    def short(self) -> str:
        """As few words as tell it from the others."""
        if not self.symbol:
            return self.words[0].lower() + self.words[1:]
        return f"{self.symbol} ({self.owners})" if self.owners else self.symbol


def meaning_of(path: str) -> Meaning:
    """Return what a System's path means. Names joined by + stand for several species of link."""
    for pattern, (words, symbol) in _MEANINGS.items():
        regex = pattern.replace(".", r"\.").replace("*", r"([\w+]+)").replace("ANY", r"\*")
        if found := re.fullmatch(regex, path):
            owners = [listed(map(name, each.split("+"))) for each in found.groups()]
            return Meaning(words.format(*owners), symbol and f"${symbol}$", ", ".join(owners))
    return Meaning(name(path))


def values_of(system: System) -> dict[str, Any]:
    """Return all that a system's forces, links and first frame depend on, but for the seed."""
    values = system.parameters()
    del values["seed"]
    for own, loaded in system.molecules_of(Loaded).items():
        values[f"molecules.{own}.file"] = f"checksum {loaded.content['digest']}"
    for own, chains in system.molecules_of(Chains).items():
        values.pop(f"molecules.{own}.length", None)
        values[f"molecules.{own}.contour"] = chains.length
        values.setdefault(f"molecules.{own}.start", "random")
    for own, cells in system.molecules_of(Cells).items():
        values[f"molecules.{own}.axis"] = values.pop(f"molecules.{own}.length")
        values[f"size.{own}"] = cells.size
    for own, tracers in system.molecules_of(Tracers).items():
        values[f"size.{own}"] = tracers.size
        for bead in tracers.sticky:
            values[f"molecules.{own}.surface.{bead}"] = values.pop(f"molecules.{own}.sticky.{bead}")
    if system.preset:
        values[f"{'film.' if system.film else ''}polymer_fraction"] = system.polymer_fraction
    if not system.links:
        values = {k: each for k, each in values.items() if not k.startswith(_OF_LINKS_ALONE)}
    return values | {f"beads.{bead}": count for bead, count in system.bead_counts.items()}


def _place(path: str) -> tuple[int, str]:
    """Order paths by their tables, and keep those of one molecule together."""
    table, *rest = path.split(".")
    return _TABLES.index(table) if table in _TABLES else -1, rest[0] if table == "molecules" else ""


class Family(NamedTuple):
    """Systems that have the same kinds of molecule and link, and so share a table.

    Attributes:
        rows: A row for each parameter, with all the values that it takes.
        own: By each system's number, its values of the parameters that vary.
    """

    rows: list[dict[str, str]]
    own: dict[int, dict[str, str]]


def families_of(systems: Mapping[int, System]) -> list[Family]:
    """Return the parameters of some numbered systems."""

    def structure(number: int) -> tuple:
        system = systems[number]
        kinds = [(own, each.kind) for own, each in system.molecules.items()]
        return *kinds, tuple(system.links), bool(system.wall)

    return [
        _family({number: values_of(systems[number]) for number in numbers})
        for numbers in grouped(systems, structure).values()
    ]


def _family(values: dict[int, dict[str, Any]]) -> Family:
    paths = sorted(dict.fromkeys(path for each in values.values() for path in each), key=_place)
    columns = {path: tuple(each.get(path) for each in values.values()) for path in paths}

    def shared_by_species(path: str) -> object:
        of_link = re.fullmatch(r"links\.\w+\.(.+)", path)
        return (of_link[1], columns[path]) if of_link else path

    rows, varied = [], {}
    for path, *others in grouped(columns, shared_by_species).values():
        column = columns[path]
        if others:
            species = "+".join(each.split(".")[1] for each in (path, *others))
            path = f"links.{species}.{path.split('.', 2)[2]}"
        meaning, taken = meaning_of(path), sorted(set(column), key=rank)
        texts = ", ".join(map(value, taken))
        rows.append({"Parameter": meaning.words, "Symbol": meaning.symbol, "Value": texts})
        if len(taken) > 1 and not path.startswith(_DERIVED):
            varied[meaning] = dict(zip(values, map(value, column), strict=True))
    return Family(rows, {number: _cells(varied, number) for number in values})


def _cells(varied: dict[Meaning, dict[int, str]], number: int) -> dict[str, str]:
    """Return a system's own values: a column for each or, if there are many, one for all."""
    symbols = [meaning.symbol for meaning in varied]
    cells = {
        each.symbol if each.symbol and symbols.count(each.symbol) == 1 else each.short: own[number]
        for each, own in varied.items()
    }
    if len(cells) <= _MOST_COLUMNS:
        return cells
    return {"Parameters": "; ".join(f"{head} = {text}" for head, text in cells.items())}
