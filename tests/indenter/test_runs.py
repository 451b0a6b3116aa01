"""The tip in a run, and in a study."""

from pathlib import Path

import numpy as np
import pytest
import signac

import analysis
import hoomd_biofilm as hb
from hoomd_biofilm.runs.storage.journal import StageJournals
from hoomd_biofilm.sweep import operations
from hoomd_biofilm.sweep.study.adding import add_jobs
from tests.walls.common import QUIET, gel_film, water
from tests.walls.test_study import RAMP, STUDY, UNITS, read
from validation.indenter import lattice

FILM = gel_film().replace(
    {"molecules.chain.count": 30, "molecules.water.count": 192, "film.height": 3.5}
)
TIP = hb.Indent(radius=2, depth=1, speed=0.05, hold=20)  # Its cycle takes 120.


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    return hb.run(FILM, tmp_path_factory.mktemp("film"), 30, **QUIET).folder


def table(folder, stage=0):
    return hb.Record(folder).journals(stage).table_of_drive("tip.csv")


def test_the_tip_enters_sinks_stays_and_rises(start, tmp_path):
    result = hb.rheology.indent(FILM, start, 2, 1, 0.05, 20, folder=tmp_path, **QUIET)
    steps, height, force, *_ = table(tmp_path).T
    expected = np.interp(steps * FILM.dt, [20, 60, 80, 120], [1, -1, -1, 1])
    assert len(steps) == 60 and height[0] > 6
    assert height[9:] - height[-1] + 1 == pytest.approx(expected[9:], abs=1e-5)
    assert height[-1] - 1 == pytest.approx(result.first_thickness, abs=1)
    assert force.min() == 0 and result.adhesion == 0
    assert result.force.shape == result.retraction.shape == (3, 20)
    assert result.force[1, -5:].mean() > 5 * result.force[1, :5].mean()
    assert result.relaxation[0, [0, -1]] == pytest.approx([1, 19])


def test_a_restart_and_an_equal_stage_change_no_bit(start, tmp_path):
    hb.run(FILM, tmp_path / "whole", stages=[hb.Stage(120, TIP)], start=start, **QUIET)
    for time in (10, 20, 46, 70):
        hb.run(FILM, tmp_path / "parts", stages=[hb.Stage(time, TIP)], start=start, **QUIET)
    early = hb.rheology.read(tmp_path / "parts")
    assert "It needs a time of 120" in early.remarks[0] and np.isnan(early.adhesion)
    assert early.force.size and "indent_retraction" not in early.readout().curves
    stages = [hb.Stage(70, TIP), hb.Stage(50, TIP)]
    hb.run(FILM, tmp_path / "parts", stages=stages, start=start, **QUIET)
    assert np.array_equal(table(tmp_path / "parts", 1), table(tmp_path / "whole"))


@pytest.mark.parametrize("time", [20, 24, 46, 60, 62, 82])
def test_a_short_stage_gives_what_it_has(start, tmp_path, time):
    hb.run(FILM, tmp_path, stages=[hb.Stage(time, TIP)], start=start, **QUIET)
    found = hb.rheology.read(tmp_path).readout()
    assert "It needs a time of 120" in found.notes[0]
    assert ("indent_relaxation" in found.curves) == (time > 60)


def test_the_fastest_tip_gives_a_curve_and_no_modulus(start):
    result = hb.rheology.indent(FILM, start, 2, 1, 0.25, **QUIET)
    assert result.force.shape == (3, 4) and "lower speed" in result.remarks[0]


def test_the_relaxation_of_a_made_up_force(start, tmp_path, monkeypatch):
    hb.rheology.indent(FILM, start, 2, 1, 0.025, 100, folder=tmp_path, **QUIET)
    rows = table(tmp_path)
    held = rows[:, 0] * FILM.dt - 1 - 100
    rows[:, 2] = np.where(held < 0, 40 + held / 2, 10 + 30 * np.exp(-abs(held) / 5))
    monkeypatch.setattr(StageJournals, "table_of_drive", lambda *_: rows)
    result = hb.rheology.read(tmp_path)
    time, force, _ = result.relaxation
    assert force == pytest.approx(10 + 30 * np.exp(-time / 5), rel=0.02)
    assert result.relaxed == pytest.approx(0.75, abs=1e-3)


def test_a_sticky_tip_has_a_pull_off_force_and_no_modulus(start):
    result = hb.rheology.indent(FILM, start, 2, 1, 0.05, 20, adhesion=3, time=200, **QUIET)
    assert result.adhesion == -result.retraction[1].min() > 4 * result.adhesion_error
    weak = hb.rheology.indent(FILM, start, 2, 1, 0.05, 20, adhesion=0.3, **QUIET)
    assert np.isnan(weak.adhesion) and "lost in the noise" in weak.remarks[-1]
    assert np.isnan(result.modulus) and "sticky tip" in result.remarks[0]
    held = hb.rheology.indent(FILM, start, 2, 1, 0.05, 20, adhesion=8, **QUIET)
    assert np.isnan(held.adhesion) and "still holds the tip" in held.remarks[-1]


def test_a_loose_film_has_no_modulus():
    loose = FILM.replace({"links.wp.E_a": np.inf})
    result = hb.rheology.indent(loose, hb.build(loose), 2, 1, 0.05, **QUIET)
    assert "only 0% of the film is attached" in repr(result)
    assert np.isnan(result.modulus) and result.force.size and not result.free_force.size


@pytest.mark.parametrize(
    ("system", "change", "message"),
    [
        (hb.System(5, FILM.molecules), {}, "wall is missing"),
        (water(), {}, "all solvent"),
        (FILM.replace({"molecules.water.bead": "p"}), {}, "both as solvent and in molecules"),
        (FILM, {"speed": 0.3}, "a speed of at most 0.25"),
        (FILM, {"radius": 5}, "periodic images"),
        (FILM, {"adhesion": 9}, "too steep"),
        (FILM, {"radius": 1, "depth": 3.5}, "within 1 of the wall"),
        (FILM, {"time": 90}, "Give 100"),
    ],
)
def test_refusals(system, change, message):
    given = dict(radius=2, depth=1, speed=0.05) | change | QUIET
    with pytest.raises(ValueError, match=message):
        hb.rheology.indent(system, hb.build(system), **given)


@pytest.mark.slow
def test_a_small_lattice_has_about_the_constants_of_its_springs(tmp_path):
    film = lattice(tmp_path / "lattice.gsd", (10, 5, 10), gap=7)
    hb.run(film, tmp_path / "start", 20, **QUIET)
    result = hb.rheology.indent(film, tmp_path / "start", 12, 0.9, 0.015, **QUIET)
    # G = 80 and nu = 1/4 give an apparent Young's modulus of 160.
    assert result.young == pytest.approx(160, rel=0.15)
    assert result.modulus == pytest.approx(80, abs=2 * result.modulus_error)
    assert result.contact == pytest.approx(4.35, abs=0.15)
    depth, force, _ = result.free_force[:, -3:]
    assert force == pytest.approx(16 / 9 * result.young * np.sqrt(12 * depth**3), rel=0.2)


@pytest.mark.slow
def test_a_study_in_physical_units(tmp_path, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    drive = 'radius = "0.2 um", depth = "100 nm", speed = "10 nm/s", adhesion = "8e-21 J"'
    text = UNITS + STUDY.replace(RAMP, drive).replace("[-1, 12]", "[12]")
    with pytest.raises(ValueError, match="Give a bare number"):
        read(tmp_path, text.replace("8e-21 J", "2 kT"))
    project = signac.init_project(tmp_path)
    add_jobs(project, "study", read(tmp_path, text))
    jobs = sorted(project, key=lambda job: "stages" in job.sp)
    for job in jobs:
        operations.simulate(job, then=analysis.summarize)
    results = [hb.rheology.read(job.path) for job in jobs[2:]]
    assert results[0].drive == hb.Indent(2, 1, 0.05, adhesion=2)
    analysis.report(tmp_path, [Path(job.path) for job in jobs])
    assert "There is no modulus" in (tmp_path / "results/report.html").read_text()
    assert "A frictionless sphere" in (tmp_path / "results/methods.md").read_text()
    thickness = hb.load(tmp_path, pooled=True)["indent_thickness"].dropna()
    assert thickness.mean() == pytest.approx(np.mean([each.first_thickness for each in results]))
