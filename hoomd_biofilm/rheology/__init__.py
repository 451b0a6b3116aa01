"""Shear rheology of a `Model` or a `System`. docs/rheology.md has the methods.

Each protocol takes a model and an equilibrated frame at rest: a `gsd.hoomd.Frame`, a
`hoomd.Snapshot`, a GSD file whose last frame is used, or a run's folder. Each is a run of one
driven stage. All share these keyword arguments:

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
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hoomd_biofilm import _checks
from hoomd_biofilm.model.statepoints import Description, as_system
from hoomd_biofilm.rheology.drives import stage_of
from hoomd_biofilm.rheology.protocol import Protocol, TooShort

if TYPE_CHECKING:
    from hoomd_biofilm._frames import Source
    from hoomd_biofilm.rheology.results import GreenKubo, Oscillation, SteadyShear, StepStrain

__all__ = ["TooShort", "green_kubo", "oscillate", "read", "steady_shear", "step_strain"]

_OPTIONS = (
    "frozen", "discard", "folder", "engine", "threads", "device", "frame_interval",
    "checkpoint_seconds", "progress", "stop",
)  # fmt: skip


def steady_shear(
    model: Description, frame: "Source", rate: float, time: float, **options: Any
) -> "SteadyShear":
    """Shear at a constant rate. The result has the viscosity and the start-up curve."""
    return _measure(model, frame, {"protocol": "steady", "rate": rate}, time, **options)


def oscillate(
    model: Description,
    frame: "Source",
    amplitude: float,
    period: float,
    cycles: int,
    **options: Any,
) -> "Oscillation":
    """Apply the strain ``amplitude * sin(2 pi t / period)``. The result has G' and G''."""
    shear = {"protocol": "oscillate", "amplitude": amplitude, "period": period}
    time = Protocol.from_dict(shear).duration(cycles)
    return _measure(model, frame, shear, time, **options)


def step_strain(
    model: Description, frame: "Source", strain: float, time: float, **options: Any
) -> "StepStrain":
    """Shear affinely at time zero, and hold. The result has G(t)."""
    return _measure(model, frame, {"protocol": "step", "strain": strain}, time, **options)


def green_kubo(model: Description, frame: "Source", time: float, **options: Any) -> "GreenKubo":
    """Correlate the stress at rest. The result has G(t) and the viscosity."""
    return _measure(model, frame, {"protocol": "rest"}, time, **options)


def read(
    folder: str | os.PathLike[str], discard: float | None = None, *, stage: int | None = None
) -> Any:
    """Return the result of a driven stage in a folder, up to its last checkpoint.

    Args:
        folder: A shear run, or a run with stages.
        discard: The time, from the stage's start, that means leave out.
        stage: Its place in `Record.stages`. It may be left out if only one stage has a drive.
    """
    from hoomd_biofilm.rheology.results import BY_KIND
    from hoomd_biofilm.runs.record import Record

    record = Record(folder)
    drives = {number: each.drive for number, each in enumerate(record.stages) if each.drive}
    if not drives and record.shear:
        raise TooShort(f"{folder} has made no step, which is too short for a result.")
    if not drives:
        raise ValueError(f"{folder} is not a shear run. Read it with hoomd_biofilm.Record.")
    if stage is None:
        if len(drives) > 1:
            raise ValueError(
                f"{folder} has several driven stages. Give one of stage={list(drives)}."
            )
        (stage,) = drives
    if isinstance(stage, int) and stage < 0:
        stage += len(record.stages)
    if stage not in drives:
        raise ValueError(
            f"stage = {stage!r} names no driven stage of {folder}. Choose from: {list(drives)}."
        )
    return BY_KIND[drives[stage].to_dict()["protocol"]](record, discard, stage)


def _measure(
    model: Description,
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
    from hoomd_biofilm.runs.plan import Plan
    from hoomd_biofilm.runs.record import Record
    from hoomd_biofilm.runs.runner import carry_out
    from hoomd_biofilm.runs.states import state_from

    system = as_system(model)
    for name in options:
        _checks.choice("The option", name, _OPTIONS)
    protocol = Protocol.from_dict(shear | {"frozen": frozen})
    protocol.check_times(model, time, discard)
    state, checksum = state_from(system, source)
    if frozen and not len(state.links):
        warnings.warn("frozen = True, but the frame has no links to freeze.", stacklevel=3)
    with ExitStack() as stack:
        if folder is None:
            folder, frame_interval = stack.enter_context(tempfile.TemporaryDirectory()), time
        origin = {"shear": protocol.to_dict() | {"frame": checksum}}
        plan = Plan(model, [stage_of(protocol, time)], frame_interval, lambda: state, origin)
        carry_out(plan, Path(folder), **options)
        if (reached := Record(folder).time) < time * (1 - 1e-9):
            raise InterruptedError(f"The shear run was stopped at t = {reached:g} of {time:g}.")
        return read(folder, discard)
