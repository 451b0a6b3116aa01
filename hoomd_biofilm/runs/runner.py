"""Build, relax and run a model in a folder, so that it can be stopped and resumed at any moment."""

import gc
import itertools
import os
import signal
import time as clock
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import gsd.hoomd
import hoomd

from hoomd_biofilm import __version__, _checks, md
from hoomd_biofilm._files import exclusive, write_json
from hoomd_biofilm._signals import noting
from hoomd_biofilm.model.frame import build
from hoomd_biofilm.model.limits import check_limits
from hoomd_biofilm.model.parameters import Model, check_model
from hoomd_biofilm.model.simulation import choose_engine
from hoomd_biofilm.runs import layout
from hoomd_biofilm.runs.biofilm import Biofilm, BlowUp
from hoomd_biofilm.runs.checkpoint import Checkpoint
from hoomd_biofilm.runs.progress import Progress
from hoomd_biofilm.runs.record import Record
from hoomd_biofilm.runs.schedule import Schedule, ends_block
from hoomd_biofilm.runs.store import Store, holds_progress


def run(
    model: Model,
    folder: str | os.PathLike[str],
    time: float,
    engine: str = "auto",
    threads: int | None = None,
    device: hoomd.device.Device | None = None,
    *,
    frame_interval: float | None = None,
    checkpoint_seconds: float = 120,
    progress: bool = True,
    stop: Callable[[], bool] | None = None,
) -> Record:
    """Bring the run in ``folder`` to ``time``: start it, resume it or extend it.

    Args:
        model: The parameters. A folder holds one model.
        folder: Created if need be.
        time: Counted from the end of the relaxation, and rounded up to whole updates. A run that
            is already past it is left as it is.
        engine: As in `make_simulation`, like ``threads`` and ``device``. All three may differ
            from call to call.
        frame_interval: Time between frames, rounded up to whole updates. By default a round
            interval that gives at most 50. The state at ``time`` is a frame too.
        checkpoint_seconds: Wall time between checkpoints. Each frame is also one.
        progress: Whether to show progress on standard error.
        stop: Asked after each update. If it says True, the run saves its state and returns early.

    Ctrl-C and SIGTERM save the state too, and then have their usual effect.

    Raises:
        RuntimeError: If the run blows up. The folder keeps its last good checkpoint.
        BlockingIOError: If another process is running in the folder.
    """
    check_model(model)
    check_limits(model)
    plan = Plan(Schedule(model, time, frame_interval), model.to_statepoint(), lambda: build(model))
    carry_out(plan, Path(folder), engine, threads, device, checkpoint_seconds, progress, stop)
    return Record(folder)


@dataclass
class Plan:
    """What a folder's run is, how it starts, and how far it is to go."""

    schedule: Schedule
    statepoint: dict[str, Any]
    first_frame: Callable[[], gsd.hoomd.Frame]
    start: Callable[..., Biofilm] = Biofilm
    journals: tuple[str, ...] = ()  # those that `Biofilm.lines` writes to
    needs_cpu: bool = False


def carry_out(
    plan: Plan,
    folder: Path,
    engine: str = "auto",
    threads: int | None = None,
    device: hoomd.device.Device | None = None,
    checkpoint_seconds: float = 120,
    progress: bool = True,
    stop: Callable[[], bool] | None = None,
) -> None:
    """Do the work of `run` for any plan."""
    checkpoint_seconds = _checks.number(
        "checkpoint_seconds", checkpoint_seconds, at_least=0, infinite=True
    )
    if stop is not None and not callable(stop):
        raise TypeError(f"stop = {stop!r} is not a function.")
    if plan.needs_cpu and isinstance(device := device or hoomd.device.CPU(), hoomd.device.GPU):
        raise ValueError(
            "Shear runs on the CPU only: stock GPU DPD does not give the stress of friction and "
            "noise. Leave device out, or submit with --no-gpu."
        )
    engine, threads, device = choose_engine(engine, threads, device)
    # Cells that cannot be packed are refused before the folder exists.
    fresh = [] if holds_progress(folder, plan.statepoint) else [plan.first_frame()]

    folder.mkdir(parents=True, exist_ok=True)
    with exclusive(folder), noting(signal.SIGINT, signal.SIGTERM) as signals:
        store = Store(folder, plan.statepoint, plan.journals)
        stretch = _Stretch(
            store, plan, checkpoint_seconds, lambda: bool(signals or (stop and stop()))
        )
        # Handed over, so that its memory is freed once the simulation has it.
        start = store.resume if holds_progress(folder, plan.statepoint) else fresh.pop
        stretch.play(start, progress, engine=engine, threads=threads, device=device)
    for number in signals[:1]:
        signal.raise_signal(number)


class _Stretch:
    """The part of a run that one call computes."""

    def __init__(
        self,
        store: Store,
        plan: Plan,
        checkpoint_seconds: float,
        must_stop: Callable[[], bool],
    ) -> None:
        self._store, self._schedule, self._start = store, plan.schedule, plan.start
        self._checkpoint_seconds, self._must_stop = checkpoint_seconds, must_stop
        self._started = self._saved = self._reported = clock.monotonic()

    def play(self, fetch: Callable[[], Any], shown: bool, **engine: Any) -> None:
        """Go on from the checkpoint, or start from the frame, that ``fetch`` returns."""
        start = fetch()
        model, total = self._schedule.model, self._schedule.total_steps
        is_new = not isinstance(start, Checkpoint)
        self._done = 0 if is_new else start.header.relaxed_steps + start.header.steps
        if self._done >= total and not is_new:
            return
        biofilm = self._start(model, start, **engine)
        del start
        self._note = _describe(biofilm.simulation) | {"begin": self._done}
        self._progress, self._text = Progress(self._done, total, shown), "starting"
        try:
            if is_new:
                self._save(biofilm, is_frame=not biofilm.relaxing)
            if biofilm.relaxing:
                relaxed = self._relax(biofilm)
                if relaxed is None or self._must_stop():
                    return
                del biofilm
                gc.collect()  # A simulation is full of cycles, and two need not fit in memory.
                biofilm = self._start(model, relaxed, **engine)
                del relaxed
            self._crosslink(biofilm)
        except BlowUp as error:
            raise self._explain(error) from None
        finally:
            self._progress.close(self._done, self._text)

    def _relax(self, biofilm: Biofilm) -> Checkpoint | None:
        """Return the state at time zero, or None if stopped before it."""
        model = biofilm.model
        while True:
            biofilm.advance()
            self._report(
                biofilm, f"relaxing: {biofilm.relaxed_steps * model.dt:g} of {model.t_relax:g}"
            )
            if biofilm.relaxed_steps == biofilm.relaxation_steps:
                return self._save(biofilm, is_frame=True)
            if self._save_or_stop(biofilm, is_frame=False):
                return None

    def _crosslink(self, biofilm: Biofilm) -> None:
        model, links, schedule = biofilm.model, biofilm.links, self._schedule
        if biofilm.steps == 0:
            self._store.add_block(0, links.state()["tallies"])
        for update in range(biofilm.steps // model.steps_per_update, schedule.updates):
            step, radii = biofilm.steps, biofilm.chain_radii()
            biofilm.advance()
            alive, created, thermal, forced = links._counters().T
            self._store.add_row(
                [
                    step,
                    f"{update * model.tau_G:.12g}",
                    *itertools.chain(alive, created, thermal + forced, forced),
                    *(f"{radius:.6g}" for radius in radii),
                ]
            )
            for journal, line in biofilm.lines():
                self._store.add_line(journal, line)
            if ends_block(update + 1):
                self._store.add_block(biofilm.steps, links.state()["tallies"])
            now, end = (update + 1) * model.tau_G, schedule.end
            self._report(biofilm, f"t = {now:g} of {end:g}, pp {alive[0]}, pb {alive[1]}")
            if self._save_or_stop(biofilm, schedule.has_frame(update + 1)):
                return

    def _save_or_stop(self, biofilm: Biofilm, is_frame: bool) -> bool:
        """Save the state if there is a reason to, and return whether to stop."""
        stopping = self._must_stop()
        if is_frame or stopping or clock.monotonic() - self._saved >= self._checkpoint_seconds:
            self._save(biofilm, is_frame)
        return stopping

    def _save(self, biofilm: Biofilm, is_frame: bool) -> Checkpoint:
        checkpoint = biofilm.save(is_frame)
        self._store.commit(checkpoint, self._note | self._pace())
        self._saved = clock.monotonic()
        return checkpoint

    def _pace(self) -> dict[str, Any]:
        return {"end": self._done, "seconds": round(clock.monotonic() - self._started, 3)}

    def _report(self, biofilm: Biofilm, text: str) -> None:
        self._done, self._text = biofilm.relaxed_steps + biofilm.steps, text
        self._progress.show(self._done, text)
        now = clock.monotonic()
        # Often at first, for those who watch; then seldom, to spare a cluster's file system.
        if now - self._reported > min(max((now - self._started) / 100, 0.5), 60):
            self._reported = now
            if biofilm.steps:
                self._store.flush()
            live = self._note | self._pace() | {"text": text}
            write_json(self._store.folder / layout.PROGRESS, live, durable=False)

    def _explain(self, error: BlowUp) -> RuntimeError:
        model = self._schedule.model
        kept = self._store.resume().header  # drops the rows that led up to it
        when = f"t = {kept.steps * model.dt:g}" if kept.steps else "time zero or before"
        return RuntimeError(
            f"The run blew up: {error}. {self._store.folder} keeps its last "
            f"good checkpoint, of {when}. Use a time step below dt = {model.dt:g}, in a new folder."
        )


def _describe(simulation: hoomd.Simulation) -> dict[str, Any]:
    integrator = simulation.operations.integrator
    fast = isinstance(integrator, md.Integrator)
    return {
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "hoomd_biofilm": __version__,
        "hoomd": hoomd.version.version,
        "engine": "fast" if fast else "hoomd",
        "device": simulation.device.device or "CPU",
        "instruction_set": md.instruction_set() if fast else None,
        "threads": integrator.threads if fast else 1,
    }
