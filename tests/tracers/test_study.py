"""Tracers in a study's file."""

import pytest

import hoomd_biofilm as hb
from hoomd_biofilm.report.methods.parameters import families_of, meaning_of
from hoomd_biofilm.sweep.study.reading import read_study
from tests.common import ROOT

STUDY = """
[model]
L = 12

[tracers]
radius = 1.5

[grid]
tracers.sticky.b_sticky = [0, 0.5]

[run]
equilibration = 10
production = 10

[units]
length = "100 nm"
temperature = "289.718821 K"
viscosity = "1 cP"

[[experiment]]
stage = [{ time = 100, drive.protocol = "track" }, { time = 100, drive.pull = "0.2 pN" }]
"""


def read(tmp_path, text):
    (tmp_path / "study.toml").write_text(text)
    return read_study(tmp_path / "study.toml", ROOT / "workspace_templates")


def test_a_study_has_tracers_and_their_drives(tmp_path):
    study = read(tmp_path, STUDY)
    film = hb.Model(L=12).system()
    wanted = {film.with_tracers(1.5, sticky={"b_sticky": share}) for share in (0, 0.5)}
    assert {spec.model for spec in study} == wanted
    stages = next(spec.branch for spec in study if spec.branch).stages
    assert [stage.drive for stage in stages] == [hb.Track(), hb.Tweezers(5)]


def test_a_tracers_radius_may_have_a_unit(tmp_path):
    in_si = STUDY.replace("radius = 1.5", 'radius = "0.15 um"')
    assert read(tmp_path, in_si) == read(tmp_path, STUDY)
    in_a_grid = STUDY.replace("[grid]", '[grid]\ntracers.radius = [1.5, "0.2 um"]')
    in_a_grid = in_a_grid.replace("[tracers]\nradius = 1.5", "")
    radii = {spec.model.molecules["tracer"].radius for spec in read(tmp_path, in_a_grid)}
    assert radii == {1.5, 2}
    with pytest.raises(ValueError, match=r"radius = '0.15 um' needs a table \[units\]"):
        read(tmp_path, in_si.partition("[units]")[0])


@pytest.mark.parametrize(
    ("wrong", "words"), [("radios = 1.5", "Did you mean 'radius'"), ("count = 0", "0 kinds")]
)
def test_wrong_tracers_are_refused(tmp_path, wrong, words):
    with pytest.raises(ValueError, match=words):
        read(tmp_path, STUDY.replace("radius = 1.5", wrong))


def test_the_methods_tell_a_tracers_sticky_share_from_a_cells():
    system = hb.Model(L=12).system().with_tracers(1.5, sticky={"b_sticky": 0.5})
    cell, tracer = (row for row in families_of({1: system})[0].rows if "Share" in row["Parameter"])
    assert (cell["Symbol"], tracer["Symbol"]) == ("$r$", "") and "surface" in tracer["Parameter"]
    assert "surface" in meaning_of("molecules.tracer.sticky.b_sticky_tracer").words
