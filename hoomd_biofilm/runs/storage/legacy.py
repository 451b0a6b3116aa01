"""Runs that were stored before runs had stages, or under other defaults."""

from collections.abc import Mapping
from typing import Any


def stage_of_shear(shear: Mapping[str, Any]) -> dict[str, Any]:
    """Return the one stage, without its time, that a state point's "shear" spells."""
    drive = {key: shear[key] for key in shear if key not in ("frozen", "branch", "frame")}
    return {"drive": drive, "links": "frozen" if shear["frozen"] else "live"}


def upgraded(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Return a manifest, or a checkpoint's header, with the one stage that it implies."""
    if "stages" in stored:
        return dict(stored)
    stages = []
    if shear := stored["model"].get("shear"):
        stages.append({"begin": 0} | stage_of_shear(shear))
    elif stored["steps"]:
        stages.append({"begin": 0, "links": "live"})
    renamed = {"parts" if key == "shear" else key: value for key, value in stored.items()}
    return renamed | {"stages": stages}


def former_defaults(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> str:
    """Return a sentence on what to give, if two state points differ where a default has changed."""
    values = []
    if (stored["scheme"], wanted["scheme"]) == ("tau_leap", "exact"):
        values.append('scheme="tau_leap"')
    tau_G, steps = stored["tau_G"], stored["steps_per_update"]
    if tau_G == wanted["tau_G"] and steps < wanted["steps_per_update"]:
        values.append(f"dt={tau_G / steps:.12g}")
    if stored["t_relax"] > wanted["t_relax"] and "film" in stored.get("system", {}):
        values.append(f"t_relax={stored['t_relax']:g}")
    if not values:
        return ""
    return f" Version 0.2 had other defaults: to go on with its run, give {', '.join(values)}."
