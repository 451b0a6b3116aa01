"""From tracks to moduli, on cases with exact answers."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter

from hoomd_biofilm.tracers.displacements import Displacements
from hoomd_biofilm.tracers.mobility import Mobility
from hoomd_biofilm.tracers.moduli import Moduli, NoBand

LAGS = np.unique(np.geomspace(1, 4000, 97).round()) * 0.5


def cube(L):
    return L, L, L, 0, 0, 0


def moduli_of(msd, mobility):
    """Those of an exact MSD, given a little noise."""
    noise = np.random.default_rng(1).normal(0, 1e-3, (30, 1))
    return Moduli(LAGS, np.vstack([msd, msd * (1 + noise)]), 1, mobility)


def complex_modulus(moduli):
    return moduli.storage[0], moduli.storage[1] + 1j * moduli.loss[1]


@pytest.mark.parametrize(("L", "hasimoto"), [(16, 0.6535), (32, 0.8237)])
def test_the_steady_mobility_is_hasimotos(L, hasimoto):
    mobility, stokes = Mobility(2, cube(L), 3), 6 * math.pi * 0.86 * 2
    assert mobility.at(0.86) * stokes == pytest.approx(hasimoto, abs=1e-4)
    assert mobility.moving(0.86, 0) * stokes == pytest.approx(hasimoto, abs=1e-4)


def test_the_mobility_depends_on_the_lattice_and_not_on_its_cell():
    sheared = Mobility(2, (16, 16, 16, 1, 0, 0), 3)
    assert sheared.at(1, 0.02j) == pytest.approx(Mobility(2, cube(16), 3).at(1, 0.02j), rel=1e-5)


def test_inertia_is_bassets_in_a_large_box():
    apparent = 0.3j / Mobility(2, cube(400), 3).at((2.7 + 1j) / 0.3j, 0.3j) / (12 * math.pi)
    assert apparent == pytest.approx(2.03 + 2.74j, abs=0.015)


def test_the_drag_is_oseens_in_a_large_box():
    mobility = Mobility(1, cube(2000), 1)
    slower, faster = (mobility.moving(1, speed) * 6 * math.pi for speed in (0.02, 0.04))
    wake = 1.5 * math.log(2) / 2000  # that of its images ahead, which grows as ln(speed)
    assert slower - faster == pytest.approx(3 / 8 * 0.02 - wake, rel=0.05)


def test_a_maxwell_element_comes_back_from_a_small_box():
    msd = 0.6535 * (1 / 2 + LAGS / 10) / (2 * math.pi)
    moduli = moduli_of(msd, Mobility(2, cube(16), 1e-9))
    omega, G = complex_modulus(moduli)
    assert omega[0] < 0.005 and omega[-1] > 0.3
    np.testing.assert_allclose(G, 1 / (1 / 2 + 1 / (10j * omega)), rtol=0.002)
    assert moduli.viscosity.value == pytest.approx(10, rel=0.005)
    times, J, _ = moduli.compliance
    np.testing.assert_allclose(J, 1 / 2 + times / 10, rtol=0.02)


def test_a_power_law_has_no_viscosity():
    msd = LAGS**0.7 / math.gamma(1.7) / (2 * math.pi)
    moduli = moduli_of(msd, Mobility(2, cube(2000), 1e-12))
    omega, G = complex_modulus(moduli)
    np.testing.assert_allclose(G, (1j * omega) ** 0.7, rtol=0.05)
    assert math.isnan(moduli.viscosity.value)


def test_inertia_is_taken_out_of_a_gels_msd_up_to_the_first_resonance():
    mobility, omega = Mobility(2, cube(16), 3), (np.arange(2000) + 0.5) * 3e-3
    mu = np.array([mobility.at(0.3 / s + 1, s) for s in 1j * omega])
    lags = np.minimum(LAGS, 600)[:, None]  # By then it has reached its plateau.
    msd = 12 / math.pi * 3e-3 * (1 - np.cos(lags * omega)) @ (mu.real / omega**2)
    omega, found = complex_modulus(moduli_of(msd, mobility))
    resonance = math.sqrt(0.3 / 3) * 2 * math.pi / 16
    assert resonance / 3 < omega[-1] < resonance
    np.testing.assert_allclose(found, 0.3 + 1j * omega, rtol=0.02)


def test_a_short_run_has_no_band():
    with pytest.raises(NoBand, match="Run for longer"):
        Moduli(LAGS[:20], np.tile(LAGS[:20], (3, 1)), 1, Mobility(2, cube(16), 3))


@pytest.mark.parametrize("memory", [1, 0.8], ids=["free", "trapped"])
def test_errors_are_the_scatter_between_runs(memory):
    steps = np.random.default_rng(2).normal(size=(60, 420, 1, 3))
    runs = [Displacements(lfilter([1], [1, -memory], each, axis=0)[20:], 1) for each in steps]
    lags, msd, errors = np.array([each.msd for each in runs]).transpose(1, 0, 2)
    exact = 3 * lags[0] if memory == 1 else 6 * (1 - memory ** lags[0]) / (1 - memory**2)
    short = lags[0] <= 40
    assert (abs(msd.mean(axis=0) - exact) < 4 * msd.std(axis=0) / math.sqrt(60)).all()
    np.testing.assert_allclose(errors.mean(axis=0)[short], msd.std(axis=0)[short], rtol=0.3)


@pytest.mark.parametrize("spread", [0, 0.3])
def test_the_spread_is_told_from_the_scatter_of_equal_tracers(spread):
    rng = np.random.default_rng(3)
    sizes = np.sqrt(1 + spread * np.resize([-1, 1], 400))[:, None]
    found = Displacements(rng.normal(size=(301, 400, 3)).cumsum(axis=0) * sizes, 1)
    place = np.searchsorted(found.lags, 20)
    _, value, error = found.spread[:, place]
    assert found.by_tracer[:, place].std() > 0.15 * found.msd[1, place]
    assert abs(value - spread) < 3 * error < 0.15


@pytest.mark.parametrize("count", [2, 4, 9])
def test_few_tracers_show_a_spread_only_if_they_differ(count):
    def spread(tracks):
        found = Displacements(tracks, 1)
        place = np.searchsorted(found.lags, 10)
        return *found.spread[1:, place], found.least_spread[place]

    walks = np.random.default_rng(4).normal(size=(60, 301, count, 3)).cumsum(axis=1)
    value, error, least = np.transpose([spread(each) for each in walks])
    assert (value < 2 * error)[least == 0].all() and np.count_nonzero(least) <= 5
    sizes = np.sqrt(np.random.default_rng(5).gamma(4, 1 / 4, (60, 1, count, 1)))  # a spread of 1/2
    value, error, least = np.transpose([spread(each) for each in walks * sizes])
    assert np.count_nonzero((least > 0.5) | ((least == 0) & (value + 2 * error < 0.5))) <= 7
    value, error, least = spread(walks[0] * np.resize([1, 5], count)[:, None])
    assert 0.3 < least < value and (value > 2 * error) == (count > 2)
    assert error > value / math.sqrt(2 * count)
