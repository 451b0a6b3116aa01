"""Jobs that take a parent's state at some time through a list of stages."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.helpers.data import flatten, from_json, from_table, nest
from hoomd_biofilm.model.statepoints import Description, as_system
from hoomd_biofilm.rheology.drives import Strain, is_one_drive
from hoomd_biofilm.runs.schedule import Schedule
from hoomd_biofilm.runs.stages import MOST_STAGES, Stage, systems_of
from hoomd_biofilm.sweep.study import axes
from hoomd_biofilm.sweep.study.axes import Axes
from hoomd_biofilm.sweep.study.toml_file import TomlFile, as_list

# The last stage's time is no part of a job's id, so that it can be raised. This stands for it.
_ANY_TIME = 1


class Experiment(NamedTuple):
    """Stages, and the parent's time at which they start."""

    stages: tuple[Stage, ...]
    time: float

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """Undo `to_dict`."""
        tables = [stored[key] for key in sorted(filter(str.isdecimal, stored), key=int)]
        stages = [Stage.from_dict(each, each.get("time", _ANY_TIME)) for each in tables]
        return cls(tuple(stages), stored["branch"])

    def to_dict(self) -> dict[str, Any]:
        """Return what a state point has under "stages"."""
        tables = [*(stage.to_dict() for stage in self.stages[:-1]), self.stages[-1].without_time()]
        return {"branch": self.time} | {str(number): each for number, each in enumerate(tables)}

    def settings(self) -> dict[str, Any]:
        """Return every value by the key that a filter has for it."""
        stages = from_json(self.to_dict())
        leaves = {"branch": stages.pop("branch")} | flatten(stages, "stages.")
        return {key: tuple(v) if isinstance(v, list) else v for key, v in leaves.items()}

    def origin(self) -> dict[str, Any]:
        """Return what the job's state point has besides its parent's."""
        return {"stages": self.to_dict()}

    def stages_until(self, end: float) -> list[Stage]:
        """Return the stages of a run that ends at this time."""
        *earlier, last = self.stages
        left = end - sum(stage.time for stage in earlier)
        return [*earlier, _changed(last, time=left)]

    def __str__(self) -> str:
        drive = self.stages[0].drive
        if drive and len(self.stages) > 1 and all(stage.drive == drive for stage in self.stages):
            without_drive = (_changed(stage, drive=None) for stage in self.stages)
            return f"{drive} throughout; {'; then '.join(map(str, without_drive))}"
        return "; then ".join(map(str, self.stages))


def read_table(file: TomlFile, table: Any) -> Axes:
    """Return the axes of an [[experiment]]: "branch", and such as "1.change.links.pb.E_e"."""
    if isinstance(table, Mapping) and "stages" in table and "stage" not in table:
        table = {"stage" if key == "stages" else key: value for key, value in table.items()}
    given = file.table("experiment", table, ("branch", "drive", "stage"))
    stages = as_list(given.pop("stage", []))
    if not 0 < len(stages) <= MOST_STAGES:
        raise file.error(
            "experiment", f"[[experiment]] needs 1 to {MOST_STAGES} tables [[experiment.stage]]."
        )
    found = axes.of_paths(file, "experiment", given, "")
    for number, stage in enumerate(stages):
        stage = file.table("experiment.stage", stage, Stage.names())
        found |= axes.of_paths(file, "experiment.stage", stage, f"{number}.")
        if "time" not in stage:
            raise file.error("stage", f"Stage {number} of an [[experiment]] lacks time.")
    if len(found[f"{len(stages) - 1}.time"]) > 1:
        raise file.error(
            "time", "time takes one value in the last stage: it is no part of a job's id."
        )
    return found


def stages_of(model: Description, values: Mapping[str, Any]) -> list[Stage]:
    """Return the checked stages of one combination of an experiment's axes."""
    tables = nest(axes.merged(values))
    stages = []
    for number in range(sum(key.isdecimal() for key in tables)):
        table = tables[str(number)]
        table["drive"] = _drive_of(table.get("drive", {}), tables.get("drive"))
        stage = from_table(Stage, f"stage.{number}", table)
        # Times that round to the same updates are one job.
        whole_updates = checks.rounded("time", Schedule(model, stage.time).end)
        stages.append(_changed(stage, time=whole_updates))
    systems_of(as_system(model), stages)
    return stages


def _drive_of(own: Any, shared: Any) -> Any:
    """A stage amends the experiment's drive, replaces it by another kind, or has none if false."""
    if own is False:
        return None
    if isinstance(own, Mapping) and isinstance(shared, Mapping) and is_one_drive({**shared, **own}):
        return {**shared, **own}
    return own or shared


def warn_if_too_short(model: Description, stages: Sequence[Stage]) -> None:
    """Warn of driven stages that will give no result."""
    for number, stage in enumerate(stages):
        if isinstance(stage.drive, Strain):
            try:
                stage.drive.protocol.check_times(model, stage.time, discard=0)
            except ValueError as error:
                warnings.warn(
                    f"Stage {number} will have no result of its drive: {error}", stacklevel=1
                )


def of_stages(stages: Sequence[Stage], start: float) -> Experiment:
    """Return the experiment that has these stages, for any length of the last."""
    last = _changed(stages[-1], time=_ANY_TIME)
    return Experiment((*stages[:-1], last), start)


def _changed(stage: Stage, **changes: Any) -> Stage:
    return Stage(**stage.given() | changes)
