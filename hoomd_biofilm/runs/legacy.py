"""Runs that were stored before runs had stages."""

from collections.abc import Mapping
from typing import Any


def upgraded(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Return a manifest, or a checkpoint's header, with the one stage that it implies."""
    if "stages" in stored:
        return dict(stored)
    stages = []
    if shear := stored["model"].get("shear"):
        drive = {key: shear[key] for key in shear if key not in ("frozen", "branch", "frame")}
        stages.append(
            {"begin": 0, "drive": drive, "links": "frozen" if shear["frozen"] else "live"}
        )
    elif stored["steps"]:
        stages.append({"begin": 0, "links": "live"})
    renamed = {"parts" if key == "shear" else key: value for key, value in stored.items()}
    return renamed | {"stages": stages}
