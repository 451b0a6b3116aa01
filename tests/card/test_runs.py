"""The card under `run`, `selftest` and a sweep."""

import ctypes
import signal
import sys
import time

import hoomd
import pytest

import hoomd_biofilm as hb
from hoomd_biofilm import cli, selftest
from hoomd_biofilm.jobs.state import FAILURE, LOG, JobState, state_of
from hoomd_biofilm.sweep.execution import packs, workers
from tests.card.common import gel
from tests.common import data_of
from tests.project import Sweep, tiny_study

QUIET = {"threads": 1, "progress": False}
EXPERIMENT = "[[experiment]]\nstage = [{time = 2}, {time = 2, drive = {strain = 0.1}}]\n"


def engines(folder):
    return [stretch["engine"] for stretch in hb.Record(folder).stretches]


def test_a_run_moves_between_cpu_and_card_at_any_checkpoint(card, tmp_path):
    system = gel(t_relax=0.5)
    stages = [hb.Stage(1), hb.Stage(2, hb.Oscillation(0.1, 2), cut={"floppy": 0.3})]
    hb.run(system, tmp_path / "cpu", stages=stages, engine="fast", **QUIET)
    for engine in ["gpu", "fast", "gpu", "fast", "gpu"]:
        answers = iter([False, False, False, True])
        hb.run(
            system, tmp_path / "both", None, engine, stages=stages, stop=answers.__next__, **QUIET
        )
    assert engines(tmp_path / "both") == ["gpu", "fast", "gpu", "fast", "gpu"]
    assert data_of(tmp_path / "both") == data_of(tmp_path / "cpu")


def test_auto_takes_the_card_unless_a_device_is_named(card, tmp_path):
    hb.run(gel(), tmp_path, 0.2, **QUIET)
    hb.run(gel(), tmp_path, 0.4, device=hoomd.device.CPU(), **QUIET)
    assert engines(tmp_path) == ["gpu", "fast"]


def test_a_blow_up_keeps_the_last_checkpoint(card, tmp_path):
    system = gel()
    frame = hb.build(system)
    frame.particles.velocity[-1] = (0, 0, 3000)
    with pytest.raises(RuntimeError, match="blew up: a bead has reached the speed"):
        hb.run(system, tmp_path, 1, "gpu", start=frame, **QUIET)


@pytest.mark.parametrize(
    "fault, message",
    [
        ("absent", "No NVIDIA card answers"),
        ("driverless", "no NVIDIA driver"),
        ("outdated", "too old: it supports CUDA 11.4, and the engine was built with 12.9"),
        ("ancient", "compute capability 7.0, and the engine needs 8.0"),
    ],
)
def test_a_card_that_cannot_serve(emulated_card, monkeypatch, tmp_path, fault, message):
    monkeypatch.setenv("EMULATED_CARD", fault)
    with pytest.raises(RuntimeError, match=message):
        hb.run(gel(), tmp_path / "run", 0.2, "gpu")
    assert not (tmp_path / "run").exists()
    monkeypatch.setattr(sys, "argv", ["hoomd-biofilm", "selftest"])
    with pytest.raises(SystemExit, match=message):
        cli.main()
    hb.run(gel(), tmp_path / "run", 0.2, **QUIET)
    assert engines(tmp_path / "run") == ["fast"]


def test_too_little_memory_loses_nothing(emulated_card, monkeypatch, tmp_path):
    monkeypatch.setenv("EMULATED_CARD", "small")
    model = hb.Model(L=16, t_relax=0)
    with pytest.raises(RuntimeError, match=r"too little memory: .* of its 2 MB are free"):
        hb.run(model, tmp_path, 2, "gpu", **QUIET)
    assert len(hb.run(model, tmp_path, 2, "fast", **QUIET).counts["pp"]) == 1


def test_ten_million_beads_would_fit_in_8_GB(emulated_card, emulator_folder, tmp_path):
    peak = ctypes.CDLL(emulator_folder / "hoomd_biofilm_gpu/libengine.so").emulated_peak_bytes
    peak.restype = ctypes.c_size_t
    peak()
    held_by_others = peak()
    model = hb.Model(L=16, t_relax=0, tau_G=0.2)
    hb.run(model, tmp_path, 0.4, "gpu", progress=False)
    per_bead = (peak() - held_by_others) / model.n_beads
    print(f"{per_bead:.0f} bytes of card memory per bead")
    assert 100 < per_bead < 800


def test_without_the_engine_installed(monkeypatch):
    monkeypatch.setitem(sys.modules, "hoomd_biofilm_gpu", None)
    with pytest.raises(RuntimeError, match=r"not installed.*pixi run -e gpu"):
        hb.make_simulation(gel(), hb.build(gel()), "gpu")


def test_selftest_passes_a_good_card_and_fails_a_bad_one(emulated_card, monkeypatch, capsys):
    monkeypatch.setattr(selftest, "_SECONDS_TO_TIME", 0)
    small = list(selftest._cases(10, 10))[-3:]
    monkeypatch.setattr(selftest, "_cases", lambda *edges: small)
    assert selftest.main(edge=10)
    assert "the same bits" in (output := capsys.readouterr().out) and "us a step" in output

    monkeypatch.setenv("EMULATED_CARD", "wrong links")
    assert not selftest.main(edge=10)
    assert "DIFFERENT" in capsys.readouterr().out


def test_jobs_share_the_card_and_fail_one_by_one(card, tmp_path):
    sweep = Sweep(tmp_path)
    sweep.init(tiny_study("r = [0.2, 0.4, 0.6]", (2, 4), EXPERIMENT))
    good, also_good, bad = sweep.folders(**{"stages": {"$exists": False}})
    (bad / "series.csv").write_text("no run's")
    assert "1 job(s) did not finish" in sweep("run", fails=True)

    assert "not a run that can be resumed" in (bad / FAILURE).read_text()
    done = [each for each in sweep.folders() if JobState.read(each).finished]
    assert len(done) == 4
    for folder in done:
        assert engines(folder) == ["gpu"] and (folder / "summary.json").exists()
        lines = (folder / LOG).read_text().splitlines()
        assert all(folder.name in line for line in lines if "simulate" in line)
    first_lines = [(each / LOG).read_text().splitlines()[0] for each in (good, also_good)]
    assert len({line.split("process")[1] for line in first_lines}) == 1

    record = hb.Record(good)
    hb.run(record.model, tmp_path / "cpu", 6, "fast", frame_interval=2, **QUIET)
    assert data_of(tmp_path / "cpu") == data_of(good)


def test_jobs_wait_for_a_full_card_and_survive_a_faulty_one(emulated_card, tmp_path):
    sweep = Sweep(tmp_path)
    sweep.init(tiny_study("r = [0.2, 0.4, 0.6]", (2, 4)))
    sweep.environment |= {"EMULATED_CARD": "faulty", "HOOMD_BIOFILM_DEVICE": "GPU"}
    assert "The GPU has failed" in sweep("run", "-n", "1", fails=True)
    assert not any(JobState.read(folder).failure for folder in sweep.folders())

    sweep.environment["EMULATED_CARD"] = "small"
    sweep("run", "-o", "simulate")
    assert all(engines(folder) == ["gpu"] for folder in sweep.folders())
    assert any("too little memory" in (each / LOG).read_text() for each in sweep.folders())


def test_a_sweep_says_why_it_passes_over_the_card(emulated_card, monkeypatch, capsys):
    monkeypatch.setenv("EMULATED_CARD", "outdated")
    assert not workers.uses_card()
    assert "Update the driver. Jobs will run on the CPU." in capsys.readouterr().err


@pytest.mark.parametrize("number", [signal.SIGUSR1, signal.SIGTERM], ids=["time limit", "cancel"])
def test_a_pack_on_the_card_saves_every_member(card, tmp_path, number):
    sweep = Sweep(tmp_path)
    sweep.init(tiny_study("r = [0.2, 0.4]", (2, 1e6)))
    pack, folders = packs.Pack(sweep.root), sweep.folders()
    members = [packs.Member("name", "simulate", folder.name) for folder in folders]
    pack.write(members)
    sweep.environment["HOOMD_BIOFILM_DEVICE"] = "GPU"
    process = sweep.start("run-pack", pack.name)
    while not all((folder / "progress.json").exists() for folder in folders):
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.1)
    assert all(JobState.read(folder).busy for folder in folders)
    process.send_signal(number)
    output = process.communicate()[0]
    assert process.returncode == (0 if number == signal.SIGUSR1 else -number), output
    assert pack.read() == members
    for folder in folders:
        assert JobState.read(folder).status == "paused" and engines(folder) == ["gpu"]


def test_estimate_and_submit_know_the_engine(card, tmp_path, monkeypatch):
    from hoomd_biofilm.sweep.execution import estimate

    sweep = Sweep(tmp_path)
    sweep.init(tiny_study("r = [0.2, 0.4]", (2, 4), EXPERIMENT))
    scripts = sweep("submit", "--pretend", "--gpu", "--pack", "2")
    assert scripts.count("--gres=gpu:1") == scripts.count("run-pack") == 2

    monkeypatch.setattr(estimate, "_TRIAL_SECONDS", 0)
    text = estimate.estimate([state_of(job) for job in sweep.jobs()], 1, 2, tmp_path)
    assert "us a step" in text and "GPU-hours" in text
