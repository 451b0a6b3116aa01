"""The manual's examples run, and its links lead somewhere."""

import re

import hoomd
import numpy as np
import pytest

import hoomd_biofilm as hb
from hoomd_biofilm.sweep.slurm import read_settings
from hoomd_biofilm.sweep.study.reading import read_study
from tests.common import ROOT, bonds_of, make_frame, scatter

pytestmark = pytest.mark.slow

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]


def pages_with(language):
    found = {
        page.name: re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)
        for page in PAGES
        if page.name != "extending.md"  # Its examples are a project's files, with their own test.
    }
    return [pytest.param(blocks, id=name) for name, blocks in found.items() if blocks]


@pytest.mark.parametrize("blocks", pages_with("python"))
def test_python_examples(blocks, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    exec("\n".join(blocks), {})
    printed = capsys.readouterr().out
    assert "nan" not in printed
    assert printed or any(tmp_path.iterdir())


@pytest.mark.parametrize("blocks", pages_with("py"))
def test_fragments_for_a_readers_own_simulation(blocks):
    add_links, make_engine = blocks
    position = scatter(375, [5, 5, 5, 0, 0, 0], np.random.default_rng(1))
    simulation = hoomd.Simulation(hoomd.device.CPU(), seed=1)
    simulation.create_state_from_snapshot(make_frame(position, 5, types=["end"], bond_types=[]))
    names = {"hb": hb, "simulation": simulation}
    exec(make_engine, names)
    names["dpd"].params.default = dict(A=25, gamma=4.5)
    exec(add_links, names)
    simulation.run(100)
    assert names["links"].counts["link"] == len(bonds_of(simulation, "link")) > 100


@pytest.mark.parametrize("blocks", pages_with("toml"))
def test_toml_examples(blocks, tmp_path):
    for block in blocks:
        (tmp_path / "cluster.toml").write_text(block)
        if "partition" in block:
            assert read_settings(tmp_path, {})["threads"] == 4
        else:
            assert len(read_study(tmp_path / "cluster.toml", ROOT / "workspace_templates")) > 1


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            headings = [re.sub(r"\(.*\)|[^\w -]", "", each).lower() for each in headings]
            assert anchor in [each.replace(" ", "-") for each in headings]
