"""Tracers in a system, in a frame and in a run."""

import math

import numpy as np
import pytest

import hoomd_biofilm as hb
from hoomd_biofilm.helpers import gsd_frames
from hoomd_biofilm.results.measuring import measure
from hoomd_biofilm.results.view import View
from hoomd_biofilm.runs import insertion
from hoomd_biofilm.system.channel import fluid_density
from hoomd_biofilm.walls.film import Molecules

QUIET = {"threads": 1, "progress": False}
WATER = hb.System(6, {"water": hb.Solvent(648)}, t_relax=0)
GEL = WATER.replace(
    {
        "molecules.water.count": 408,
        "molecules.chain": hb.Chains(24, "p", 10),
        "links.pp": hb.Link(("p", "p"), E_a=1, E_e=8),
    }
)
PROBED = WATER.with_tracers(1)


def distances(frame, system):
    """From each tracer's centre to all other beads."""
    beads, box, tags = frame.particles, frame.configuration.box, system.tags("tracer")
    bodies = (beads.position + beads.image * box[:3])[tags]
    centres = bodies.reshape(system.molecules["tracer"].count, -1, 3).mean(axis=1)
    offsets = (beads.position[: tags.start, None] - centres).reshape(-1, 3)
    return np.linalg.norm(gsd_frames.wrap(offsets, box)[0], axis=1)


def test_tracers_keep_the_fluid_and_are_no_cells():
    film = hb.Model(L=12).system()
    probed = film.with_tracers(1.5, sticky={"b_sticky": 0.5})
    assert fluid_density(probed) == pytest.approx(fluid_density(film), abs=1e-3)
    assert [probed.repulsion_of("t", other) for other in ("t", "s", "p")] == [25] * 3
    assert hb.System.from_statepoint(probed.to_statepoint()) == probed
    known = {"cell_width": "1 um", "temperature": "25 degC", "viscosity": "1 cP"}
    assert hb.Units.of(probed, **known) == hb.Units.of(film, **known)
    frame = hb.build(probed)
    view = View(probed, frame)
    assert list(view.bodies) == ["cell"] and view.count(view.in_tracer) == 2
    assert view.in_solvent.sum() == probed.molecules["solvent"].count
    assert distances(frame, probed).min() > 1.5


def test_a_tracer_keeps_its_size_and_no_fluid_enters_it():
    system = WATER.with_tracers(1.1)
    simulation = hb.make_simulation(system, hb.build(system), "fast", 1)
    simulation.run(500)
    frame = gsd_frames.beads_and_bonds(simulation.state.get_snapshot())
    ends = (frame.particles.position + 6 * frame.particles.image)[frame.bonds.group]
    assert np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).mean() == pytest.approx(0.69, rel=0.03)
    assert distances(frame, system).min() > 1.1


def test_sticky_beads_are_at_the_surface_and_link(tmp_path):
    link = hb.Link(("p", "glue"), E_a=0, E_e=8)
    sticky = GEL.with_tracers(1.1, 1, {"glue": 1}, {"pt": link})
    frame = hb.build(sticky)
    tags = sticky.tags("tracer")
    neighbours = np.bincount(gsd_frames.bonds_of(frame, ["tracer"]).ravel())[tags]
    is_sticky = frame.particles.typeid[tags] == sticky.bead_types.index("glue")
    assert is_sticky.any() and np.array_equal(is_sticky, neighbours <= 10)
    assert hb.run(sticky, tmp_path, 20, **QUIET).series["pt"][-1] > 0


def test_a_sticky_type_of_the_material_is_copied_with_all_that_it_does():
    gel = GEL.replace({"valence.p": 2, "repulsion.p p": 20, "repulsion.p s": 28})
    probed = gel.with_tracers(1, 1, {"p": 0.5})
    assert probed.bead_counts["p"] == gel.bead_counts["p"] and probed.valence["p_tracer"] == 2
    others = ("p", "p_tracer", "s", "t")
    assert [probed.repulsion_of("p_tracer", each) for each in others] == [20, 20, 28, 28]
    assert probed.links == {
        "pp": gel.links["pp"],
        "pp_tracer": hb.Link(("p", "p_tracer"), E_a=1, E_e=8),
        "pp_tracer_tracer": hb.Link(("p_tracer", "p_tracer"), E_a=1, E_e=8),
    }
    film = hb.Model(L=12).system().with_tracers(1.5, sticky={"b_sticky": 0.5})
    assert list(film.links) == ["pp", "pb", "pb_tracer"]


@pytest.mark.slow
def test_links_to_tracers_are_not_the_films(tmp_path):
    options = {"sticky": {"p": 1}, "folder": tmp_path, **QUIET}
    system = hb.rheology.microrheology(GEL, hb.build(GEL), 1, 50, **options).system
    values = measure(tmp_path).stages[0].values
    assert values["links_pp_tracer"].value > 0 and values["total"] == values["pp"]
    view = View(system, hb.build(system))
    assert view.species == ["pp"] and not (view.in_network & view.in_tracer).any()


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: PROBED.with_tracers(), "there already"),
        (lambda: WATER.with_tracers(2), "too thin for molecules.tracer"),
        (lambda: WATER.with_tracers(1, 100), "take the place of"),
        (lambda: WATER.with_tracers(1, sticky={"glue": 0.5}), "would bind nothing"),
        (lambda: GEL.replace({"molecules.water": None}).with_tracers(1), "have none"),
        (lambda: insertion.with_tracers(GEL, hb.build(WATER), PROBED), "not the model's"),
        (lambda: hb.Track().check(WATER), "0 kinds of Tracers"),
        (lambda: hb.Track().vet(WATER.with_tracers(1, 4), True, []), r"\d\.\d% .* count = 1 or"),
        (lambda: hb.Tweezers(1).vet(WATER.with_tracers(1, 4), True, []), "only up to 10%"),
        (lambda: hb.Tweezers(1, tracer=2).check(PROBED), "tracer = 2"),
        (lambda: hb.Tweezers(3).vet(PROBED, True, []), "too fast .* at most 2.3"),
        (lambda: hb.Tweezers(50).vet(GEL.with_tracers(1), True, []), "deform the tracer"),
        (lambda: hb.rheology.microrheology(PROBED, hb.build(PROBED), 1.5), "Leave radius out"),
        (lambda: hb.rheology.microrheology(PROBED, hb.build(PROBED), time=10), "too short"),
    ],
)
def test_refusals(make, words):
    with pytest.raises(ValueError, match=words):
        make()


def test_grown_tracers_trap_nothing_and_keep_the_links(tmp_path):
    before = hb.run(GEL, tmp_path, 30, **QUIET).series["pp"][-1]
    probed = GEL.with_tracers(1, 2)
    frame = insertion.with_tracers(GEL, tmp_path, probed, 1)
    assert probed.has_layout_of(frame) and distances(frame, probed).min() > 0.9
    links = gsd_frames.bonds_of(frame, ["pp"])
    assert len(links) == before > 20
    ends = frame.particles.position[frame.bonds.group]
    lengths = np.linalg.norm(
        gsd_frames.wrap(ends[:, 0] - ends[:, 1], [6, 6, 6, 0, 0, 0])[0], axis=1
    )
    assert lengths.max() < 1.3


@pytest.mark.slow
@pytest.mark.parametrize("pull", [None, 5])
def test_a_resumed_run_has_the_same_tracks(tmp_path, pull):
    def track(time, folder):
        options = {"folder": tmp_path / folder, "pull": pull, **QUIET}
        return hb.rheology.microrheology(GEL, hb.build(GEL), 1, time, **options).tracks

    track(50, "parts")
    whole = track(70, "whole")
    assert whole.shape == (36, 1, 3) and np.array_equal(track(70, "parts"), whole)


@pytest.mark.parametrize("engine", ["fast", pytest.param("hoomd", marks=pytest.mark.slow)])
def test_a_drift_of_the_box_is_taken_out(engine):
    frame = hb.build(PROBED)
    frame.particles.velocity[:, 2] += 1
    found = hb.rheology.microrheology(PROBED, frame, time=50, engine=engine, **QUIET)
    assert 0 < abs(found.tracks[-1] - found.tracks[0]).max() < 10


def test_stock_hoomd_cannot_pull():
    with pytest.raises(ValueError, match="engine = 'fast'"):
        hb.rheology.microrheology(PROBED, hb.build(PROBED), pull=1, engine="hoomd", **QUIET)


@pytest.mark.parametrize(("change", "words"), [({"wall": True}, "walls"), ({"gamma": 6}, "known")])
def test_without_stokes_law_there_is_only_the_msd(change, words):
    system = PROBED.replace(change)
    with pytest.warns(UserWarning, match=words):
        found = hb.rheology.microrheology(system, hb.build(system), time=50, **QUIET)
    assert found.msd[1].all() and found.band() is None and math.isnan(found.viscosity)
    assert set(found.readout().curves) == {"tracer_msd"} and words in found.remarks[0]


@pytest.mark.slow
@pytest.mark.parametrize("pull", [None, 2])
def test_tracers_give_the_fluids_viscosity(pull):
    found = hb.rheology.microrheology(PROBED, hb.build(PROBED), time=2000, pull=pull, **QUIET)
    assert abs(found.viscosity - 0.86) < 3 * found.viscosity_error < 0.3


def test_tracers_are_no_part_of_a_films_mass():
    chains = {"chain": hb.Chains(10, "p", 5), "water": hb.Solvent(1400)}
    film = hb.System(8, chains, wall=hb.Wall()).with_tracers(1, count=2)
    assert Molecules(film, hb.build(film)).mass.sum() == 50


def test_a_study_discards_what_a_script_does(tmp_path):
    hb.run(PROBED, tmp_path, stages=[hb.Stage(4), hb.Stage(100, hb.Track())], **QUIET)
    found = hb.rheology.read(tmp_path, stage=1)
    assert found.discard == pytest.approx(10)
    assert np.array_equal(measure(tmp_path).stages[1].curves["tracer_msd"], found.msd)


@pytest.mark.parametrize("drive", [hb.Track(), hb.Tweezers(2)])
def test_equal_stages_act_as_one_until_the_material_changes(tmp_path, drive):
    hb.run(PROBED, tmp_path / "one", stages=[hb.Stage(60, drive)], **QUIET)
    stages = [*[hb.Stage(20, drive)] * 3, hb.Stage(50, drive, change={"kT": 1.1})]
    hb.run(PROBED, tmp_path / "parts", stages=stages, **QUIET)
    whole = hb.rheology.read(tmp_path / "one", stage=0)
    joined, changed = (hb.rheology.read(tmp_path / "parts", stage=k) for k in (2, 3))
    assert np.array_equal(joined.tracks, whole.tracks) and repr(joined) == repr(whole)
    assert changed.times[[0, -1]] == pytest.approx([0, 50])
    assert np.array_equal(changed.tracks[0], whole.tracks[-1])


def test_two_unlike_tracers_have_a_least_spread(tmp_path, monkeypatch):
    two = WATER.replace(gamma=5).with_tracers(1, 2)
    hb.run(two, tmp_path, stages=[hb.Stage(4, hb.Track())], **QUIET)
    walks = np.random.default_rng(1).normal(size=(301, 6)).cumsum(axis=0) * np.repeat([1, 5], 3)
    rows = np.column_stack([np.arange(301) * WATER.steps_per_update, walks])
    monkeypatch.setattr("hoomd_biofilm.tracers.result._rows", lambda *_: rows)
    assert "spread: at least 0.5" in repr(hb.rheology.read(tmp_path, stage=0))


def film_with_a_tracer_above(folder, changes):
    """Track two tracers, of which the second is put into the open channel."""
    links = {f"{bead}p": hb.Link((bead, "p"), E_a=0, E_e=15) for bead in ("p", "wall")}
    molecules = {"chain": hb.Chains(24, "p", 20), "water": hb.Solvent(1032)}
    walls = {"wall": hb.Wall(sticky=0.3), "film": hb.Film(5), "t_relax": 0}
    system = hb.System((6, 14, 6), molecules, links=links, **walls).with_tracers(1, 2)
    system = system.replace(changes)
    frame = hb.build(system)
    for tags, height in zip(np.reshape(system.tags("tracer"), (2, -1)), (-5, 5), strict=True):
        frame.particles.position[tags, 1] += height - frame.particles.position[tags, 1].mean()
    hb.run(system, folder, start=frame, stages=[hb.Stage(10), hb.Stage(50, hb.Track())], **QUIET)
    return hb.rheology.read(folder, stage=1)


def test_a_tracer_above_the_film_is_not_in_its_msd(tmp_path):
    found = film_with_a_tracer_above(tmp_path, {})
    assert found.is_followed.tolist() == [True, False] and "1 of 2" in found.remarks[-1]
    steps = np.diff(found.tracks[found.times >= found.discard, 0], axis=0)
    assert found.msd[1, 0] == pytest.approx((steps**2).sum(axis=1).mean())


def test_a_loose_film_has_no_msd(tmp_path):
    found = film_with_a_tracer_above(tmp_path, {"links.wallp.E_a": math.inf})
    assert not found.readout().curves and "no MSD" in repr(found)
