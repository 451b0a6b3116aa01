"""A workspace of format version 1 must open, resume and report in every later release.

Never regenerate tests/format_1: it stands for what users have on their disks.
"""

import shutil

import pandas as pd
import pytest
import signac

import analysis
import hoomd_biofilm as hb
from hoomd_biofilm.sweep import operations
from tests.common import ROOT
from tests.project import Sweep

pytestmark = pytest.mark.slow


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


def test_stages_walls_and_creep_open_keep_their_ids_and_go_on(tmp_path):
    sweep, stored = Sweep(tmp_path), ROOT / "tests/format_1/staged"
    shutil.copytree(stored / "jobs", sweep.root / "workspace", dirs_exist_ok=True)
    bulk, film = ((stored / f"{name}.toml").read_text() for name in ("bulk", "film"))
    assert "0 new, 0 made longer, 3 already there" in sweep.init(bulk, "bulk")
    assert "0 new, 0 made longer, 2 already there" in sweep.init(film, "film")
    pressed, treated, crept = (
        next((sweep.root / "workspace").glob(f"{start}*")) for start in ("5eb6", "e59a", "e9ec")
    )

    assert hb.Record(treated).series[-1].tolist()[:5] == (1240, 62.0, 20, 256, 270)
    assert hb.Record(treated).system.scheme == "tau_leap"
    assert hb.Record(treated).stages[1].cut == {"chain": 0.1}
    assert hb.rheology.read(pressed, stage=0).peak_stress == pytest.approx(0.34368185)
    assert hb.rheology.read(pressed, stage=1).gaps[[0, -1]] == pytest.approx([5.8, 4.5])
    assert hb.rheology.read(crept).compliance[0, -1] <= 32

    assert "1 made longer" in sweep.init(bulk.replace("recovery = 8", "recovery = 12"), "bulk")
    operations.simulate(signac.Project(sweep.root).open_job(id=crept.name), analysis.summarize)
    assert hb.Record(crept).time == 44
    for folder in (sweep.root / "workspace").iterdir():
        analysis.summarize(folder)
    jobs = hb.load(sweep.root)
    assert jobs["pp"].count() + jobs["stage0.pp"].count() == 5
