"""What a point simulates: the paper's biofilm, that biofilm amended, or a system of its own."""

import numbers
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from hoomd_biofilm.model.parameters import Model, System

SYSTEM = "system."


class Amended:
    """A System that amends the paper's biofilm. It reads as its Model, for the paper's figures.

    What it amends is among its `unusual` parameters, so it shares no curve with a plain Model.
    """

    def __init__(self, system: System) -> None:
        self._system, self._preset = system, system.preset

    def __getattr__(self, name: str) -> Any:
        return getattr(self._preset, name)

    def system(self) -> System:
        return self._system

    def unusual(self) -> dict[str, Any]:
        return self._system.unusual()

    def replace(self, **changes: Any) -> "Amended":
        return Amended(self._system.replace(**changes))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Amended) and self._system == other.system()

    def __hash__(self) -> int:
        return hash(self._system)

    def __repr__(self) -> str:
        return f"Amended({self.unusual()})"


def for_report(model: Model | System | None) -> Any:
    """Return a job's model as the report reads it."""
    return Amended(model) if isinstance(model, System) and model.preset else model


def is_papers(model: Any) -> bool:
    """Return whether it has the paper's parameters."""
    return isinstance(model, Model | Amended)


def system_of(model: Any) -> System:
    """Return any of the three as a System."""
    return model.system() if is_papers(model) else model


def without_seed(model: Any) -> Any:
    """Return what the seeds of one point share."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They were given when the job was added.
        return model.replace(seed=1)


def values_of(model: Any, names: Sequence[str]) -> dict[str, Any]:
    """Return a model's values of those of a study's keys that it has."""
    values = {name: getattr(model, name) for name in names if hasattr(model, name)}
    if any(name.startswith(SYSTEM) for name in names):
        values |= {SYSTEM + path: value for path, value in system_of(model).parameters().items()}
    return {name: values[name] for name in names if name in values}


def time_steps(models: Iterable[Any]) -> list[float]:
    """Return the models' different values of dt, in rising order."""
    return sorted({float(f"{model.dt:.9g}") for model in models})


def rank(value: Any) -> tuple:
    """Order values of any kind: numbers and boxes by their size, and others as text."""
    parts = value if isinstance(value, tuple) else (value,)
    return tuple((each, "") if isinstance(each, numbers.Real) else (0, str(each)) for each in parts)


def sort_key(values: Mapping[str, Any]) -> list[tuple]:
    """Order sets of parameters."""
    return [(name, rank(value)) for name, value in sorted(values.items())]
