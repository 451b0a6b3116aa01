"""The library's quantities, and the door for a user's own. Those of a drive stand beside it."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from hoomd_biofilm.measure import structure
from hoomd_biofilm.measure.quantities import Quantity
from hoomd_biofilm.rheology import journals
from hoomd_biofilm.runs.drives import registered_drives
from hoomd_biofilm.runs.storage.record import Record
from hoomd_biofilm.system.molecules import Cells, Chains
from hoomd_biofilm.system.tracers import species_of_tracers

if TYPE_CHECKING:
    from hoomd_biofilm.results.view import View

type OfFrame = Callable[["View"], Any]

# By name: what is measured in frames, and the function that does it.
OF_FRAMES: dict[str, tuple[Quantity, OfFrame]] = {}

_OF_COUNTS = (
    Quantity("total", "Links, total", panel="links", legend="total"),
    Quantity("x", "Fraction x of pp links"),
    Quantity("y", "Fraction y of pb links"),
    Quantity("max_links", "Largest possible link count", is_exact=True),
)
_OF_EACH_SPECIES = (
    Quantity("lifetime", "Mean lifetime", "time", panel="mean lifetime"),
    Quantity("persistence", "Mean persistence", "time"),
    Quantity("forced", "Share of ruptures forced"),
    Quantity("length", "Mean link length", "length"),
)
_RADIUS = Quantity("rg", "Radius of gyration", "length", panel="$R_g$ of a chain")
_OF_THE_RUN = (
    Quantity("rg_all", "Radius of gyration, all chains", "length"),
    Quantity("first_frame", "Time of the first frame in the means", is_exact=True),
    Quantity("last_frame", "Time of the last one", is_exact=True),
    Quantity("frames", "Frames in the structure's means", is_exact=True),
    Quantity("volume_cells", "Volume fraction of cells", is_exact=True),
    Quantity("volume_chains", "Volume fraction of chains", is_exact=True),
)
_DISPLACEMENT = Quantity("msd", "Mean-square displacement", panel="MSD", against="lag")
_RESERVED = re.compile(r"(kT|msd|drift|series|samples|tally)_.*|.*_error")


def quantity(
    label: str, unit: str = "", *, against: str = "", panel: str | None = None, name: str = ""
) -> Callable[[OfFrame], OfFrame]:
    """Declare a function of a frame as a quantity, whose mean over frames each summary then has.

    The function gets a `View`. It returns a number, or None if the frame has no such thing; for a
    curve, two arrays; or a dict of those for the parts of a system, which gives NAME_PART.

    Args:
        label: What it is, in a few words.
        unit: As for a `Quantity`.
        against: For a curve, what its first array is.
        panel: The axis on which the report draws it. By default its label; ``""`` for none.
        name: By default the function's.

    Example::

        @hb.quantity(label="Mean height of the polymer", unit="length")
        def polymer_height(view):
            return view.frame.particles.position[view.in_polymer, 1].mean()
    """
    if not isinstance(label, str):
        raise TypeError('A quantity needs a label. Write @hb.quantity(label="What it is").')

    def declare(function: OfFrame) -> OfFrame:
        own = name or function.__name__
        earlier = OF_FRAMES.get(own)
        is_taken = earlier[1].__module__ != function.__module__ if earlier else _is_taken(own)
        is_own = function.__module__ != __name__
        if is_taken and is_own:
            raise ValueError(f"{function.__module__} names a quantity {own!r}, which is taken.")
        check_name(own, is_own)
        declared = Quantity(own, label, unit, label if panel is None else panel, against=against)
        OF_FRAMES[own] = replace(declared, is_own=is_own), function
        return function

    return declare


def check_name(name: str, is_own: bool) -> None:
    """Refuse a user's name that a table or a summary would take for something else."""
    if is_own and (not name.isidentifier() or _RESERVED.fullmatch(name)):
        raise ValueError(
            f"{name!r} cannot name a quantity. Use letters, digits and underscores; do not end in "
            '"_error", or start with one of kT_, msd_, drift_, series_, samples_ and tally_.'
        )


def of_drives() -> dict[str, Quantity]:
    """Return by name the quantities of all the drives."""
    return {each.name: each for drive in registered_drives().values() for each in drive.quantities}


def _is_taken(name: str) -> bool:
    others = (*_OF_COUNTS, *_OF_THE_RUN, _DISPLACEMENT, *of_drives().values())
    return name in OF_FRAMES or any(name == each.name for each in others)


def count_of(species: str) -> str:
    """Return the name of a species' count: its own, unless another value might have that."""
    is_own = species in OF_FRAMES and OF_FRAMES[species][0].is_own
    return f"links_{species}" if "_" in species or (_is_taken(species) and not is_own) else species


@dataclass(frozen=True)
class Names:
    """What a system calls its parts, and so its values. The defaults are the paper's.

    Attributes:
        is_papers: Whether it is the paper's biofilm, amended or not.
        of_tracers: The species that bind tracers. The total leaves them out.
    """

    species: Sequence[str] = ("pp", "pb")
    chains: Sequence[str] = ("chain",)
    beads: Sequence[str] = ("b", "b_sticky", "p", "s")
    is_papers: bool = True
    has_walls: bool = False
    cells: Sequence[str] = ("cell",)
    of_tracers: Sequence[str] = ()

    @classmethod
    def of(cls, record: Record) -> Self:
        """Return the names of a run's system."""
        system = record.system
        return cls(
            list(system.links),
            list(system.molecules_of(Chains)),
            [name for name in system.bead_types if name not in system.sites],
            system.preset is not None and not system.wall,
            system.wall is not None,
            list(system.molecules_of(Cells)),
            species_of_tracers(system),
        )

    @property
    def radii(self) -> list[str]:
        """The mean radius of gyration of each kind of chain."""
        return [f"rg_{name}" for name in self.chains]

    @property
    def settling(self) -> list[str]:
        """What must be steady. The radius of all chains together grows as they diffuse."""
        return [*map(count_of, self.species), "total", *self.radii]


def of_series(names: Names) -> Iterator[Quantity]:
    """Yield what a run's series and histograms give."""
    for species in names.species:
        yield Quantity(count_of(species), f"Links, {species}", panel="links", legend=species)
    yield from _OF_COUNTS
    for each in _OF_EACH_SPECIES:
        yield from each.of_each(names.species)
    yield from _RADIUS.of_each(names.chains, "{}, per {}")
    yield from _OF_THE_RUN


def declared(names: Names, measured: Collection[str]) -> dict[str, Quantity]:
    """Return by name the quantities of a run, given the names of its values and curves."""
    found: dict[str, Quantity] = {}
    for each in of_drives().values():
        origins = (*journals.ORIGINS, *names.species) if each.has_origins else ()
        shares = replace(each, panel="").of_each(origins, "{}, {} part")
        found |= {part.name: part for part in (each, *shares) if part.name in measured}
    found |= {each.name: each for each in of_series(names)}
    return found | {k: own for k in measured if k not in found and (own := of_frames(k))}


def whole_of(name: str) -> str:
    """Return the name under which a value from frames is declared: "g" for "g_b_p"; else ""."""
    while name and name not in (*OF_FRAMES, _DISPLACEMENT.name):
        name = name.rpartition("_")[0]
    return name


def of_frames(name: str) -> Quantity | None:
    """Return the quantity of a value from frames. Only its name tells which part it is of."""
    if not (whole := whole_of(name)):
        return None
    found = OF_FRAMES[whole][0] if whole in OF_FRAMES else _DISPLACEMENT
    return found if whole == name else found.of_each([name.removeprefix(f"{whole}_")])[0]


def each_kind[T](by_kind: dict[str, T], role: str = "") -> dict[str, T]:
    """Return one kind of molecule as the part ``role``, and several as parts such as "p_inert"."""
    if len(by_kind) == 1:
        return dict.fromkeys([role], *by_kind.values())
    return {f"{role}_{kind}" if role else kind: each for kind, each in by_kind.items()}


@quantity("Share of frames that percolate", panel="")
def percolates(view: "View") -> dict[str, bool]:
    return {name: count > 0 for name, count in dimensions(view).items()}


@quantity("Directions of percolation", panel="directions wound")
def dimensions(view: "View") -> dict[str, int]:
    return {
        name: max((each.dimensions for each in clusters), default=0)
        for name, clusters in view.clusters.items()
    }


@quantity("Share of molecules in the largest cluster", panel="largest cluster")
def largest_cluster(view: "View") -> float | None:
    if not view.clusters:
        return None
    size = max((each.size for each in view.clusters["joint"]), default=1)
    return size / view.count(view.in_network)


@quantity("Clusters of linked molecules", panel="")
def linked_clusters(view: "View") -> int | None:
    return len(view.clusters["joint"]) if view.clusters else None


def _share_of_chains(role: str, view: "View") -> dict[str, float]:
    return {kind: shares[role] for kind, shares in view.chain_roles.items()}


for _role in ("bridging", "looping", "dangling", "free"):
    OF_FRAMES[_role] = Quantity(_role, f"Share of chains {_role}"), partial(_share_of_chains, _role)


@quantity("Cell shape, long over short axis", panel="")
def cell_aspect(view: "View") -> dict[str, float]:
    return each_kind({k: structure.rod_shapes(each)[1].mean() for k, each in view.bodies.items()})


@quantity("Mean pore radius", "length", panel="mean pore radius")
def pore_size(view: "View") -> float | None:
    return view.pore_sizes.mean() if len(view.pore_sizes) else None


@quantity("Share of places with a larger pore", against="radius", panel="share of wider pores")
def pores(view: "View") -> np.ndarray | None:
    radii = np.arange(0, 4.01, 0.1)
    if not len(view.pore_sizes):
        return None
    return np.array([radii, np.mean(view.pore_sizes > radii[:, None], axis=1)])


@quantity("Temperature", panel="", name="kT")
def temperature(view: "View") -> dict[str, float]:
    velocity = view.frame.particles.velocity.astype(float)
    return {
        bead: np.mean(velocity[chosen] ** 2)
        for bead in view.system.bead_types
        if not view.is_driven and (chosen := view.of_types([bead])).any()
        if bead not in view.system.sites
    }


@quantity("Structure factor", against="$k$", panel="$S(k)$", name="S")
def structure_factor(view: "View") -> dict[str, np.ndarray]:
    position = view.frame.particles.position
    polymer = {kind: position[tags] for kind, tags in view.by_kind(view.in_polymer).items()}
    cells = {kind: bodies.mean(axis=1) for kind, bodies in view.bodies.items()}
    box, in_plane = view.frame.configuration.box, bool(view.system.wall)
    return {
        part: structure.structure_factor(box, points, 3, in_plane)
        for part, points in (each_kind(polymer, "p") | each_kind(cells, "cells")).items()
    }
