"""Users copy project.py and analysis/, so those may lean on documented names alone."""

import ast
import re

import pytest

import hoomd_biofilm as hb
from tests.common import ROOT

# Only what a table's row names counts, or what a heading does; not a word in a sentence.
ROWS = re.findall(r"^(?:\||##).*", (ROOT / "docs/api.md").read_text(), re.M)
DOCUMENTED = {
    name
    for code in re.findall(r"`(.+?)`", "\n".join(ROWS))
    for name in re.sub(r"\(.*", "", code).split(".")
}
MODULES = re.compile(r"hoomd_biofilm(\.measure(\.st\w+)?|\.sweep(\.project|\.analysing)?)?")


@pytest.mark.parametrize(
    "path", [ROOT / "project.py", *ROOT.glob("analysis/**/*.py")], ids=lambda p: p.name
)
def test_only_public_names_are_used(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("hoomd_biofilm"):
            assert MODULES.fullmatch(node.module)
            assert {alias.name for alias in node.names} <= DOCUMENTED
        if isinstance(node, ast.Attribute):
            owner = ast.unparse(node.value)
            # A named tuple's public methods start with an underscore.
            is_private = re.fullmatch("_[a-z_]*[a-z]", node.attr) and node.attr != "_asdict"
            assert owner in ("self", "cls", "super()") or not is_private
            assert owner != "hb" or node.attr in {*DOCUMENTED, "__version__"}


def test_every_public_name_exists_and_is_documented():
    for name in filter(lambda name: not name.startswith("_"), dir(hb)):
        assert getattr(hb, name) is not None
        assert name in DOCUMENTED
