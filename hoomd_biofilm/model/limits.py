"""Limits on a model's cost. They are apart from `Model`, so that any stored run opens."""

import math

from hoomd_biofilm.model.parameters import Model

# An update lists its attempts in memory. src/crosslink/Proposer.h enforces the same limits.
_MOST_ATTEMPTS = 8_000_000
_MOST_ATTEMPTS_PER_BEAD = 20
_HIGHEST_DENSITY = 50


def check_limits(model: Model) -> None:
    """Refuse a model that is too costly to run, before it spends hours relaxing."""
    if (density := model.n_beads / model.L**3) > _HIGHEST_DENSITY:
        raise ValueError(
            f"L = {model.L:g} gives {density:.3g} beads per unit volume, and the limit is "
            f"{_HIGHEST_DENSITY}. The paper has 3.8. Use a larger box, or fewer beads."
        )
    polymer, sticky = model.n_polymers * model.polymer_length, model.n_bacteria * model.n_sticky
    pairs = {"pp": polymer * (polymer - model.polymer_length) / 2, "pb": polymer * sticky}
    in_range = 4 / 3 * math.pi * (model.r_max / model.L) ** 3  # if beads are evenly spread
    attempts = 0.0
    for name, count in pairs.items():
        mean = model.tau_G * math.exp(min(-model.E_a[name] / model.kT, 100))
        per_pair = {"exact": mean, "tau_leap": -math.expm1(-mean), "pooled": 1}[model.scheme]
        attempts += count * in_range * per_pair
    most = max(_MOST_ATTEMPTS, _MOST_ATTEMPTS_PER_BEAD * model.n_beads)
    if attempts > most:
        raise ValueError(
            f"r_max = {model.r_max:g} gives about {attempts:.2g} attempts to link in each update, "
            f"and the limit is {most:,}. Lower it. Unless the scheme is pooled, a higher E_a or a "
            "shorter tau_G helps too."
        )
