"""Columns of numbers with units, as spreadsheets and rheometers save them."""

import csv
import io
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import charset_normalizer
import numpy as np

_MOST_BYTES = 20_000_000
_HEADER_WITHIN = 1000  # rows
_NOTHING = re.compile(r"-*|nan|n/?a|#n/a|null|none", re.I)
_HAS_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*(e[-+]?\d+)?", re.I)
_NAME_AND_UNIT = re.compile(r"(.*?)\s*(?:\[(.*)\]|\((.*)\)|(?:/|,|\sin\s)(.+))")


class Column(NamedTuple):
    """One column as it was written."""

    heading: str
    unit: str
    cells: list[tuple[int, str]]  # with their lines


class Sheet:
    """The first table of a file.

    Args:
        path: A file whose cells are parted by tabs, semicolons or commas.
        recognise: Given a heading without its unit, returns a column's name, or None.

    Attributes:
        columns: By name, those that were recognised.
    """

    def __init__(self, path: Path, recognise: Callable[[str], str | None]) -> None:
        self._path, self._recognise = path, recognise
        text = self._text()
        tables = {mark: self._rows(text, mark) for mark in "\t;,"}
        _, self._delimiter, at = max(
            (
                (len(self._names(row)), mark, -number)
                for mark, rows in tables.items()
                for number, (_, row) in enumerate(rows[:_HEADER_WITHIN])
            ),
            default=(0, ",", 0),
        )
        rows = tables[self._delimiter][-at:]
        self.columns = self._columns(rows) if rows and len(self._names(rows[0][1])) > 1 else {}

    def error(self, message: str, line: int | None = None) -> ValueError:
        """Return an error that names the file."""
        return ValueError(f"{self._path}{f', line {line}' if line else ''}: {message}")

    def _text(self) -> str:
        if self._path.suffix.lower() in (".xlsx", ".xls", ".ods"):
            raise self.error("this is a workbook. Save the sheet as CSV.")
        if self._path.stat().st_size > _MOST_BYTES:
            raise self.error(f"it is larger than the limit of {_MOST_BYTES // 10**6} MB.")
        encodings = ["utf_8", "utf_16", "cp1252"]
        text = charset_normalizer.from_path(
            self._path, threshold=100, cp_isolation=encodings
        ).best()
        if text is None:
            raise self.error("this is not text. Save it as CSV in UTF-8.")
        return str(text)

    def _rows(self, text: str, delimiter: str) -> list[tuple[int, list[str]]]:
        """Return the rows that hold anything, with their lines."""
        reader = csv.reader(
            io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True
        )
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error as error:
            raise self.error(f"{error}. Is a quotation mark left open?") from None
        return [(line, row) for line, row in rows if any(row)]

    def _names(self, row: list[str]) -> dict[int, tuple[str, str]]:
        """Return by place the name and the unit of each heading that is recognised."""
        found = {}
        for place, cell in enumerate(row):
            heading = re.sub(r"^#\s*|\((t|w|ω)\)", "", cell) if len(cell) < 100 else ""
            parts = _NAME_AND_UNIT.fullmatch(heading)
            label, unit = (parts[1], "".join(parts.groups("")[1:])) if parts else (heading, "")
            if name := self._recognise(label):
                found[place] = (name, unit.strip())
        return found

    def _columns(self, rows: list[tuple[int, list[str]]]) -> dict[str, Column]:
        (header_line, header), *body = rows
        names = self._names(header)
        units = {place: unit for place, (_, unit) in names.items()}
        data: list[tuple[int, list[str]]] = []
        for line, row in body:
            cells = row + [""] * len(header)
            if len(self._names(row)) > 1 and data:
                raise self.error("a second table begins. Save each in a file of its own.", line)
            if row[0].startswith("#") and not _NOTHING.fullmatch(row[0]) and data:
                continue
            # A strain's unit may be written as 1.
            numbers = [_HAS_NUMBER.fullmatch(_plain(cells[place])) for place in names]
            if any(each and (data or each[0] != "1") for each in numbers) or all(numbers):
                if any(row[len(header) :]):
                    raise self.error(
                        "this row has more cells than the header. If decimals have commas, part "
                        "the cells by semicolons.",
                        line,
                    )
                data.append((line, cells))
            elif not data and not self._names(row):
                units = {
                    place: unit or cells[place].strip("[]() ") for place, unit in units.items()
                }

        columns: dict[str, Column] = {}
        for place, (name, _) in names.items():
            if name in columns:
                raise self.error(
                    f"{columns[name].heading!r} and {header[place]!r} are the same quantity. Save "
                    "each curve in a file of its own.",
                    header_line,
                )
            columns[name] = Column(
                header[place], units[place], [(n, row[place]) for n, row in data]
            )
        return columns

    def numbers(self, name: str) -> np.ndarray:
        """Return a column's values, with NaN for empty cells."""
        column, decimal = self.columns[name], self._decimal_mark()
        grouping = re.escape("," if decimal == "." else ".")
        pattern = re.compile(
            rf"[-+]?(\d*|[1-9]\d{{0,2}}({grouping}\d{{3}})+)({re.escape(decimal)}\d*)?(e[-+]?\d+)?",
            re.I,
        )
        values = []
        for line, cell in column.cells:
            plain = _plain(cell)
            if _NOTHING.fullmatch(plain):
                values.append(math.nan)
            elif pattern.fullmatch(plain) and _HAS_NUMBER.fullmatch(plain):
                values.append(float(re.sub(grouping, "", plain).replace(",", ".")))
            else:
                raise self.error(
                    f"{cell!r} under {column.heading!r} is not a plain number with {decimal!r} for "
                    "decimals.",
                    line,
                )
        return np.array(values)

    def _decimal_mark(self) -> str:
        """Return "." or ",". A mark before three digits may also part thousands."""
        doubtful = []
        for line, cell in (each for column in self.columns.values() for each in column.cells):
            marks = re.findall("[.,]", cell) if _HAS_NUMBER.fullmatch(_plain(cell)) else []
            if re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", _plain(cell)):
                doubtful.append((line, cell))
            elif marks and marks.count(marks[-1]) == 1:
                return marks[-1]
        for line, cell in doubtful:
            if "," in cell or self._delimiter == ";":
                raise self.error(
                    f"{cell!r} could have decimals or thousands. Save numbers without a thousands "
                    "mark, and with other than three decimals.",
                    line,
                )
        return "."


def _plain(cell: str) -> str:
    """Return a number without the spaces and apostrophes that part thousands."""
    return re.sub(r"(?<=\d)[\s'\u2019](?=\d{3})", "", cell).replace("\u2212", "-")
