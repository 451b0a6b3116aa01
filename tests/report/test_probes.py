"""Tracers and indenters beside measured data and in figures, on made-up summaries."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import hoomd_biofilm as hb
from hoomd_biofilm.report import comparison
from hoomd_biofilm.report.figures import profiles, rheometer
from hoomd_biofilm.report.figures.notation import label_of
from hoomd_biofilm.results.pooling import samples
from hoomd_biofilm.results.pooling.axes import brief_settings, sweeps_of
from hoomd_biofilm.results.pooling.curves import table_of_curve
from hoomd_biofilm.results.pooling.points import Job, Point, pool
from hoomd_biofilm.results.pooling.study import PooledStudy
from hoomd_biofilm.results.summary import Summary
from tests.measured.common import saved, table
from tests.report.made_up import oscillation, summary_of

UNITS = hb.Units(length=2e-7, time=1e-3, stress=0.5, temperature=290)
KT = 0.5 * 2e-7**3
LAGS, DEPTHS = np.geomspace(5, 500, 21), np.linspace(0.1, 2, 20)
STAGES = {}  # by a made-up job's folder


@pytest.fixture(autouse=True)
def records(monkeypatch):
    monkeypatch.setattr(samples, "Record", lambda folder: SimpleNamespace(stages=STAGES[folder]))
    monkeypatch.setattr(Point, "model_in_force", property(lambda point: point.model))


def probed(drive, model, curves, **values):
    stage = summary_of(values)
    stage.curves |= {name: np.array([x, y, 0.01 * y]) for name, (x, y) in curves.items()}
    stage.description, summary = str(drive), Summary({}, (0, 20), {}, {}, {})
    summary.stages.append(stage)
    STAGES[folder := Path(f"job{len(STAGES)}")] = [hb.Stage(20, drive)]
    keys = {f"stages.0.drive.{name}": value for name, value in drive.to_dict().items()}
    return Job(folder, model, {}, True, summary, experiment={"branch": 20} | keys)


def tracked(viscosity, radius=2, K_CL=30):
    curves = {"tracer_free_msd": (LAGS, LAGS / (np.pi * viscosity * radius))}
    curves |= {"tracer_storage": (1 / LAGS[::-1], 3 + 0 * LAGS)}
    return probed(hb.Track(), hb.Model(K_CL=K_CL), curves, tracer_radius=radius)


def indented(G, speed=0.01, K_CL=30):
    force = DEPTHS, 16 / 3 * G * 4**0.5 * DEPTHS**1.5
    curves = {"indent_free_force": force, "indent_force": force}
    return probed(hb.Indent(4, 2, speed), hb.Model(K_CL=K_CL), curves)


def ranked(jobs, folder, content):
    study = PooledStudy(pool(jobs), units=UNITS)
    (found,), _ = comparison.compare(study, comparison.read([saved(folder, content)]))
    return found, comparison.table_of(found).numbers


def test_an_msd_is_compared_at_the_radius_of_the_data(tmp_path):
    lag = np.geomspace(0.01, 0.4, 12)
    # Stokes and Einstein, in two dimensions. The viscosity is 4 of the model's.
    msd = 4 * KT / (6 * np.pi * 2e-3 * 0.5e-6) * lag
    data = "Diameter: 1 um\n" + table("Lag [s],MSD 2D [m^2]", lag, msd)
    jobs = [tracked(8, K_CL=10), tracked(4, K_CL=20), tracked(4, radius=1, K_CL=40)]
    found, rows = ranked(jobs, tmp_path, data)
    assert list(rows["factor"]) == pytest.approx([1, 0.5, 1], rel=1e-5)
    assert list(rows["verdict"]) == ["near", "near", "another drive"]
    assert "K_CL = 20" in rows["sample"][0]
    drawn = rheometer.beside(found).data
    assert set(drawn["unit"]) == {"m^2"} and drawn["lag [s]"].max() == pytest.approx(0.5)
    assert "Give the tracers a radius of 5e-07 m" in ranked(jobs[2:], tmp_path, data)[0].headline
    assert "20 times softer" in ranked([tracked(0.2)], tmp_path, data)[0].headline


def test_a_force_curve_is_compared_without_its_substrate(tmp_path):
    depth, R, h = np.linspace(0, 4e-7, 81), 10e-6, 8e-6
    x = np.sqrt(R * depth) / h  # up to 0.25
    garcia = 1 + 1.133 * x + 1.497 * x**2 + 1.469 * x**3 + 0.755 * x**4
    force = 16 / 3 * 1.5 * np.sqrt(R) * depth**1.5 * garcia
    data = "Radius: 10 um\n" + table("Time [s],Depth [m],Force [N]", depth / 2e-6, depth, force)
    jobs = [indented(6, K_CL=10), indented(3, K_CL=20), indented(3, speed=0.02)]
    found, rows = ranked(jobs, tmp_path, "Thickness: 8 um\n" + data)
    assert list(rows["factor"]) == pytest.approx([1, 2, 1], rel=0.02)
    assert list(rows["verdict"]) == ["near", "near", "another drive"]
    assert rows["shape"][0] < 0.005 and "divided by up to 1.4" in found.measured.notes[-1]
    assert ranked(jobs, tmp_path, data)[1]["factor"][0] < 0.85
    assert "at a speed of 2e-06 m/s" in ranked(jobs[2:], tmp_path, data)[0].headline


def compared(jobs, folder, content):
    study = PooledStudy(pool(jobs), units=UNITS)
    return comparison.compare(study, comparison.read([saved(folder, content)]), jobs)


def test_samples_without_a_curve_are_named_with_their_reasons(tmp_path):
    data = "Radius: 0.4 um\n" + table("Lag [s],MSD 3D [um^2]", LAGS / 1e3, LAGS / 500)
    good, bare, failed = tracked(4, K_CL=20), tracked(4, K_CL=20), tracked(4, K_CL=40)
    bare.model, bare.note = bare.model.replace(seed=2), "stage 0: no band; run on; stage 1: other"
    del bare.summary.stages[0].curves["tracer_free_msd"]
    failed.summary, failed.note = None, "failed, out of memory"
    others = [tracked(8, K_CL=10), indented(3)]
    (found,), (first, second) = compared([good, bare, failed, *others], tmp_path, data)
    assert "2 sample(s) could not be ranked, and may be nearer. Of the rest: " in found.headline
    assert "K_CL = 20" in first and first.endswith(f"{bare.folder}: no band; run on.")
    assert "K_CL = 40" in second and "out of memory" in second
    (found,), left_out = compared([good, *others], tmp_path, data)
    assert "could not" not in found.headline and not left_out
    good.summary.stages[0].curves["tracer_free_msd"][2] *= 100
    (found,), (line,) = compared([good, *others], tmp_path, data)
    assert "1 sample(s) could not" in found.headline and "lost in their noise" in line


def test_a_study_that_did_indent_gives_its_jobs_reason(tmp_path):
    job = indented(3)
    job.summary.stages[0].curves.clear()
    job.note = "stage 0: the force is lost in its noise"
    data = "Radius: 5 um\n" + table("Depth [um],Force [nN]", DEPTHS, DEPTHS**1.5)
    rankings, (lead, reason) = compared([job], tmp_path, data)
    assert not rankings and "needs jobs" not in lead and "lost in its noise" in reason


def test_panels_name_what_differs_from_a_default():
    force = {"indent_force": (DEPTHS, DEPTHS**1.5)}
    jobs = [probed(hb.Indent(4, 2, 0.01, adhesion=k), hb.Model(), force) for k in (0, 1)]
    stages = PooledStudy(pool(jobs)).stages
    assert [sweep.places for sweep in sweeps_of(stages)] == [[0, 1]]
    rows = brief_settings(stages)
    assert sorted(rows, key=str) == [{"stages.0.drive.adhesion": k} for k in (0, 1)]


def test_curves_have_the_units_that_their_drives_declare():
    study = PooledStudy(pool([tracked(4), indented(3, K_CL=20)]), units=UNITS)
    force = table_of_curve(study, "indent_force", True, UNITS)
    depth = force["depth [m]"].to_numpy()
    assert depth == pytest.approx(DEPTHS * 2e-7)
    np.testing.assert_allclose(force["indent_force [N]"], 8 * 8e-7**0.5 * depth**1.5)
    msd = table_of_curve(study, "tracer_free_msd", True, UNITS)
    expected = KT * msd["lag [s]"].to_numpy() / (np.pi * 2e-3 * 4e-7)
    np.testing.assert_allclose(msd["tracer_free_msd [m^2]"], expected)
    drawn = profiles.responses(study).data
    assert {"depth [sigma]", "lag [tau]", "omega [rad/tau]"} < set(drawn)
    assert set(drawn["unit"]) == {"sigma^2", "kT/sigma^3", "kT/sigma"}
    keys = "stages.0.drive.depth", "system.links.pb.spring.depth", "stages.0.drive.hold"
    assert [label_of(key).unit for key in keys] == ["length", "energy", "time"]


def test_only_the_same_samples_shear_stands_beside_its_tracers():
    jobs = [tracked(4), tracked(4, K_CL=20), oscillation(0.1, 5), oscillation(0.1, 7, branch=10)]
    drawn = profiles.responses(PooledStudy(pool(jobs))).data.set_index("quantity")
    assert drawn.loc[["spectrum_storage"], ["K_CL [kT/sigma^2]", "value"]].to_numpy().tolist() == [
        [30, 5]
    ]


def test_a_harmonic_sample_is_named_beside_another():
    plain, fene = oscillation(0.1, 5), oscillation(0.1, 6)
    fene.model = hb.Model().system().replace({"links.pb.spring": {"law": "fene", "limit": 1.5}})
    labels = [each.label.partition(",")[0] for each in PooledStudy(pool([plain, fene])).samples]
    assert labels == ["links.pb.spring = harmonic", "links.pb.spring = fene 1.5"]
