"""A film on a wall, from a study's file to the report."""

from pathlib import Path

import pandas as pd
import pytest
import signac

import analysis
import hoomd_biofilm as hb
from hoomd_biofilm.sweep import operations
from hoomd_biofilm.sweep.study.adding import add_jobs
from hoomd_biofilm.sweep.study.reading import read_study
from tests.common import ROOT

pytestmark = pytest.mark.slow

STUDY = """
[system]
box = 5
scheme = "tau_leap"
t_relax = 0
molecules.chain = { kind = "chains", count = 16, length = 8 }
molecules.water = { kind = "solvent", count = 247 }
wall.sticky = 0.2
links.pp = { beads = ["p", "p"], E_a = 0, E_e = 8 }
links.wp = { beads = ["wall", "p"], E_a = 0 }

[film]
height = 3
box = [6, 7, 4]

[grid]
system.links.wp.E_e = [-1, 12]
seed = [1, 2]

[run]
equilibration = 10
production = 10

[[experiment]]
[[experiment.stage]]
time = 100
drive = { force = 0, rise = 5e-4 }
"""
RAMP = "force = 0, rise = 5e-4"


def read(tmp_path, text):
    (tmp_path / "study.toml").write_text(text)
    return read_study(tmp_path / "study.toml", ROOT / "workspace_templates")


# A unit of force is kT / length = 4e-14 N, and one of time is 0.5 s.
UNITS = """
[units]
length = "100 nm"
temperature = "289.718821 K"
link_life = "50 s"
model_link_life = 100
"""


@pytest.mark.parametrize(
    ("physical", "plain"),
    [
        ('force = "0.4 fN", rise = "0.04 fN/s"', "force = 0.01, rise = 5e-4"),
        ('speed = "0.1 um/s", rise = "0.4 nm/s^2"', "speed = 0.5, rise = 1e-3"),
        ('gap = "0.4 um", speed = "10 nm/s"', "gap = 4, speed = 0.05"),
    ],
)
def test_a_wall_drive_takes_physical_units(tmp_path, physical, plain):
    one, other = (
        [spec.statepoint() for spec in read(tmp_path, UNITS + STUDY.replace(RAMP, drive))]
        for drive in (physical, plain)
    )
    assert one == other


def test_a_rise_has_the_unit_of_the_drive_that_a_stage_amends(tmp_path):
    amended = STUDY.replace("[[experiment]]", '[[experiment]]\ndrive.speed = "0.1 um/s"')
    assert read(tmp_path, UNITS + amended.replace(RAMP, 'rise = "0.4 nm/s^2"'))
    with pytest.raises(ValueError, match="not a unit of acceleration"):
        read(tmp_path, UNITS + amended.replace(RAMP, 'rise = "0.04 fN/s"'))


def test_the_films_size_is_an_axis(tmp_path):
    study = read(
        tmp_path, STUDY.replace("height = 3\n", "").replace("seed = [1, 2]", "film.height = [2, 4]")
    )
    assert {(spec.model.film.height, spec.model.molecules["chain"].count) for spec in study} == {
        (2, 6),
        (4, 12),
    }


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("height = 3", "hieght = 3", "Did you mean 'height'"),
        ("height = 3", "height = 8", "above the channel"),
        ("force = 0, ", "", "needs one of: .* force; speed; gap and speed"),
        ("force = 0, rise = 5e-4", "gap = 3", "lacks speed"),
        ("force = 0, rise = 5e-4", "rate = 0.1", "cannot be sheared"),
    ],
)
def test_refusals(old, new, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, STUDY.replace(old, new))


def test_the_report_gives_detachment_against_adhesion(tmp_path, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    project = signac.init_project(tmp_path)
    add_jobs(project, "study", read(tmp_path, STUDY))
    jobs = sorted(project, key=lambda job: "stages" in job.sp)
    for job in jobs:
        operations.simulate(job, then=analysis.summarize)
    analysis.report(tmp_path, [Path(job.path) for job in jobs])

    weak, strong = pd.read_csv(tmp_path / "results/films.csv").itertuples()
    assert (weak.outcome, strong.outcome) == ("at the wall", "held")
    assert strong.peak_stress > 2 * weak.peak_stress and strong.attached > 0.5
    own = [job for job in jobs[4:] if job.sp.system.links.wp.E_e == -1]
    stresses = [hb.rheology.read(job.path).detachment_stress for job in own]
    assert weak.detachment_stress == pytest.approx(sum(stresses) / 2)
    page = (tmp_path / "results/report.html").read_text()
    assert f"at least {strong.peak_stress:.3g} (a seed held to the end)" in page
    assert set(hb.load(tmp_path)["outcome"]) == {"", "held", "at the wall"}
    for name in ("detachment", "attached", "side_views", "profiles"):
        assert f'<figure id="film_{name}">' in page
    assert "Failure of the film" in str(analysis.summary_rows(Path(own[0].path)))
