"""A workspace of format version 1 must open, resume and report in every later release.

Never regenerate tests/format_1: it stands for what users have on their disks.
"""

import shutil

import pandas as pd
import pytest

import hoomd_biofilm as hb
from tests.common import ROOT
from tests.project import Sweep


def test_it_opens_resumes_and_reports(tmp_path):
    sweep = Sweep(tmp_path)
    shutil.copytree(ROOT / "tests/format_1/jobs", sweep.root / "workspace", dirs_exist_ok=True)
    study = (ROOT / "tests/format_1/study.toml").read_text()
    assert "0 new, 0 made longer, 2 already there" in sweep.init(study)
    parent, child = sweep.folders()

    record = hb.Record(parent)
    before = record.series.copy()
    assert before[-1].tolist()[:10] == (360, 18.0, 6, 1, 71, 12, 65, 11, 2, 1)
    assert record.histogram("pb", "lifetime", start=10).total == 6
    assert record.frame_times.tolist() == [0, 20]
    assert hb.rheology.read(child).loss == pytest.approx(2.57761, rel=1e-4)

    longer = study.replace("production = 10", "production = 30").replace("cycles = 3", "cycles = 5")
    assert "2 made longer" in sweep.init(longer)
    sweep.simulate()
    assert (record.time, hb.Record(child).time) == (40, 20)
    assert (record.series[: len(before)] == before).all()
    assert record.histogram("pb", "lifetime").total == record.series["pb_broken"][-1]
    sweep("report")
    assert pd.read_csv(sweep.root / "results/jobs.csv")["finished"].tolist() == [True, True]
