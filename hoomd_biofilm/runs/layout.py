"""The names in a run's folder, and its manifest."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hoomd_biofilm._files import read_json

FORMAT_VERSION = 1

MANIFEST = "run.json"
CHECKPOINT = "checkpoint.gsd"
TRAJECTORY = "trajectory.gsd"
SERIES = "series.csv"
BLOCKS = "blocks.jsonl"
PROGRESS = "progress.json"
# A shear run also has these.
STRESS = "stress.csv"
FLOW = "flow.csv"
CORRELATION = "correlation.jsonl"

SERIES_COLUMNS = {
    "step": "i8",
    "time": "f8",
    **{
        species + counter: "i8"
        for counter in ("", "_created", "_broken", "_forced")
        for species in ("pp", "pb")
    },
    "rg_chain": "f8",
    "rg_all": "f8",
}

ORIGINS = ("kinetic", "conservative", "thermostat", "permanent", "pp", "pb")
COMPONENTS = ("xx", "xy", "xz", "yy", "yz", "zz")
STRESS_COLUMNS = ("step", *(f"{origin}_{each}" for origin in ORIGINS for each in COMPONENTS))
SLABS = 16
FLOW_COLUMNS = ("step", "rate", *(f"slab_{k}" for k in range(SLABS)))


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """Return the folder's model, progress and stretches; None if it holds no run."""
    manifest = read_json(os.path.join(folder, MANIFEST))
    if manifest is None:
        return None
    if not isinstance(manifest, dict) or not {"format", "model"} <= set(manifest):
        raise ValueError(f"{folder / MANIFEST} is not a run's manifest. Use another folder.")
    if manifest["format"] != FORMAT_VERSION:
        raise ValueError(
            f"{folder} has format version {manifest['format']}, and this hoomd_biofilm reads "
            f"version {FORMAT_VERSION}. Upgrade hoomd_biofilm."
        )
    return manifest


def differences(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> str:
    """Return how one state point differs from another, as in "r = 0.5, not 0.2"."""
    return "; ".join(
        f"{name} = {stored.get(name)}, not {wanted.get(name)}"
        for name in {**wanted, **stored}
        if stored.get(name) != wanted.get(name)
    )
