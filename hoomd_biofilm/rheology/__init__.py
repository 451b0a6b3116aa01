"""Shear rheology of a `Model` or a `System`. docs/rheology.md has the methods.

Each protocol takes a model and an equilibrated frame at rest: a `gsd.hoomd.Frame`, a
`hoomd.Snapshot`, a GSD file whose last frame is used, or a run's folder. Each is a run of one
driven stage. All share these keyword arguments:

- ``frozen``: keep the frame's links for ever, and make no new ones.
- ``discard``: the time that means leave out. By default a fifth of a driven run, in whole cycles,
  and in steady shear at least the start-up.
- ``folder``: keep the run there, so that it can be resumed, extended and `read`. The result
  covers all that the folder holds.
- ``engine``, ``threads``, ``device``, ``frame_interval``, ``checkpoint_seconds``, ``progress`` and
  ``stop``, as in `hoomd_biofilm.run`. A run that is stopped early raises InterruptedError.
"""

import os
import tempfile
import warnings
from collections.abc import Iterable
from contextlib import ExitStack
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hoomd_biofilm.helpers import checks, lazy
from hoomd_biofilm.model.statepoints import Description, as_system, quietly
from hoomd_biofilm.rheology.amplitudes import FEWEST_AMPLITUDES, AmplitudeSweep
from hoomd_biofilm.rheology.drives import stage_of
from hoomd_biofilm.rheology.protocol import Protocol, TooShort
from hoomd_biofilm.rheology.spectra import Band, Spectrum
from hoomd_biofilm.rheology.vetting import vet

if TYPE_CHECKING:
    from hoomd_biofilm.helpers.gsd_frames import Source
    from hoomd_biofilm.rheology.compliance import Creep
    from hoomd_biofilm.rheology.measured import read_measured, read_measurements
    from hoomd_biofilm.rheology.oscillation import Oscillation
    from hoomd_biofilm.rheology.results import GreenKubo, SteadyShear, StepStrain
    from hoomd_biofilm.runs.storage.record import Record
    from hoomd_biofilm.walls.results import Channel

__all__ = [
    "AmplitudeSweep", "Band", "Spectrum", "TooShort", "amplitude_sweep", "creep", "flow",
    "green_kubo", "moduli_in_time", "oscillate", "read", "read_measured", "read_measurements",
    "spectrum", "steady_shear", "step_strain",
]  # fmt: skip
__getattr__ = lazy.getter(
    __name__, dict.fromkeys(("read_measured", "read_measurements"), "rheology.measured")
)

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


def creep(
    model: Description,
    frame: "Source",
    stress: float,
    time: float,
    recovery: float = 0,
    *,
    inertia: float | None = None,
    **options: Any,
) -> "Creep":
    """Hold a shear stress for ``time``, and then none for ``recovery``. The result has J(t).

    ``inertia`` is the controller's; see `hoomd_biofilm.Creep`.
    """
    shear = {"protocol": "creep", "stress": stress}
    protocol = Protocol.from_dict(shear if inertia is None else shear | {"inertia": inertia})
    protocol, whole_time = protocol.with_recovery(time, recovery)
    return _measure(model, frame, protocol.to_dict(), whole_time, **options)


def flow(
    model: Description,
    frame: "Source",
    force: float,
    time: float,
    *,
    rise: float = 0,
    frozen: bool = False,
    discard: float | None = None,
    folder: str | os.PathLike[str] | None = None,
    **options: Any,
) -> "Channel":
    """Drive a flow between a system's walls by a body force; see `hoomd_biofilm.Flow`.

    The result has the profiles, the stress on the walls, and what has become of a film. By default
    its means leave out the first half, and at least the time in which the flow develops.
    """
    from hoomd_biofilm.runs.runner import run
    from hoomd_biofilm.runs.stages import Stage
    from hoomd_biofilm.runs.storage import layout
    from hoomd_biofilm.walls.drives import Flow
    from hoomd_biofilm.walls.results import FEWEST_UPDATES

    for name in options:
        checks.choice("The option", name, _OPTIONS)
    drive = Flow(force, rise)
    stage = Stage(time, drive, links="frozen" if checks.flag("frozen", frozen) else "live")
    system = as_system(model)
    drive.check(system)
    # What a film does in a short time is a result too. A bare channel has only its profile.
    is_new = folder is None or not Path(folder, layout.CHECKPOINT).exists()
    start_up = drive.start_up(system) if is_new and not system.film else 0
    left_out = max(time / 2, start_up) if discard is None else discard
    left_out = checks.number("discard", left_out, at_least=0)
    if time - left_out < (needed := max(FEWEST_UPDATES * system.tau_G, time / 3)):
        raise ValueError(
            f"time = {time:g} is too short for an error bar: {needed:.3g} must be left once "
            f"{left_out:g} is discarded, in which the flow develops. Run for longer."
        )
    with ExitStack() as stack:
        if folder is None:
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            options["frame_interval"] = time
        record = run(model, folder, start=frame, stages=[stage], **options)
        if record.time < time * (1 - 1e-9):
            raise InterruptedError(f"The flow was stopped at t = {record.time:g} of {time:g}.")
        return read(folder, discard)


def amplitude_sweep(
    model: Description,
    frame: "Source",
    amplitudes: Iterable[float],
    period: float,
    cycles: int,
    *,
    folder: str | os.PathLike[str] | None = None,
    **options: Any,
) -> AmplitudeSweep:
    """Oscillate the same frame at each amplitude. The result has the yield point.

    With ``folder``, each run is kept in a folder of its own within it.
    """
    given = checks.sequence("amplitudes", amplitudes)
    rising = sorted({checks.rounded("amplitude", each, above=0) for each in given})
    if len(rising) < FEWEST_AMPLITUDES:
        raise ValueError(f"amplitudes has {len(rising)} different value(s), and needs 3 or more.")
    largest = {"protocol": "oscillate", "amplitude": rising[-1], "period": period}
    protocol = Protocol.from_dict(largest | {"frozen": options.get("frozen", False)})
    protocol.check(model)
    if folder is None or not Path(folder).exists():
        vet(model, [stage_of(protocol, protocol.period)])
    results = []
    for amplitude in rising:
        own = None if folder is None else Path(folder, f"amplitude_{amplitude:.12g}")
        results.append(oscillate(model, frame, amplitude, period, cycles, folder=own, **options))
    return AmplitudeSweep.of(results)


def spectrum(results: Iterable[Any], linear_strain: float | None = None) -> Spectrum:
    """Join oscillations, step strains and creep of one sample into G' and G'' against frequency.

    Args:
        results: Results of those protocols, or the folders of their runs.
        linear_strain: An experiment with a larger strain is left out. By default it is what three
            or more amplitudes at one period show to be linear; and without those, 0.3.
    """
    given = checks.sequence("results", results)
    found = [read(each) if isinstance(each, str | os.PathLike) else each for each in given]
    if not found or not all(hasattr(each, "band") for each in found):
        raise TypeError("results must be one or more results of a protocol, or their folders.")
    if len({each.sample for each in found}) > 1:
        raise ValueError(
            "results are of different systems, or of live and of frozen links. One spectrum is of "
            "one sample."
        )
    bands = [each.band() for each in found]
    if linear_strain is not None:
        linear_strain = checks.number("linear_strain", linear_strain, above=0)
    by_period: dict[float, dict[float, Any]] = {}
    for each, band in zip(found, bands, strict=True):
        if band and each.protocol.kind == "oscillate":
            by_period.setdefault(each.protocol.period, {})[each.protocol.amplitude] = each
    sweeps = [
        AmplitudeSweep.of([*waves.values()])
        for waves in by_period.values()
        if len(waves) >= FEWEST_AMPLITUDES
    ]
    joined = Spectrum(filter(None, bands), linear_strain, sweeps)
    for each, band in zip(found, bands, strict=True):
        if band is None:
            reason = " ".join(each.remarks) or "it shows no linear response in time"
            joined.left_out[str(each.protocol)] = reason
    return joined


def moduli_in_time(folder: str | os.PathLike[str]) -> np.ndarray:
    """Return a row for each cycle of each oscillating stage of a run, in a structured array.

    Its columns are ``time`` (the cycle's middle), ``stage``, ``amplitude``, ``period``,
    ``storage``, ``loss`` and ``error``, which is that of either modulus.
    """
    from hoomd_biofilm.runs.storage.record import Record

    rows = []
    for number, stage in enumerate(Record(folder).stages):
        if stage.drive and stage.drive.to_dict()["protocol"] == "oscillate":
            try:
                result = read(folder, discard=0, stage=number)
            except TooShort:
                warnings.warn(
                    f"Stage {number} has under two cycles, and is left out.", stacklevel=2
                )
                continue
            if result.strobed:
                warnings.warn(f"Stage {number} is left out: {result.remarks[0]}", stacklevel=2)
                continue
            drive = (number, result.protocol.amplitude, result.protocol.period)
            cycles = zip(*result.storage_by_cycle, result.loss_by_cycle[1], strict=True)
            rows += [(time, *drive, storage, loss, error) for time, storage, error, loss in cycles]
    if not rows:
        raise ValueError(f"{folder} has no stage with two cycles of an Oscillation.")
    names = ("time", "stage", "amplitude", "period", "storage", "loss", "error")
    return np.array(rows, [(name, int if name == "stage" else float) for name in names])


def green_kubo(model: Description, frame: "Source", time: float, **options: Any) -> "GreenKubo":
    """Correlate the stress at rest. The result has G(t) and the viscosity."""
    return _measure(model, frame, {"protocol": "rest"}, time, **options)


def read(
    folder: str | os.PathLike[str], discard: float | None = None, *, stage: int | None = None
) -> Any:
    """Return the result of a driven stage in a folder, up to its last checkpoint.

    Between walls every stage has a result, driven or not.

    Args:
        folder: A shear run, or a run with stages.
        discard: The time, from the stage's start, that means leave out.
        stage: Its place in `Record.stages`. It may be left out if only one stage has a drive.
    """
    from hoomd_biofilm.rheology import compliance, oscillation, results
    from hoomd_biofilm.runs.storage.record import Record
    from hoomd_biofilm.walls.results import Channel

    record = Record(folder)
    stage = _driven_stage(record, stage)
    if record.system.wall:
        return Channel(record, discard, stage)
    by_kind = {
        "steady": results.SteadyShear,
        "oscillate": oscillation.Oscillation,
        "step": results.StepStrain,
        "creep": compliance.Creep,
        "rest": results.GreenKubo,
    }
    return by_kind[record.stages[stage].without_time()["drive"]["protocol"]](record, discard, stage)


def _driven_stage(record: "Record", stage: int | None) -> int:
    """Return the number of the stage that is meant, if it has a result."""
    folder, stages, has_walls = record.folder, record.stages, bool(record.system.wall)
    is_number = isinstance(stage, Integral) and -len(stages) <= stage < len(stages)
    if stage is not None and is_number and (has_walls or stages[stage].drive):
        return int(stage) % len(stages)
    numbers = [number for number, each in enumerate(stages) if each.drive]
    if has_walls and (stage is not None or not numbers):
        numbers = list(range(len(stages)))
    if not numbers and (record.shear or has_walls):
        raise TooShort(f"{folder} has made no step, which is too short for a result.")
    if not numbers:
        raise ValueError(f"{folder} is not a shear run. Read it with hoomd_biofilm.Record.")
    if stage is not None:
        raise ValueError(
            f"stage = {stage!r} names no driven stage of {folder}. Choose from: {numbers}."
        )
    if len(numbers) > 1:
        raise ValueError(f"{folder} has several driven stages. Give one of stage={numbers}.")
    return numbers[0]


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
    from hoomd_biofilm.runs.runner import carry_out
    from hoomd_biofilm.runs.states import state_from
    from hoomd_biofilm.runs.storage import layout
    from hoomd_biofilm.runs.storage.record import Record

    system = as_system(model)
    for name in options:
        checks.choice("The option", name, _OPTIONS)
    protocol = Protocol.from_dict(shear | {"frozen": frozen})
    with quietly():  # The plan gives its warnings.
        protocol.check(system)
    protocol.check_times(model, time, discard)
    if folder is None or not Path(folder, layout.CHECKPOINT).exists():
        vet(system, [stage_of(protocol, time)])
        if discard is None and (problem := protocol.unsettled(system, time)):
            raise ValueError(problem)
    state, checksum = state_from(system, source, folder)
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
