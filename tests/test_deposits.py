"""Results without the runs: they load, report and pool again, and say how a sample ages."""

import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import signac

import analysis
import hoomd_biofilm as hb
from hoomd_biofilm.paper import ageing
from hoomd_biofilm.report import page
from hoomd_biofilm.results import deposits
from hoomd_biofilm.results.measuring import measure
from hoomd_biofilm.results.summaries import read_curves
from hoomd_biofilm.sweep import JobState, export, operations
from hoomd_biofilm.sweep.study.adding import add_jobs
from hoomd_biofilm.sweep.study.reading import read_study
from tests.common import ROOT
from tests.project import Sweep
from validation import aged, paper, shipped

# So dilute a box takes more than these short updates to lose the heat of its packing.
pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore:The beads stay at a temperature"),
]
# 1,200 updates of one step each, so that a row of the history is the mean of two.
STUDY = """
[model]
L = 10
n_bacteria = 2
n_polymers = 20
polymer_length = 4
n_solvent = 200
E_e = 2
E_a = 1
tau_G = 0.05
t_relax = 10
[grid]
r = [0.01, 1]
seed = [1, 2]
[run]
equilibration = 40
production = 20
frame_interval = 10
"""


def report(root, folders):
    """A report without figures, and with a table that names the project's folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(page, "_draw", lambda *_: ([], {}))
        analysis.report(root, folders)
    (root / "results/own.csv").write_text(f"file\n{folders[0]}")


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    sweep = Sweep(tmp_path_factory.mktemp("deposits"))
    (sweep.root / "mine.toml").write_text(STUDY)
    project = signac.Project(sweep.root)
    add_jobs(project, "mine", read_study(sweep.root / "mine.toml", ROOT / "workspace_templates"))
    for job in project:
        operations.simulate(job, then=analysis.summarize)
    export.results_only(
        sweep.root, [*map(JobState.read, sweep.folders())], sweep.root / "all.zip", report
    )
    return sweep


@pytest.fixture
def unpacked(sweep, tmp_path):
    shutil.unpack_archive(sweep.root / "all.zip", tmp_path)
    return tmp_path / "all"


def test_it_is_small_and_loads_as_the_runs_do(sweep, unpacked):
    whole = hb.load(sweep.root).drop(columns="folder")
    for path in (unpacked, sweep.root / "all.zip"):
        pd.testing.assert_frame_equal(hb.load(path).drop(columns="folder"), whole)
    for folder in hb.load(unpacked)["folder"]:
        assert sum(each.stat().st_size for each in folder.iterdir()) < 100_000
        assert analysis.is_current(folder)
    assert (unpacked / "mine.toml").read_text() == STUDY


def test_it_has_the_report_whose_points_load_gives(sweep, unpacked):
    printed = pd.read_csv(unpacked / "results/points.csv")
    for path in (sweep.root, sweep.root / "all.zip"):
        pooled = hb.load(path, pooled=True).drop(columns="table")
        pd.testing.assert_frame_equal(pooled, printed, check_dtype=False, rtol=1e-7, atol=0)
    assert printed["seeds"].tolist() == [2, 2] and (printed["pb_error"] > 0).all()
    assert "| P2 | 1 | 1, 2 | 60 | 40 to 60 |" in (unpacked / "results/methods.md").read_text()

    curve = hb.load_curve(sweep.root / "all.zip", "series_pb", pooled=True).query("r == 1")
    one, other = (read_curves(folder)["series_pb"][1] for folder in sweep.folders(r=1))
    assert curve["series_pb"].tolist() == pytest.approx((one + other) / 2)
    assert curve["series_pb_error"].tolist() == pytest.approx(abs(one - other) / 2, abs=1e-4)


def test_a_history_has_the_runs_means_and_histograms(sweep, unpacked):
    folder = sweep.folders(r=1)[0]
    record, history = hb.Record(folder), hb.History(unpacked / folder.name)
    assert history.updates_per_row == 2 and history.series["time"][1] == 0.1
    assert history.series["pb"].tolist() == record.series["pb"].reshape(-1, 2).mean(axis=1).tolist()
    assert {10, 40, 60} <= set(history.block_times)
    for quantity, cause, start in (("lifetime", None, 10), ("length", None, 0), ("age", None, 0)):
        ours, theirs = (
            each.histogram("pb", quantity, cause, start=start, end=40) for each in (history, record)
        )
        assert ours.counts.tolist() == theirs.counts.tolist() and ours.total > 0
        assert ours.sum == pytest.approx(theirs.sum)
    assert all(check.passed for check in aged.run_again(history.folder))


def test_another_window_gives_what_the_runs_give(sweep, unpacked, tmp_path):
    before = {path: path.read_bytes() for path in unpacked.rglob("*.*")}
    deposits.copy_deposit(unpacked, tmp_path / "copy", (10, 40))
    folder = sweep.folders(r=1)[0]
    again, series = measure(tmp_path / "copy" / folder.name), hb.Record(folder).series
    assert again.span == (10, 40) and "g_p_p" not in again.curves
    assert again.values["pb"].value == pytest.approx(series["pb"][200:800].mean())
    lived = 0.05 * series["pb"][200:800].sum()
    ruptures = series["pb_broken"][799] - series["pb_broken"][199]
    assert again.values["lifetime_pb"].value == pytest.approx(lived / ruptures)
    assert again.values["frames"].value == 1  # Only those from t = 40 on were measured.
    assert before == {path: path.read_bytes() for path in unpacked.rglob("*.*")}

    deposits.copy_deposit(unpacked, tmp_path / "late", (50, 70))
    with pytest.raises(ValueError, match="the run ends at 60"):
        measure(tmp_path / "late" / folder.name)


def test_a_shipped_job_has_the_structure_of_every_age(sweep, tmp_path):
    folder = shutil.copytree(sweep.folders(r=1)[0], tmp_path / "run" / sweep.folders(r=1)[0].name)
    shipped.ship(folder, tmp_path / "shipped")
    deposits.copy_deposit(tmp_path / "shipped", tmp_path / "copy", (10, 60))
    again, whole = measure(tmp_path / "copy" / folder.name), measure(folder, 10)
    for name in ("frames", "kT_p", "bridging", "x", "rg_chain"):
        assert again.values[name].value == pytest.approx(whole.values[name].value, rel=1e-6)


def test_the_report_follows_the_crossover_through_its_ages(sweep, tmp_path):
    elsewhere = Sweep(tmp_path)
    elsewhere("report", "--from", str(sweep.root / "all.zip"))
    assert not list(elsewhere.root.glob("workspace/*"))
    table = pd.read_csv(elsewhere.root / "results/ageing.csv")
    x = table.query("quantity == 'x' and start == 20 and parameters.str.endswith('r = 1')")
    runs = [hb.Record(folder).series[400:800] for folder in sweep.folders(r=1)]
    expected = np.mean([each["pp"].sum() / (each["pp"] + each["pb"]).sum() for each in runs])
    assert x["value"].item() == pytest.approx(expected, abs=0.005)
    last = table.query("quantity == 'r_star'").iloc[-1]
    fitted = pd.read_csv(elsewhere.root / "results/fig3_competition.csv").iloc[0]
    assert last["low"] < last["value"] == fitted["r_star"] < last["high"]
    assert f"r* = {last['value']:.3g} (95% interval" in paper.conclusion(table).splitlines()[-1]


def test_the_crossover_has_no_interval_while_a_point_has_one_seed(sweep, tmp_path):
    deposits.copy_deposit(sweep.root / "all.zip", tmp_path / "deposit", None)
    shutil.rmtree(tmp_path / "deposit" / sweep.folders(r=1)[0].name)
    elsewhere = Sweep(tmp_path)
    elsewhere("report", "--from", str(tmp_path / "deposit"))
    last = pd.read_csv(elsewhere.root / "results/ageing.csv").query("quantity == 'r_star'").iloc[-1]
    fitted = pd.read_csv(elsewhere.root / "results/fig3_competition.csv").iloc[0]
    assert last["seeds"] == 1 and 0 < last["value"] == fitted["r_star"]
    assert np.isnan([last["low"], last["high"], fitted["r_star_low"], fitted["r_star_high"]]).all()


@pytest.mark.parametrize(
    "values, error, verdict",
    [
        ([0.5, 0.7, 0.78, 0.79, 0.8], 0.01, "settled by t = 400"),
        ([0.4, 0.5, 0.64, 0.7, 0.8], 0.01, "not settled by t = 3,200: +25% since t = 400 to 800"),
        ([0.4, 0.5, 0.64, 0.7, 0.8], 0.1, "not shown to have settled"),
        ([0.8, 0.8], 0.01, "not known"),
        # This grows with the logarithm of the age, and so for ever. The next two have arrived.
        (
            [4.1, 4.2, 4.3, 4.4, 4.5, 4.6],
            0.01,
            "not shown to have settled: within 5% since t = 800",
        ),
        ([3, 4, 4.5, 4.58, 4.59, 4.6], 0.01, "settled by t = 400"),
        ([4.1, 4.2, 4.3, 4.5, 4.4, 4.6], 0.01, "settled by t = 800"),
    ],
)
def test_the_time_to_settle(values, error, verdict):
    noise = np.random.default_rng(1).normal(0, error, (len(values), 2001)) * (np.arange(2001) > 0)
    spans = [(100 * 2**k, 200 * 2**k) for k in range(len(values))]
    assert ageing.settling(spans, list(np.array(values)[:, None] + noise)).startswith(verdict)


def test_no_job_is_left_out_or_replaced_silently(sweep, tmp_path):
    folder = shutil.copytree(sweep.folders()[0], tmp_path / "workspace" / sweep.folders()[0].name)
    (folder / "summary.json").unlink()
    with pytest.raises(ValueError, match="it has not been analysed"):
        export.results_only(tmp_path, [JobState.read(folder)], tmp_path / "a.zip", report)
    with pytest.raises(ValueError, match="has whole runs"):
        deposits.copy_deposit(tmp_path, tmp_path / "copy", None)
    assert [path.name for path in tmp_path.iterdir()] == ["workspace"]


def test_an_archive_names_no_folder_and_holds_no_formula(sweep, tmp_path):
    root = tmp_path / "private name"
    folder = shutil.copytree(sweep.folders()[0], root / "workspace" / sweep.folders()[0].name)
    (folder / "failure.txt").write_text(
        f"{folder}/run.json blew up in /scratch/ana/lib/md.py at 1/2 dt"
    )
    (root / "=1+1.toml").write_text('include = "base"')
    (root / "base.toml").write_text(f"# from {root}/old.toml\npath = '/a/private name/net.data'")
    (root / "analysis").mkdir()
    (root / "analysis/notes.csv").write_text(f"file\n{root}/old.toml")
    document = json.loads((folder / "signac_job_document.json").read_text())
    document["studies"][0] |= {"name": "=1+1", "file": "=1+1.toml"}
    (folder / "signac_job_document.json").write_text(json.dumps(document))
    export.archive(root, [JobState.read(folder)], tmp_path / "a.zip", True, report)
    with zipfile.ZipFile(tmp_path / "a.zip") as file:
        contents = {Path(name).name: file.read(name) for name in file.namelist()}
        assert {entry.external_attr >> 16 & 0o777 for entry in file.infolist()} == {0o644}
        row = pd.read_csv(file.open("a/jobs.csv")).iloc[0]
    assert {"methods.tex", "report.html", "columns.csv", "own.csv"} <= set(contents)
    assert not [name for name, content in contents.items() if b"private name" in content]
    assert row["studies"] == "'=1+1"
    assert row["note"].split("; ")[0] == "run.json blew up in .../md.py at 1/2 dt"
    assert contents["base.toml"] == b"# from ./old.toml\npath = '.../net.data'"
