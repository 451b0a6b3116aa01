"""Jobs that branch from the state of a parent job at some time, and the short form for shear."""

import itertools
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from signac.job import calc_id

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.jobs import experiments
from hoomd_biofilm.jobs.experiments import Experiment
from hoomd_biofilm.model.statepoints import Description, as_system
from hoomd_biofilm.rheology.drives import ANY_KIND, Strain, kind_of, stage_of
from hoomd_biofilm.rheology.protocol import KINDS, Protocol
from hoomd_biofilm.runs.schedule import Schedule
from hoomd_biofilm.runs.stages import Stage
from hoomd_biofilm.sweep.study.toml_file import TomlFile, as_list

if TYPE_CHECKING:
    import gsd.hoomd

_KEYS = (
    "protocol",
    *itertools.chain(*KINDS.values()),
    "frozen",
    "branch",
    "time",
    "cycles",
    "discard",
    "recovery",
    "inertia",
)

_OTHER_WORDS = {"omega": "period = 2 pi / omega", "shear_rate": "rate"} | {
    key: f"it in an [[experiment.stage]], as drive.{key}" for key in ("force", "speed", "gap")
}


class Branch(NamedTuple):
    """A protocol, and the parent's time at which it starts."""

    protocol: Protocol
    time: float

    def to_dict(self) -> dict[str, Any]:
        """Return what a state point has under "shear"."""
        return self.protocol.to_dict() | {"branch": self.time}

    def origin(self) -> dict[str, Any]:
        """Return what the job's state point has besides its parent's."""
        return {"shear": self.to_dict()}

    def stages_until(self, end: float) -> list[Stage]:
        """Return the one stage of a run that ends at this time."""
        return [stage_of(self.protocol, end)]

    def __str__(self) -> str:
        return str(self.protocol)


type Child = Branch | Experiment


def is_child(statepoint: Mapping[str, Any]) -> bool:
    """Return whether a job branches from another."""
    return "shear" in statepoint or "stages" in statepoint


def branch_of(statepoint: Mapping[str, Any]) -> Child | None:
    """Return what a job does to its parent's state, if it has a parent."""
    if shear := statepoint.get("shear"):
        return Branch(Protocol.from_dict(shear), shear["branch"])
    return Experiment.from_dict(statepoint["stages"]) if "stages" in statepoint else None


def read_table(file: TomlFile, table: Any) -> dict[str, list[Any]]:
    """Return the values that each key of a study's [shear] table takes."""
    for key in table if isinstance(table, Mapping) else ():
        if key.lower() in _OTHER_WORDS:
            raise file.error(
                key, f"{key!r} is not known in shear. Give {_OTHER_WORDS[key.lower()]}."
            )
    given = file.table("shear", table, _KEYS)
    if "period" in given and "strain" in given:
        raise file.error("strain", "strain is for a step. An oscillation has an amplitude.")
    if not kind_of(given):
        raise file.error("shear", f"[shear] needs {ANY_KIND}.")
    try:
        kind = checks.choice("protocol", kind_of(given), KINDS)
    except ValueError as error:
        raise file.error("protocol", error) from None
    given.pop("protocol", None)
    needed = (*KINDS[kind], "cycles" if kind == "oscillate" else "time")
    takes = f"The protocol {kind!r} takes {', '.join(needed)}."
    optional = (
        "frozen",
        "branch",
        "discard",
        *(("recovery", "inertia") if kind == "creep" else ()),
    )
    for name, values in given.items():
        if name not in (*needed, *optional):
            raise file.error(name, f"{name} does not fit. {takes} Use a [[shear]] table for each.")
        if name in ("time", "cycles", "discard", "recovery") and len(as_list(values)) > 1:
            raise file.error(name, f"{name} takes one value: it is no part of a job's id.")
        if values == []:
            raise file.error(name, f"{name} has no values, so there would be no shear jobs.")
    for name in needed:
        if name not in given:
            raise file.error("shear", f"[shear] lacks {name}. {takes}")
    return {name: as_list(values) for name, values in given.items()} | {"protocol": [kind]}


def branches_of(
    model: Description, end: float, shear: list[dict[str, Any]], staged: list[dict[str, Any]]
) -> Iterator[tuple[Child, dict[str, float]]]:
    """Yield the children of a model whose own run has the time ``end``, with their run times.

    ``shear`` and ``staged`` are the combinations of a study's [[shear]] and [[experiment]] tables.
    """
    for values in shear:
        protocol = Protocol.from_dict(values)
        time = values["time"] if "time" in values else protocol.duration(values["cycles"])
        if "recovery" in values:
            protocol, time = protocol.with_recovery(time, values["recovery"])
        protocol.check(model)
        protocol.check_box(as_system(model).box)
        yield _shear_job(model, protocol, _start(model, end, values), time, values.get("discard"))
    for values in staged:
        stages, start = experiments.stages_of(model, values), _start(model, end, values)
        first, time = stages[0], sum(stage.time for stage in stages)
        if (
            len(stages) == 1
            and isinstance(first.drive, Strain)
            and not (first.change or first.cut or first.links == "off")
        ):
            protocol = Protocol.from_dict(
                first.drive.to_dict() | {"frozen": first.links == "frozen"}
            )
            yield _shear_job(model, protocol, start, time, None)
        else:
            experiments.warn_if_too_short(model, stages)
            yield experiments.of_stages(stages, start), {"equilibration": 0, "production": time}


def _start(model: Description, end: float, values: Mapping[str, Any]) -> float:
    start = checks.number("branch", values.get("branch", end), at_least=0)
    if start > end:
        raise ValueError(f"branch = {start:g} is past the end of the run, t = {end:g}.")
    return checks.rounded("branch", Schedule(model, start).end)


def _shear_job(
    model: Description, protocol: Protocol, start: float, time: float, discard: float | None
) -> tuple[Branch, dict[str, float]]:
    is_chosen, discard = discard is not None, protocol.check_times(model, time, discard)
    if not is_chosen and (problem := protocol.unsettled(as_system(model), time)):
        warnings.warn(f"A job will give only its start-up curve: {problem}", stacklevel=1)
    return Branch(protocol, start), {"equilibration": discard, "production": time - discard}


def parent_of(folder: Path, model: Description) -> Path:
    """Return the folder of a job's parent."""
    return folder.with_name(calc_id(model.to_statepoint()))


def frame_at(parent: Path, time: float) -> "gsd.hoomd.Frame":
    """Return the frame from which a branch starts."""
    from hoomd_biofilm.runs.storage import layout, trajectory
    from hoomd_biofilm.runs.storage.checkpoint import Checkpoint
    from hoomd_biofilm.runs.storage.record import Record

    record = Record(parent)
    try:
        times = record.frame_times
        nearest = int(abs(times - time).argmin())
        if times[nearest] == time:
            with record.trajectory() as frames:
                return frames[nearest]
        cure = f"Set branch to a frame's time, such as {times[nearest]:g}."
    except (FileNotFoundError, RuntimeError, IndexError, ValueError):
        cure = (
            f"Its {layout.TRAJECTORY} is missing or damaged. Restore it, or set branch "
            f"to the run's end, {record.time:g}."
        )
    checkpoint = Checkpoint.read(parent / layout.CHECKPOINT)
    if checkpoint.header.steps == round(time / record.model.dt):
        return trajectory.as_frame(checkpoint)
    raise ValueError(
        f"Job {parent.name[:8]} has no frame at t = {time:g} for another job to start from. {cure}"
    )
