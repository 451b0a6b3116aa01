"""The names of what a job's summary holds, and how numbers are printed."""

import math

from hoomd_biofilm.measure.statistics import Estimate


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
    "volume_cells": "Volume fraction of cells",
    "volume_chains": "Volume fraction of chains",
}


def with_error(estimate: Estimate) -> str:
    """Return "276 ± 12", with the value rounded like its error."""
    value, error = estimate
    if not math.isfinite(value):
        return "-"
    if not math.isfinite(error):
        return f"{value:.4g} ± ?"
    if error <= 1e-12 * abs(value):
        return f"{value:.6g}"
    digits = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:.{digits}f} ± {error:.{digits}f}"
