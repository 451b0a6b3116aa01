"""Checks that a System's parts fit together. Each error starts with the key at fault."""

import itertools
import math
import warnings
from collections import Counter
from collections.abc import Sequence

import numpy as np

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.system import shell
from hoomd_biofilm.system.description import SystemData
from hoomd_biofilm.system.links import Link
from hoomd_biofilm.system.loading.loaded import Loaded
from hoomd_biofilm.system.molecules import MOST_BEADS, Cells, Tracers
from hoomd_biofilm.system.springs import RAREST_ENERGY, ROWS

R_CUT = 1.0
# Around a cell, so that it does not feel its own periodic image.
ROOM_AROUND_A_CELL = 3 * R_CUT
DENSEST_PACKING = 0.64  # of touching cells: random packings jam before this
_MOST_TYPES = 100
# Columns, stress origins and keys of tables that are not a user's names.
_RESERVED = (
    "all", "bending", "conservative", "default", "joint", "kinetic", "permanent", "step",
    "thermostat", "time", "total",
)  # fmt: skip


def check(system: SystemData) -> None:
    """Refuse a system that cannot be built or run, and warn of one that is probably a slip."""
    _check_names(system)
    _check_box(system)
    _check_beads(system)
    _check_links(system)
    _check_tracers(system)
    for name in system.spring_laws:
        _check_spring(system, name)


def widths(box: tuple[float, ...]) -> tuple[float, float, float]:
    """Return the distances between a box's opposite faces."""
    Lx, Ly, Lz, xy, xz, yz = (*box, 0, 0, 0)[:6]
    return Lx / math.hypot(1, xy, xy * yz - xz), Ly / math.hypot(1, yz), Lz


def _check_names(system: SystemData) -> None:
    for table in ("molecules", "links"):
        for name in getattr(system, table):
            if name in _RESERVED or name.startswith("rg_"):
                raise ValueError(f"{table}.{name} has a name that results use. Choose another.")
    if "default" in system.bead_types:
        raise ValueError("molecules have a bead type named 'default'. Choose another name.")
    if max(len(system.bead_types), len(system.bond_types)) > _MOST_TYPES:
        raise ValueError(f"molecules and links have more than the limit of {_MOST_TYPES} types.")

    owners: Counter[str] = Counter(system.links.keys())
    for name, molecules in system.molecules.items():
        for bond, spring in molecules.springs(name).items():
            if isinstance(molecules, Loaded) and bond in system.links:
                continue
            owners[bond] += 1
            if owners[bond] > 1:
                raise ValueError(
                    f"molecules.{name} has the bond type {bond!r}, which another molecule or a "
                    "link has too. Rename one."
                )
            if math.isnan(sum(spring)):
                raise ValueError(f"molecules.{name} lacks K or r0 of its bond type {bond!r}.")
    for name, suffix in itertools.product(system.links, ("_created", "_broken", "_forced")):
        if name + suffix in system.links:
            raise ValueError(f"links.{name}{suffix} has the name of a column of links.{name}.")


def _check_box(system: SystemData) -> None:
    thinnest, volume = min(widths(system.box)), math.prod(system.box[:3])
    box = f"box = {list(system.box)}"
    if thinnest < 3 * R_CUT:
        raise ValueError(
            f"{box} is too thin: it is {thinnest:.3g} across, and DPD needs {3 * R_CUT:g}."
        )
    filled = 0.0
    for name, cells in system.bodies.items():
        needed = cells.length + 2 * cells.extent + ROOM_AROUND_A_CELL
        if cells.count and thinnest < needed:
            raise ValueError(
                f"{box} is too thin for molecules.{name}: it is {thinnest:.3g} across, and these "
                f"{cells.kind} need {needed:g}."
            )
        filled += cells.count * shell.volume(cells.length, cells.extent) / volume
        if filled > DENSEST_PACKING:
            raise ValueError(
                f"molecules.{name}.count = {cells.count} {cells.kind} cannot fit: they would fill "
                f"{filled:.0%} of the box, and jam before {DENSEST_PACKING:.0%}. Use fewer cells "
                "or a larger box."
            )
    for name, link in system.links.items():
        if link.r_max > thinnest / 2:
            raise ValueError(
                f"links.{name}.r_max = {link.r_max:g} reaches past half the box, which is "
                f"{thinnest:.3g} across. Lower it."
            )


def _check_beads(system: SystemData) -> None:
    if not 2 <= system.n_beads <= MOST_BEADS:
        raise ValueError(
            f"molecules have {system.n_beads:,} beads, and must have between 2 and {MOST_BEADS:,}."
        )
    named: list[tuple[str, Sequence[str]]]
    named = [(f"links.{key}.beads", link.beads) for key, link in system.links.items()]
    for table in ("repulsion", "valence"):
        keys = [key for key in getattr(system, table) if key != "default"]
        named += [(f"{table}.{key}", key.removesuffix(" *").split()) for key in keys]
    for path, beads in named:
        for bead in beads:
            if bead not in system.bead_types:
                raise ValueError(
                    f"{path} names the bead type {bead!r}, which no molecule has. "
                    + checks.suggestion(bead, system.bead_types)
                )
    for pair in itertools.combinations_with_replacement(system.bead_types, 2):
        system.repulsion_of(*pair)
    for name, body in system.bodies.items():
        for bead, share in body.sticky.items():
            counts, one = (
                (body.per_cell, "cell") if isinstance(body, Cells) else (body.on_surface, "tracer")
            )
            if share and not counts[bead]:
                warnings.warn(
                    f"molecules.{name}.sticky.{bead} = {share:g} rounds to no bead in a {one}.",
                    stacklevel=6,
                )


def _check_tracers(system: SystemData) -> None:
    linking = {bead for link in system.links.values() for bead in link.beads}
    for name, tracers in system.molecules_of(Tracers).items():
        for bead in {bead for bead, share in tracers.sticky.items() if share} - linking:
            raise ValueError(
                f"molecules.{name}.sticky.{bead} would bind nothing, since no link has that bead "
                "type. Add such a link, or use a type that one has."
            )


def _check_links(system: SystemData) -> None:
    for name, link in system.links.items():
        if system.scheme == "exact":
            checks.exact_barrier(f"links.{name}.E_a", link.E_a, system.kT, system.tau_G)
        for key in ("r0", "r_max"):
            warn_if_torn_at_once(f"links.{name}.{key}", getattr(link, key), link.r_break)


def _check_spring(system: SystemData, name: str) -> None:
    link, (K, r0), table = system.links.get(name), system.springs[name], system.spring_tables[name]
    owner, law = f"{'links' if link else 'molecules'}.{name}", system.spring_laws[name].law
    lengths, energies = table.lengths, table.energies / system.kT
    if law == "table" and Link.defaults()["K"] != K:
        raise ValueError(f"{owner}.K has no effect on a table. Scale its tensions instead.")
    if not np.interp(r0, lengths, energies, np.inf, np.inf) < 3:
        raise ValueError(
            f"{owner}.spring has its lowest energy at {lengths[energies.argmin()]:.3g}, but the "
            f"bonds are built at r0 = {r0:g}. Make the two agree. A tension that pulls is positive."
        )
    if link and not (lengths[0] == 0 and link.r_max < lengths[-1]):
        raise ValueError(
            f"{owner}.spring spans the lengths {lengths[0]:.3g} to {lengths[-1]:.3g}, but links "
            f"form at any from 0 to r_max = {link.r_max:g}. Widen it."
        )
    for end in (0, -1):
        if energies[end] < RAREST_ENERGY and lengths[end]:
            cures = {"morse": "Raise its depth", "table": "Extend it"}
            raise ValueError(
                f"{owner}.spring has only {energies[end]:.3g} kT at its end, the length "
                f"{lengths[end]:.3g}, so heat would take bonds past that. It needs over "
                f"{RAREST_ENERGY} kT. {cures.get(law, 'Raise K or its limit')}."
            )
    if law == "table" and (error := table.error_of(system.spring_laws[name], system.kT)) > 0.02:
        raise ValueError(
            f"{owner}.spring has features too fine for {ROWS} even rows over its lengths: its "
            f"energy would be {error:.2g} kT off. End the table sooner, or smooth it."
        )


def warn_if_torn_at_once(name: str, length: float, r_break: float) -> None:
    """Warn of a rest length or a capture range at which links are broken by force."""
    if length > r_break:
        warnings.warn(
            f"{name} = {length:g} is above r_break = {r_break:g}, so links will be torn as soon "
            "as they form. Raise r_break too.",
            stacklevel=5,
        )
