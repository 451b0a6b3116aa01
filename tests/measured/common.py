"""A made-up gel, and its tests as rheometers write them."""

import zipfile
from xml.sax.saxutils import escape

import numpy as np

import hoomd_biofilm as hb

OMEGA = np.logspace(2, -1, 10)
STRAIN = np.logspace(-3, 0, 10)
RATE = np.logspace(-2, 2, 9)
TIME = np.logspace(-1, 2, 25)


def storage(omega):
    return 80 * omega**0.15


def softened(strain):
    return 100 / (1 + strain / 0.2)


def viscosity(rate):
    return 12 / rate + 3 * rate**-0.5


def J(t):
    return 0.01 + 0.02 * (1 - np.exp(-t / 3)) + t / 2000


def G(t):
    return 30 + 70 * np.exp(-t / 4)


EXPECTED = {
    "frequency": ("storage", OMEGA[::-1], storage),
    "amplitude": ("storage", STRAIN, softened),
    "flow": ("viscosity", RATE, viscosity),
    "creep": ("compliance", TIME, J),
    "relaxation": ("modulus", TIME, G),
}


def assert_is_the_gels(test, kind, rtol=1e-3):
    name, x, law = EXPECTED[kind]
    assert test.kind == kind
    np.testing.assert_allclose(test.curves[name], [x, law(x)], rtol=rtol)


def grid(*columns):
    """Return rows from columns, of which any may be one value for all rows."""
    n = max(len(each) for each in columns if isinstance(each, np.ndarray | list))
    full = [each if isinstance(each, np.ndarray | list) else [each] * n for each in columns]
    return [list(row) for row in zip(*full, strict=True)]


def text(rows, delimiter="\t", decimal="."):
    def cell(value):
        return value if isinstance(value, str) else f"{value:.7g}".replace(".", decimal)

    return "".join(delimiter.join(map(cell, row)) + "\n" for row in rows)


def table(header, *columns):
    return f"{header}\n{text(grid(*columns), ',')}"


def saved(folder, content, name="data.csv", encoding="utf-8"):
    (folder / name).write_bytes(content.encode(encoding))
    return folder / name


def read(folder, content, name="data.csv", encoding="utf-8", **choice):
    return hb.rheology.read_measured(saved(folder, content, name, encoding), **choice)


def write_workbook(path, sheets):
    """Write the least that makes an .xlsx file."""

    def cell(value, place):
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        return f'<c r="{place}"><v>{value}</v></c>'

    listed = relations = ""
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    with zipfile.ZipFile(path, "w") as book:
        for k, (name, rows) in enumerate(sheets.items(), 1):
            listed += f'<sheet name="{name}" sheetId="{k}" r:id="s{k}"/>'
            relations += (
                f'<Relationship Id="s{k}" Type="{kind}/worksheet" Target="worksheets/{k}.xml"/>'
            )
            body = ""
            for line, row in enumerate(rows, 1):
                cells = (cell(value, f"{chr(65 + i)}{line}") for i, value in enumerate(row))
                body += f'<row r="{line}">{"".join(cells)}</row>'
            sheet = f"<worksheet><sheetData>{body}</sheetData></worksheet>"
            book.writestr(f"xl/worksheets/{k}.xml", sheet)
        main = f'<Relationship Id="b" Type="{kind}/officeDocument" Target="xl/workbook.xml"/>'
        book.writestr("_rels/.rels", f"<Relationships>{main}</Relationships>")
        book.writestr(
            "xl/workbook.xml", f'<workbook xmlns:r="{kind}"><sheets>{listed}</sheets></workbook>'
        )
        book.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{relations}</Relationships>")
    return path
