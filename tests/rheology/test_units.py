"""Physical units, and measured data as people save it."""

import math

import numpy as np
import pytest

import hoomd_biofilm as hb
from tests.common import gel

WATER = dict(cell_width="1 um", temperature="25 degC", viscosity="1 mPa s")
STRESS = 1.380649e-23 * 298.15 / 0.25e-6**3


def test_the_mapping():
    units = hb.Units.of(hb.Model(), **WATER)
    assert (units.length, units.stress) == pytest.approx((0.25e-6, STRESS))
    assert units.physical(0.86, "cP") == pytest.approx(1)
    assert units.reduced("2000 mPa") == pytest.approx(2 / STRESS)
    assert units.reduced("1 rad/s") * units.reduced("1 s") == pytest.approx(1)
    with pytest.raises(ValueError, match="factor of 2 pi"):
        units.physical(0.1, "kHz")
    by_life = hb.Units.of(hb.Model(), cell_width="1 µm", temperature="298.15 K", link_life="2 min")
    assert by_life.physical(math.exp(8), "s") == pytest.approx(120)
    assert hb.Units.of(hb.Model(kT=2), **WATER, model_viscosity=1).stress == pytest.approx(
        STRESS / 2
    )


@pytest.mark.parametrize(
    "model, changes, message",
    [
        (hb.Model(), dict(cell_width=1), "not a number with a unit"),
        (hb.Model(), dict(cell_width="1 s"), "not a unit of length"),
        (hb.Model(), dict(cell_width="0,75 um"), "not a number with a unit"),
        (hb.Model(), dict(temperature="25 K"), "is 25 K"),
        (hb.Model(), dict(temperature="25 C"), "not a unit of temperature"),
        (hb.Model(), dict(link_life="1 s"), "Give one of them"),
        (hb.Model(), dict(viscocity="1 cP"), "Did you mean 'viscosity'"),
        (hb.Model(gamma=9), {}, "model_viscosity"),
        (gel(), {}, "Give length"),
    ],
)
def test_bad_units(model, changes, message):
    with pytest.raises(ValueError, match=message):
        hb.Units.of(model, **WATER | changes)


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "data.csv").write_bytes(text.encode(encoding))
    return hb.rheology.read_measured(tmp_path / "data.csv")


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
    data = read(tmp_path, text, encoding)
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
        ("f [Hz];G' [Pa]\n1;2,500\n", "line 2: '2,500' could have decimals or thousands"),
        ("f [Hz],G' [Pa]\n1,2,5\n", "more cells than the header"),
        ("f [Hz],G' [Pa]\n1,2\n2,>3\n", "line 3: '>3'"),
        ("f [Hz],G' [Pa]\n1,2\nf [Hz],G' [Pa]\n1,3\n", "a second table"),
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
