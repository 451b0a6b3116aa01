"""Which samples may win beside measured data, on made-up summaries."""

import math
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import hoomd_biofilm as hb
from hoomd_biofilm.report import comparison, mechanics, tables
from hoomd_biofilm.report.figures import rheometer
from hoomd_biofilm.results.pooling import samples
from hoomd_biofilm.results.pooling.points import Job, pool
from hoomd_biofilm.results.pooling.study import PooledStudy
from tests.report.made_up import (
    at_rest,
    figures_against_axes,
    headline,
    oscillation,
    staged,
    summary_of,
)

UNITS = hb.Units.of(
    hb.Model(), cell_width="1 um", temperature="25 degC", link_life="2 s", model_link_life=20
)
TIMES = np.geomspace(1, 100, 21)
LINEAR_SWEEP = [oscillation(size, 5) for size in (0.05, 0.1, 0.4)]


def sheared(curves, values=(), **drive):
    summary = summary_of(dict(values))
    summary.curves |= {name: np.array([TIMES, y, 0 * TIMES + 0.01]) for name, y in curves.items()}
    text = ", ".join(f"{key} = {value}" for key, value in drive.items() if key != "protocol")
    shear = drive | {"frozen": False, "branch": 20}
    return Job(Path("job"), hb.Model(), shear, True, summary, description=text)


def step(strain, G):
    return sheared(
        {"modulus": G + 0 * TIMES}, {"band_strain": strain}, protocol="step", strain=strain
    )


def creep(stress, J):
    values = {"band_strain": stress * J}
    return sheared({"compliance": J + 0 * TIMES}, values, protocol="creep", stress=stress)


def ranking(jobs, tmp_path, columns):
    """Return the headline and the table."""
    pd.DataFrame(columns).to_csv(tmp_path / "data.csv", index=False)
    study = PooledStudy(pool(jobs), units=UNITS)
    (first,), _ = comparison.compare(study, comparison.read([tmp_path / "data.csv"]))
    return first.headline, comparison.table_of(first).numbers.set_index("sample")


def relaxation(strain, G):
    stress = strain * G * UNITS.stress * (1 - 1e-4 * np.log(TIMES))
    return {"Step time [s]": TIMES * UNITS.time, "Strain [1]": strain, "Stress [Pa]": stress}


def test_another_strain_does_not_win_though_it_fits_better(tmp_path):
    said, table = ranking([step(0.2, 2), step(1.5, 4)], tmp_path, relaxation(0.2, 4))
    assert "the nearest is strain = 0.2. It is within a factor of 2 " in said
    assert table["verdict"].tolist() == ["near", "another drive"]
    assert table["rank"].tolist() == [1, pd.NA]


def test_without_a_like_drive_the_headline_names_it(tmp_path):
    said, table = ranking([step(0.2, 4)], tmp_path, relaxation(0.01, 4))
    assert said.endswith("Simulate a relaxation at a strain of 0.01.")
    assert table["rank"].isna().all()


@pytest.mark.parametrize("stress, verdict", [(0.01, "near"), (1.9, "near"), (2.1, "another drive")])
def test_in_the_linear_range_the_stress_is_of_no_account(tmp_path, stress, verdict):
    """Strains up to 0.4 are shown to be linear, and J = 0.2 reaches that at a stress of 2."""
    strain = stress * 0.2 * (1 + 1e-3 * TIMES)
    data = {"Time [s]": TIMES * UNITS.time, "Stress [Pa]": stress * UNITS.stress}
    _, table = ranking([creep(0.5, 0.2), *LINEAR_SWEEP], tmp_path, data | {"Strain [1]": strain})
    assert table["verdict"].tolist() == [verdict]


def test_an_amplitude_sweep_needs_its_own_frequency(tmp_path):
    data = {"Strain [%]": [5, 10, 40], "G' [Pa]": 5 * UNITS.stress, "G'' [Pa]": UNITS.stress}
    own = 2 * math.pi / (10 * UNITS.time)
    for omega, said in ((1.4 * own, "the nearest is"), (own / 10, "frequency of 0.628 rad/s.")):
        columns = data | {"Angular frequency [rad/s]": omega}
        assert said in ranking(LINEAR_SWEEP, tmp_path, columns)[0]


@pytest.mark.parametrize("percent, said", [(1, "the nearest is"), (300, "it has a strain of 3,")])
def test_a_frequency_sweep_at_a_large_strain_is_no_linear_spectrum(tmp_path, percent, said):
    omega = np.array([0.3, 0.6, 1.2]) / UNITS.time
    data = {"Angular frequency [rad/s]": omega, "Strain [%]": percent, "G' [Pa]": 5 * UNITS.stress}
    assert said in ranking(LINEAR_SWEEP, tmp_path, data)[0]


def test_spikes_of_noise_cover_only_themselves(tmp_path):
    G = np.zeros(21)
    G[[0, 1, 2, 10, 20]] = 4
    said, table = ranking([step(0.2, G)], tmp_path, relaxation(0.2, 4))
    assert table["covered"].item() == pytest.approx(5 / 21)
    assert "no winner" in said


def test_what_follows_a_larger_amplitude_is_another_sample(monkeypatch):
    drives = [hb.Oscillation(*each) for each in ((0.2, 20), (2, 40), (0.2, 80))]
    record = SimpleNamespace(stages=[hb.Stage(80, drive) for drive in drives])
    monkeypatch.setattr(samples, "Record", lambda _: record)
    job = staged(0, (5, 1, 2))
    for stage in job.summary.stages:
        stage.values |= summary_of({"kT": 1}).values
    found = PooledStudy(pool([job])).staged_samples
    assert [each.label for each in found] == ["stages 0 to 1", "stage 2"]


def test_drives_of_unknown_kinds_are_reported_and_their_bands_join_the_spectrum():
    bands = {"band_storage": 3 + 0 * TIMES, "band_loss": 1 + 0 * TIMES}
    jobs = [at_rest(1), oscillation(0.1, 5)]
    jobs.append(sheared(bands, {"band_strain": 0.1}, protocol="warble", periods=[1, 100]))
    for top in (1, 2):
        jobs.append(sheared({}, {"pp": top}, protocol="ramps", stress=[0, 1], path=[0, top]))
    study = PooledStudy(pool(jobs), units=UNITS)
    assert study.samples[0].spectrum.storage[1] == pytest.approx([5] + 21 * [3])
    assert len(rheometer.spectrum(study).data) == 2 * 22
    assert len(mechanics.tables_of(study)["bands"].numbers) == 2
    table = tables.of_rheology(study.sheared, UNITS)
    assert len(table.numbers) == len(table.text) == 4
    assert "path: [0 1], [0 2]." in headline(jobs)
    ((name, plot),) = figures_against_axes(study)
    assert name == "shear_against_path" and plot.data["value"].tolist() == [1, 2]


def test_the_legend_says_which_modulus_was_measured(tmp_path):
    data = {"omega (rad/s)": [1, 3, 9], "G' (Pa)": [4, 5, 6], "G'' (Pa)": [1, 2, 3]}
    pd.DataFrame(data).to_csv(tmp_path / "data.csv", index=False)
    study = PooledStudy(pool(LINEAR_SWEEP), units=UNITS)
    (found,), _ = comparison.compare(study, comparison.read([tmp_path / "data.csv"]))
    (legend,) = rheometer.beside(found).figure.legends
    assert [each.get_text() for each in legend.texts][:2] == ["measured $G'$", "measured $G''$"]


def test_a_sheared_sample_without_its_result_is_named(tmp_path):
    lost = sheared({}, protocol="step", strain=0.1)
    lost.model, lost.note = hb.Model(K_CL=10), "its stress is lost in the noise"
    study = PooledStudy(pool([step(0.1, 5), *LINEAR_SWEEP, lost]), units=UNITS)
    spectrum = {"Frequency [Hz]": [1, 2, 3], "G' [Pa]": [1, 2, 3]}
    for columns in relaxation(0.1, 5), spectrum:
        pd.DataFrame(columns).to_csv(tmp_path / "data.csv", index=False)
        (found,), (line,) = comparison.compare(study, comparison.read([tmp_path / "data.csv"]))
        assert "1 sample(s) could not be ranked" in found.headline
        assert "K_CL = 10" in line and lost.note in line
