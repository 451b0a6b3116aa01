"""Tables as people write them: their numbers, headings and rows."""

import numpy as np
import pytest

import hoomd_biofilm as hb
from tests.measured.common import (
    OMEGA,
    RATE,
    assert_is_the_gels,
    grid,
    read,
    saved,
    storage,
    table,
    text,
    viscosity,
)

STORAGE = storage(OMEGA)
HEADER = "omega [rad/s],G' [Pa]"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "Frequency [Hz],G' [Pa],G'' [Pa]\n0.5,1100.5,2\n2,1300,3\n",
        '"f (Hz)","G\' (kPa)","G"" (mPa)"\r\n2,1.3,3000\r\n0.5,1.1005,2000\r\n,,\r\n',
        "sep=;\nFrequency / Hz;Storage modulus / Pa;Loss modulus / Pa\n0,5;1.100,5;2\n2;1.300;3\n",
        "Test:\tgel at 25 °C\n\nNo.\tAngular Frequency\tStorage Modulus\tLoss Modulus\tT\n"
        "\t[rad/s]\t[Pa]\t[Pa]\t[°C]\n1\t3,14159265\t1,1005E+03\t2\t25\n2\t12,5663706\t1300\t3\t25\n",
    ],
)
def test_moduli_as_they_are_saved(tmp_path, text, encoding):
    data = read(tmp_path, text, encoding=encoding)
    assert data.kind == "frequency" and not data.notes
    np.testing.assert_allclose(data.curves["storage"], [[np.pi, 4 * np.pi], [1100.5, 1300]])
    np.testing.assert_allclose(data.curves["loss"][1], [2, 3])


@pytest.mark.parametrize(
    "text, kind, expected",
    [
        ("strain [%],G' [Pa]\n1,5\n10,4\n", "amplitude", [[0.01, 0.1], [5, 4]]),
        ("t [min],J [1/kPa]\n0,0\n1,2\n2,4\n3,1\n", "creep", [[60, 120], [2e-3, 4e-3]]),
        ("time [s],strain [%],stress [Pa]\n1,10,2\n2,20,2\n", "creep", [[1, 2], [0.05, 0.1]]),
        ("t [s],J [1/Pa]\n1,2\n2,4\n3,3.9\n4,3.85\n", "creep", [[1, 2], [2, 4]]),
        ("t [s],J [1/Pa]\n1,2\n2,4\n90,2\n200,1\n", "creep", [[1, 2], [2, 4]]),
        ("t [s],J [1/Pa]\n1,4\n2,2\n90,3\n", "creep", [[1, 2, 90], [4, 2, 3]]),
        (
            "t [s],strain [1],stress [Pa],rate [1/s]\n1,2,2,2\n2,4,2,2\n3,4,1e-6,0.1\n",
            "creep",
            [[1, 2], [1, 2]],
        ),
        (
            "t [s],strain [1],stress [Pa],rate [1/s]\n1,1,10,1\n2,11,14,10\n",
            "flow",
            [[1, 10], [10, 1.4]],
        ),
        ("shear rate [1/s],stress [Pa]\n1,2\n4,4\n", "flow", [[1, 4], [2, 1]]),
        ("shear rate [s-1],viscosity [mPa.s]\n1,2000\n4,1000\n", "flow", [[1, 4], [2, 1]]),
    ],
)
def test_other_kinds_of_data(tmp_path, text, kind, expected):
    data = read(tmp_path, text)
    assert data.kind == kind
    np.testing.assert_allclose(*data.curves.values(), expected)


@pytest.mark.parametrize(
    "text, message",
    [
        ("f,G' [Pa]\n1,2\n", "'f' has no unit"),
        ("strain,G' [Pa]\n1,2\n5,1\n", r"'strain' has no unit.*\[1\] for a fraction"),
        ("f [1/s],G' [Pa]\n1,2\n", "cycles or radians"),
        ("omega [Hz],G' [Pa]\n1,2\n", "not in Hz"),
        ("f [Hz],G' [s]\n1,2\n", "not a unit of stress"),
        ("f [Hz];G' [Pa]\n1;2,500\n", "line 2: '2,500' .* could have decimals or thousands"),
        ("f [Hz],G' [Pa]\n1,2,5\n", "more cells than the header"),
        ("f [Hz],G' [Pa]\n1,2\n2,>3\n", "line 3: '>3'"),
        ("f [Hz],G' [Pa]\n1,2\n2,1e999\n", "beyond any measurement"),
        ("gel,f [Hz],G' [Pa],G'' [Pa]\n0.5,10,2\n2.5,11,3\n", "fewer cells than the header"),
        ("f [Hz],G' [Pa],strain [%],G' [Pa]\n1,5,1,6\n2,6,9,4\n", "side by side"),
        ("PK\x03\x04 cut short", "workbook cannot be opened"),
        ("\0\1\2", "neither text nor a workbook"),
        ("f [Hz],G' [Pa]\n", "no rows"),
        ("f [Hz],G' [Pa]\n1,100\n1,10\n", "all at about one frequency"),
        ("t [s],J [1/Pa],stress [Pa]\n1,1,10\n2,2,14\n", "stress is not constant"),
        ("1,2\n3,4\n", "no header"),
        ("", "no header"),
    ],
)
def test_doubt_is_never_guessed_away(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "header",
    [
        "angular_frequency_rad_s,storage_modulus_pa",
        "ω (s⁻¹),G\u2032(ω) (Pa)",
        "Kreisfrequenz [1/s],Speichermodul [Pa]",
        "# omega rad/s,Storage modulus G' (Pa)",
        "Ang. frequency,Mean G'\n(rad/s),(Pa)",
    ],
)
def test_headings(tmp_path, header):
    assert_is_the_gels(read(tmp_path, table(header, OMEGA, STORAGE)), "frequency")


def test_columns_parted_by_spaces(tmp_path):
    for header in ("# omega [rad/s] G' [Pa]", "Angular frequency (rad/s)   Storage modulus (Pa)"):
        test = read(tmp_path, f"{header}\n{text(grid(OMEGA, STORAGE), ' ')}")
        assert_is_the_gels(test, "frequency")


def test_utf_8_is_not_taken_for_windows_1252(tmp_path):
    content = table("Shear Rate [1/s],Viscosity [Pa·s],Status", RATE, viscosity(RATE), "Rate™ °±")
    assert_is_the_gels(read(tmp_path, content), "flow")


@pytest.mark.parametrize("label", ["Interval data:", "#", ""])
def test_a_label_that_only_the_header_has(tmp_path, label):
    content = table(f"{label},omega,G',G''\n,[rad/s],[Pa],[Pa]", OMEGA, STORAGE, 9)
    assert_is_the_gels(read(tmp_path, content), "frequency")


@pytest.mark.parametrize(
    "last, note",
    [("Mean,22,90", "'Mean'"), ("Std. Dev.:,3,1", "'Std. Dev.:'"), ("all,22,90", "point's number"),
     (",22,90", "point's number")],
)  # fmt: skip
def test_a_row_of_statistics_is_no_point(tmp_path, last, note):
    test = read(tmp_path, table(f"No.,{HEADER}", np.arange(1, 11), OMEGA, STORAGE) + last)
    assert_is_the_gels(test, "frequency")
    assert note in test.notes[0]


def test_rows_in_any_order_are_one_curve(tmp_path):
    order = [4, 0, 7, 2, 9, 1, 5, 8, 3, 6]
    assert_is_the_gels(read(tmp_path, table(HEADER, OMEGA[order], STORAGE[order])), "frequency")


TWICE, BOTH = np.tile(OMEGA, 2), np.concatenate([STORAGE, 2 * STORAGE])


@pytest.mark.parametrize(
    "content",
    [
        table(HEADER, TWICE, BOTH),
        table(HEADER, OMEGA, STORAGE) + table(HEADER, OMEGA, 2 * STORAGE),
        table(HEADER, OMEGA, STORAGE) + table("second gel", OMEGA, 2 * STORAGE),
        table(
            HEADER,
            np.concatenate([OMEGA, OMEGA[::-1]]),
            np.concatenate([STORAGE, 2 * STORAGE[::-1]]),
        ),
        table(f"{HEADER},T [°C]", TWICE, BOTH, np.repeat([20, 37], 10)),
        table(
            f"Strain,{HEADER}",
            ["wild", "mutant"] * 10,
            OMEGA.repeat(2),
            BOTH.reshape(2, -1).T.ravel(),
        ),
        table(f"{HEADER},G' [Pa]", OMEGA, STORAGE, 2 * STORAGE),
        table(f"{HEADER},,{HEADER}", OMEGA, STORAGE, "", OMEGA[::-1], 2 * STORAGE[::-1]),
    ],
    ids=["again", "headed", "titled", "back", "warmer", "in turns", "beside", "apart"],
)
def test_two_curves_stay_two(tmp_path, content):
    (first, second), unused = hb.rheology.read_measurements(saved(tmp_path, content))
    assert not unused
    assert_is_the_gels(first, "frequency")
    np.testing.assert_allclose(second.curves["storage"], first.curves["storage"] * [[1], [2]], 1e-5)


def test_one_curve_in_two_units_is_one(tmp_path):
    content = table(f"{HEADER},G' [kPa]", OMEGA, STORAGE, STORAGE / 1000)
    assert_is_the_gels(read(tmp_path, content), "frequency")


@pytest.mark.parametrize(
    "heading, cells",
    [("G' SD [Pa]", STORAGE / 10), ("SD", STORAGE / 10), ("Storage std (kPa)", STORAGE / 1e4),
     ("± [%]", 10), ("Std. dev. of G'", STORAGE / 10)],
)  # fmt: skip
def test_standard_deviations(tmp_path, heading, cells):
    test = read(tmp_path, table(f"{HEADER},{heading},G'' [Pa]", OMEGA, STORAGE, cells, 9))
    assert_is_the_gels(test, "frequency")
    assert list(test.deviations) == ["storage"]
    np.testing.assert_allclose(test.deviations["storage"], STORAGE[::-1] / 10, rtol=1e-5)


def test_repeats_at_each_frequency_give_a_mean_and_a_deviation(tmp_path):
    test = read(tmp_path, table(HEADER, OMEGA.repeat(3), np.add.outer(STORAGE, [-2, 0, 2]).ravel()))
    assert_is_the_gels(test, "frequency")
    np.testing.assert_allclose(test.deviations["storage"], 2, rtol=1e-3)


def test_another_test_beside_an_oscillation_is_named(tmp_path):
    content = table(f"{HEADER},Shear rate [1/s],Viscosity [Pa s]", OMEGA, STORAGE, OMEGA, 2 / OMEGA)
    test = read(tmp_path, content)
    assert_is_the_gels(test, "frequency")
    assert "'Viscosity [Pa s]' is not used" in test.notes[0]
