"""Shear jobs, which branch from the state of a parent job at some time."""

import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from signac.job import calc_id

from hoomd_biofilm import _checks
from hoomd_biofilm.model.parameters import Model
from hoomd_biofilm.rheology.protocol import KINDS, Protocol
from hoomd_biofilm.runs.schedule import Schedule
from hoomd_biofilm.sweep.toml_file import TomlFile, as_list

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
)

_OTHER_WORDS = {"omega": "period = 2 pi / omega", "frequency": "period", "shear_rate": "rate"}


class Branch(NamedTuple):
    """A protocol, and the parent's time at which it starts."""

    protocol: Protocol
    time: float

    @classmethod
    def of(cls, statepoint: Mapping[str, Any]) -> "Branch | None":
        """Return a job's branch, if it is a shear job."""
        shear = statepoint.get("shear")
        return cls(Protocol.from_dict(shear), shear["branch"]) if shear else None

    def to_dict(self) -> dict[str, Any]:
        """Return what a state point has under "shear"."""
        return self.protocol.to_dict() | {"branch": self.time}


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
    if str(given.get("protocol")).lower() == "green_kubo":
        given["protocol"] = "rest"
    implied = [kind for kind, names in KINDS.items() if set(names) & set(given)]
    try:
        kind = _checks.choice("protocol", str(given.pop("protocol", *implied[:1])).lower(), KINDS)
    except KeyError:
        raise file.error(
            "shear", '[shear] needs a rate, an amplitude, a strain or protocol = "rest".'
        ) from None
    except ValueError as error:
        raise file.error("protocol", error) from None
    needed = (*KINDS[kind], "cycles" if kind == "oscillate" else "time")
    takes = f"The protocol {kind!r} takes {', '.join(needed)}."
    for name, values in given.items():
        if name not in (*needed, "frozen", "branch", "discard"):
            raise file.error(name, f"{name} does not fit. {takes} Use a [[shear]] table for each.")
        if name in ("time", "cycles", "discard") and len(as_list(values)) > 1:
            raise file.error(name, f"{name} takes one value: it is no part of a job's id.")
        if values == []:
            raise file.error(name, f"{name} has no values, so there would be no shear jobs.")
    for name in needed:
        if name not in given:
            raise file.error("shear", f"[shear] lacks {name}. {takes}")
    return {name: as_list(values) for name, values in given.items()} | {"protocol": [kind]}


def branches_of(
    model: Model, end: float, combinations: list[dict[str, Any]]
) -> Iterator[tuple[Branch, dict[str, float]]]:
    """Yield the branches of a model whose own run has the time ``end``, with their run times."""
    for values in combinations:
        protocol = Protocol.from_dict(values)
        protocol.check(model)
        start = _checks.number("branch", values.get("branch", end), at_least=0)
        if start > end:
            raise ValueError(f"branch = {start:g} is past the end of the run, t = {end:g}.")
        time = values["time"] if "time" in values else protocol.duration(values["cycles"])
        discard = protocol.check_times(model, time, values.get("discard"))
        branch = Branch(protocol, _checks.rounded("branch", Schedule(model, start).end))
        yield branch, {"equilibration": discard, "production": time - discard}


def parent_of(folder: Path, model: Model) -> Path:
    """Return the folder of a shear job's parent."""
    return folder.with_name(calc_id(model.to_statepoint()))


def frame_at(parent: Path, time: float) -> "gsd.hoomd.Frame":
    """Return the frame from which a branch starts."""
    from hoomd_biofilm.runs import layout, trajectory
    from hoomd_biofilm.runs.checkpoint import Checkpoint
    from hoomd_biofilm.runs.record import Record

    record = Record(parent)
    try:
        times = record.frame_times
        nearest = int(abs(times - time).argmin())
        if times[nearest] == time:
            with record.trajectory() as frames:
                return frames[nearest]
        cure = f"Set branch in [shear] to a frame's time, such as {times[nearest]:g}."
    except (FileNotFoundError, RuntimeError, IndexError, ValueError):
        cure = (
            f"Its {layout.TRAJECTORY} is missing or damaged. Restore it, or set branch in [shear] "
            f"to the run's end, {record.time:g}."
        )
    checkpoint = Checkpoint.read(parent / layout.CHECKPOINT)
    if checkpoint.header.steps == round(time / record.model.dt):
        return trajectory.as_frame(checkpoint.frame)
    raise ValueError(
        f"Job {parent.name[:8]} has no frame at t = {time:g} for a shear job to start from. {cure}"
    )
