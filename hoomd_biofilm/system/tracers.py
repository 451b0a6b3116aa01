"""What follows for a System from having tracers: its counts, and where their radius holds."""

import math
from collections.abc import Mapping
from typing import Any

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.system import ball, channel, fields
from hoomd_biofilm.system.description import SystemData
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
    bead = one.bead
    while bead in (*system.bead_types, *checks.table("sticky", sticky)):
        bead += "t"
    tracers = Tracers(count, radius, sticky, bead)
    displaced = round(channel.fluid_density(system) * tracers.count * ball.volume(one.radius))
    if displaced > solvent.count:
        raise ValueError(
            f"count = {count} tracers would take the place of {displaced:,} beads of "
            f"molecules.{name}, which has {solvent.count:,}. Use fewer or smaller ones."
        )
    changes = {f"molecules.{NAME}": tracers, f"molecules.{name}.count": solvent.count - displaced}
    for link in checks.table("links", links).keys() & system.links.keys():
        raise ValueError(f"links.{link} exists already. Give the tracers' link another name.")
    changes |= {f"links.{link}": each for link, each in links.items()}

    # To every other bead, a tracer's are as the solvent's.
    alike = [solvent.bead, *(each for each in tracers.bead_counts if each not in system.bead_types)]
    for key, A in system.repulsion.items():
        if solvent.bead in (pair := key.split()):
            one_side, other = (alike if each == solvent.bead else [each] for each in pair)
            changes |= {f"repulsion.{fields.pair_key((a, b))}": A for a in one_side for b in other}
    return changes


def the_tracers(system: SystemData) -> tuple[str, Tracers]:
    """Return the name and the molecules that a drive follows."""
    found = [(name, each) for name, each in system.molecules_of(Tracers).items() if each.count]
    if len(found) != 1:
        raise ValueError(
            f"molecules have {len(found)} kinds of Tracers, and this drive needs one. Add them by "
            "System.with_tracers, or in a study by a table [tracers]."
        )
    return found[0]


def why_not_stokes(system: SystemData) -> str:
    """Return why the tracers' motion tells nothing of the medium's moduli; or "" if it does."""
    tracers, density = the_tracers(system)[1], channel.fluid_density(system)
    beads = channel.solvent_beads(system) | {tracers.bead}
    repulsions = {system.repulsion_of(one, other) for one in beads for other in beads}
    filling = tracers.count * ball.volume(tracers.radius) / math.prod(system.box[:3])
    if system.wall:
        return "walls slow a tracer, and the box's correction holds only if it is periodic"
    is_standard = (repulsions, system.gamma, system.kT) == ({25}, 4.5, 1) and len(beads) > 1
    if not (is_standard and _DENSITIES[0] <= density <= _DENSITIES[1]):
        return (
            "a tracer's hydrodynamic radius is known only in a solvent with gamma = 4.5, kT = 1, a "
            "density of {} to {}, and A = 25 among its beads and the tracer's".format(*_DENSITIES)
        )
    if filling > _DENSEST_FILLING:
        return (
            f"the tracers fill {filling:.0%} of the box, and their effect on each other is "
            f"corrected only up to {_DENSEST_FILLING:.0%}"
        )
    return ""
