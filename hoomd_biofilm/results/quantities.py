"""The names of what a job's summary holds."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from hoomd_biofilm.measure.statistics import Estimate, or_bound, with_error
from hoomd_biofilm.runs.storage.record import Record
from hoomd_biofilm.system.molecules import Cells, Chains

_OF_LINKS = {
    "lifetime": "Mean lifetime",
    "persistence": "Mean persistence",
    "forced": "Share of ruptures forced",
    "length": "Mean link length",
}
_OF_NETWORKS = {
    "percolates": "Share of frames that percolate",
    "dimensions": "Directions of percolation",
}
_OF_ALL = {
    "total": "Links, total",
    "x": "Fraction x of pp links",
    "y": "Fraction y of pb links",
    "max_links": "Largest possible link count",
}
_OF_CHAINS = {
    role: f"Share of chains {role}" for role in ("bridging", "looping", "dangling", "free")
}
_OF_CELLS = {"nematic": "Nematic order of cells", "cell_aspect": "Cell shape, long over short axis"}
_OF_STRUCTURE = {
    "largest_cluster": "Share of molecules in the largest cluster",
    "linked_clusters": "Clusters of linked molecules",
    "polymer_domains": "Polymer domains in contact",
    "largest_domain": "Share of polymer in the largest domain",
    **_OF_CHAINS,
    **_OF_CELLS,
}
_OF_THE_BOX = {
    "frames": "Frames in the structure's means",
    "volume_cells": "Volume fraction of cells",
    "volume_chains": "Volume fraction of chains",
}
_MODULI = {"viscosity": "Viscosity", "storage": "G'", "loss": "G''"}
_OF_SHEAR = {
    "third_storage": "G' of the third harmonic",
    "third_loss": "G'' of the third harmonic",
    "stiffening": "Stiffening within a cycle",
    "thickening": "Thickening within a cycle",
    "compliance": "Compliance at the end of the load",
    "recovered": "Share of the strain recovered",
    "ringing": "Time until which the controller rings",
    "burgers_modulus": "Burgers: instant modulus",
    "burgers_viscosity": "Burgers: viscosity",
    "burgers_delayed_modulus": "Burgers: delayed modulus",
    "burgers_delay": "Burgers: delay",
    "burgers_misfit": "Burgers: misfit",
    "jeffreys_viscosity": "Jeffreys: viscosity",
    "jeffreys_delayed_modulus": "Jeffreys: modulus",
    "jeffreys_delay": "Jeffreys: delay",
    "jeffreys_misfit": "Jeffreys: misfit",
    "N1": "First normal stress difference",
    "N2": "Second normal stress difference",
    "kT": "Temperature against the flow",
}
_OF_FILMS = {
    "attached": "Share of the mass attached",
    "washed_out": "Share of the mass washed out",
    "thickness": "Thickness of the attached film",
    "detachment_stress": "Wall stress at detachment",
    "detachment_time": "Time of detachment, in its stage",
    "peak_stress": "Highest wall stress under the film",
    "load": "Net push of the film on the plate",
    "tack": "Highest pull on the rising plate",
    "work": "Work of that pull, per area",
    "pieces": "Pieces that came off",
    "piece_mass": "Mean beads in a piece",
    "largest_piece": "Beads in the largest piece",
    "reynolds": "Reynolds number",
    "kT_channel": "Temperature across the flow",
}
_ON_WALLS = {
    f"{kind}_{side}_{origin}": f"{kind.title()} stress on the {side} wall, {origin}"
    for kind in ("shear", "normal")
    for side in ("lower", "upper")
    for origin in ("total", "repulsion", "thermostat", "collisions", "plate", "links")
}
# By kind of quantity: the unit in which a study with [units] gives it.
SI = {
    "time": "s", "stress": "Pa", "viscosity": "Pa s", "compliance": "1/Pa", "rate": "1/s",
    "frequency": "rad/s", "length": "m",
}  # fmt: skip
# These are counted or computed, and need no error.
EXACT = ("max_links", "volume_cells", "volume_chains", "frames", "first_frame", "last_frame")


def _each(labels: dict[str, str], names: Sequence[str], text: str = "{}, {}") -> dict[str, str]:
    return {
        f"{key}_{name}": text.format(label, name) for key, label in labels.items() for name in names
    }


def count_of(species: str) -> str:
    """Return the name of a species' count: its own, unless another value might have that."""
    is_free = (
        "_" not in species and species not in _OF_ALL | _OF_STRUCTURE | _OF_THE_BOX | _OF_FILMS
    )
    return species if is_free and species not in _MODULI | _OF_SHEAR else f"links_{species}"


@dataclass(frozen=True)
class Names:
    """What a system calls its parts, and so its values. The defaults are the paper's.

    Attributes:
        is_papers: Whether it is the paper's biofilm, amended or not.
    """

    species: Sequence[str] = ("pp", "pb")
    chains: Sequence[str] = ("chain",)
    beads: Sequence[str] = ("b", "b_sticky", "p", "s")
    has_bending: bool = False
    is_papers: bool = True
    has_walls: bool = False
    cells: Sequence[str] = ("cell",)

    @classmethod
    def of(cls, record: Record) -> Self:
        """Return the names of a run's system."""
        system, stages = record.system, range(len(record.stages))
        return cls(
            list(system.links),
            list(system.molecules_of(Chains)),
            [name for name in system.bead_types if name not in system.sites],
            any(record.system_in(number).bendings for number in stages),
            system.preset is not None and not system.wall,
            system.wall is not None,
            list(system.molecules_of(Cells)),
        )

    @property
    def radii(self) -> list[str]:
        """The mean radius of gyration of each kind of chain."""
        return [f"rg_{name}" for name in self.chains]

    @property
    def settling(self) -> list[str]:
        """What must be steady. The radius of all chains together grows as they diffuse."""
        return [*map(count_of, self.species), "total", *self.radii]

    @cached_property
    def labels(self) -> dict[str, str]:
        """By name, what each value is."""
        return {
            **{count_of(name): f"Links, {name}" for name in self.species},
            **_OF_ALL,
            **_each(_OF_LINKS, self.species),
            **{f"rg_{name}": f"Radius of gyration, per {name}" for name in self.chains},
            "rg_all": "Radius of gyration, all chains",
            **_each(_OF_NETWORKS, [*self.species, "joint"]),
            **_OF_STRUCTURE,
            **_each(_OF_CHAINS, self.chains if len(self.chains) > 1 else ()),
            **_each(_OF_CELLS, self.cells if len(self.cells) > 1 else ()),
            **_each({"kT": "Temperature"}, self.beads),
            **_OF_THE_BOX,
            **(_OF_FILMS | _ON_WALLS if self.has_walls else {}),
        }

    @cached_property
    def shear_labels(self) -> dict[str, str]:
        """The same for what a drive measures."""
        origins = ["kinetic", "conservative", "thermostat", "permanent", *self.species]
        if self.has_bending:
            origins.append("bending")
        return _MODULI | _each(_MODULI, origins, "{}, {} part") | _OF_SHEAR

    def as_text(self, name: str, estimate: Estimate) -> str:
        """Return a value with its error. A modulus below its noise is given as a bound."""
        return or_bound(estimate) if name in self.shear_labels else with_error(estimate)
