"""Choosing jobs by a filter, whose keys and values are written as in a study file."""

import json
import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import signac
import tomli
from signac.job import Job

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.helpers.data import from_json, nest
from hoomd_biofilm.model.parameters import (
    PARAMETERS,
    PER_SPECIES,
    SPECIES,
    Model,
    means_something_else,
)
from hoomd_biofilm.model.statepoints import as_system, read
from hoomd_biofilm.rheology.protocol import CREEP_OPTIONS, KINDS

_SHEAR = (
    "protocol",
    *(name for names in KINDS.values() for name in names),
    *CREEP_OPTIONS,
    "frozen",
    "branch",
)
# By lower-case spelling: a key's path in a state point.
_PATHS = {
    **{
        name.lower(): name
        for name in (*PARAMETERS, "steps_per_update", "shear", "stages", "system")
    },
    **{f"{name}.{each}".lower(): f"{name}.{each}" for name in PER_SPECIES for each in SPECIES},
    **{prefix + name: f"shear.{name}" for name in _SHEAR for prefix in ("", "shear.")},
}
_ORDERS = {"$gt": operator.gt, "$gte": operator.ge, "$lt": operator.lt, "$lte": operator.le}
_OPERATORS = {"$eq", "$ne", "$in", "$nin", *_ORDERS}
_ABSENT = object()
# Any path below these is a key. Its letter case counts, since it has the names of molecules.
_NESTED = ("system.", "stages.")


def parse(words: Sequence[str]) -> dict[str, Any]:
    """Return the filter of the words "r 0.2 E_e [1,4]", or of one word of JSON, as signac takes."""
    text = " ".join(words)
    if text.startswith("{"):
        try:
            return json.loads(text)
        except ValueError as error:
            raise ValueError(f"The filter {text} is not valid JSON: {error}.") from None
    # A key without a value asks whether a job has it.
    pairs = zip(words[::2], [*words[1::2], "!"], strict=False)
    return {"$and": [{key: _value(key, value)} for key, value in pairs]}


def _value(key: str, text: str) -> Any:
    if text == "!":
        return {"$exists": True}
    if len(text) > 1 and text[0] == text[-1] == "/":
        return {"$regex": text[1:-1]}
    readers: tuple[Callable[[str], Any], ...] = (
        json.loads,
        lambda text: tomli.loads(f"value = {text}")["value"],
        float,
    )
    for reader in readers:
        try:
            return reader(text)
        except ValueError:
            continue
    if re.match(r"[-+\d.\[{<>]", text) and not key.startswith("doc."):
        raise ValueError(
            f"The filter's {key} = {text} cannot be read. Write values as in a study file, such as "
            "0.2, inf or [1,4], and a comparison as 'r.$gt' 0.1."
        )
    return text


def matching(project: signac.Project, wanted: Mapping[str, Any]) -> set[str]:
    """Return the ids of the jobs that meet every condition of a filter."""
    jobs = {job.id: job for job in project}

    def meeting(conditions: Mapping[str, Any]) -> set[str]:
        if not isinstance(conditions, Mapping):
            raise ValueError(f"The filter has {conditions!r} in place of keys and their values.")
        ids = set(jobs)
        for key, value in _flat(conditions):
            if key in ("$and", "$or") and not isinstance(value, list):
                raise ValueError(f"The filter's {key} takes a list of filters, and not {value!r}.")
            if key == "$and":
                ids = ids.intersection(*map(meeting, value))
            elif key == "$or":
                ids &= set().union(*map(meeting, value))
            elif key == "$not":
                ids -= meeting(value)
            elif key.startswith("doc."):
                ids &= _ask_signac(project, key, value)
            else:
                path, test = _split(key)
                if test == "$exists":
                    ids = {id for id in ids if (_at(jobs[id], path) is not _ABSENT) == bool(value)}
                    continue
                if test not in _OPERATORS:  # $regex and the like
                    ids &= _ask_signac(project, f"{path}.{test}", value)
                    continue
                value = _checked(path, value)
                # A study's dt need only divide tau_G to this precision.
                tolerance = 1e-6 if path == "dt" else 0
                ids = {id for id in ids if passes(_at(jobs[id], path), test, value, tolerance)}
        return ids

    return meeting(wanted)


def _ask_signac(project: signac.Project, key: str, value: Any) -> set[str]:
    try:
        return {job.id for job in project.find_jobs({key: value})}
    except json.JSONDecodeError:
        raise ValueError("A job's document is damaged. `status` names that job.") from None
    except (re.error, TypeError, KeyError, ValueError) as error:
        raise ValueError(f"The filter's {key} = {value!r} cannot be used: {error}.") from None


def _flat(conditions: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in conditions.items():
        if isinstance(value, Mapping) and key != "$not":
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield (prefix + key).removeprefix("sp."), value


def _split(key: str) -> tuple[str, str]:
    """Return the path in a state point, and the operator."""
    name, dollar, test = key.partition(".$")
    test = f"${test}" if dollar else "$eq"
    if name.startswith(_NESTED):
        return name, test
    if means_something_else(name) or name.lower() not in _PATHS:
        advice = "Write a key and then its value: r 0.2." if "=" in key else Model.suggest(name)
        raise ValueError(f"The filter's key {name!r} is not a parameter. {advice}")
    return _PATHS[name.lower()], test


def _checked(path: str, value: Any) -> Any:
    """Return a typed value as `_at` gives a job's."""
    if isinstance(value, list):
        return [_checked(path, each) for each in value]
    if isinstance(value, Mapping):
        return {name.lower(): _checked(path, each) for name, each in value.items()}
    if path.startswith(_NESTED) and isinstance(value, str | bool):
        return value
    if path in ("scheme", "shear.protocol"):
        return str(value).lower().replace("green_kubo", "rest")
    if path == "shear.frozen":
        return checks.choice("frozen", str(value).lower(), ("true", "false")) == "true"
    return math.inf if value is None else checks.rounded(path, value, infinite=True)


def _at(job: Job, path: str) -> Any:
    statepoint: Mapping[str, Any] = job.cached_statepoint
    if path == "dt":
        return statepoint["tau_G"] / statepoint["steps_per_update"]
    if path.startswith("system."):  # A state point has only what is not its Model's.
        parameters = nest(as_system(read(statepoint, Path(job.path))).parameters())
        statepoint = {"system": parameters}
    if path == "shear.branch" and "stages" in statepoint:
        path = "stages.branch"
    value: Any = statepoint
    for name in path.split("."):
        if not isinstance(value, Mapping) or name not in value:
            return _ABSENT
        value = value[name]
    if isinstance(value, Mapping) and "law" in value:
        return value["law"]
    return tuple(value) if isinstance(value, list | tuple) else from_json(value)


def passes(own: Any, test: str, wanted: Any, tolerance: float) -> bool:
    """A single value for two species must suit both, and a list offers a choice."""
    if own is _ABSENT:
        return False
    if test in ("$ne", "$nin"):
        return not passes(own, "$eq", wanted, tolerance)
    if isinstance(own, tuple):  # a box, or some bead types
        if not isinstance(wanted, list):
            return all(passes(each, test, wanted, 0) for each in own)
        if len(wanted) == len(own) and not any(isinstance(each, list) for each in wanted):
            return list(own) == wanted
    if isinstance(wanted, list):
        return any(passes(own, test, each, tolerance) for each in wanted)
    if isinstance(own, Mapping):
        wanted = wanted if isinstance(wanted, Mapping) else dict.fromkeys(own, wanted)
        return all(
            passes(own.get(name, _ABSENT), test, each, tolerance) for name, each in wanted.items()
        )
    if isinstance(own, str) != isinstance(wanted, str):
        return False
    if test in _ORDERS:
        return _ORDERS[test](own, wanted)
    return math.isclose(own, wanted, rel_tol=tolerance) if isinstance(own, float) else own == wanted
