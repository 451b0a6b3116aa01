"""Fits of MSDs and force curves: their jobs, and a known truth with a formula as the simulator."""

import numpy as np
import pytest

from hoomd_biofilm.calibration import findings, waves
from hoomd_biofilm.calibration.data import Key, Source
from hoomd_biofilm.calibration.figures import beside_data
from hoomd_biofilm.calibration.predictions import Predictions
from hoomd_biofilm.sweep.fitting.study import FitStudy
from hoomd_biofilm.units import Units
from tests.calibration.common import CUT, write
from tests.measured.common import table

STUDY = """\
[fit]
data = "probe.csv"
vary = { E_e = [1, 6] }
tolerance = 0.05
discrepancy = 0.05
waves = 1
[units]
length = "200 nm"
temperature = "25 degC"
link_life = "1 ms"
model_link_life = 1
[model]
L = 16
[run]
equilibration = 100
production = 100
"""
STRESS, KT = 0.51455, 4.1164e-21
TRACERS = "[tracers]\nradius = 2\n"
FILM = "[film]\nheight = 8\n"
INDENT = (
    "[[experiment]]\ndrive = { radius = 4, depth = 1.5, speed = 0.01 }\nstage = [{time = 520}]\n"
)
LAG, DEPTH = np.geomspace(5e-3, 0.1, 15), np.linspace(0, 3e-7, 31)


def compliance(time, G):
    """Return J of a gel whose links live for 10 G. All is in the model's units."""
    return (1 + time / (10 * G)) / G


def msd(G=4, stress=STRESS, radius=0.5e-6):
    values = 2 / 3 * KT * compliance(LAG / 1e-3, G) / (stress * np.pi * radius)
    return f"Radius: {radius} m\nDimensions: 2\n" + table("Lag [s],MSD [m^2]", LAG, values)


def force(G=4, stress=STRESS, speed=2e-6):
    values = 16 / 3 * G * stress * np.sqrt(5e-6) * DEPTH**1.5
    return "Diameter: 10 um\n" + table("t [s],Depth [m],Force [N]", DEPTH / speed, DEPTH, values)


def simulated(run):
    """Return a run's curves for a radius of 1, with a modulus of E_e."""
    rng, G = np.random.default_rng(int(run["seed"])), run["E_e"]
    lag, depth = np.geomspace(3, 120, 12), np.linspace(0.1, 1.5, 15)
    exact = {
        Key(Source("msd", 2), "msd"): (lag, compliance(lag, G) / np.pi),
        Key(Source("force", 0.01), "force"): (depth, 16 / 3 * G * depth**1.5),
    }
    return {
        key: np.array([x, y * rng.normal(1, 0.02, len(x)), 0.02 * y])
        for key, (x, y) in exact.items()
    }


def read(folder, study, **files):
    return FitStudy(write(folder, study, **files), folder)


def jobs_of(study):
    """Return of one run each job's drive, and whether it is between walls."""
    jobs = study.jobs_of([waves.Batch(waves.WAVE, [{"E_e": 3, "seed": 1}])])
    return {str(spec.branch or "rest"): bool(spec.model.system().wall) for spec in jobs}


def fitted(study):
    batches = [waves.first_wave(study.problem, study.budget, 1)]
    while batch := (
        standing := waves.Standing(study.problem, study.budget, batches, simulated)
    ).next_batch():
        batches.append(batch)
    rows = findings.table_of(standing, [], study.units)
    assert "The model matches" in findings.verdict(standing, rows, study.units)[0].text
    return standing, rows.set_index("parameter")[["low", "best", "high"]]


@pytest.mark.slow
@pytest.mark.parametrize("tables, data", [(TRACERS, msd), (FILM + INDENT, force)])
def test_the_truth_is_found(tmp_path, tables, data):
    study = read(tmp_path, STUDY + tables, probe=data())
    standing, rows = fitted(study)
    low, best, high = rows.loc["E_e"]
    assert 3.4 < low < 4 < high < 4.7 and best == pytest.approx(4, rel=0.03)
    # The figure shows both at the radius of the data.
    drawn = beside_data(standing, standing.region, study.units).data.groupby("source")
    (x, y), model = (drawn.get_group(k)[["x", "value"]].to_numpy().T for k in ("data", "model"))
    np.testing.assert_allclose(np.interp(x, *model)[1:-1], y[1:-1], rtol=0.05)
    in_file = np.loadtxt(data().splitlines()[3:], delimiter=",")[:, -2:].T
    np.testing.assert_allclose(y, np.interp(x, *in_file) * (1.5 if data is msd else 1), rtol=0.03)


@pytest.mark.slow
def test_a_free_stress_moves_an_msd_down_and_a_force_up(tmp_path):
    text = STUDY.replace('"probe.csv"', '["probe.csv", "afm.csv"]\nfree = ["stress"]')
    files = {"probe": msd(2, 1.3 * STRESS, 0.4e-6), "afm": force(2, 1.3 * STRESS)}
    study = read(tmp_path, text + TRACERS + FILM + INDENT, **files)
    # A bead's size goes as the stress to the power -1/3, and the tracers' must stay the data's.
    assert np.exp(study.problem.free["stress"]) == pytest.approx([1.5**-3, 1.5**3])
    rows = fitted(study)[1]
    for name, truth in {"E_e": 2, "stress_scale": 1.3 * STRESS}.items():
        assert rows.low[name] < truth < rows.high[name] < 1.6 * truth
        assert rows.best[name] == pytest.approx(truth, rel=0.1)


def test_a_free_stress_in_the_units_of_predictions():
    factor = Predictions([], np.zeros((0, 2)), Units(2, 1, 1, 300))._factor
    kinds = "length", "area", "force", "energy"
    assert [factor(kind, np.log([8, 1])) for kind in kinds] == pytest.approx([1, 1, 8, 8])


@pytest.mark.slow
def test_what_a_study_lacks_is_printed(tmp_path):
    for data, drive in ((msd(), "track"), (force(), "indent")):
        with pytest.raises(ValueError, match="line 2") as refusal:
            read(tmp_path, STUDY, probe=data)
        study = read(tmp_path, STUDY + str(refusal.value).partition("\n\n")[2], probe=data)
        assert not study.left_out and drive in [*jobs_of(study)][-1]
    with pytest.raises(ValueError, match=r"radius of 2e-06 m, and the nearest .* is 4e-07 m"):
        read(tmp_path, STUDY + TRACERS, probe=msd(radius=2e-6))
    with pytest.raises(ValueError, match=r"speed of 2e-05 m/s, and the nearest .* is 2e-06 m/s"):
        read(tmp_path, STUDY + FILM + INDENT, probe=force(speed=2e-5))
    with pytest.raises(ValueError, match="walls slow a tracer"):
        read(tmp_path, STUDY + FILM + TRACERS, probe=msd())


@pytest.mark.slow
def test_a_rheometers_tests_are_made_on_the_bulk_of_an_indented_film(tmp_path):
    text = STUDY.replace('"probe.csv"', '["probe.csv", "moduli.csv"]') + FILM + INDENT
    files = {"probe": force(), "moduli": table("omega [rad/s],G' [Pa]", [200 * np.pi], 3)}
    study = read(tmp_path, text, **files)
    walls = jobs_of(study)
    assert walls.pop("amplitude = 0.2, period = 10") is False and all(walls.values())
    assert (len(study.problem.targets), study.budget.predictions) == (2, 0)
    # An experiment that treats the sample is a prediction, and no part of the question.
    treated = read(tmp_path, text + CUT.replace("ee.", "pb."), **files)
    assert treated.budget.predictions == 10 and treated.question == study.question
    assert read(tmp_path, text.replace("1.5", "1.4"), **files).question != study.question
