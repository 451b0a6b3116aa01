"""What the laws of rupture and of springs share."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.helpers.data import Data


def check_name(name: str, value: Any, laws: Mapping[str, Sequence[str]]) -> str:
    """Return the name of one of some laws, in whichever letter case it was given."""
    return checks.choice(name, value.lower() if isinstance(value, str) else value, laws)


def check_column(name: str, values: Any, most: int, **bounds: Any) -> tuple[float, ...]:
    """Return a column of a table, which has at ``most`` so many rows."""
    values = checks.listed(name, values, checks.rounded, **bounds)
    if not 2 <= len(values) <= most:
        raise ValueError(f"{name} has {len(values)} value(s), and needs 2 to {most}.")
    return values


def check_parameters(law: Data, needed: Sequence[str]) -> None:
    """Refuse a law with other parameters than its own. A table's are lengths and one column."""
    given = law.given()
    if set(given) != {"law", *needed}:
        raise ValueError(f"law = {given['law']!r} takes {', '.join(needed) or 'no parameters'}.")
    if given["law"] == "table":
        lengths, column = given["lengths"], needed[1]
        if len(lengths) != len(given[column]):
            raise ValueError(f"{column} must have one value for each of the lengths.")
        if any(low >= high for low, high in pairwise(lengths)):
            raise ValueError(f"lengths = {list(lengths)} must rise.")
