"""Pore sizes, on arrangements whose answers are known."""

import itertools

import freud
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import hoomd_biofilm as hb
from hoomd_biofilm.measure.pores import is_in_rods, random_places
from hoomd_biofilm.system import shell
from tests.walls.common import gel_film


@pytest.mark.parametrize("seed", [0, 1])
def test_random_points_leave_the_pores_of_a_poisson_process(seed):
    points = np.random.default_rng(seed).uniform(-15, 15, (8000, 3))
    sizes = hb.measure.pore_sizes([30, 30, 30, 0, 0, 0], points)
    density = 8000 / 30**3
    error = sizes.std() * np.sqrt(1 / len(sizes) + 1 / len(points))
    assert sizes.mean() == pytest.approx(0.55396 * density ** (-1 / 3), abs=3 * error)
    assert np.mean(sizes > 1) == pytest.approx(np.exp(-4 / 3 * np.pi * density), abs=0.03)


@pytest.mark.parametrize("count", [1, 3, 200])
@pytest.mark.parametrize("numbers", [(10, 10, 10, 0, 0, 0), (12, 5, 30, 0.45, 0, 0)])
def test_a_pore_may_be_wider_than_the_box(numbers, count):
    box, rng = freud.Box(*numbers), np.random.default_rng(count)
    points, places = random_places(box, rng)[:count] / 4, random_places(box, rng)[:100]
    shifts = np.array([*itertools.product(range(-2, 3), repeat=3)]) @ box.to_matrix().T
    images = (points + shifts[:, None]).reshape(-1, 3)
    nearest = np.linalg.norm(places[:, None] - images, axis=2).min(axis=1)
    assert hb.measure.pore_sizes(box, points, places) == pytest.approx(nearest, abs=1e-4)


def test_no_points_are_refused():
    with pytest.raises(ValueError, match="there are none"):
        hb.measure.pore_sizes([5, 5, 5, 0, 0, 0], np.zeros((0, 3)))


@pytest.mark.parametrize("swelling", [(1, 1, 1), (1.2, 1.2, 1.3)])
def test_a_swollen_rod_takes_its_volume_across_the_boundary(swelling):
    box, built = freud.Box.cube(10), shell.sites(3, 2)
    body = 5 + Rotation.random(rng=1).apply(built * swelling)
    places = np.random.default_rng(1).uniform(-5, 5, (200_000, 3))
    volume = is_in_rods(box, places, body[None], built, 2).mean() * box.volume
    at_rest = np.pi * 4 * 3 + 4 / 3 * np.pi * 8
    assert volume == pytest.approx(at_rest * np.prod(swelling), rel=0.025)


def test_the_hollow_of_a_cell_is_no_pore():
    system = hb.System(11, {"ball": hb.Cells(1, length=0, radius=4), "water": hb.Solvent(10)})
    frame = hb.build(system)
    view = hb.View(system, frame)
    centre = view.bodies["ball"].mean(axis=1)
    from_centre = hb.measure.pore_sizes(view.box, centre)
    outside = from_centre[from_centre > 4]
    # The outermost beads lie a little inside the nominal radius.
    assert view.pore_sizes.mean() == pytest.approx(outside.mean() - 4 + 0.1, abs=0.1)
    assert len(view.pore_sizes) == pytest.approx(len(outside), rel=0.1)


def test_the_channel_above_a_film_is_no_pore():
    low, high = (
        gel_film(box=(6, gap, 4), **{"molecules.water.count": 72 * gap - 120}) for gap in (6, 20)
    )
    sizes = [hb.View(each, hb.build(each)).pore_sizes.mean() for each in (low, high)]
    assert sizes[1] == pytest.approx(sizes[0], rel=0.25)
    assert sizes[1] < 1


def test_a_film_that_a_flow_may_have_lifted_has_no_pore_size():
    film = gel_film()
    assert not len(hb.View(film, hb.build(film), is_driven=True).pore_sizes)
