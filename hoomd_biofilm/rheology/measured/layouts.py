"""Files whose headings are no plain row above their numbers, rewritten so that they are."""

from collections.abc import Iterator

from hoomd_biofilm.rheology.measured import cells, headings
from hoomd_biofilm.rheology.measured.files import Row, Sheet

_UNITS_OF_JPK = {"springConstant:": "N/m", "sensitivity:": "m/V"}
# TrackMate's columns that are needed. Its RADIUS is a setting of its detector, and no tracer's.
_OF_TRACKMATE = {"TRACK_ID": "track", "POSITION_T": "time"} | {f"POSITION_{k}": k for k in "XY"}
_OF_TRACKMATE["POSITION_Z"] = "position z"


def usual(sheet: Sheet) -> Sheet:
    """Return the sheet with its tables in the usual form. Rows keep the numbers of their lines."""
    for at, row in enumerate(sheet.rows):
        first, *others = row.filled
        if cells.is_number(first):
            continue
        if " ".join(row.filled).startswith("# columns:"):
            return sheet._replace(rows=list(_of_jpk(sheet.rows)))
        if {"TRACK_ID", "POSITION_X"} <= {*row.cells}:
            return sheet._replace(rows=[*sheet.rows[:at], *_of_trackmate(sheet.rows[at:])])
        is_numbered = len(others) > 1 and all(map(cells.is_number, others))
        if is_numbered and (found := headings.meaning(first)) and found.name == "lag":
            return sheet._replace(rows=[*sheet.rows[:at], *_of_each_tracer(sheet.rows[at:])])
    return sheet


def _of_jpk(rows: list[Row]) -> Iterator[Row]:
    """Each segment has the comments "# segment: extend", "# columns: ..." and "# units: ..."."""
    said: dict[str, list[str]] = {"segment:": ["segment"], "columns:": []}
    for row in rows:
        key, *values = " ".join(row.filled).lstrip("# ").split() or [""]
        if key in said:
            said[key] = values
        elif key == "units:":
            yield from (Row(row.line, each) for each in (*said.values(), values) if each)
        elif key in _UNITS_OF_JPK and len(values) == 1:
            yield Row(row.line, [f"# {key} {values[0]} {_UNITS_OF_JPK[key]}"])
        elif key:
            yield row if cells.is_number(key) else Row(row.line, [" ".join(row.filled)])


def _of_trackmate(rows: list[Row]) -> Iterator[Row]:
    """The table of spots has its keys, and may then have two rows of names and one of units."""
    keys = [key for key in _OF_TRACKMATE if key in rows[0].cells]
    places = [rows[0].cells.index(key) for key in keys]
    yield Row(rows[0].line, [_OF_TRACKMATE[key] for key in keys])
    for row in rows[1:]:
        own = [row.cells[place] if place < len(row.cells) else "" for place in places]
        if cells.is_number(own[0]) or any(map(headings.is_unit, filter(cells.is_text, own))):
            yield Row(row.line, own)


def _of_each_tracer(rows: list[Row]) -> Iterator[Row]:
    """trackpy's imsd has the tracers' numbers as headings. Put their columns below one another."""
    header, *others = rows
    first = header.cells.index(header.filled[0])
    yield Row(header.line, [header.cells[first], "MSD", "tracer"])
    for row in others:
        lag, *values = row.cells[first:] or [""]
        if len(row.cells) > len(header.cells) and row.width > header.width:
            raise ValueError(f"line {row.line} has more cells than the header has tracers.")
        if not cells.is_number(lag):
            yield row
            continue
        for number, value in enumerate(values, 1):
            if not cells.is_nothing(value):
                yield Row(row.line, [lag, value, str(number)])
