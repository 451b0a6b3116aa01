"""The report's numbers for stored runs of each kind: plain, sheared, staged and between walls.

A change of tests/pinned_numbers.json changes what users publish, and belongs in the changelog.
"""

import json
import shutil

import pandas as pd
import pytest

import analysis
from hoomd_biofilm.report import page
from tests.common import ROOT

PINNED = json.loads((ROOT / "tests/pinned_numbers.json").read_text())


@pytest.mark.slow
@pytest.mark.parametrize("stored", PINNED)
def test_the_report_has_the_pinned_numbers(stored, tmp_path, monkeypatch):
    monkeypatch.setattr(page, "_draw", lambda *_: ([], {}))
    workspace = shutil.copytree(ROOT / "tests/format_1" / stored, tmp_path / "workspace")
    analysis.report(tmp_path, sorted(workspace.iterdir()))
    for name, columns in PINNED[stored].items():
        table = pd.read_csv(tmp_path / "results" / name)
        for column, numbers in columns.items():
            found = table[column].dropna().tolist()
            assert found == pytest.approx(numbers, rel=1e-5, abs=1e-9), (name, column)
