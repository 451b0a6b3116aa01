"""Shear rheology of a `Model`. docs/rheology.md has the methods.

Each protocol takes a model and an equilibrated frame at rest: a `gsd.hoomd.Frame`, a
`hoomd.Snapshot`, or a GSD file whose last frame is used. All share these keyword arguments:

- ``frozen``: keep the frame's links for ever, and make no new ones.
- ``discard``: the time that means leave out. By default a fifth of a driven run, in whole cycles.
- ``folder``: keep the run there, so that it can be resumed, extended and `read`. The result
  covers all that the folder holds.
- ``engine``, ``threads``, ``device``, ``frame_interval``, ``checkpoint_seconds``, ``progress`` and
  ``stop``, as in `hoomd_biofilm.run`. A run that is stopped early raises InterruptedError.
"""

import os
import tempfile
import warnings
import zlib
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hoomd_biofilm import _checks
from hoomd_biofilm.model.parameters import BOND_TYPES, Model, check_model
from hoomd_biofilm.rheology.protocol import Protocol

if TYPE_CHECKING:
    from hoomd_biofilm._frames import Source
    from hoomd_biofilm.rheology.results import GreenKubo, Oscillation, SteadyShear, StepStrain

__all__ = ["green_kubo", "oscillate", "read", "steady_shear", "step_strain"]

_OPTIONS = (
    "frozen", "discard", "folder", "engine", "threads", "device", "frame_interval",
    "checkpoint_seconds", "progress", "stop",
)  # fmt: skip


def steady_shear(
    model: Model, frame: "Source", rate: float, time: float, **options: Any
) -> "SteadyShear":
    """Shear at a constant rate. The result has the viscosity and the start-up curve."""
    return _measure(model, frame, {"protocol": "steady", "rate": rate}, time, **options)


def oscillate(
    model: Model, frame: "Source", amplitude: float, period: float, cycles: int, **options: Any
) -> "Oscillation":
    """Apply the strain ``amplitude * sin(2 pi t / period)``. The result has G' and G''."""
    shear = {"protocol": "oscillate", "amplitude": amplitude, "period": period}
    time = Protocol.from_dict(shear).duration(cycles)
    return _measure(model, frame, shear, time, **options)


def step_strain(
    model: Model, frame: "Source", strain: float, time: float, **options: Any
) -> "StepStrain":
    """Shear affinely at time zero, and hold. The result has G(t)."""
    return _measure(model, frame, {"protocol": "step", "strain": strain}, time, **options)


def green_kubo(model: Model, frame: "Source", time: float, **options: Any) -> "GreenKubo":
    """Correlate the stress at rest. The result has G(t) and the viscosity."""
    return _measure(model, frame, {"protocol": "rest"}, time, **options)


def read(folder: str | os.PathLike[str], discard: float | None = None) -> Any:
    """Return the result of the shear run in a folder, up to its last checkpoint."""
    from hoomd_biofilm.rheology.results import BY_KIND
    from hoomd_biofilm.runs.record import Record

    record = Record(folder)
    if record.shear is None:
        raise ValueError(f"{folder} is not a shear run. Read it with hoomd_biofilm.Record.")
    return BY_KIND[record.shear["protocol"]](record, discard)


def _measure(
    model: Model,
    source: "Source",
    shear: dict[str, Any],
    time: float,
    *,
    frozen: bool = False,
    discard: float | None = None,
    folder: str | os.PathLike[str] | None = None,
    frame_interval: float | None = None,
    **options: Any,
) -> Any:
    from hoomd_biofilm.rheology.sample import plan, starting_frame
    from hoomd_biofilm.runs.record import Record
    from hoomd_biofilm.runs.runner import carry_out

    check_model(model)
    for name in options:
        _checks.choice("The option", name, _OPTIONS)
    protocol = Protocol.from_dict(shear | {"frozen": frozen})
    protocol.check_times(model, time, discard)
    frame = starting_frame(source)
    if frozen and not (frame.bonds.typeid >= BOND_TYPES.index("pp")).any():
        warnings.warn("frozen = True, but the frame has no links to freeze.", stacklevel=3)
    start = zlib.crc32(frame.particles.position.tobytes() + frame.bonds.group.tobytes())
    with ExitStack() as stack:
        if folder is None:
            folder, frame_interval = stack.enter_context(tempfile.TemporaryDirectory()), time
        shear = protocol.to_dict() | {"frame": start}
        wanted = plan(model, shear, lambda: frame, time, frame_interval)
        carry_out(wanted, Path(folder), **options)
        if (reached := Record(folder).time) < time * (1 - 1e-9):
            raise InterruptedError(f"The shear run was stopped at t = {reached:g} of {time:g}.")
        return read(folder, discard)
