"""What a report does to the files in results/."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from hoomd_biofilm.report.output import replacing_report, save_table

FIRST = {"report.html": "page 1", "jobs.csv": "jobs 1", "a.pdf": "a", "reptate/sample_1.osc": "1"}
SECOND = {"report.html": "page 2", "jobs.csv": "jobs 2", "b.pdf": "b"}


def put(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)


def report(results, files):
    with replacing_report(results, ["jobs", "rheology"]) as new:
        put(new, files)


def content(results):
    files = {str(path.relative_to(results)): path for path in results.rglob("*") if path.is_file()}
    return {name: path.read_text() for name, path in files.items() if not name.startswith(".")}


def test_a_report_removes_the_last_and_nothing_else(tmp_path, capsys):
    own = {"against_paper.pdf": "mine", "reptate/sample_A.osc": "mine", "rheology.csv": "mine"}
    put(tmp_path, own)
    report(tmp_path, FIRST)
    report(tmp_path, SECOND)
    assert content(tmp_path) == own | SECOND
    assert not capsys.readouterr().out


def test_changed_files_and_the_users_own_survive(tmp_path, capsys):
    results = tmp_path / "results"
    report(results, FIRST)
    put(results, {"jobs.csv": "edited", "a.pdf": "annotated"})
    put(tmp_path, {"paper.pdf": "mine"})
    (results / "b.pdf").symlink_to(tmp_path / "paper.pdf")
    report(results, SECOND)
    kept = {"a.pdf": "annotated", "kept_1/jobs.csv": "edited", "kept_1/b.pdf": "mine"}
    assert content(results) == SECOND | kept
    assert "kept_1: b.pdf, jobs.csv." in capsys.readouterr().out

    put(results, {"jobs.csv": "edited again"})
    report(results, SECOND)
    assert content(results) == SECOND | kept | {"kept_2/jobs.csv": "edited again"}


def test_a_report_without_checksums_is_set_aside(tmp_path):
    index = {"reptate/index.csv": "file\nsample_1.osc\n", "rheology.csv": "old"}
    old = FIRST | index | {"captions.json": '{"a": ""}'}
    put(tmp_path, old | {"notes.txt": "mine"})
    new = SECOND | {"captions.json": "{}"}
    report(tmp_path, new)
    kept = {f"kept_1/{name}": text for name, text in old.items()}
    assert content(tmp_path) == new | kept | {"notes.txt": "mine"}


@pytest.mark.parametrize("failing", range(9))
def test_a_report_that_fails_at_any_step_leaves_the_last(tmp_path, monkeypatch, failing):
    report(tmp_path, FIRST)
    steps, move = iter(range(100)), shutil.move

    def fail_once(source, target):
        if next(steps) == failing:
            raise OSError("No space left on device")
        # Were it killed here, a page would have its own report's files beside it.
        assert content(tmp_path) == FIRST or "report.html" not in content(tmp_path)
        move(source, target)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(shutil, "move", fail_once)
        report(tmp_path, SECOND)
    assert content(tmp_path) == FIRST
    report(tmp_path, SECOND)
    assert content(tmp_path) == SECOND


def test_a_second_report_at_once_is_refused(tmp_path):
    with replacing_report(tmp_path) as new, ThreadPoolExecutor() as other:
        put(new, FIRST)
        with pytest.raises(BlockingIOError, match="busy"):
            other.submit(report, tmp_path, SECOND).result()
    assert content(tmp_path) == FIRST


def test_text_is_no_formula(tmp_path):
    save_table(pd.DataFrame({"sample": ["=1+1"], "value": [-1.5]}), tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text() == "sample,value\n'=1+1,-1.5\n"
