"""The parameters of rupture laws. src/laws/Rupture.h has the laws themselves."""

from collections.abc import Mapping
from typing import Any

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.helpers.data import Data, from_table, parameter
from hoomd_biofilm.system.laws import check_column, check_name, check_parameters

# By law: its parameters.
LAWS = {
    "spring": (),
    "constant": (),
    "bell": ("x",),
    "catch": ("x", "x_catch", "ratio"),
    "table": ("lengths", "factors"),
}
_MOST_ROWS = 128


class Rupture(Data):
    """A law that has parameters. docs/crosslinker.md gives their meaning."""

    law: str = parameter(check_name, laws=LAWS)
    x: float | None = parameter(checks.rounded, None, above=0)
    x_catch: float | None = parameter(checks.rounded, None, above=0)
    ratio: float | None = parameter(checks.rounded, None, at_least=0)
    lengths: tuple[float, ...] = parameter(check_column, None, most=_MOST_ROWS, at_least=0)
    factors: tuple[float, ...] = parameter(check_column, None, most=_MOST_ROWS, at_least=0)

    def __attrs_post_init__(self) -> None:
        check_parameters(self, LAWS[self.law])


def check_rupture(name: str, value: Any) -> str | Rupture:
    """Return a law's name if it has no parameters, and else the law."""
    if not isinstance(value, Mapping | Rupture):
        law = check_name(name, value, LAWS)
        if LAWS[law]:
            keys = ", ".join(f"{key}=.." for key in LAWS[law])
            raise ValueError(f"{name} = {law!r} needs parameters: give dict(law={law!r}, {keys}).")
        return law
    rupture = from_table(Rupture, name, value)
    return rupture if LAWS[rupture.law] else rupture.law


def as_table(rupture: str | Rupture) -> dict[str, Any]:
    """Return the law's name and its parameters."""
    return {"law": rupture} if isinstance(rupture, str) else rupture.to_dict()
