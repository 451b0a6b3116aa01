"""Spreadsheets with several samples, and exports with other columns than G' and G''."""

import numpy as np
import pytest

import hoomd_biofilm as hb
from tests.measured.common import (
    OMEGA,
    RATE,
    STRAIN,
    TIME,
    G,
    J,
    assert_is_the_gels,
    read,
    saved,
    softened,
    storage,
    table,
    viscosity,
)

STORAGE, LOSS = storage(OMEGA), 0.75 * storage(OMEGA)
DEGREES = np.degrees(np.arctan(0.75))
TEN, SIXTY = np.arange(1.0, 11), np.arange(1.0, 61)


def every_test(folder, content):
    tests, unused = hb.rheology.read_measurements(saved(folder, content))
    assert not unused
    return tests


@pytest.mark.parametrize(
    "header, size, angle",
    [
        ("|G*| (Pa),tan delta", 1.25 * STORAGE, 0.75),
        ("Shear modulus (complex component)(Pa),Phase angle(°)", 1.25 * STORAGE, DEGREES),
        ("Complex modulus [kPa],Phase [rad]", 1.25e-3 * STORAGE, np.arctan(0.75)),
        ("|η*| in Pas,δ in °", 1.25 * STORAGE / OMEGA, DEGREES),
        ("Storage Modulus [Pa],Loss Factor [1]", STORAGE, 0.75),
        ("Verlustmodul G'' [KPa],Verlustfaktor", LOSS / 1000, 0.75),
        ("G' [dyn/cm²],G'' [dyn/cm²]", 10 * STORAGE, 10 * LOSS),
    ],
    ids=range(7),
)
def test_moduli_follow_from_a_size_and_a_phase(tmp_path, header, size, angle):
    test = read(tmp_path, table(f"f [Hz],{header}", OMEGA / 2 / np.pi, size, angle))
    assert_is_the_gels(test, "frequency")
    np.testing.assert_allclose(test.curves["loss"][1], LOSS[::-1], rtol=1e-5)


def test_an_amplitude_sweep_with_its_shear_rate_is_no_flow_curve(tmp_path):
    header = "Strain [1],Stress [Pa],Shear rate [1/s],Complex modulus [Pa],Phase shift angle [°]"
    size = 1.25 * softened(STRAIN)
    content = table(header, STRAIN, STRAIN * size, 10 * STRAIN, size, DEGREES)
    assert_is_the_gels(read(tmp_path, content), "amplitude")


BY_SAMPLE = (OMEGA, STORAGE, LOSS, 2 * STORAGE, 2 * LOSS)
BY_MODULUS = (OMEGA, STORAGE, 2 * STORAGE, LOSS, 2 * LOSS)
IN_TURNS = (OMEGA.repeat(2), *(np.outer(each, [1, 2]).ravel() for each in (STORAGE, LOSS)))


@pytest.mark.parametrize(
    "content",
    [
        table("w [rad/s],WT G' (Pa),WT G'' (Pa),pel G' (Pa),pel G'' (Pa)", *BY_SAMPLE),
        table("w [rad/s],G' (Pa) WT,G' (Pa) pel,G'' (Pa) WT,G'' (Pa) pel", *BY_MODULUS),
        table("w,G'_WT,G'_pel,G''_WT,G''_pel\nrad/s,Pa,Pa,Pa,Pa", *BY_MODULUS),
        table(",WT,,pel,\nw [rad/s],G' [Pa],G'' [Pa],G' [Pa],G'' [Pa]", *BY_SAMPLE),
        table("w,G',G'',G',G''\nrad/s,Pa,Pa,Pa,Pa\n,WT,WT,pel,pel", *BY_SAMPLE),
        table("w [rad/s],G' [Pa],,G'' [Pa],\n,WT,pel,WT,pel", *BY_MODULUS),
        table("Genotype,w [rad/s],G' [Pa],G'' [Pa]", ["WT", "pel"] * 10, *IN_TURNS),
    ],
    ids=["before", "after", "joined", "above", "below", "merged", "in turns"],
)
def test_samples_keep_their_names(tmp_path, content):
    first, second = every_test(tmp_path, content)
    assert first.name.endswith("(WT)") and second.name.endswith("(pel)")
    for test, factor in ((first, 1), (second, 2)):
        for name, values in (("storage", STORAGE), ("loss", LOSS)):
            expected = OMEGA[::-1], factor * values[::-1]
            np.testing.assert_allclose(test.curves[name], expected, rtol=1e-5)


def test_numbered_replicates_have_their_own_abscissae(tmp_path):
    header = "Shear rate 1 [1/s],Viscosity 1 [Pa s],Shear rate 2 [1/s],Viscosity 2 [Pa s]"
    content = table(header, 2 * RATE, viscosity(2 * RATE), RATE, viscosity(RATE))
    first, second = every_test(tmp_path, content)
    np.testing.assert_allclose(first.curves["viscosity"][0], 2 * RATE, rtol=1e-5)
    assert_is_the_gels(second, "flow")


def test_a_phase_belongs_to_the_sample_before_it(tmp_path):
    header = "w [rad/s],G' 30 min [Pa],tan delta,G' 5 mg/mL [Pa],tan delta"
    first, second = every_test(tmp_path, table(header, OMEGA, 10, 0.2, 10, 0.5))
    np.testing.assert_allclose(first.curves["loss"][1], 2)
    np.testing.assert_allclose(second.curves["loss"][1], 5)


def test_an_instruments_other_columns_are_no_samples(tmp_path):
    header = "w,G',Storage compliance,Large strain modulus\nrad/s,Pa,1/Pa,Pa"
    (test,) = every_test(tmp_path, table(header, OMEGA, STORAGE, 1 / STORAGE, 9))
    assert_is_the_gels(test, "frequency")


def test_words_that_name_another_quantity_are_no_sample(tmp_path):
    header = "Time [s],Sampling frequency [Hz],F [N],Normal stress [Pa],Recoverable compliance "
    content = table(header + "[1/Pa],J [1/Pa]", TIME, 50, 0.1, TIME, J(TIME) / 2, J(TIME))
    assert_is_the_gels(read(tmp_path, content), "creep")


def test_capitals_and_odd_spaces_change_nothing(tmp_path):
    names = ["wild\u00a0type"] + ["wild type"] * 24
    content = table("SAMPLE,TIME (S),STRESS (PA),STRAIN (%)", names, TIME, 2, 200 * J(TIME))
    assert_is_the_gels(read(tmp_path, content), "creep")


def test_a_deviation_belongs_to_its_own_curve(tmp_path):
    header = "w [rad/s],G' [Pa],Mean G' [Pa],SD"
    single, mean = every_test(tmp_path, table(header, OMEGA, 0.9 * STORAGE, STORAGE, 7))
    assert not single.deviations
    np.testing.assert_allclose(mean.deviations["storage"], 7)


def test_a_mean_and_a_deviation_under_one_heading(tmp_path):
    test = read(tmp_path, table("w [rad/s],G' [Pa],\n,Mean,SD", OMEGA, STORAGE, 7))
    assert_is_the_gels(test, "frequency")
    np.testing.assert_allclose(test.deviations["storage"], 7)


def test_two_kinds_of_test_side_by_side(tmp_path):
    content = table("t [s],J [1/Pa],,t [s],G(t) [Pa]", TIME, J(TIME), "", TIME, G(TIME))
    creep, relaxation = every_test(tmp_path, content)
    assert_is_the_gels(creep, "creep")
    assert_is_the_gels(relaxation, "relaxation")


def test_each_point_of_a_sweep_may_take_its_own_time(tmp_path):
    header = "Step time [s],Shear rate [1/s],Viscosity [Pa s]"
    content = table(header, [30, 35, 28, 32, 35, 39, 30, 38, 39], RATE, viscosity(RATE))
    assert_is_the_gels(read(tmp_path, content), "flow")


def test_a_dense_loop_turns_at_its_highest_rate(tmp_path):
    rate = np.arange(1.0, 101)
    loop = np.append(rate, rate[-2::-1]), np.repeat([3, 2], [100, 99])
    up, down = every_test(tmp_path, table("rate [1/s],viscosity [Pa s]", *loop))
    assert up.curves["viscosity"][1].tolist() == [3] * 100
    assert down.curves["viscosity"][1].tolist() == [2] * 99


@pytest.mark.parametrize("last", ["Crossover,12.3", "Mean (n=10),99", "invalid point,3"])
def test_a_last_row_that_is_no_point(tmp_path, last):
    content = table("w [rad/s],G' [Pa]", OMEGA, STORAGE) + last
    assert_is_the_gels(read(tmp_path, content), "frequency")


@pytest.mark.parametrize(
    "content, reason",
    [
        (table("t [s],w [rad/s],Strain [%],Stress [Pa]", TEN, OMEGA, 1, STORAGE), "without G'"),
        (table("t [s],f [Hz],Shear modulus [Pa]", SIXTY, 1, G(SIXTY)), "without G'"),
        (table("t [s],Shear rate [1/s],Modulus [Pa]", SIXTY, 0.1, G(SIXTY)), "start-up"),
        (table("rate [1/s],viscosity [Pa s]", np.repeat([1, 90, 1], 20), SIXTY), "switches"),
        (table("Peltier temp. [°C],Strain [1],G' [Pa]", 3 * TEN, STRAIN, 9), "temperature goes"),
        (table("w [rad/s],G* [Pa],delta", OMEGA, STORAGE, 1.2), "needs a unit"),
        (table("w [rad/s],log G' [Pa]", OMEGA, np.log10(STORAGE)), "without G'"),
        (
            table("f [Hz],Strain [1],G' [Pa]", [f"{f} Hz" for f in TEN], STRAIN, 9),
            "line 2: '1.0 Hz'",
        ),
    ],
    ids=range(8),
)
def test_what_only_looks_like_a_test_is_refused(tmp_path, content, reason):
    with pytest.raises(ValueError, match=reason):
        read(tmp_path, content)
