"""The names of what a job's summary holds."""

from hoomd_biofilm.measure.statistics import Estimate, or_bound, with_error
from hoomd_biofilm.runs.layout import ORIGINS


def _per_species(**labels: str) -> dict[str, str]:
    return {
        f"{name}_{species}": f"{label}, {species}"
        for name, label in labels.items()
        for species in ("pp", "pb")
    }


_NETWORKS = ("pp", "pb", "joint")

LABELS = {
    "pp": "Links, pp",
    "pb": "Links, pb",
    "total": "Links, total",
    "x": "Fraction x of pp links",
    "y": "Fraction y of pb links",
    "max_links": "Largest possible link count",
    **_per_species(
        lifetime="Mean lifetime",
        persistence="Mean persistence",
        forced="Share of ruptures forced",
        length="Mean link length",
    ),
    "rg_chain": "Radius of gyration, per chain",
    "rg_all": "Radius of gyration, all chains",
    **{f"percolates_{name}": f"Share of frames that percolate, {name}" for name in _NETWORKS},
    **{f"dimensions_{name}": f"Directions of percolation, {name}" for name in _NETWORKS},
    "largest_cluster": "Share of molecules in the largest cluster",
    "linked_clusters": "Clusters of linked molecules",
    "polymer_domains": "Polymer domains in contact",
    "largest_domain": "Share of polymer in the largest domain",
    **{role: f"Share of chains {role}" for role in ("bridging", "looping", "dangling", "free")},
    "nematic": "Nematic order of cells",
    "cell_aspect": "Cell shape, long over short axis",
    **{f"kT_{name}": f"Temperature, {name}" for name in ("b", "b_sticky", "p", "s")},
    "frames": "Frames in the structure's means",
    "volume_cells": "Volume fraction of cells",
    "volume_chains": "Volume fraction of chains",
}

# These are counted or computed, and need no error.
EXACT = ("max_links", "volume_cells", "volume_chains", "frames", "first_frame", "last_frame")

_MODULI = {"viscosity": "Viscosity", "storage": "G'", "loss": "G''"}
SHEAR_LABELS = {
    **_MODULI,
    **{
        f"{name}_{origin}": f"{label}, {origin} part"
        for name, label in _MODULI.items()
        for origin in ORIGINS
    },
    "third_storage": "G' of the third harmonic",
    "third_loss": "G'' of the third harmonic",
    "N1": "First normal stress difference",
    "N2": "Second normal stress difference",
    "kT": "Temperature against the flow",
}


def as_text(name: str, estimate: Estimate) -> str:
    """Return a value with its error. A modulus below its noise is given as a bound."""
    return or_bound(estimate) if name in SHEAR_LABELS else with_error(estimate)
