"""The measurements of one shear run, or of one driven stage."""

import math
from typing import Any

import numpy as np

from hoomd_biofilm import rheology
from hoomd_biofilm.measure.quantities import Readout
from hoomd_biofilm.measure.statistics import Estimate
from hoomd_biofilm.runs.storage.record import Record


def readout(record: Record, stage: int, discard: float | None, is_chosen: bool) -> Readout:
    """Return what a summary keeps. These curves have their errors as a third row."""
    result = rheology.read(record.folder, discard, stage=stage)
    if result.protocol.kind == "steady" and not is_chosen:
        usual = rheology.read(record.folder, stage=stage)
        if usual.remarks or usual.discard > (discard or 0):  # The start-up is longer.
            result = usual
    values = {"kT": Estimate(result.temperature, result.temperature_error)}
    for name in ("viscosity", "storage", "loss", "recovered"):
        if hasattr(result, name):
            values[name] = Estimate(getattr(result, name), getattr(result, f"{name}_error"))
        for origin, share in getattr(result, f"{name}_by_origin", {}).items():
            values[f"{name}_{origin}"] = share
    for attribute, names in (
        ("third_harmonic", ("third_storage", "third_loss")),
        ("normal_stress_differences", ("N1", "N2")),
    ):
        values |= zip(names, getattr(result, attribute, ()), strict=False)
    for name in ("stiffening", "thickening"):
        if hasattr(result, name):
            values[name] = getattr(result, name)
    curves = {
        name: curve
        for name in (
            "profile",
            "startup",
            "lissajous",
            "modulus",
            "integral",
            "compliance",
            "strain",
        )
        if (curve := getattr(result, name, None)) is not None
    }
    if hasattr(result, "storage_by_cycle"):
        curves |= {"cycles_storage": result.storage_by_cycle, "cycles_loss": result.loss_by_cycle}
    verdicts = {"stress": result.steady} if hasattr(result, "steady") else {}
    if result.protocol.kind == "creep":
        verdicts["creep"] = result.outcome
        _add_creep(result, values, curves)
    if band := result.band():
        values["band_strain"] = Estimate(band.strain, 0)
        curves |= {"band_storage": band.storage, "band_loss": band.loss}
    if getattr(result, "strobed", False):
        values = dict.fromkeys(values, Estimate()) | {"kT": values["kT"]}
        curves = {name: curve * [[1], [math.nan], [math.nan]] for name, curve in curves.items()}
    return Readout(values, verdicts, curves, result.remarks)


def _add_creep(result: Any, values: dict[str, Estimate], curves: dict[str, np.ndarray]) -> None:
    values["ringing"] = Estimate(result.ringing, 0)
    # The compliance of a sample that has run away ends before its load does.
    loaded = min(result.protocol.release, result.strain[0, -1])
    if result.compliance.size and np.isclose(result.compliance[0, -1], loaded, rtol=0.01):
        values["compliance"] = Estimate(*result.compliance[1:, -1].tolist())
    for law in ("burgers", "jeffreys"):
        if fit := getattr(result, law):
            values |= {f"{law}_{name}": each for name, each in fit.values.items()}
            values[f"{law}_misfit"], curves[law] = Estimate(fit.misfit, 0), fit.curve
