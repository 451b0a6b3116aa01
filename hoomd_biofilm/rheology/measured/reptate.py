"""RepTate's files: a line of parameters, and then columns that are known by their places."""

import re

from hoomd_biofilm.rheology.measured import cells, headings
from hoomd_biofilm.rheology.measured.files import Row, Sheet
from hoomd_biofilm.rheology.measured.tables import Table

# By suffix: the columns with their usual units, and the parameter that holds the load.
_MODULI = {"frequency": "rad/s", "G'": "Pa", "G''": "Pa"}
LAYOUTS = {
    ".osc": (_MODULI, ""),
    ".tts": (_MODULI, ""),
    ".gt": ({"step time": "s", "stress": "Pa"}, "gamma"),
    ".creep": ({"step time": "s", "strain": "1"}, "stress"),
}


def table_of(sheet: Sheet, suffix: str) -> Table:
    """Return the file's one table, with the load as a column."""
    columns, load = LAYOUTS[suffix]
    rows = [Row(row.line, " ".join(row.cells).replace(";", " ").split()) for row in sheet.rows]
    parameters = dict(re.findall(r"(\w+) ?= ?(\S+)", " ".join(rows[0].cells))) if rows else {}
    table = Table("", list(columns), list(columns.values()))
    for line, words in rows:
        own = words[: len(columns)]
        if own and cells.is_number(own[0]):
            table.rows.append(Row(line, own + [""] * (len(columns) - len(own))))
        elif not table.rows:
            units = re.findall(r"[\[(]([^\])]{1,9})[\])]", " ".join(words))[: len(columns)]
            for said in (own, units):
                if len(said) == len(columns) and all(map(headings.is_unit, said)):
                    table.units = said
    if not load:
        return table
    # Without a strain, the second column of a .gt file is the modulus itself.
    value = parameters.get(load, "1" if load == "gamma" else "")
    if not cells.is_number(value):
        raise ValueError(f"its first line gives no {load}. Begin it with, say, {load}=2.5;")
    table.headings += ["strain" if load == "gamma" else "stress"]
    table.units += ["1" if load == "gamma" else "Pa"]
    table.rows = [Row(line, [*own, value]) for line, own in table.rows]
    return table
