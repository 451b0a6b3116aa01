"""Whole exports, in the layout of each instrument's program."""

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
    grid,
    read,
    saved,
    softened,
    storage,
    text,
    viscosity,
    write_workbook,
)

SECONDS = np.arange(1.0, 11)
RECOVERY = 200 * (J(100 + TIME) - J(TIME))  # in %, after 2 Pa


def check(found, kinds, reasons):
    assert [test.kind for test in found.tests] == kinds
    for test in found.tests:
        assert_is_the_gels(test, test.kind)
    assert len(found.unused) == len(reasons)
    for table, reason in zip(found.unused, reasons, strict=True):
        assert reason in table.reason


def trios_steps():
    waves = [
        ["Storage modulus", "Loss modulus", "Tan(delta)", "Angular frequency", "Step time",
         "Temperature", "Oscillation strain (cmd)", "Oscillation strain", "Stress", "Frequency"],
        ["MPa", "Pa", "", "rad/s", "min", "°C", "%", "%", "Pa", "Hz"],
    ]  # fmt: skip
    steady = [
        ["Step time", "Stress", "Stress (step)", "Shear rate", "Strain", "Strain (step)",
         "Viscosity", "Compliance", "Modulus", "1/temperature"],
        ["s", "Pa", "Pa", "1/s", "%", "%", "Pa.s", "1/Pa", "Pa", "1/K"],
    ]  # fmt: skip

    def oscillating(omega, strain, modulus, temperature=25):
        columns = (modulus / 1e6, modulus / 5, 0.2, omega, SECONDS, temperature, 1, 100 * strain)
        return waves + grid(*columns, 1e-3, omega / 2 / np.pi)

    def in_time(t, stress, rate, strain):
        ratios = (stress / rate, strain / (stress + 1e-12), stress / strain)
        return steady + grid(t, stress, 0, rate, 100 * strain, 100 * strain, *ratios, 0.00335)

    spun_up = 10 * (1 - np.exp(-TIME / 0.2))
    return {
        "Peak hold - 1": in_time(TIME, 22 + 30 * np.exp(-TIME / 0.1), spun_up, 10 * TIME),
        "Time sweep - 2": oscillating(10, 0.01, 60 + 4 * SECONDS),
        "Frequency sweep - 3": oscillating(OMEGA, 0.01, storage(OMEGA)),
        "Creep - 4": in_time(TIME, 2, 2 * np.gradient(J(TIME), TIME), 2 * J(TIME)),
        "Creep - 5": in_time(TIME, 0, np.gradient(RECOVERY, TIME) / 100, RECOVERY / 100),
        "Stress relaxation - 6": in_time(TIME, 0.05 * G(TIME), 1e-7, 0.05),
        "Amplitude sweep - 7": oscillating(10, STRAIN, softened(STRAIN)),
        "Flow sweep - 8": in_time(
            10 * SECONDS[:9], RATE * viscosity(RATE), RATE, 10 * RATE.cumsum()
        ),
        "Temperature ramp - 9": oscillating(10, STRAIN, softened(STRAIN), 20 + 3 * SECONDS),
    }


TRIOS_DETAILS = [
    ["Sample name", "gel"], ["Procedure name", "Peak hold"], ["", "Time sweep"],
    ["[Geometry Parameters]"], ["Name", "plate"], ["Gap", "500.0 µm"], ["End effect factor", 1],
]  # fmt: skip
TRIOS_KINDS = ["frequency", "creep", "relaxation", "amplitude", "flow"]
TRIOS_REASONS = ["shear rate is held at 10", "one frequency", "recovery", "temperature goes"]


def trios():
    steps = ([["[step]"], [name], *rows] for name, rows in trios_steps().items())
    return text(TRIOS_DETAILS) + "\n".join(map(text, steps))


def test_trios(tmp_path):
    found = hb.rheology.read_measurements(saved(tmp_path, trios(), "gel.txt", "cp1252"))
    check(found, TRIOS_KINDS, TRIOS_REASONS)
    assert found.tests[0].name == "gel.txt, table 3 (Frequency sweep - 3)"
    held = [test.held for test in found.tests[1:4]]
    assert held == [{"stress": 2}, {"strain": pytest.approx(0.05)}, {"frequency": 10}]


def test_trios_for_a_laboratory_database(tmp_path):
    rows = list(TRIOS_DETAILS)
    for name, (headings, units, *points) in trios_steps().items():
        rows += [["[step]"], ["Step name", name], ["Number of points", len(points)]]
        rows += [["Variables", *headings], ["", *units], *(["Data point", *p] for p in points)]
    found = hb.rheology.read_measurements(saved(tmp_path, text(rows)))
    check(found, TRIOS_KINDS, TRIOS_REASONS)
    assert "Creep - 4" in found.tests[1].name


@pytest.mark.parametrize("name", ["gel.xlsx", "gel.xls"])
def test_a_workbook_with_a_sheet_for_each_step(tmp_path, name):
    sheets = {title: [[title], *rows] for title, rows in trios_steps().items()}
    path = write_workbook(tmp_path / name, {"Details": TRIOS_DETAILS} | sheets)
    check(hb.rheology.read_measurements(path), TRIOS_KINDS, TRIOS_REASONS)


def test_picking_one_table(tmp_path):
    path = saved(tmp_path, trios())
    with pytest.raises(ValueError, match=r"(?s)5 tests. Pick one.*table 8 \(Flow sweep - 8\)"):
        hb.rheology.read_measured(path)
    for choice in ({"table": 4}, {"table": "creep"}, {"kind": "creep"}):
        test = hb.rheology.read_measured(path, **choice)
        assert_is_the_gels(test, "creep")
        assert sum(note.startswith("left out: ") for note in test.notes) == 8
    with pytest.raises(ValueError, match=r"table 9 .*temperature goes from 23 to 50"):
        hb.rheology.read_measured(path, table=9)
    for choice in ({"table": 10}, {"table": 0}, {"table": 3, "kind": "flow"}):
        with pytest.raises(ValueError, match="holds no test with table="):
            hb.rheology.read_measured(path, **choice)
    with pytest.raises(ValueError, match="Did you mean 'creep'"):
        hb.rheology.read_measured(path, kind="creeep")


def anton_paar_tests():
    """One set of columns serves all tests. The clock and the strain go on through intervals."""
    headings = ["Time", "Shear Stress", "Shear Strain", "Shear Rate", "Angular Frequency",
                "Storage Modulus", "Loss Modulus", "Status"]  # fmt: skip
    units = ["[s]", "[Pa]", "[%]", "[1/s]", "[rad/s]", "[Pa]", "[Pa]", ""]
    moduli, nothing = (storage(OMEGA), storage(OMEGA) / 5), ("", "", "", "Dy_auto")
    tests = {
        "sweep": [grid(30 * SECONDS, 0.8, 1, 0.01 * OMEGA, OMEGA, *moduli, "TruStrain™")],
        "creep": [
            grid(SECONDS, 0, 7, 0, *nothing),
            grid(10 + TIME, 2, 7 + 200 * J(TIME), "", *nothing),
            grid(110 + TIME, 0, 7 + RECOVERY, "", *nothing),
        ],
        "flow": [
            grid(SECONDS[:9], rate * viscosity(rate), 100 * rate.cumsum(), rate, *nothing)
            for rate in (RATE, RATE[::-1])
        ],
    }
    return headings, units, tests


ANTON_PAAR = ["frequency", "creep", "flow", "flow"], ["a rest", "a rest or a recovery"]


@pytest.mark.parametrize("delimiter, decimal", ["\t.", "\t,", ";,"])
def test_rheocompass(tmp_path, delimiter, decimal):
    headings, units, tests = anton_paar_tests()
    rows = [["Project:", "Gels"], []]
    for name, intervals in tests.items():
        rows += [["Test:", name], [], ["Result:", "Gel 1"], []]
        for k, points in enumerate(intervals, 1):
            rows += [["Interval and data points:", k, len(points)]]
            rows += [["Interval data:", "Point No.", *headings], [""] * 10, ["", "", *units]]
            rows += [["", n, *point] for n, point in enumerate(points, 1)]
    path = saved(tmp_path, text(rows, delimiter, decimal), encoding="utf-16")
    found = hb.rheology.read_measurements(path)
    check(found, *ANTON_PAAR)
    assert found.tests[1].name == "data.csv, table 3 (creep, Gel 1, interval 2)"


def test_rheoplus(tmp_path):
    headings, units, tests = anton_paar_tests()
    rows = []
    for name, intervals in tests.items():
        rows += [["Data Series Information"], ["Name:", "", "", name]]
        rows += [["Number of Intervals:", "", "", len(intervals)], [], ["Calculating Constants:"]]
        rows += [[" - Csr [min/s]:", "", "", 1.3], [" - Css [Pa/mNm]:", "", "", 40.8], []]
        for k, points in enumerate(intervals, 1):
            rows += [["Interval:", "", "", k], ["Number of Data Points:", "", "", len(points)], []]
            rows += [["Time Setting:", "", "", "10 Meas. Pts."], ["Measuring Profile:"]]
            rows += [["  Shear Rate", "", "", "d(gamma)/dt = 0,01 ... 100 1/s log"], []]
            rows += [["Meas. Pts.", *headings], ["", *units]]
            rows += [[n, *(x if x != "" else "******" for x in p)] for n, p in enumerate(points, 1)]
            rows += [[]]
    path = saved(tmp_path, text(rows, decimal=","), "gel.txt", "cp1252")
    check(hb.rheology.read_measurements(path), *ANTON_PAAR)


def test_rheowin(tmp_path):
    nothing = (" ",) * 3
    segments = [
        grid(
            OMEGA / 2 / np.pi, storage(OMEGA), storage(OMEGA) / 5, " ", 0.8, 0.01, SECONDS, SECONDS
        ),
        grid(*nothing, " ", 2, 2 * J(TIME), (20 + TIME) / 60, TIME),
        grid(*nothing, RATE, RATE * viscosity(RATE), RATE.cumsum(), 3 + SECONDS[:9], SECONDS[:9]),
    ]
    for row in segments[0]:
        row[6] /= 60
    rows = [["gel.rwd"], ["Company / Operator: ", "Lab"], ["Sample / Batch no.: ", "gel"], []]
    rows += [["", "f in Hz", "G' in Pa", 'G" in Pa', "GP in 1/s", "Tau in Pa", "Gamma in -",
              "t in min", "t_seg in s", "T in °C", ""]]  # fmt: skip
    for k, points in enumerate(segments, 1):
        rows += [[f"{k}|{n}", *point, 25.01, ""] for n, point in enumerate(points, 1)]
    found = hb.rheology.read_measurements(saved(tmp_path, text(rows, ";", ","), encoding="cp1252"))
    check(found, ["frequency", "creep", "flow"], [])
    assert "segment 2" in found.tests[1].name


def test_rspace(tmp_path):
    rows = [
        ["Action Name", "Time (sequence)(s)", "Time (action)(s)", "Shear stress(Pa)",
         "Shear rate(s-¹)", "Shear strain(%)", "Complex shear strain(%)", "Frequency(Hz)",
         "Shear modulus (elastic component)(Pa)", "Shear modulus (viscous component)(Pa)",
         "Temperature(°C)"]
    ]  # fmt: skip
    steady, waves, t = ("",) * 4, ("",) * 3, SECONDS
    rows += grid("Pre shear", t, t, 33 + np.sin(t) / 9, 50, 5000 * t, *steady, 21)
    rows += grid("Amplitudes", 10 + t, t, *waves, 100 * STRAIN, 1, softened(STRAIN), 9, 21)
    rows += grid("Frequencies", 20 + t, t, *waves, 1, OMEGA / 2 / np.pi, storage(OMEGA), 9, 21)
    rows += grid("Relaxation", 30 + TIME, TIME, 0.02 * G(TIME), 0, 2, *steady, 21)
    found = hb.rheology.read_measurements(saved(tmp_path, text(rows, ";", ",")))
    check(found, ["amplitude", "frequency", "relaxation"], ["held at 50"])


MODULI = storage(OMEGA), storage(OMEGA) / 5


@pytest.mark.parametrize(
    "name, head, columns, kind",
    [
        ("a.osc", "Mw=1;T=25;\n", (OMEGA, *MODULI), "frequency"),
        ("a.tts", "Mw=1;T=25;\n# shifted\nw G' G'' T g\n", (OMEGA, *MODULI, 25, 1, 0), "frequency"),
        ("a.osc", "T=25;\nFreq\tG'\tG\"\nHz\tPa\tPa\n", (OMEGA / 2 / np.pi, *MODULI), "frequency"),
        ("a.gt", "Mw=1;\n", (TIME, G(TIME)), "relaxation"),
        ("a.gt", "Mw=1;gamma=0.05;\nt sxy\n", (TIME, 0.05 * G(TIME)), "relaxation"),
        (
            "a.creep",
            "stress=2;T=25;\nt strain stress T\ns - Pa C\n",
            (TIME, 2 * J(TIME), 2, 25),
            "creep",
        ),
    ],
)
def test_reptate(tmp_path, name, head, columns, kind):
    assert_is_the_gels(read(tmp_path, head + text(grid(*columns), "   "), name), kind)


def test_reptates_creep_needs_its_stress(tmp_path):
    with pytest.raises(ValueError, match="gives no stress"):
        read(tmp_path, "T=25;\n1 0.1\n2 0.2\n", "a.creep")
