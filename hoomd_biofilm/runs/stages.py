"""Stages: what is done to a system, and for how long. Nothing here needs HOOMD."""

import numbers
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.helpers.checks import quietly
from hoomd_biofilm.helpers.data import Data, derive, flatten, from_json, nest, parameter, to_json
from hoomd_biofilm.model.limits import check_limits, check_sizes
from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.model.statepoints import Description, as_system
from hoomd_biofilm.runs.drives import Drive, as_drive, stored_drive
from hoomd_biofilm.system import fields
from hoomd_biofilm.system.molecules import Tracers
from hoomd_biofilm.system.time_step import intervals_in

MOST_STAGES = 1000
# What can change without another frame, another time step or other columns.
_CHANGEABLE = re.compile(
    r"kT|gamma|scheme|allow_intramolecular|(repulsion|valence)\..+|links\.\w+\.(?!beads).+"
    r"|molecules\.\w+\.(K|r0|bending|spring)(\.\w+)?"
)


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
        if path.endswith((".rupture", ".spring")):
            path += ".law"
            value = "harmonic" if value is None and path.endswith(".spring.law") else value
        changes[path] = canonical(path, value)
    return dict(sorted(changes.items()))


class Stage(Data):
    """A part of a run. docs/stages.md describes them.

    Args:
        time: How long it lasts. It is rounded up to whole updates.
        drive: A `Drive`, such as an `Oscillation`. By default there is none.
        change: New values by their paths in the `System`, such as ``{"links.pb.E_e": 0}``. They
            last for the stages after this one too.
        cut: By bond type, which is a built molecule's name: the share of those bonds that is
            removed as the stage begins.
        links: ``"live"``; ``"frozen"``, so that none forms or breaks in this stage; or ``"off"``,
            which also removes those that exist.
    """

    time: float = parameter(checks.rounded, above=0)
    drive: Drive | None = parameter(as_drive, None)
    change: Mapping[str, Any] = parameter(_change, {})
    cut: Mapping[str, float] = parameter(checks.named, {}, of=checks.fraction)
    links: str = parameter(checks.choice, "live", known=("live", "frozen", "off"))

    def __attrs_post_init__(self) -> None:
        if self.drive:
            derive(self, drive=self.drive.lasting(self.time))

    def replace(self, **changes: Any) -> Self:
        """Return a copy with other values."""
        return type(self)(**self.given() | changes)

    def to_dict(self) -> dict[str, Any]:
        return {"time": self.time} | self.without_time()

    def without_time(self) -> dict[str, Any]:
        """Return what the stage does, as JSON."""
        does = {"drive": self.drive, "change": nest(self.change), "cut": self.cut}
        given = {name: value for name, value in does.items() if value}
        return to_json(given) | {"links": self.links}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any], time: float | None = None) -> "Stage":
        """Undo `to_dict`, or with a time `without_time`."""
        known = {name: from_json(value) for name, value in stored.items() if name in cls.names()}
        if "drive" in known:
            known["drive"] = stored_drive(known["drive"])
        return cls(**known) if time is None else cls(**known | {"time": time})

    def as_shear(self) -> dict[str, Any]:
        """Return its drive and its links as a shear run's state point spells them."""
        return to_json(self.drive) | {"frozen": self.links == "frozen"}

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
        place = f" (in stage {number})"
        with warnings.catch_warnings(record=True) as remarks, checks.placed(after=place):
            warnings.simplefilter("always")
            system = _changed(system, stage.change) if stage.change else system
            _check_cut(system, stage.cut)
            if stage.drive:
                stage.drive.check(system)
                stage.drive.check_time(system, driven_updates * system.tau_G)
            if number + 1 < len(stages) and stages[number + 1].drive != stage.drive:
                if stage.drive:
                    stage.drive.check_end(driven_updates * system.tau_G)
                driven_updates = 0
        for remark in remarks:
            warnings.warn(f"{remark.message}{place}", stacklevel=2)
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
        if bond in system.molecules_of(Tracers):
            raise ValueError(f"cut.{bond} would take the tracers apart. Leave it out.")
        if bond not in permanent:
            advice = checks.suggestion(bond, permanent)
            if bond in system.links:
                advice = 'To remove links, lower their E_e, or use links = "off".'
            raise ValueError(f"cut.{bond} names no permanent bond type. {advice}")


def vet(model: Description, stages: Sequence[Stage], entered: int = 0) -> None:
    """Refuse new stages that would give a wrong result, and name the cure.

    A stored run has ``entered`` the first stages. Those pass, so that it can always go on.
    """
    system = as_system(model)
    chose_dt, earlier = "dt" in system.given(), list[Drive]()
    for number, stage in enumerate(stages):
        with quietly():
            system = with_change(system, stage.change)
        if number >= entered:
            if stage.change or not number:
                check_sizes(system)
            with checks.placed(after=f" (in stage {number})" if len(stages) > 1 else ""):
                if stage.change and not chose_dt:
                    _check_time_step(system, stage.change)
                if stage.drive:
                    stage.drive.vet(system, stage.links == "live", earlier)
        earlier += [stage.drive] if stage.drive else []


def _check_time_step(system: System, change: Mapping[str, Any]) -> None:
    with quietly():
        needed = System(**system.given() | {"dt": None}).dt
    if needed < system.dt * (1 - 1e-9):
        raise ValueError(
            f"dt = {system.dt:g} suits the system as it starts, but is too long once "
            f"{' and '.join(change)} has changed. Give the system dt = {needed:.12g}."
        )
