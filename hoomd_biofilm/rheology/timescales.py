"""The times that a sample sets: how long it relaxes, and the periods that its links miss."""

import math

from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.system.links import Link
from hoomd_biofilm.system.molecules import Chains, Solvent

# Updates strobe a wave if their spacing is within this many half cycles of a whole number of them.
_STROBE_WIDTH = 0.05
# Links that live for this many updates at rest hardly notice a strain this small.
_LONG_LIFE, _SMALL_STRAIN = 500, 0.1
# N^2 b^2 / (3 pi^2 D) over N^2, with b^2 = 0.45 and the standard fluid's D = 0.29
_ROUSE_TIME = 0.05


def possible_links(system: System) -> list[Link]:
    """Return the species of link whose beads the system has."""
    counts = system.bead_counts
    return [link for link in system.links.values() if all(map(counts.get, link.beads))]


def is_plain_fluid(system: System) -> bool:
    """Return whether it has no molecules and no links, and so no stress that lasts."""
    solvent = sum(each.count for each in system.molecules_of(Solvent).values())
    return solvent == system.n_beads and not possible_links(system)


def rouse_time(system: System) -> float:
    """Return roughly the time in which its longest chains relax, if they are free."""
    lengths = [each.length for each in system.molecules_of(Chains).values() if each.count]
    return _ROUSE_TIME * max(lengths, default=0) ** 2


def strobing(system: System, amplitude: float, period: float) -> str:
    """Return why live links cannot follow an oscillation, with the cure; or "" if they can.

    Links form and break only at updates. If those all fall where the strain is zero, none is torn.
    """
    half_cycles, links = 2 * system.tau_G / period, possible_links(system)
    whole = round(half_cycles)
    if not (links and whole and abs(half_cycles - whole) < _STROBE_WIDTH):
        return ""
    barrier = min(link.E_a + link.E_e for link in links) / system.kT
    if amplitude <= _SMALL_STRAIN and barrier > math.log(_LONG_LIFE * system.tau_G):
        return ""
    return (
        f"period = {period:g} is in step with the links' updates, tau_G = {system.tau_G:g} apart. "
        "Links then meet the same strain at every update, which distorts the moduli. Use a period "
        f"such as {2 * system.tau_G / (whole - 0.2):.4g}, or a tau_G of at most {period / 3:.3g}."
    )
