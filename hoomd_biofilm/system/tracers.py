"""What follows for a System from having tracers: its counts, and where their radius holds."""

import math
from collections.abc import Collection, Mapping
from itertools import product
from typing import Any

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.system import ball, channel, fields
from hoomd_biofilm.system.description import SystemData
from hoomd_biofilm.system.links import Link
from hoomd_biofilm.system.molecules import Solvent, Tracers

NAME = "tracer"
# Shares of the volume: that which tracers fill by default, and at most for a result.
_USUAL_FILLING, _DENSEST_FILLING = 0.03, 0.1
_DENSITIES = 2.9, 3.5


def commonest_solvent(system: SystemData) -> str:
    """Return the name of the molecules that make room for tracers."""
    solvents = system.molecules_of(Solvent)
    if not solvents:
        raise ValueError(
            "tracers take the place of a Solvent, and the molecules have none. Give the system "
            "Tracers of its own, and as many fewer other beads as keeps its pressure."
        )
    return max(solvents, key=lambda name: solvents[name].count)


def changes_to_add(
    system: SystemData, radius: Any, count: Any, sticky: Any, links: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the changes that `System.with_tracers` makes."""
    if system.molecules_of(Tracers) or NAME in system.molecules:
        raise ValueError("tracers are there already. Add them to the system that has none.")
    name = commonest_solvent(system)
    solvent, one = system.molecules_of(Solvent)[name], Tracers(1, radius)
    if count is None:
        volume = system.film.volume(system.box) if system.film else math.prod(system.box[:3])
        count = max(round(_USUAL_FILLING * volume / ball.volume(one.radius)), 1)
    bead, sticky = one.bead, checks.table("sticky", sticky)
    while bead in (*system.bead_types, *sticky):
        bead += "t"
    # A type of their own keeps their links apart from the material's.
    own: dict[str, str] = {}
    for each in sorted(sticky.keys() & {*system.bead_types} - {*system.sites}):
        own[each] = _own_name(each, [*system.bead_types, *sticky, *own.values()])
    tracers = Tracers(count, radius, {own.get(k, k): share for k, share in sticky.items()}, bead)
    displaced = round(channel.fluid_density(system) * tracers.count * ball.volume(one.radius))
    if displaced > solvent.count:
        raise ValueError(
            f"count = {count} tracers would take the place of {displaced:,} beads of "
            f"molecules.{name}, which has {solvent.count:,}. Use fewer or smaller ones."
        )
    changes = {f"molecules.{NAME}": tracers, f"molecules.{name}.count": solvent.count - displaced}
    for link in checks.table("links", links).keys() & system.links.keys():
        raise ValueError(f"links.{link} exists already. Give the tracers' link another name.")
    links = fields.links("links", links)
    links |= _copies({**system.links, **links}, own)
    changes |= {f"links.{link}": each for link, each in links.items()}
    changes |= {f"valence.{own[k]}": most for k, most in system.valence.items() if k in own}

    # To every other bead, a tracer's are as those that they stand for, or else as the solvent's.
    acts_as = {each: solvent.bead for each in tracers.bead_counts if each not in system.bead_types}
    acts_as |= {new: old for old, new in own.items()}
    for key, A in system.repulsion.items():
        if key != "default":
            sides = ([k, *(new for new in acts_as if acts_as[new] == k)] for k in key.split())
            changes |= {f"repulsion.{fields.pair_key(pair)}": A for pair in product(*sides)}
    return changes


def _own_name(name: str, taken: Collection[str]) -> str:
    name = f"{name}_{NAME}"
    return _own_name(name, taken) if name in taken else name


def _copies(links: Mapping[str, Link], own: Mapping[str, str]) -> dict[str, Link]:
    """Return a species for each way in which the tracers' own types can stand in a link."""
    copies: dict[str, Link] = {}
    for name, link in links.items():
        ends = ((bead, own.get(bead, bead)) for bead in link.beads)
        pairs = {tuple(sorted(pair)) for pair in product(*ends)} - {tuple(sorted(link.beads))}
        for pair in sorted(pairs):
            copies[_own_name(name, [*links, *copies])] = Link(**link.given() | {"beads": pair})
    return copies


def species_of_tracers(system: SystemData) -> list[str]:
    """Return the species of link that end on a bead type which only tracers have."""
    tracers = system.molecules_of(Tracers)
    own = {bead for each in tracers.values() for bead in each.bead_counts}
    for name in system.molecules.keys() - tracers.keys():
        own -= system.molecules[name].bead_counts.keys()
    return [name for name, link in system.links.items() if own & {*link.beads}]


def the_tracers(system: SystemData) -> tuple[str, Tracers]:
    """Return the name and the molecules that a drive follows."""
    found = [(name, each) for name, each in system.molecules_of(Tracers).items() if each.count]
    if len(found) != 1:
        raise ValueError(
            f"molecules have {len(found)} kinds of Tracers, and this drive needs one. Add them by "
            "System.with_tracers, or in a study by a table [tracers]."
        )
    return found[0]


def has_matrix(system: SystemData) -> bool:
    """Return whether it has any bead that is neither solvent nor of its tracers."""
    solvent = sum(each.count for each in system.molecules_of(Solvent).values())
    return solvent + len(system.tags(the_tracers(system)[0])) < system.n_beads


def why_not_stokes(system: SystemData) -> str:
    """Return why the tracers' motion tells nothing of the medium's moduli; or "" if it does."""
    return _why_not_calibrated(system) or _why_too_crowded(system)


def check_filling(system: SystemData) -> None:
    """Refuse tracers that would give moduli if only they were fewer."""
    if not _why_not_calibrated(system) and (reason := _why_too_crowded(system)):
        raise ValueError(f"{reason}.")


def _why_too_crowded(system: SystemData) -> str:
    tracers = the_tracers(system)[1]
    share = ball.volume(tracers.radius) / math.prod(system.box[:3])
    if tracers.count <= (most := int(_DENSEST_FILLING / share)):
        return ""
    filling = math.ceil(1000 * tracers.count * share) / 1000
    return (
        f"the tracers fill {filling:.1%} of the box, and their effect on each other is corrected "
        f"only up to {_DENSEST_FILLING:.0%}. Use "
        + (f"count = {most} or fewer" if most else "a smaller radius")
        + ", or a larger box"
    )


def _why_not_calibrated(system: SystemData) -> str:
    tracers, density = the_tracers(system)[1], channel.fluid_density(system)
    beads = channel.solvent_beads(system) | {tracers.bead}
    repulsions = {system.repulsion_of(one, other) for one in beads for other in beads}
    if system.wall:
        return "walls slow a tracer, and the box's correction holds only if it is periodic"
    is_standard = (repulsions, system.gamma, system.kT) == ({25}, 4.5, 1) and len(beads) > 1
    if not (is_standard and _DENSITIES[0] <= density <= _DENSITIES[1]):
        return (
            "a tracer's hydrodynamic radius is known only in a solvent with gamma = 4.5, kT = 1, a "
            "density of {} to {}, and A = 25 among its beads and the tracer's".format(*_DENSITIES)
        )
    return ""
