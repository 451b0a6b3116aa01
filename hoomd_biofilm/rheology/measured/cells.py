"""What a cell holds: a number, nothing, or words."""

import math
import re
from collections.abc import Iterable

_NOTHING = re.compile(
    r"[-\u2013\u2014*]*|nan|n[/.]?a\.?|#n/a|#div/0!|#value!|null|none|-?inf|invalid( point)?", re.I
)
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*(e[-+]?\d+)?", re.I)
_DECIMALS_OR_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SPACING = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3})")
_BY_MARK = {
    mark: re.compile(
        rf"[-+]?(\d*|[1-9]\d{{0,2}}([{other}]\d{{3}})+)([{mark}]\d*)?(e[-+]?\d+)?", re.I
    )
    for mark, other in (".,", ",.")
}


def _plain(cell: str) -> str:
    """Return a number without the spaces and apostrophes that part thousands."""
    return _SPACING.sub("", cell).replace("\u2212", "-")


def is_number(cell: str) -> bool:
    """Return whether a cell is a number with either decimal mark."""
    return bool(_NUMBER.fullmatch(cell) or _NUMBER.fullmatch(_plain(cell)))


def is_nothing(cell: str) -> bool:
    """Return whether a cell is empty, or says that a value is missing."""
    return bool(_NOTHING.fullmatch(cell))


def is_text(cell: str) -> bool:
    """Return whether a cell holds words."""
    return not (is_number(cell) or is_nothing(cell))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return "." or ",", from the first number that shows which it is."""
    for cell in map(_plain, cells):
        marks = re.findall("[.,]", cell) if _NUMBER.fullmatch(cell) else []
        if marks and marks.count(marks[-1]) == 1 and not _DECIMALS_OR_THOUSANDS.fullmatch(cell):
            return marks[-1]
    return None


def number(cell: str, mark: str | None, delimiter: str) -> float:
    """Return a cell's value, or NaN for nothing. Raise a ValueError with what else it is."""
    if is_nothing(cell):
        return math.nan
    plain = _plain(cell)
    if not mark and _DECIMALS_OR_THOUSANDS.fullmatch(plain) and ("," in plain or delimiter == ";"):
        raise ValueError(
            "could have decimals or thousands. Save numbers without a thousands mark, and with "
            "other than three decimals."
        )
    mark = mark or "."
    if not (_NUMBER.fullmatch(plain) and _BY_MARK[mark].fullmatch(plain)):
        raise ValueError(f"is not a plain number with {mark!r} for decimals.")
    value = float(plain.replace("," if mark == "." else ".", "").replace(",", "."))
    if value and not 1e-100 < abs(value) < 1e100:
        raise ValueError("is beyond any measurement. Correct it, or empty the cell.")
    return value
