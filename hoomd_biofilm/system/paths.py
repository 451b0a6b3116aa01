"""Changing a System's nested parameters by their paths, such as "links.pb.E_e"."""

from collections.abc import Mapping
from typing import Any

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.helpers.data import Data, flatten
from hoomd_biofilm.system import fields
from hoomd_biofilm.system.loading.loaded import Loaded
from hoomd_biofilm.system.molecules import Molecules

# By table: the key without which a new entry is probably a mistyped name.
_NEW_ENTRY_NEEDS = {"molecules": "kind", "links": "beads"}
_OF_A_MODEL = {"K_CL": "K", "K_b": "K", "K_p": "K", "sigma_CL": "r0", "A": "repulsion", "L": "box"}
_TOP_TABLES = (*_NEW_ENTRY_NEEDS, "repulsion", "valence", "wall", "film")


def amended(
    given: Mapping[str, Any], changes: Mapping[str, Any], names: list[str]
) -> dict[str, Any]:
    """Return a System's arguments, of which ``names`` lists all, with some values replaced."""
    changes = {_checked(path, given, names): value for path, value in changes.items()}
    result = dict(given)
    # A whole table comes before its parts, and a law before its parameters.
    for path in sorted(changes, key=lambda path: (path.count("."), not path.endswith(".law"))):
        *parents, key = path.split(".")
        table = result
        for depth, parent in enumerate(parents):
            if "content" in table and parent in Loaded.USUAL:
                # A loaded molecule's one K, r0 or bending stands for that of each bond type.
                old = table.get(parent, getattr(given["molecules"].get(parents[1]), parent, {}))
                is_table = isinstance(old, Mapping)
                table[parent] = old if is_table else dict.fromkeys(table["content"]["bonds"], old)
            table[parent] = _opened(parents[: depth + 1], table.get(parent, {}))
            table = table[parent]
        if len(parents) >= 2:
            _drop_what_follows_from(key, changes[path], table)
        if changes[path] is None:
            table.pop(key, None)
        else:
            table[key] = changes[path]
    for path in changes:
        _check_entry(path, given, result)
    return result


def _checked(path: Any, given: Mapping[str, Any], names: list[str]) -> str:
    top, _, rest = str(path).partition(".")
    if top == "system":
        raise ValueError(f"{path} is not a key of a System. Here, write {rest}.")
    if top not in names:
        # A Model's E_e.pb is links.pb.E_e here, and its K_CL is each link's K.
        words = {_OF_A_MODEL.get(word, word).lower() for word in str(path).split(".")}
        alike = [each for each in flatten(given) if words <= set(each.lower().split("."))]
        advice = f"Did you mean {' or '.join(alike)}?" if alike else checks.suggestion(top, names)
        raise ValueError(f"{path} is not a key of a System. {advice}")
    return f"{top}.{fields.pair_key(rest)}" if top == "repulsion" and rest else path


def _opened(keys: list[str], value: Any) -> dict[str, Any]:
    """Return a copy of a value as a table whose keys can be set."""
    if isinstance(value, Molecules):
        return {"kind": value.kind} | value.given()
    if isinstance(value, Data):
        return value.given()
    if keys == ["wall"] and value is True:
        return {}
    if isinstance(value, Mapping) and keys[0] in _TOP_TABLES:
        return dict(value)
    if keys[-1] in ("rupture", "spring"):
        return {"law": value}
    raise ValueError(f"{'.'.join(keys)} is one value, and has no keys of its own.")


def _drop_what_follows_from(key: str, value: Any, table: dict[str, Any]) -> None:
    if key == "law" and value != table.get("law"):
        table.clear()
    elif key in ("path", "types", "bond_types", "style"):
        table.pop("content", None)
    elif key == "beads" and isinstance(value, list | tuple) and len(value) > 1:
        table.pop("length", None)


def _check_entry(path: str, given: Mapping[str, Any], result: Mapping[str, Any]) -> None:
    table, name, *_ = *path.split("."), ""
    if table not in _NEW_ENTRY_NEEDS or not name or name in given.get(table, {}):
        return
    entry, needed = result[table].get(name, {}), _NEW_ENTRY_NEEDS[table]
    others = [each for each in result[table] if each != name]
    if isinstance(entry, Mapping) and needed not in entry:
        raise ValueError(
            f"{path} names nothing: {table} has no {name!r}. "
            f"{checks.suggestion(name, others)} A new one needs its {needed}."
        )
