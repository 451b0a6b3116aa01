"""Public names that are imported on first use, so that `status` does not wait for HOOMD."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any


def getter(package: str, homes: Mapping[str, str]) -> Callable[[str], Any]:
    """Return a package's ``__getattr__``.

    ``homes`` has the module that defines each name, or that is that name, within hoomd_biofilm.
    """

    def get(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = import_module(f"hoomd_biofilm.{homes[name]}")
        return module if module.__name__.endswith(f".{name}") else getattr(module, name)

    return get
