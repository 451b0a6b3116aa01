"""The names in a run's folder, and its manifest."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hoomd_biofilm.helpers.data import flatten
from hoomd_biofilm.helpers.files import read_json, replacing
from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.runs.storage import legacy
from hoomd_biofilm.system.molecules import Chains

FORMAT_VERSION = 1

MANIFEST = "run.json"
CHECKPOINT = "checkpoint.gsd"
TRAJECTORY = "trajectory.gsd"
SERIES = "series.csv"
BLOCKS = "blocks.jsonl"
PROGRESS = "progress.json"

# A species' columns in the series: its name, followed by each of these.
COUNTERS = ("", "_created", "_broken", "_forced")


def journal_name(journal: str, stage: int) -> str:
    """Return stress.csv for stage 0, stress.1.csv for stage 1, and so on."""
    return journal.replace(".", f".{stage}.") if stage else journal


def series_columns(system: System) -> dict[str, str]:
    """Return the columns of the series, with their NumPy types."""
    columns = {"step": "i8", "time": "f8"}
    columns |= {species + counter: "i8" for counter in COUNTERS for species in system.links}
    if chains := system.molecules_of(Chains):
        columns |= {f"rg_{name}": "f8" for name in (*chains, "all")}
    return columns


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """Return the folder's model, stages, progress and stretches; None if it holds no run."""
    manifest = read_json(os.path.join(folder, MANIFEST))
    if manifest is None:
        return None
    if not isinstance(manifest, dict) or not {"format", "model", "steps"} <= set(manifest):
        raise ValueError(f"{folder / MANIFEST} is not a run's manifest. Use another folder.")
    if manifest["format"] != FORMAT_VERSION:
        raise ValueError(
            f"{folder} has format version {manifest['format']}, and this hoomd_biofilm reads "
            f"version {FORMAT_VERSION}. Upgrade hoomd_biofilm."
        )
    return legacy.upgraded(manifest)


def write_manifest(folder: Path, manifest: Mapping[str, Any]) -> None:
    """Replace the manifest. Each stage does this, so the stages are not indented, which is slow."""
    entries = [
        f'"{name}": {json.dumps(value, indent=None if name == "stages" else 1, allow_nan=False)}'
        for name, value in manifest.items()
    ]
    with replacing(folder / MANIFEST) as new:
        new.write_text("{\n" + ",\n".join(entries) + "\n}\n")


def differences(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> str:
    """Return how one state point differs from another, as in "r = 0.5, not 0.2"."""
    if stored == wanted:
        return ""
    stored, wanted = (_by_path(each) for each in (stored, wanted))
    return "; ".join(
        f"{name} = {stored.get(name)}, not {wanted.get(name)}"
        for name in {**wanted, **stored}
        if stored.get(name) != wanted.get(name)
    )


def _by_path(statepoint: Mapping[str, Any]) -> dict[str, Any]:
    others = {name: value for name, value in statepoint.items() if name != "system"}
    return others | flatten(statepoint.get("system", {}), "system.")
