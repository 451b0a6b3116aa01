"""Tables of a study file as axes: the values that each of their paths takes."""

import itertools
import json
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from hoomd_biofilm.helpers.data import flatten
from hoomd_biofilm.sweep.study.toml_file import TomlFile, as_list

# "E_e.pp" is one species' axis, "E_e" that of both, and "system.links.bb.E_e" one of a System.
Axes = dict[str, list[Any]]

# Keys whose one value is a list.
_LISTS = ("box", "beads", "types", "bond_types", "ignore", "lengths", "factors")


def size(axes: Axes) -> int:
    """Return the number of combinations."""
    return math.prod(map(len, axes.values()))


def combinations(axes: Axes) -> Iterator[dict[str, Any]]:
    """Yield each combination of values."""
    return (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))


def of_paths(file: TomlFile, name: str, table: Any, prefix: str, may_vary: bool = True) -> Axes:
    """Return a nested table's axes. A file's path counts from the study's folder."""
    if not isinstance(table, Mapping):
        raise file.error(name, f"{name} must be a table, such as [{name}].")
    _refuse_empty_tables(file, table)
    axes = {}
    for path, value in flatten(table).items():
        values = [_cleaned(file, path, each) for each in _values(file, path, value, may_vary)]
        axes[prefix + path] = values = list({repr(each): each for each in values}.values())
        if not values:
            raise file.error(path, f"{path} has no values, so there would be no jobs.")
        if len(values) > 1 and not may_vary:
            cure = f"Move it to [grid], as {prefix}{path}."
            raise file.error(path, f"{path} has several values in [{name}]. {cure}")
    return axes


def _refuse_empty_tables(file: TomlFile, table: Mapping[str, Any]) -> None:
    for key, value in table.items():
        if value == {}:
            cure = "For no drive, link or molecule, write false."
            raise file.error(key, f"{key} is empty, so it sets nothing. {cure}")
        if isinstance(value, Mapping):
            _refuse_empty_tables(file, value)


def _values(file: TomlFile, path: str, value: Any, may_vary: bool) -> list[Any]:
    key = path.rpartition(".")[2]
    if key not in _LISTS or not isinstance(value, list) or any(isinstance(v, list) for v in value):
        return as_list(value)
    is_one_value = not may_vary or key not in ("box", "beads") or path.startswith("links.")
    if is_one_value or len(value) == 1:
        return [value]
    if key == "box" and len(value) not in (3, 6):
        return value
    one, several = json.dumps(value, default=str), json.dumps([*zip(value)], default=str)
    cure = f"Write [{one}] for one, and {several} for several."
    raise file.error(path, f"{path} = {one} could be one value or several. {cure}")


def _cleaned(file: TomlFile, path: str, value: Any) -> Any:
    key = path.rpartition(".")[2]
    if value is False and re.fullmatch(r"(links|molecules)\.\w+|wall|film", path):
        return None  # which removes it
    if isinstance(value, Mapping):
        return {name: _cleaned(file, f"{path}.{name}", each) for name, each in value.items()}
    if isinstance(value, str) and key == "path" and path.startswith("molecules."):
        return file.path.parent / value
    return value.lower() if isinstance(value, str) and key in ("scheme", "links") else value


def merged(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return values by their whole paths. A table sets the keys that it names. Later ones win."""
    leaves: dict[str, Any] = {}
    for path, value in values.items():
        # One law's parameters are not another's.
        if value is None or path.endswith((".rupture", ".spring")):
            leaves = {k: each for k, each in leaves.items() if not f"{k}.".startswith(f"{path}.")}
        leaves |= flatten({path: value})
    return leaves
