"""Walls and films as data, and their first frames."""

import numpy as np
import pytest

import hoomd_biofilm as hb
from tests.walls.common import gel_film, water

STICKY = {"wall": hb.Wall(0.25), "links.wb": hb.Link(("wall", "b_sticky"))}


def beads(frame, *types):
    return frame.particles.position[
        np.isin(np.array(frame.particles.types)[frame.particles.typeid], types)
    ]


@pytest.mark.parametrize("radius, cells, chains", [(None, 14, 6), (8, 6, 3)])
def test_a_film_has_its_shape_and_the_materials_density(radius, cells, chains):
    film = hb.Model(L=32).system().replace(STICKY).as_film(8, radius, box=(20, 14, 16))
    assert (film.molecules["cell"].count, film.molecules["chain"].count) == (cells, chains)
    frame = hb.build(film)
    x, y, z = (beads(frame, "b", "b_sticky", "p") + np.array([0, 7, 0])).T
    assert y.min() >= 0 and 7 < y.max() <= 8
    if radius:
        assert ((x**2 + y**2 + z**2) / 64).max() < 1 + 1e-6
    solvent = beads(frame, "s")[:, 1]
    assert abs(solvent).max() <= 7
    assert np.count_nonzero(solvent > 1) / (20 * 6 * 16) == pytest.approx(3.29, rel=0.03)
    assert (beads(frame, "wall")[:, 1] == -7).all()
    assert len(np.unique(beads(frame, "wall"), axis=0)) == 0.25 * 40 * 32
    assert frame.configuration.box[1] == 16


def test_the_papers_film_fits_between_walls():
    frame = hb.build(hb.Model(L=16).system().replace(STICKY))
    assert abs(frame.particles.position[:, 1]).max() <= 8
    assert not frame.particles.image[:, 1].any()


@pytest.mark.parametrize(
    "system", [water(), gel_film(), hb.Model(L=16).system().replace(STICKY).as_film(7, 8)]
)
def test_state_points(system):
    assert hb.System.from_statepoint(system.to_statepoint()) == system
    assert system.replace(seed=2).wall == system.wall


def test_a_system_without_walls_has_the_state_point_that_it_had():
    model = hb.Model(L=16)
    walled = model.system().replace(wall=hb.Wall())
    assert (
        walled.replace(wall=None).to_statepoint() == model.to_statepoint() != walled.to_statepoint()
    )


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"wall.sticky": 20}, "wall.sticky = 20 .* write 0.2"),
        ({"wall.stiky": 0.2}, "Did you mean 'sticky'"),
        ({"wall": None, "links.wp": None}, "film needs a wall"),
        ({"box": (6, 6, 4, 0.1, 0, 0)}, "tilted"),
        ({"film.height": 7}, "above the channel"),
        ({"film.radius": 2.5}, "run into its images"),
        ({"links.wp.r_max": 2}, "through the walls"),
        ({"links.wp.beads": ("wall", "wall_top")}, "both sites"),
        ({"repulsion.wall p": 5}, "a site repels nothing"),
        ({"molecules.water.bead": "wall"}, "the walls' bead type"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(ValueError, match=message):
        gel_film(**changes)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"wall.sticky_top": 0.1}, "wall.sticky_top binds nothing"),
        ({"wall.sticky": 0.001}, "gives no site"),
        ({"t_relax": 1000}, "lets the film spread"),
    ],
)
def test_likely_slips_are_pointed_out(changes, message):
    with pytest.warns(UserWarning, match=message):
        gel_film(**changes)


def test_what_cannot_have_walls_says_so(tmp_path):
    system, periodic = water(), water().replace(wall=None)
    frame, behind = hb.build(system), hb.build(system)
    behind.particles.position[0, 1] = 3.5
    for call, message in (
        (lambda: hb.make_simulation(system, frame, "hoomd"), "Stock HOOMD has no such walls"),
        (lambda: hb.run(system, tmp_path / "a", 2, start=hb.build(periodic)), "frame's box"),
        (lambda: hb.make_simulation(system, behind), "1 bead.s. behind the walls"),
        (lambda: hb.rheology.steady_shear(system, frame, 0.1, 100), "cannot be sheared"),
        (lambda: hb.rheology.flow(periodic, frame, 0.1, 100), "wall is missing"),
        (lambda: hb.rheology.flow(system, frame, 0.1, 8), "too short"),
        (lambda: hb.run(system, tmp_path / "a", stages=[hb.Stage(2, hb.Press(7, 0.1))]), "above"),
        (lambda: hb.run(system, tmp_path / "a", stages=[hb.Stage(2, hb.Slide(0, 9))]), "limit"),
        (lambda: hb.lammps.write(frame, tmp_path / "a.data", system), "no such walls"),
    ):
        with pytest.raises(ValueError, match=message):
            call()
    assert not any(tmp_path.iterdir())
