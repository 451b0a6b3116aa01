"""A table's test follows from what is swept and what is held, with an instrument's noise."""

import numpy as np
import pytest

from tests.measured.common import (
    RATE,
    STRAIN,
    TIME,
    G,
    J,
    assert_is_the_gels,
    read,
    softened,
    table,
    viscosity,
)

LOADED = "Time [s],Stress [Pa],Strain [1]"
FLOWING = "Step time [s],Stress [Pa],Strain [1],Shear rate [1/s]"
WAVES = "Time [s],Frequency [Hz],Strain [1],G' [Pa],G'' [Pa]"
REST = np.arange(1.0, 11)
EVEN = np.arange(1.0, 61)
DENSE = np.logspace(-3, 2, 200)


def noisy(values, share, n=None):
    size = n or len(values)
    return values * (1 + share * np.random.default_rng(size).normal(size=size))


def after_rest(*columns):
    """Return the columns of `LOADED`, with ten seconds at a strain of 0.3 before the load."""
    time, stress, strain = np.broadcast_arrays(*columns)
    rest = [REST, 1e-5 * np.sin(REST), np.full(10, 0.3)]
    return np.hstack([rest, [10 + time, stress, 0.3 + strain]])


@pytest.mark.parametrize(
    "content, kind",
    [
        (table(LOADED, *after_rest(TIME, 2, 2 * J(TIME))), "creep"),
        (table(LOADED, TIME, -2, -2 * J(TIME)), "creep"),
        (table(LOADED, TIME[::-1], 2, 2 * J(TIME[::-1])), "creep"),
        (
            table("t [s],J [1/Pa]", np.append(REST, 10 + TIME), np.append(0 * REST, J(TIME))),
            "creep",
        ),
        (table(LOADED, *after_rest(TIME, 0.05 * G(TIME), 0.05)), "relaxation"),
        (table(LOADED, TIME, 0.05 * G(TIME), noisy(0.05, 1e-4, 25)), "relaxation"),
        (table("t [s],G(t) [kPa]", TIME, G(TIME) / 1000), "relaxation"),
        (
            table("t [s],strain [%],compliance [1/Pa],modulus [Pa]", TIME, 5, 1 / G(TIME), G(TIME)),
            "relaxation",
        ),
        (
            table(
                "f [Hz],stress [Pa],G' [Pa],G'' [Pa]",
                1,
                STRAIN * softened(STRAIN) * 1.25,
                softened(STRAIN),
                0.75 * softened(STRAIN),
            ),
            "amplitude",
        ),
        (table("rate [1/s],stress [Pa]", -RATE, -RATE * viscosity(RATE)), "flow"),
    ],
    ids=range(10),
)
def test_the_gels_curves(tmp_path, content, kind):
    assert_is_the_gels(read(tmp_path, content), kind)


@pytest.mark.parametrize("kind, law", [("creep", J), ("relaxation", G)])
def test_rows_in_which_the_load_still_rises_are_left_out(tmp_path, kind, law):
    load = noisy(0.1 * (1 - np.exp(-DENSE / 0.01)), 0.003)
    columns = (load, load * law(DENSE))[:: 1 if kind == "creep" else -1]
    test = read(tmp_path, table(LOADED, DENSE, *columns))
    ((time, values),) = test.curves.values()
    assert test.kind == kind and 0.025 < time[0] < 0.05 and time[-1] == 100
    np.testing.assert_allclose(values, law(time), rtol=0.04)


@pytest.mark.parametrize("columns", [LOADED, "Time [s],Torque [N m],Compliance [1/Pa]"])
def test_of_repeated_loads_only_the_first_is_from_rest(tmp_path, columns):
    time = np.arange(1.0, 181)
    steps = {0: 1, 20: -1, 60: 1, 80: -1, 120: 1, 140: -1}
    stress = sum(sign * (time > at) for at, sign in steps.items())
    strain = sum(sign * (time > at) * J(np.abs(time - at)) for at, sign in steps.items())
    test = read(tmp_path, table(columns, time, stress, strain))
    np.testing.assert_allclose(test.curves["compliance"], [time[:20], J(time[:20])], rtol=1e-5)


def test_of_rising_stresses_only_the_first_is_from_rest(tmp_path):
    stress = np.repeat([0.1, 1, 10], 20)
    test = read(tmp_path, table(LOADED, EVEN, stress, stress * J(EVEN)))
    np.testing.assert_allclose(test.curves["compliance"], [EVEN[:20], J(EVEN[:20])], rtol=1e-5)


@pytest.mark.parametrize(
    "law", [lambda t: t / 3, lambda t: 0.01 + 1e-6 * t], ids=["liquid", "solid"]
)
def test_creep_with_a_steady_rate_or_strain(tmp_path, law):
    rate = noisy(np.gradient(law(EVEN), EVEN), 0.002)
    test = read(tmp_path, table(FLOWING, EVEN, 1, law(EVEN), rate))
    np.testing.assert_allclose(test.curves["compliance"], [EVEN, law(EVEN)], rtol=1e-5)


@pytest.mark.parametrize("way", [1, -1])
def test_a_gels_flow_curve_at_nearly_one_stress(tmp_path, way):
    rate = np.logspace(-4, -1, 60)[::way]
    test = read(tmp_path, table(FLOWING, EVEN, 20 + rate**0.8, rate.cumsum(), rate))
    x, eta = test.curves["viscosity"]
    np.testing.assert_allclose([x, eta], [rate[::way], (20 + x**0.8) / x], rtol=1e-5)


def test_a_flow_curve_in_steps_is_the_end_of_each(tmp_path):
    rate, since = RATE.repeat(8), np.tile(np.arange(8), 9)
    stress = rate * viscosity(rate) * (1 + np.exp(-2.0 * since))
    content = table(FLOWING, np.arange(1, 73), stress, rate.cumsum(), noisy(rate, 1e-4))
    assert_is_the_gels(read(tmp_path, content), "flow")


AGEING = 5 + 3 * EVEN
THREE = np.repeat([0.01, 1, 0.01], 20)


@pytest.mark.parametrize(
    "content, reason",
    [
        (table(WAVES, EVEN, 1, noisy(0.01, 0.01, 60), AGEING, 2), "no strain varies"),
        (table(WAVES, EVEN, 1, 1 / AGEING, AGEING, AGEING / 9), "its stress are held"),
        (
            table(WAVES, EVEN, 1, np.clip(1 / AGEING, 0.01, 0.05), AGEING, 2),
            "adjusted but not swept",
        ),
        (table(WAVES, EVEN, 1, THREE, softened(THREE), 9), "switches between levels"),
        (table(f"{WAVES},T [K]", EVEN, EVEN, 0.01, AGEING, 2, 280 + EVEN), "temperature goes"),
        (table(FLOWING, EVEN, 9 + THREE, THREE.cumsum(), THREE), "switches between levels"),
        (
            table(
                FLOWING, DENSE, 9 * DENSE / (DENSE + 0.1), 5 * DENSE, 5 - 5 * np.exp(-50 * DENSE)
            ),
            "held at 5",
        ),
        (table("rate [1/s],stress [Pa]", 5 - 5 * np.exp(-50 * DENSE), 9), "held at 5"),
        (table(LOADED, DENSE, 9 * DENSE / (DENSE + 0.1), 5 * DENSE), "stress is not constant"),
        (table(LOADED, EVEN, 1e-4 * np.sin(9 * EVEN), 0.3), "no stress relaxes"),
        (table(LOADED, EVEN, np.sin(EVEN / 3), np.cos(EVEN / 3)), "stress is not constant"),
        (table(LOADED, 600 + TIME, 2, 2 * J(TIME)), "nothing says when the load began"),
        (table("t [s],J [1/Pa]", TIME, J(100 + TIME) - J(TIME)), "recovery"),
        (table("t [s],modulus [Pa]", EVEN, AGEING), "rises with time"),
    ],
    ids=range(14),
)
def test_other_tests_are_not_taken_for_these(tmp_path, content, reason):
    with pytest.raises(ValueError, match=reason):
        read(tmp_path, content)
