"""Load the compiled module, once it is known to match the installed HOOMD-blue.

A module built against other headers would load and then misread HOOMD's objects without a sign.
"""

import json
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import hoomd
import hoomd.md  # The module's classes derive from those that this import registers.


def _describe(version: str, gpu: bool, mpi: bool, precision: list[int]) -> str:
    return (
        f"HOOMD-blue {version} ({'GPU' if gpu else 'CPU'}, {'with' if mpi else 'no'} MPI, "
        f"{precision[0]}/{precision[1]}-bit reals)"
    )


def _load() -> Any:
    name = "hoomd_biofilm._biofilm"
    spec = find_spec(name)
    if spec is None or spec.origin is None:
        raise ImportError(
            "hoomd_biofilm's C++ module is not built. In the checkout, start Python through "
            "`pixi run`; elsewhere, install the package with pip."
        )
    built = json.loads(Path(spec.origin).with_name("built_for.json").read_text())
    gpu, mpi = (built[key].lower() in ("on", "true", "yes", "1") for key in ("gpu", "mpi"))
    expected = _describe(built["version"], gpu, mpi, built["precision"])
    here = hoomd.version
    found = _describe(
        here.version, here.gpu_enabled, here.mpi_enabled, list(here.floating_point_precision)
    )
    if expected != found:
        raise ImportError(
            f"hoomd_biofilm was built for {expected}, but this environment has {found}. "
            "Build it again here: `pip install --force-reinstall --no-deps --no-cache-dir .` "
            "in its source folder."
        )
    return import_module(name)


cpp = _load()
