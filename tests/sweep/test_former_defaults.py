"""`init` starts no second set of jobs because a default has changed."""

import pytest
import signac

from hoomd_biofilm.sweep.study.adding import add_jobs, stored_ids
from hoomd_biofilm.sweep.study.reading import read_study

STUDY = """
[run]
equilibration = 4
production = 4

[system]
box = 5
molecules.chain = { kind = "chains", count = 6, length = 8 }
molecules.water = { kind = "solvent", count = 327 }
links.pp = { beads = ["p", "p"] }
"""
LEAP = 'scheme = "tau_leap"\n'


@pytest.fixture
def init(tmp_path):
    def add(more, name="study"):
        project, path = signac.init_project(tmp_path), tmp_path / f"{name}.toml"
        path.write_text(STUDY + more)
        study = read_study(path, tmp_path, stored_ids(project, name))
        return dict(add_jobs(project, name, study, path)), {spec.model.scheme for spec in study}

    return add


def test_a_study_keeps_its_scheme_until_it_names_another(init, capsys, tmp_path):
    init(LEAP)
    assert init("[grid]\nseed = [1, 2]") == ({"same": 1, "new": 1}, {"tau_leap"})
    (line,) = capsys.readouterr().out.splitlines()
    assert 'write scheme = "exact"' in line
    assert init("", name="other") == ({"new": 1}, {"exact"})
    assert init('scheme = "exact"') == ({"same": 1, "left": 2}, {"exact"})
    assert init("") == ({"same": 1}, {"exact"})
    wishes = [each for job in signac.Project(tmp_path) for each in job.document["studies"]]
    assert sorted(each["file"] for each in wishes) == ["other.toml", "study.toml"]


@pytest.mark.filterwarnings("ignore:dt = 0.05", "ignore:t_relax = 1000")
@pytest.mark.parametrize(
    ("keys", "former", "new"),
    [
        ("repulsion = 200\n", "dt = 0.05", "dt = 0.025"),
        ("wall = true\nfilm.height = 3\n", "t_relax = 1000", "t_relax = 20"),
    ],
)
def test_a_default_that_gave_wrong_numbers_must_be_chosen(init, keys, former, new):
    init(keys + LEAP + former)
    with pytest.raises(ValueError, match=f"write {new}. To keep them, write {former}"):
        init(keys)
    assert init(keys + former) == ({"same": 1}, {"tau_leap"})
    assert init(keys + new) == ({"new": 1, "left": 1}, {"exact"})
