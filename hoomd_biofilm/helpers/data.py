"""Frozen, checked parameters, and their form as plain JSON."""

import functools
import json
import math
from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, Self

import attrs

from hoomd_biofilm.helpers import checks


class Data:
    """Frozen parameters, which a subclass declares by `parameter`. It becomes an attrs class.

    Two are equal if their `to_dict` are.
    """

    if TYPE_CHECKING:
        __attrs_attrs__: ClassVar[Any]

        def __init__(self, *arguments: Any, **parameters: Any) -> None: ...

    def __init_subclass__(cls, kw_only: bool = False) -> None:
        attrs.frozen(cls, kw_only=kw_only, slots=False, eq=False, repr=False)
        del cls.__setattr__  # attrs's own refusal names no cure.

    def __new__(cls, *arguments: Any, **parameters: Any) -> Self:
        for name in parameters:
            if name not in cls.names():
                raise TypeError(f"{cls.__name__} has no parameter {name!r}. {cls.suggest(name)}")
        return super().__new__(cls)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        cure = "Use its `replace`" if hasattr(self, "replace") else "Make another one"
        raise AttributeError(f"A {type(self).__name__} is frozen. {cure} to change {name}.")

    @classmethod
    @functools.cache
    def names(cls) -> list[str]:
        """Return the names of the parameters."""
        return [field.name for field in attrs.fields(cls) if field.init]

    @classmethod
    def needs(cls) -> list[str]:
        """Return the names of those that must be given."""
        return [f.name for f in attrs.fields(cls) if f.init and f.default is attrs.NOTHING]

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """Return the values of the parameters that have one if they are left out."""
        fields = attrs.fields(cls)
        return {f.name: f.default for f in fields if f.default not in (None, attrs.NOTHING)}

    @classmethod
    def suggest(cls, name: str) -> str:
        """Return a sentence that leads from a name that is no parameter to the likely one."""
        return checks.suggestion(name, cls.names())

    def given(self) -> dict[str, Any]:
        """Return the arguments that make this object again."""
        values = {name: getattr(self, name) for name in self.names()}
        return {name: _thawed(value) for name, value in values.items() if value is not None}

    def to_dict(self) -> dict[str, Any]:
        """Return one canonical form, which `to_json` can store."""
        given = self.given().items()
        return {name: each.to_dict() if isinstance(each, Data) else each for name, each in given}

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(json.dumps(self.to_dict(), sort_keys=True))

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(type(self), **self.given()), ()

    def __repr__(self) -> str:
        arguments = (f"{name}={value!r}" for name, value in self.given().items())
        return f"{type(self).__name__}({', '.join(arguments)})"


def parameter(check: Callable[..., Any], default: Any = attrs.NOTHING, **bounds: Any) -> Any:
    """Declare a parameter whose value is ``check(name, value, **bounds)``.

    One whose default is None may be left out, and is then None.
    """

    def convert(value: Any, field: Any) -> Any:
        if value is None and default is None:
            return None
        checked = check(field.name, value, **bounds)
        return MappingProxyType(checked) if isinstance(checked, dict) else checked

    return attrs.field(default=default, converter=attrs.Converter(convert, takes_field=True))


def derive(instance: Data, **values: Any) -> None:
    """Set attributes while an object is being made."""
    vars(instance).update(values)


def _thawed(value: Any) -> Any:
    return dict(value) if isinstance(value, MappingProxyType) else value


def to_json(value: Any) -> Any:
    """Return nested dicts and lists. JSON has no infinity, so None stands for it."""
    if isinstance(value, Data):
        value = value.to_dict()
    if isinstance(value, dict | MappingProxyType):
        return {name: to_json(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(to_json, value))
    return None if value == math.inf else value


def from_json(value: Any) -> Any:
    """Undo `to_json`."""
    if value is None:
        return math.inf
    if isinstance(value, float | int | str):
        return value
    if isinstance(value, Mapping):
        return {name: from_json(each) for name, each in value.items()}
    return list(map(from_json, value))


def flatten(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return nested values by their paths, such as "links.pb.E_e"."""
    leaves: dict[str, Any] = {}
    for name, value in table.items():
        if isinstance(value, Data):
            value = value.to_dict()
        if isinstance(value, Mapping):
            leaves |= flatten(value, f"{prefix}{name}.")
        else:
            leaves[f"{prefix}{name}"] = value
    return leaves


def nest(leaves: Mapping[str, Any]) -> dict[str, Any]:
    """Undo `flatten`."""
    root: dict[str, Any] = {}
    for path, value in leaves.items():
        *parents, name = path.split(".")
        table = functools.reduce(lambda table, key: table.setdefault(key, {}), parents, root)
        table[name] = value
    return root


def grouped[T, K](items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    """Return the items by their key, in the order in which they come."""
    groups: dict[K, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def from_table[T: Data](cls: type[T], path: str, table: Any) -> T:
    """Return an object, given as such or as a table. Errors name the whole path of their key."""
    if isinstance(table, cls):
        return table
    if not isinstance(table, Mapping):
        raise TypeError(f"{path} = {table!r} is neither a {cls.__name__} nor a table of its keys.")
    for name in table:
        if name not in cls.names():
            raise ValueError(f"{path}.{name} is not known. {cls.suggest(name)}")
    if missing := [name for name in cls.needs() if name not in table]:
        raise ValueError(f"{path} lacks {missing[0]}.")
    with checks.placed(f"{path}."):
        return cls(**table)
