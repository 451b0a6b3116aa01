"""Creep and recovery, against exact answers."""

import itertools

import hoomd
import numpy as np
import pytest

import hoomd_biofilm as hb
from tests.common import assert_within, data_of, gel
from tests.rheology.test_protocols import FLUID, QUIET, spring_lattice, start

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return start(tmp_path_factory, gel(), 10)


def test_a_fluid_flows_at_its_viscosity(tmp_path_factory):
    fluid = start(tmp_path_factory, FLUID, 0)
    result = hb.rheology.creep(FLUID, fluid, stress=0.25, time=600, recovery=50, **QUIET)
    assert result.outcome == "flowed"
    assert result.viscosity == pytest.approx(0.86, rel=0.05)
    assert result.viscosity_error < 0.025
    assert_within(result.recovered, 0, result.recovered_error)
    assert result.ringing == pytest.approx(20 * 0.5 / 0.86, rel=0.3)
    low, high = result.jeffreys.intervals["viscosity"]
    assert low < result.viscosity < high


@pytest.mark.filterwarnings("ignore:The frame is not the model's")
@pytest.mark.parametrize("engine", ["fast", "hoomd"])
def test_a_spring_lattice_holds_and_recovers(engine):
    model, frame, G = spring_lattice(cells=5)
    options = dict(engine=engine, device=hoomd.device.CPU(), inertia=0.05, **QUIET)
    result = hb.rheology.creep(model, frame, stress=0.01 * G, time=14, recovery=8, **options)
    assert result.outcome == "held" and np.isnan(result.viscosity)
    np.testing.assert_allclose(result.compliance[1, -5:], 1 / G, rtol=5e-3)
    np.testing.assert_allclose(result.compliance[1], 1 / G, rtol=0.05)
    assert result.recovered == pytest.approx(1, abs=5e-3)


def test_a_stress_that_nothing_holds_is_a_failure(network):
    with pytest.warns(UserWarning, match="hot|temperature"):
        result = hb.rheology.creep(gel(), network, stress=8, time=40, **QUIET)
    assert result.outcome == "failed" and result.burgers is None and result.band() is None


def test_creep_keeps_its_bits_through_stops_and_equal_stages(network, tmp_path):
    drive = hb.Creep(stress=0.3, release=60)
    stages = [hb.Stage(40, drive), hb.Stage(50, drive)]
    hb.run(gel(), tmp_path / "straight", start=network, stages=stages, **QUIET)
    for threads in (2, 3, 1):
        calls = itertools.count(1)
        hb.run(
            gel(), tmp_path / "broken", start=network, stages=stages, threads=threads,
            progress=False, stop=lambda calls=calls: next(calls) == 7,
        )  # fmt: skip
    hb.run(gel(), tmp_path / "broken", start=network, stages=stages, **QUIET)
    assert data_of(tmp_path / "broken") == data_of(tmp_path / "straight")

    hb.run(gel(), tmp_path / "one", start=network, stages=[hb.Stage(90, drive)], **QUIET)
    in_one = hb.rheology.read(tmp_path / "one")
    in_two = hb.rheology.read(tmp_path / "straight", stage=1)
    np.testing.assert_allclose(in_two.strain, in_one.strain)


@pytest.mark.parametrize(
    "changes, message",
    [
        (dict(stress=0), "stress = 0"),
        (dict(stress="2 Pa"), "stress = '2 Pa'"),
        (dict(recovery=-1), "recovery = -1"),
        (dict(time=1, recovery=100), "too short for a result"),
        (dict(inertia=1e-3), "controller unstable"),
    ],
)
def test_bad_creep(network, tmp_path, changes, message):
    arguments = dict(stress=0.1, time=50, folder=tmp_path / "out") | changes
    with pytest.raises((ValueError, TypeError), match=message):
        hb.rheology.creep(gel(), network, **arguments)
    assert not (tmp_path / "out").exists()
