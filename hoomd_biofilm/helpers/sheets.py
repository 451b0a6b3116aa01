"""Tables as CSV in which text stays text."""

import re
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

# A spreadsheet takes a cell that starts so for a formula, unless it is a number or a lone dash.
_FORMULA = re.compile(r"\s*[=+\-@]")
_HARMLESS = re.compile(r"-|[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def csv_text(table: "pd.DataFrame", **options: Any) -> str:
    """Return a table without its index. Text that looks like a formula gets an apostrophe."""
    safe = table.apply(lambda column: column.map(_as_text) if column.dtype.kind == "O" else column)
    return safe.rename(columns=_as_text).to_csv(**{"index": False} | options)


def _as_text(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and _FORMULA.match(cell) and not _HARMLESS.fullmatch(cell)
    return f"'{cell}" if is_formula else cell
