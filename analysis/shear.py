"""The measurements of one shear run, or of one driven stage."""

import numpy as np

import hoomd_biofilm as hb
from hoomd_biofilm.measure.statistics import Estimate


def measure_shear(
    record: hb.Record, discard: float, stage: int | None = None
) -> tuple[dict[str, Estimate], dict[str, str], dict[str, np.ndarray]]:
    """Return values, verdicts and curves. These curves have their errors as a third row."""
    result = hb.rheology.read(record.folder, discard, stage=stage)
    values = {"kT": Estimate(result.temperature, result.temperature_error)}
    for name in ("viscosity", "storage", "loss"):
        if hasattr(result, name):
            values[name] = Estimate(getattr(result, name), getattr(result, f"{name}_error"))
        for origin, share in getattr(result, f"{name}_by_origin", {}).items():
            values[f"{name}_{origin}"] = share
    for attribute, names in (
        ("third_harmonic", ("third_storage", "third_loss")),
        ("normal_stress_differences", ("N1", "N2")),
    ):
        values |= zip(names, getattr(result, attribute, ()), strict=False)
    curves = {
        name: curve
        for name in ("profile", "startup", "lissajous", "modulus", "integral")
        if (curve := getattr(result, name, None)) is not None
    }
    if hasattr(result, "storage_by_cycle"):
        curves |= {"cycles_storage": result.storage_by_cycle, "cycles_loss": result.loss_by_cycle}
    return values, {"stress": result.steady} if hasattr(result, "steady") else {}, curves
