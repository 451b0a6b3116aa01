"""Stages: what is done to a system, and for how long. Nothing here needs HOOMD."""

import numbers
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.helpers.data import Data, data, flatten, from_json, nest, parameter, to_json
from hoomd_biofilm.model.limits import check_limits
from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.runs.parts import Drive
from hoomd_biofilm.runs.schedule import intervals_in
from hoomd_biofilm.system import fields

MOST_STAGES = 1000
# What can change without another frame, another time step or other columns.
_CHANGEABLE = re.compile(
    r"kT|gamma|scheme|allow_intramolecular|(repulsion|valence)\..+|links\.\w+\.(?!beads).+"
    r"|molecules\.\w+\.(K|r0|bending)(\.\w+)?"
)


def _drive(name: str, value: Any) -> Drive:
    if isinstance(value, Mapping):
        from hoomd_biofilm.rheology.drives import drive_from_table

        return drive_from_table(name, value)
    if not isinstance(value, Drive):
        raise TypeError(
            f"{name} = {value!r} is not an Oscillation, a SteadyShear, a StepStrain, a Creep or a "
            "Rest(); nor, between walls, a Flow, a Slide or a Press."
        )
    return value


def _change(name: str, table: Any) -> dict[str, Any]:
    def canonical(path: str, value: Any) -> Any:
        if isinstance(value, str):
            return value
        if isinstance(value, bool | np.bool_):
            return bool(value)
        if isinstance(value, numbers.Real) or value is None:
            return checks.rounded(f"{name}.{path}", value, infinite=True)
        return tuple(canonical(path, each) for each in checks.sequence(f"{name}.{path}", value))

    table, changes = checks.table(name, table), {}
    if isinstance(table.get("repulsion"), Mapping):  # Its keys may be tuples.
        table["repulsion"] = fields.repulsion("repulsion", table["repulsion"])
    for path, value in flatten(table).items():
        if path.startswith("repulsion."):
            path = f"repulsion.{fields.pair_key(path.removeprefix('repulsion.'))}"
        if path.endswith(".rupture"):
            path += ".law"
        changes[path] = canonical(path, value)
    return dict(sorted(changes.items()))


def _cut(name: str, table: Any) -> dict[str, float]:
    shares = checks.table(name, table).items()
    return dict(sorted((bond, checks.fraction(f"{name}.{bond}", x)) for bond, x in shares))


@data()
class Stage(Data):
    """A part of a run. docs/stages.md describes them.

    Args:
        time: How long it lasts. It is rounded up to whole updates.
        drive: An `Oscillation`, a `SteadyShear`, a `StepStrain` or a `Creep`; or `Rest`, which
            only measures the stress. Between walls, a `Flow`, a `Slide` or a `Press`. By default
            there is none.
        change: New values by their paths in the `System`, such as ``{"links.pb.E_e": 0}``. They
            last for the stages after this one too.
        cut: By bond type, which is a built molecule's name: the share of those bonds that is
            removed as the stage begins.
        links: ``"live"``; ``"frozen"``, so that none forms or breaks in this stage; or ``"off"``,
            which also removes those that exist.
    """

    time: float = parameter(checks.rounded, above=0)
    drive: Drive | None = parameter(_drive, None)
    change: Mapping[str, Any] = parameter(_change, {})
    cut: Mapping[str, float] = parameter(_cut, {})
    links: str = parameter(checks.choice, "live", known=("live", "frozen", "off"))

    def to_dict(self) -> dict[str, Any]:
        return {"time": self.time} | self.without_time()

    def without_time(self) -> dict[str, Any]:
        """Return what the stage does, as JSON."""
        does = {"drive": self.drive, "change": nest(self.change), "cut": self.cut}
        return to_json({name: value for name, value in does.items() if value}) | {
            "links": self.links
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any], time: float | None = None) -> "Stage":
        """Undo `to_dict`, or with a time `without_time`."""
        known = {name: from_json(value) for name, value in stored.items() if name in cls.names()}
        return cls(**known) if time is None else cls(**known | {"time": time})

    def __str__(self) -> str:
        words = [str(self.drive)] if self.drive else []
        words += [f"{path} = {_text(value)}" for path, value in self.change.items()]
        words += [f"{100 * share:g}% of {bond} cut" for bond, share in self.cut.items()]
        if self.links != "live":
            words.append(f"links {self.links}")
        return ", ".join(words) or "undisturbed"


def _text(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def check_stages(stages: Any) -> list[Stage]:
    """Return a list of one stage or more."""
    found = [stages] if isinstance(stages, Stage) else checks.sequence("stages", stages)
    if not 0 < len(found) <= MOST_STAGES:
        raise ValueError(f"stages has {len(found)} entries, and needs 1 to {MOST_STAGES}.")
    for number, stage in enumerate(found):
        if not isinstance(stage, Stage):
            raise TypeError(f"stages[{number}] = {stage!r} is not a hoomd_biofilm.Stage.")
    return found


def systems_of(system: System, stages: Sequence[Stage]) -> list[System]:
    """Return the system in force in each stage. Refuse a stage that does not fit it."""
    systems, driven_updates = [], 0
    for number, stage in enumerate(stages):
        driven_updates += intervals_in(stage.time, system.tau_G)
        with warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always")
            try:
                system = _changed(system, stage.change) if stage.change else system
                _check_cut(system, stage.cut)
                if stage.drive:
                    stage.drive.check(system)
                    stage.drive.check_time(system, driven_updates * system.tau_G)
                if number + 1 < len(stages) and stages[number + 1].drive != stage.drive:
                    if stage.drive:
                        stage.drive.check_end(driven_updates * system.tau_G)
                    driven_updates = 0
            except (TypeError, ValueError) as error:
                raise type(error)(f"{error} (in stage {number})") from None
        for remark in remarks:
            warnings.warn(f"{remark.message} (in stage {number})", stacklevel=2)
        systems.append(system)
    return systems


def with_change(system: System, change: Mapping[str, Any]) -> System:
    """Return a system after a stage's change, which leaves its time step as it is."""
    same_step = {} if "tau_G" in change else {"dt": system.dt}
    return system.replace(same_step | dict(change)) if change else system


def _changed(system: System, change: Mapping[str, Any]) -> System:
    changed = with_change(system, change)
    before, after = system.parameters(), changed.parameters()
    for path in (*change, *after, *before):
        if before.get(path) != after.get(path) and not _CHANGEABLE.fullmatch(path):
            if path.startswith("links."):
                cure = "Give the system that link with E_a = inf, and lower E_a in this stage."
            else:
                cure = "A stage can change links, valences, repulsions, springs, kT and gamma."
            raise ValueError(f"{path} cannot change during a run. {cure}")
    check_limits(changed)
    return changed


def _check_cut(system: System, cut: Mapping[str, float]) -> None:
    permanent = [bond for bond in system.bond_types if bond not in system.links]
    for bond in cut:
        if bond not in permanent:
            advice = checks.suggestion(bond, permanent)
            if bond in system.links:
                advice = 'To remove links, lower their E_e, or use links = "off".'
            raise ValueError(f"cut.{bond} names no permanent bond type. {advice}")


def drive_starts(entries: Sequence[Mapping[str, Any]]) -> list[int]:
    """Return for each stored stage the first of the equal drives that lead up to it.

    Equal drives go on without a break.
    """
    starts: list[int] = []
    for number, entry in enumerate(entries):
        goes_on = number and entries[number - 1].get("drive") == entry.get("drive")
        starts.append(starts[-1] if goes_on else number)
    return starts


def drive_begin(entered: Sequence[Mapping[str, Any]], number: int) -> int:
    """Return the step since which a stage's drive has acted. Equal drives go on without a break."""
    while number and entered[number - 1].get("drive") == entered[number].get("drive"):
        number -= 1
    return entered[number]["begin"]
