"""Runs with stages: what each stage does, and that they stop and go on without a trace."""

import itertools
import math

import numpy as np
import pytest

import hoomd_biofilm as hb
from hoomd_biofilm.helpers.gsd_frames import MOLECULE_LOG
from tests.common import assert_within, bonds_of, data_of, gel, tiny
from tests.rheology.test_protocols import loaded_lattice

QUIET = dict(progress=False, frame_interval=4)
WAVE = hb.Oscillation(amplitude=0.2, period=1.6)
EVERYTHING = [
    hb.Stage(4),
    hb.Stage(4, WAVE, change={"links.ee.rupture": dict(law="bell", x=0.1), "kT": 1.1}),
    hb.Stage(4, WAVE, cut={"chain": 0.3}, links="frozen"),
    hb.Stage(4, hb.SteadyShear(0.2), change={"molecules.chain.bending": 3}),
    hb.Stage(2, links="off"),
    hb.Stage(4, hb.StepStrain(0.3), change={"valence.end": 1, "repulsion.s end": 30}),
    hb.Stage(4, hb.Rest(), change={"scheme": "pooled"}),
]


@pytest.fixture(scope="module")
def aged(tmp_path_factory):
    return hb.run(gel(), tmp_path_factory.mktemp("aged"), 40, **QUIET)


def last_frame(record):
    with record.trajectory() as frames:
        return frames[-1]


@pytest.mark.parametrize("from_aged", [False, True])
def test_a_stop_at_every_update_and_appended_stages_change_no_bit(aged, tmp_path, from_aged):
    options = QUIET | dict(start=aged.folder if from_aged else None, frame_interval=2)
    straight = hb.run(gel(), tmp_path / "straight", stages=EVERYTHING, threads=1, **options)
    for threads in itertools.islice(itertools.cycle([2, 5, 1]), 16):
        hb.run(
            gel(),
            tmp_path / "stopped",
            stages=EVERYTHING,
            threads=threads,
            stop=lambda: True,
            **options,
        )
    for count, last in enumerate(EVERYTHING):
        shorter = hb.Stage(2, last.drive, last.change, last.cut, last.links)
        hb.run(gel(), tmp_path / "grown", stages=[*EVERYTHING[:count], shorter], **options)
    hb.run(gel(), tmp_path / "grown", stages=EVERYTHING, **options)
    assert data_of(tmp_path / "stopped") == data_of(tmp_path / "grown") == data_of(straight.folder)
    assert straight.stages == EVERYTHING
    assert straight.stage_times.tolist() == [0, 4, 8, 12, 16, 18, 22, 26]
    assert {"stress.1.csv", "flow.3.csv", "correlation.6.jsonl"} < set(data_of(straight.folder))


def test_stages_that_do_nothing_are_a_plain_run(tmp_path):
    plain = hb.run(tiny(), tmp_path / "plain", 12, **QUIET)
    hb.run(tiny(), tmp_path / "staged", 4, **QUIET)
    stages = [hb.Stage(3), hb.Stage(8, change={"links.pb.E_e": 1})]
    staged = hb.run(tiny().system(), tmp_path / "staged", stages=stages, **QUIET)
    for name in ("series.csv", "blocks.jsonl", "trajectory.gsd"):
        assert data_of(staged.folder)[name] == data_of(plain.folder)[name]


def test_a_change_acts_from_its_stage_on(tmp_path):
    stages = [hb.Stage(60), hb.Stage(60, change={"links.ee.E_e": 0}), hb.Stage(60)]
    record = hb.run(gel(links__ee__rupture="constant"), tmp_path, stages=stages, **QUIET)
    assert record.system_in(2).links["ee"].E_e == 0
    for start, expected in ((0, math.exp(3)), (60, math.e), (120, math.e)):
        lived = 2 * record.counts["ee"][(record.counts["time"] >= start + 10)][:25].sum()
        broken = record.histogram("ee", "lifetime", start=start + 10, end=start + 60).total
        assert_within(lived / broken, expected, expected / math.sqrt(broken))


def test_frozen_links_keep_their_places_and_ages_and_off_removes_them(aged, tmp_path):
    stages = [hb.Stage(8, links="frozen"), hb.Stage(4, links="off"), hb.Stage(4)]
    record = hb.run(gel(), tmp_path, start=aged.folder, stages=stages, **QUIET)
    before, counts = aged.counts["ee"][-1], record.counts["ee"].tolist()
    assert counts[:6] == [before] * 4 + [0, 0]
    assert counts[6] == record.series["ee_created"][6] - record.series["ee_broken"][6] > 0
    with record.trajectory() as frames:
        assert bonds_of(frames[2]) == bonds_of(last_frame(aged))
    ages = aged.histogram("ee", "age")
    assert record.histogram("ee", "age", end=8).sum == pytest.approx(ages.sum)
    assert record.histogram("ee", "age", end=12).total == 0


@pytest.mark.parametrize("name", ["", "checkpoint.gsd", "trajectory.gsd"])
def test_a_start_brings_its_links_ages(aged, tmp_path, name):
    record = hb.run(gel(), tmp_path, 2, start=aged.folder / name, **QUIET)
    ours, theirs = record.histogram("ee", "age", end=0), aged.histogram("ee", "age")
    assert ours.total == theirs.total
    assert ours.sum == pytest.approx(theirs.sum, rel=1e-6)
    assert theirs.mean > 2


def test_a_start_can_gain_a_species_and_a_stiffness(tmp_path):
    hb.run(tiny(), tmp_path / "aged", 8, **QUIET)
    changes = {"links.ps": hb.Link(("p", "s"), E_a=1), "molecules.chain.bending": 2}
    record = hb.run(
        tiny().system().replace(changes), tmp_path / "more", 8, start=tmp_path / "aged", **QUIET
    )
    assert record.counts.dtype.names == ("step", "time", "pp", "pb", "ps")
    assert record.counts["ps"][-1] == len(bonds_of(last_frame(record), "ps")) > 0


def test_a_cut_removes_its_share_and_the_angles_across_it(aged, tmp_path):
    system, sizes = gel(molecules__chain__bending=3), []
    for share in (0.25, 0.5):
        stages = [hb.Stage(40, cut={"chain": share}, links="off")]
        record = hb.run(system, tmp_path / str(share), start=aged.folder, stages=stages, **QUIET)
        frame = last_frame(record)
        sizes.append(set(bonds_of(frame, "chain")))
        assert len(sizes[-1]) == 200 * (1 - share)
        first = {a for a, *_ in sizes[-1]}
        simulation = hb.make_simulation(system, frame)
        assert simulation.state.N_angles == sum(a + 1 in first for a in first)
        assert frame.log[MOLECULE_LOG].max() == sum(a - 1 not in first for a in first)
        assert record.series["rg_chain"][-1] < aged.series["rg_chain"][-1]  # that of the pieces
    assert sizes[1] < sizes[0]


def test_the_modulus_follows_a_change_within_an_oscillation(tmp_path, tmp_path_factory):
    model, frame, G = loaded_lattice(tmp_path_factory.mktemp("file"))
    wave = hb.Oscillation(amplitude=0.01, period=2.7)
    # The second stage begins in the middle of a cycle, and the third stops the drive.
    stages = [hb.Stage(10, wave), hb.Stage(10, wave, change={"molecules.cell.K": 15}), hb.Stage(2)]
    with pytest.warns(UserWarning, match=r"leaves the sample at a strain of 0.0055.*in stage 1"):
        record = hb.run(model, tmp_path, start=frame, stages=stages, **QUIET)
    for stage, expected in ((0, G), (1, G / 2)):
        result = hb.rheology.read(tmp_path, stage=stage)
        time, storage, _ = result.storage_by_cycle
        np.testing.assert_allclose(time, 10 * stage + 2.7 * np.array([0.5, 1.5, 2.5]))
        np.testing.assert_allclose(storage, expected, rtol=1e-3)
        np.testing.assert_allclose(
            result.lissajous[1], expected * result.lissajous[0], atol=G * 2e-4
        )
    end = last_frame(record)
    assert end.configuration.box[3] == pytest.approx(0.01 * math.sin(2 * math.pi * 20 / 2.7))
    assert np.abs(end.particles.velocity).max() < 0.01  # The flow was 0.04 at the faces.
    with pytest.raises(ValueError, match=r"several driven stages.*\[0, 1\]"):
        hb.rheology.read(tmp_path)


@pytest.mark.parametrize(
    "stages, message",
    [
        ([hb.Stage(4, links="frozen")], r"stage 0 is \(undisturbed\), not \(links frozen\)"),
        ([hb.Stage(6), hb.Stage(4, WAVE)], "stage 0 has run until t = 4, not 6"),
        ([hb.Stage(2), hb.Stage(4, WAVE)], "stage 0 has run until t = 4, not 2"),
        ([hb.Stage(20)], "stage 0 has run until t = 4, not 20"),
        ([hb.Stage(4), hb.Stage(2, WAVE), hb.Stage(4)], "stage 1 has run until t = 8, not 6"),
    ],
)
@pytest.mark.filterwarnings("ignore:The oscillation stops")
def test_a_folder_holds_one_history(tmp_path, stages, message):
    hb.run(gel(), tmp_path, stages=[hb.Stage(4), hb.Stage(4, WAVE)], **QUIET)
    before = data_of(tmp_path)
    with pytest.raises(ValueError, match=message):
        hb.run(gel(), tmp_path, stages=stages)
    assert hb.run(gel(), tmp_path, 2).time == 8
    assert data_of(tmp_path) == before


def test_a_folder_holds_one_start(tmp_path):
    parent, child = tmp_path / "parent", tmp_path / "child"
    hb.run(gel(), parent, 4, **QUIET)
    hb.run(gel(), child, 4, start=parent, **QUIET)
    hb.run(gel(), parent, 8, **QUIET)
    with pytest.raises(ValueError, match=r"another frame.*start=that same folder"):
        hb.run(gel(), child, 8, start=parent)
    with pytest.raises(ValueError, match="give that start again"):
        hb.run(gel(), child, 8)
    assert hb.run(gel(), child, 8, start=child, **QUIET).time == 8


@pytest.mark.parametrize(
    "stage, message",
    [
        (dict(change={"links.ef.E_e": 0}), r"links\.ef\.E_e names nothing.*in stage 1"),
        (dict(change={"E_e": 0}), r"Did you mean links\.ee\.E_e"),
        (dict(change={"molecules.chain.count": 9}), r"molecules\.chain\.count cannot change"),
        (dict(change={"dt": 0.01}), "dt cannot change"),
        (dict(change={"tau_G": 1}), "tau_G cannot change"),
        (dict(change={"links.em": hb.Link(("end", "mid"))}), "with E_a = inf"),
        (dict(cut={"chains": 0.1}), r"cut\.chains names no permanent bond type.*'chain'"),
        (dict(cut={"ee": 0.1}), 'links = "off"'),
        (dict(cut={"chain": 30}), "For 30%, write 0.3"),
        (dict(links="dead"), "live, frozen, off"),
        (dict(drive="shear"), "is not a drive.*Oscillation"),
        (dict(drive=hb.SteadyShear(50)), "rate = 50 shears by"),
        (dict(time=0), "time = 0 is too small"),
    ],
)
def test_bad_stages_leave_no_folder(tmp_path, stage, message):
    with pytest.raises((ValueError, TypeError), match=message):
        hb.run(gel(), tmp_path / "out", stages=[hb.Stage(2), hb.Stage(**dict(time=2) | stage)])
    assert not (tmp_path / "out").exists()


def test_a_stiffer_spring_than_the_time_step_allows(tmp_path):
    stages = [hb.Stage(2, change={"links.ee.K": 60})]
    with pytest.warns(UserWarning), pytest.raises(ValueError, match=r"system dt = 0\.0444"):
        hb.run(gel(), tmp_path, stages=stages, **QUIET)
    with pytest.warns(UserWarning, match=r"dt = 0.05 is too long.*in stage 0"):
        hb.run(gel(dt=0.05), tmp_path, stages=stages, **QUIET)


def test_a_step_is_held_through_an_equal_stage(aged, tmp_path):
    step = hb.StepStrain(0.2)
    stages = [hb.Stage(40, step), hb.Stage(40, step, change={"links.ee.E_e": 0})]
    record = hb.run(gel(), tmp_path, start=aged.folder, stages=stages, **QUIET)
    assert last_frame(record).configuration.box[3] == pytest.approx(0.2)
    assert 40 < hb.rheology.read(tmp_path, stage=1).modulus[0, 0] < 41


def test_a_start_without_image_flags_has_whole_molecules(aged, tmp_path):
    frame, series = last_frame(aged), []
    for name in ("with", "without"):
        series.append(hb.run(gel(), tmp_path / name, 4, start=frame, **QUIET).series)
        frame.particles.image = None
    np.testing.assert_array_equal(series[0]["rg_chain"], series[1]["rg_chain"])


@pytest.mark.parametrize(
    "chains",
    [
        hb.Chains(20, ["end", *["mid"] * 4, "end"] * 2),
        hb.Chains(80, ["end", "mid", "mid"]),
        hb.Chains(40, ["end", "end", *["mid"] * 4]),
    ],
)
def test_a_start_with_other_chains_is_refused(aged, tmp_path, chains):
    with pytest.raises(ValueError, match=r"chains that are not those of molecules\.chain"):
        hb.run(gel(molecules__chain=chains), tmp_path, 2, start=aged.folder, **QUIET)


def test_a_start_with_other_links_or_changed_parameters(aged, tmp_path):
    with pytest.raises(ValueError, match=r"links\.ee\.beads = .*between other beads"):
        hb.run(gel(links__ee__beads=("mid", "s")), tmp_path, 2, start=aged.folder)
    stage = hb.Stage(2, change={"links.ee.E_e": math.inf}, cut={"chain": 0.1})
    treated = hb.run(gel(), tmp_path / "treated", stages=[stage], **QUIET)
    hb.run(treated.system_in(-1), tmp_path / "kept", 2, start=treated.folder, **QUIET)
    with pytest.warns(UserWarning, match=r"changed links\.ee\.E_e"):
        hb.run(gel(), tmp_path / "undone", 2, start=treated.folder, **QUIET)


@pytest.mark.parametrize(
    "box, message", [((3, 12, 6), "too thin for this shear"), ((7, 6, 6, 0, 0, 0.3), "yz = 0")]
)
def test_a_box_that_cannot_be_sheared_is_refused_at_once(tmp_path, box, message):
    with pytest.raises(ValueError, match=message):
        hb.run(gel(box=box), tmp_path / "out", stages=[hb.Stage(10), hb.Stage(10, WAVE)])
    assert not (tmp_path / "out").exists()
