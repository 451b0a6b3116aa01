"""Step 1: split a sheet into its tables, each with its title, headings, units and rows."""

import re
from dataclasses import dataclass, field
from itertools import zip_longest

from hoomd_biofilm.rheology.measured import cells, headings
from hoomd_biofilm.rheology.measured.files import Row, Sheet

_SUMMARY = re.compile(
    r"(grand |sub)?totals?|sum(me)?|(geometric )?(means?|averages?|avg)( values?| \(.*\)| of .*)?"
    r"|median|min(imum)?|max(imum)?|cross[- ]?over.*|slope"
    r"|count|sd|sem|st(an)?d(ard)?\.? ?(dev(iation)?|err(or)?)?|stdev|mittelwert|gesamt",
    re.I,
)
_TITLE_KEY = re.compile(r"(test|result|name|step name|sample|interval( and data points)?):?", re.I)
# How many rows above its numbers a table's headings can be, and its title above those.
_REACH = 4


@dataclass
class Table:
    """Rows of numbers under one row of headings, as they were written.

    Attributes:
        units: The row below the headings; empty if there is none.
        notes: Which rows were left out.
        samples: A row beside the headings, which may name curves that stand side by side.
    """

    title: str
    headings: list[str]
    units: list[str]
    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    samples: list[str] = field(default_factory=list)

    def column(self, place: int) -> list[str]:
        """Return the cells under one heading."""
        return [row.cells[place] if place < len(row.cells) else "" for row in self.rows]


def tables_of(sheet: Sheet) -> list[Table]:
    """Return every block of numbers. One without headings has none."""
    tables: list[Table] = []
    above: list[Row] = []  # the words since the last numbers
    names = {"sheet": sheet.name}
    for row in sheet.rows:
        if tables and (label := _summary_label(row)) and not _header(above):
            tables[-1].notes.append(f"the row {label!r} in line {row.line} is left out")
        elif not _holds_data(row, above):
            above.append(row)
        else:
            if (above or not tables) and (begun := _begin(above, row, tables, names)):
                tables.append(begun)
            tables[-1].rows.append(row)
            above = []
    # Settings above a table may have numbers too.
    return [table for table in tables if table.headings or len(table.rows) > 1]


def _summary_label(row: Row) -> str:
    words = [cell for cell in row.cells[:3] if cell and not cell[0].isdigit()]
    label = next((each for each in words if _SUMMARY.fullmatch(each.strip(":. "))), "")
    return label if label and any(map(cells.is_number, row.cells)) else ""


def _holds_data(row: Row, above: list[Row]) -> bool:
    first = row.filled[0]
    if first.endswith(":") or (first.startswith("#") and not cells.is_nothing(first)):
        return False
    numbers = [cell for cell in row.filled if cells.is_number(cell)]
    if above and set(numbers) == {"1"} and any(map(headings.is_unit, set(row.filled) - {"1", "-"})):
        return False  # A strain's unit may be written as 1.
    return len(numbers) > 1 or cells.is_number(first)


def _known(row: Row) -> int:
    return sum(headings.meaning(cell) is not None for cell in row.filled)


def _header(above: list[Row]) -> Row | None:
    """Return the row of headings among the last rows of words, if there is one."""
    rows = [
        row
        for row in above[-_REACH:]
        if sum(map(cells.is_text, row.filled)) > 1
        and not (row.filled[0].endswith(":") and len(row.filled) == 2)
    ]
    named = [row for row in rows if not _is_units(row)] or rows

    def merit(row: Row) -> int:  # A line of settings has known words too, but with their values.
        return _known(row) - sum(map(cells.is_number, row.filled))

    return max(reversed(named), key=merit, default=None)


def _is_units(row: Row) -> bool:
    return 2 * sum(map(headings.is_unit, row.filled)) > len(row.filled) and _known(row) < 2


def _begin(
    above: list[Row], first: Row, earlier: list[Table], names: dict[str, str]
) -> Table | None:
    """Return the table that begins after some rows of words; None if the last one goes on."""
    header = _header(above)
    is_unknown = header and not _known(header)
    if header and is_unknown and (header.filled[0][0] == "#" or 2 * header.width < first.width):
        header = None
    if not header:
        if earlier and all(_is_remark(row) for row in above):
            return None
        title, last = _title(above, names), earlier[-1] if earlier else None
        if last and last.rows[-1].width == first.width:
            return Table(title, last.headings, last.units)
        return Table(title, [], [])
    at = above.index(header)
    below = [row for row in above[at + 1 :] if any(map(headings.is_unit, row.filled))]
    units = max(below, key=lambda row: sum(map(headings.is_unit, row.filled)), default=Row(0, []))
    table = Table(_title(above[:at], names), header.cells, units.cells)
    if _has_label_of_its_own(header, first):
        table.headings = header.cells[1:]
        if units.width > first.width or units.cells[:1] == ["#"]:
            table.units = units.cells[1:]
    elif others := [row for row in above[at + 1 :] if row is not units]:
        table.samples = others[0].cells
        _unmerge(table)
    elif at:
        table.samples = above[at - 1].cells
    return table


def _unmerge(table: Table) -> None:
    """Give each column its own heading, where one spans several with names below it."""
    pairs = list(zip_longest(table.headings, table.samples, fillvalue=""))
    if not any(below and not heading for heading, below in pairs[1:]):
        return
    table.headings, spanning = [], ""
    table.units = table.units + [""] * (len(pairs) - len(table.units))
    for place, (heading, below) in enumerate(pairs):
        if place and below and not heading:
            table.units[place] = table.units[place] or table.units[place - 1]
        else:
            spanning = heading
        table.headings.append(f"{spanning} {below}".strip())


def _is_remark(row: Row) -> bool:
    """Return whether a row among numbers is a comment, or a point whose values are missing."""
    first, *others = row.filled
    if first.startswith("#") or not any(map(cells.is_text, row.filled)):
        return True
    return len(others) > 1 and not first.endswith(":") and not any(map(cells.is_text, others))


def _has_label_of_its_own(header: Row, first: Row) -> bool:
    """Return whether the headings begin with a cell that the rows lack, as in "Interval data:"."""
    label = header.cells[0]
    if header.width <= first.width or not cells.is_number(first.cells[0]):
        return False
    if label.endswith(":") or label == "Variables":
        return True
    is_one_short = header.width == len(first.cells) + 1
    return label in ("", "#") and is_one_short and first.cells[0] not in ("0", "1")


def _title(above: list[Row], names: dict[str, str]) -> str:
    """Return what the file calls a table. ``names`` keeps what also holds for the later ones."""
    own = ""
    for place, row in enumerate(above):
        key, *values = row.filled
        if values and _TITLE_KEY.fullmatch(key):
            is_interval = key.lower().startswith("interval")
            names[key.lower()] = f"interval {values[0]}" if is_interval else values[0]
        elif not values and place >= len(above) - 2 and not re.search(r"^\[|[=:]", key):
            own = key.lstrip("# ")
    is_keyed = any(_TITLE_KEY.fullmatch(row.filled[0]) for row in above[-_REACH:])
    parts = [names["sheet"], own] if own and not is_keyed else names.values()
    return ", ".join(dict.fromkeys(filter(None, parts)))[:100]
