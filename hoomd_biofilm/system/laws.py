"""What the laws of rupture and of springs share."""

from collections.abc import Sequence
from itertools import pairwise

from hoomd_biofilm.helpers.data import Data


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
