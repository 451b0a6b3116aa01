"""MSDs and force curves, in imitations of the files that people save."""

import numpy as np
import pytest

import hoomd_biofilm as hb
from hoomd_biofilm.report.candidates import without_substrate
from tests.measured.common import grid, read, saved, table, text, write_workbook

LAG = np.arange(1, 41) / 20
TRACERS = "Radius: 0.5 um\nDimensions: 2\n"
G, RADIUS, STIFFNESS = 300, 5e-6, 0.05
TIP = np.linspace(-2e-6, 1e-6, 301)  # below the surface
TIME = np.linspace(0, 1.5, 301)
SPHERE = "Tip radius: 5 um\n"
LEVER = SPHERE + "Spring constant: 0.05 N/m\n"


def per_axis(lag):
    """Return the MSD along one axis, in um^2."""
    return 0.02 * lag**0.6


def hertz(depth):
    return 16 / 3 * G * np.sqrt(RADIUS) * np.maximum(depth, 0) ** 1.5


FORCE = hertz(TIP)
PIEZO = TIP + FORCE / STIFFNESS  # The bending is 7% of the depth.
NM, NN = TIP * 1e9, FORCE * 1e9
XY = 2 * per_axis(LAG)
EMSD = "<x>,<y>,<x^2>,<y^2>,msd,N,lagt [s]"

MSDS = {
    "emsd": TRACERS + "MSD unit: um^2\n" + table("lagt [s],msd", LAG, XY),
    "emsd in detail": "# radius = 500 nm\n# MSD unit = µm²\n"
    + table(f"lagt,{EMSD}", LAG * 20, 0, 0, XY / 2, XY / 2, XY, 99, LAG),
    "imsd": TRACERS + "MSD unit: um2\n" + table("lag time [s],0,1,5", LAG, XY / 2, XY, 1.5 * XY),
    "one below another": TRACERS
    + table(
        "particle,lag [s],MSD [um^2]", [1] * 40 + [2] * 40, *np.c_[[LAG, XY / 2], [LAG, 1.5 * XY]]
    ),
    "pixels": "Bead diameter (px),10\nPixel size,0.1,um/px\nFrame rate,20 fps\n"
    + table("Lag (frames),MSD 2D (px^2)", LAG * 20, XY * 100),
    "one axis": "Particle diameter: 1 um\n" + table("tau [ms],MSD x [nm^2]", LAG * 1e3, XY * 5e5),
    "three": table("Time [s],3D MSD [m^2],Radius [um]", LAG, 1.5e-12 * XY, 0.5),
    "commas": "Radius;0,5;µm\nDimensions;2\nDelay;MSD\ns;µm²\n" + text(grid(LAG, XY), ";", ","),
    "both sizes": "Diameter: 1 um\n" + TRACERS + table("Lag [s],MSD 2d [um^2]", LAG, XY),
    "spaces": "# bead radius 0.5 um, dimensions 2\n# dt[s] msd[um2]\n" + text(grid(LAG, XY), " "),
}


@pytest.mark.parametrize("name", MSDS)
def test_msds(tmp_path, name):
    test = read(tmp_path, MSDS[name])
    assert (test.kind, test.held) == ("msd", {"radius": pytest.approx(0.5e-6)})
    np.testing.assert_allclose(test.curves["msd"], [LAG, 3e-12 * per_axis(LAG)], rtol=1e-5)


def test_the_error_of_an_msd(tmp_path):
    mean = 3e-12 * per_axis(LAG)
    np.testing.assert_allclose(read(tmp_path, MSDS["imsd"]).deviations["msd"], mean / 12**0.5, 1e-5)
    given = TRACERS + table("dt (s),mean MSD (um^2),std,N", LAG, XY, XY / 10, 50)
    np.testing.assert_allclose(read(tmp_path, given).deviations["msd"], mean / 10, 1e-5)
    # The lags that only the slowest of three tracers reaches are left out.
    short = [*XY[:10], *[""] * 30]
    ragged = TRACERS + "MSD unit: um^2\n" + table("lag time [s],0,1,2", LAG, short, XY / 9, short)
    assert read(tmp_path, ragged).curves["msd"][0] == pytest.approx(LAG[:10])


def spots(unit="micron"):
    """Return TrackMate's table of 20 random walks, in no order, with 0.01 um^2 a step and axis."""
    rng = np.random.default_rng(1)
    x, y = rng.normal(0, 0.1, (2, 20, 100)).cumsum(axis=2).reshape(2, -1)
    track, frame = np.divmod(np.arange(2000), 100)
    names = [f"ID{k}" for k in range(2000)]
    rows = grid(names, track, x, y, 0, np.round(frame / 30, 3), frame, 2.5)
    head = (
        "LABEL,TRACK_ID,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME,RADIUS\n"
        "Label,Track ID,X,Y,Z,T,Frame,Radius\nLabel,Track ID,X,Y,Z,T,Frame,R\n"
        f",,({unit}),({unit}),({unit}),(sec),,({unit})\n"
    )
    return head + text([rows[k] for k in rng.permutation(2000)[:1900]], ",")


def test_tracks(tmp_path):
    test = read(tmp_path, "Radius: 0.5 um\n" + spots())
    (lag, msd), error = test.curves["msd"], test.deviations["msd"]
    assert lag[:3] == pytest.approx([1 / 30, 2 / 30, 3 / 30], rel=2e-3) and test.radius == 0.5e-6
    assert error[0] < 0.03 * msd[0] and np.all(abs(msd - 3e-14 * 30 * lag) < 3 * error)


def test_tracks_in_pixels_and_frames(tmp_path):
    frame = np.tile(np.arange(12), 2)
    rows = table(
        "y [px],x [px],size,frame,particle", 4 * frame, 3 * frame, 2, frame, [0] * 12 + [1] * 12
    )
    test = read(tmp_path, "Diameter: 1 um\nPixel size: 0.1 um\nFrame interval: 50 ms\n" + rows)
    # Five pixels a frame, in two dimensions.
    expected = [[0.05, 0.1, 0.15], 1.5 * (0.5e-6 * np.array([1, 2, 3])) ** 2]
    np.testing.assert_allclose(test.curves["msd"], expected)


def walk(z):
    """Return two tracks that go 0.5 um a frame in the plane."""
    frame, track = np.tile(np.arange(12), 2), np.repeat([1, 2], 12)
    columns = track, frame, 0.3 * frame, 0.4 * frame, z(track, frame)
    return table("track,t [s],x [um],y [um],z [um]", *columns)


@pytest.mark.parametrize(
    "lines, z, square",
    [
        ("", lambda track, frame: 5 * track, 1.5 * 0.25),
        ("Dimensions: 2\n", lambda track, frame: frame, 1.5 * 0.25),
        ("", lambda track, frame: frame, 1.25),
    ],
)
def test_the_dimensions_of_tracks(tmp_path, lines, z, square):
    test = read(tmp_path, "Radius: 1 um\n" + lines + walk(z))
    assert test.curves["msd"][1, 0] * 1e12 == pytest.approx(square)


def test_ages_in_headings_are_no_dimensions(tmp_path):
    def tables(*ages):
        heading = ",".join(["Lag [s]", *(f"MSD {age} [um^2]" for age in ages)])
        content = TRACERS + table(heading, LAG, XY, XY**2, XY**3)
        return hb.rheology.read_measurements(saved(tmp_path, content))

    tests, unused = tables("1d", "2d", "3d")
    assert len(tests) == 1 and ["disagrees" in str(each) for each in unused] == [True, True]
    tests += tables("day 1", "day 2", "day 3").tests
    firsts = [each.curves["msd"][1, 0] * 1e12 for each in tests]
    assert firsts == pytest.approx(1.5 * XY[0] ** np.array([2, 1, 2, 3]))


def jpk(unit="N", deflection=FORCE):
    def segment(name, rows):
        return (
            f"#\n# segmentIndex: 0\n# segment: {name}\n"
            "# columns: height vDeflection measuredHeight seriesTime time\n"
            '# fancyNames: "Height" "Vertical Deflection" "Height (measured)" "Time" "Time"\n'
            "# sensitivity: 4.0E-8\n# springConstant: 0.05\n"
            f"# calibrationSlots: nominal force nominal time time\n# units: m {unit} m s s\n#\n"
        ) + text(rows, " ")

    rows = grid(7e-6 - 1.3 * PIEZO, deflection, 8e-6 - PIEZO, TIME, TIME)
    return f"# {SPHERE}# iGain: 150.0\n{segment('extend', rows)}\n{segment('retract', rows[::-1])}"


def there_and_back(approach, held, retraction):
    return np.r_[approach, held, retraction[::-1]]


OPTICS11 = (
    "Date\t02/01/2020\tTime\t10:00:00\tStatus\tOK\nfilm 3\nX-position (um)\t12.5\n"
    "k (N/m)\t0.050\nTip radius (um)\t5.000\nCalibration factor\t2.1\n\nProfile:\n"
    "D[Z1] (nm)\t3000\tt[1] (s)\t1.5\nD[Z2] (nm)\t3000\tt[2] (s)\t1\n\nE[eff] (Pa)\t1200\n\n"
    "Time (s)\tLoad (uN)\tIndentation (nm)\tCantilever (nm)\tPiezo (nm)\tAuxiliary\n"
)
CYCLE = there_and_back(NN, NN[-1] * np.linspace(0.99, 0.8, 50), 0.8 * NN - 1)
MOVED = there_and_back(PIEZO, [PIEZO[-1]] * 50, PIEZO) * 1e9 + 2000
BRUKER = (
    "Calc_Ramp_Ex_nm\tCalc_Ramp_Rt_nm\tDefl_V_Ex\tDefl_V_Rt\tDefl_pN_Ex\tDefl_pN_Rt\t"
    "Height_Sensor_V_Ex\tHeight_Sensor_nm_Ex\tHeight_Sensor_nm_Rt\n"
)
RAMPS = grid(1.2 * NM, NM, NN / 2, NN / 3, NN * 1e3, NN * 700, NM / 99, PIEZO * 1e9, NM)
CURVES = {
    "own": SPHERE + table("Indentation [nm],Force [nN]", NM[200:], NN[200:]),
    "from a depth on": SPHERE + table("Depth [um],F [N]", TIP[210::10] * 1e6, FORCE[210::10]),
    "below zero": SPHERE + table("Indentation [nm],Load [nN]", -NM[200:], -NN[200:]),
    "another zero": SPHERE + table("Indentation [nm],Force [nN]", NM + 300, NN - 2),
    "separation": table("Separation (nm),Force (nN),Diameter (um)", 50 - NM, NN + NM / 5e3, 10),
    "deflection": LEVER + table("Z [um],Deflection [nm]", -PIEZO * 1e6, NN / STIFFNESS + 7),
    "creep, and a deeper cycle": SPHERE
    + table(
        "Depth [nm],Force [nN]", np.r_[NM, np.arange(1001, 1200), NM[::-1], NM + 500],
        np.r_[NN, NN[-1] + np.arange(199) * 1e-4, NN[::-1] / 2, 2 * NN],
    ),
    "JPK": jpk(),
    "JPK in volts": jpk("V", FORCE / STIFFNESS / 4e-8 - 0.3),
    "Bruker": LEVER + BRUKER + text(RAMPS),
    "Bruker reversed": LEVER + BRUKER + text(RAMPS[::-1]),
    "Asylum": SPHERE
    + table("Film0003Force_Ext [N],Film0003Ind_Ext [m],Film0003Force_Ret", FORCE, TIP + 1e-6, 0),
    "Optics11": OPTICS11
    + text(
        grid(
            np.arange(652) * 0.005, CYCLE / 1e3, np.maximum(MOVED - CYCLE / STIFFNESS - 2200, 0),
            CYCLE / STIFFNESS, MOVED, 0,
        )
    ),
    "segments": SPHERE
    + table(
        "segment,tip position (m),force (N)", ["approach"] * 301 + ["retract"] * 301,
        -there_and_back(TIP, [], TIP), there_and_back(FORCE, [], FORCE / 2),
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", CURVES)
def test_force_curves(tmp_path, name):
    test = read(tmp_path, CURVES[name])
    depth, force = test.curves["force"]
    assert (test.kind, test.radius, test.thickness) == ("force", pytest.approx(RADIUS), np.inf)
    assert depth[[0, -1]] == pytest.approx([1e-7, 1e-6], rel=0.11)
    np.testing.assert_allclose(force, hertz(depth), rtol=2e-3)
    has_time = name.startswith(("JPK", "Optics11"))
    assert test.held == ({"speed": pytest.approx(2e-6, rel=1e-3)} if has_time else {})


def test_a_noisy_curve_of_a_thin_film(tmp_path):
    x = np.sqrt(RADIUS * np.maximum(TIP, 0)) / 10e-6
    force = FORCE * (1 + 1.133 * x + 1.497 * x**2 + 1.469 * x**3 + 0.755 * x**4)
    noisy = force + np.random.default_rng(0).normal(0, 1e-11, len(TIP))
    lines = SPHERE + "Biofilm thickness: ~10 um\nApproach speed: 2 um/s\n"
    test = read(tmp_path, lines + table("Separation [m],Force [N]", -TIP, noisy))
    assert (test.thickness, test.held["speed"]) == pytest.approx((10e-6, 2e-6))
    depth, values = test.curves["force"][:, -10:]
    np.testing.assert_allclose(values, np.interp(depth, TIP, force), rtol=0.03)


@pytest.mark.parametrize(
    "thickness, deepest, power, noise",
    [(2, 0.2, 0, 0), (5, 1.2, 0, 0), (10, 5, 0, 0), (3, 2, 0, 0), (5, 1.2, 0, 0.002), (5, 1, 1, 0)],
)
def test_a_thin_film_gives_the_force_of_a_thick_one(tmp_path, thickness, deepest, power, noise):
    def thick(depth):  # With a power, it stiffens.
        return hertz(depth) * (1 + np.sqrt(np.maximum(depth, 0) / 4e-6)) ** power

    tip = np.linspace(-3e-6, deepest * 1e-6, 400)
    x = np.sqrt(RADIUS * np.maximum(tip, 0)) / (thickness * 1e-6)
    force = thick(tip) * (1 + 1.133 * x + 1.497 * x**2 + 1.469 * x**3 + 0.755 * x**4)
    force += np.random.default_rng(0).normal(0, noise * force.max(), len(tip))
    content = f"{SPHERE}Thickness: {thickness} um\n" + table(
        "Separation [m],Force [N]", -tip, force
    )
    depth, found = without_substrate(read(tmp_path, content)).curves["force"]
    ratios = found / thick(depth)
    assert (ratios.mean() if noise else ratios) == pytest.approx(1, rel=0.03 if noise else 0.003)


SHAPES = {
    "linear": lambda depth: depth / 100,
    "stiffening": lambda depth: hertz(depth) * (1 + depth / 3e-6),
    "softening": lambda depth: hertz(depth) / (1 + depth / 1e-6),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("noise", [0, 0.003])
def test_a_force_of_another_shape_keeps_its_contact(tmp_path, shape, noise):
    tip = np.linspace(-3e-6, 1e-6, 800)
    force = SHAPES[shape](np.maximum(tip, 0))
    force += np.random.default_rng(0).normal(0, noise * force.max(), len(tip))
    test = read(tmp_path, SPHERE + table("Separation [m],Force [N]", -tip, force))
    depth, found = test.curves["force"]
    assert any("stiffens or softens" in note for note in test.notes)
    doubt = np.mean(test.deviations.get("force", 0) / found)
    assert np.mean(found / SHAPES[shape](depth)) == pytest.approx(1, abs=0.1 + 2 * doubt)
    assert doubt < 0.3


@pytest.mark.parametrize("surface", [0, 0.3e-6])
def test_a_gentle_start_needs_the_files_own_zero(tmp_path, surface):
    tip = np.linspace(-3e-6, 1e-6, 400)
    force = hertz(tip) * np.exp(tip / 0.5e-6)
    with pytest.raises(ValueError, match="may stiffen or have a loose skin"):
        read(tmp_path, SPHERE + table("Separation [m],Force [N]", -tip, force))
    test = read(tmp_path, SPHERE + table("Indentation [m],Force [N]", tip - surface, force))
    depth, found = test.curves["force"]
    assert found == pytest.approx(np.interp(depth + surface, tip, force), rel=0.02)


def test_a_spike_is_left_out(tmp_path):
    force = NN + 2 * NN[-1] * np.isin(np.arange(len(NN)), [250, 251])
    depth, found = read(tmp_path, SPHERE + table("Depth [nm],Force [nN]", NM, force)).curves[
        "force"
    ]
    assert depth[-1] > 0.9e-6 and found == pytest.approx(hertz(depth), rel=2e-3)


@pytest.mark.parametrize("baseline, snap", [(100e-6, 0), (3e-6, 0.03), (3e-6, 0.2)])
def test_a_long_baseline_or_a_snap_in_leaves_the_force_as_it_is(tmp_path, baseline, snap):
    tip = np.linspace(-baseline, 0.5e-6, 4000)
    force, peak = hertz(np.maximum(tip, 0)), hertz(tip[-1])
    force += peak * (np.random.default_rng(0).normal(0, 0.003, len(tip)) - snap * (tip > 0))
    test = read(tmp_path, SPHERE + table("Separation [m],Force [N]", -tip, force))
    depth, found = test.curves["force"]
    assert np.median(found / hertz(depth)) == pytest.approx(1, abs=0.05)
    assert any("adhesion" in note for note in test.notes) == bool(snap)


def stiffness_found(folder, tip, force):
    """Return the force that is read over Hertz's, and the share of it that is given as error."""
    test = read(folder, SPHERE + table("Separation [m],Force [N]", -tip, force))
    depth, found = test.curves["force"]
    return np.median(found / hertz(depth)), np.median(test.deviations.get("force", 0) / found)


def test_weak_adhesion_under_a_ripple_is_not_taken_for_a_softening_film(tmp_path):
    tip, rng = np.linspace(-3e-6, 1e-6, 1000), np.random.default_rng(0)
    for phase in np.linspace(0, 2 * np.pi, 8, endpoint=False):
        noise = rng.normal(0, 0.005, len(tip)) + 0.006 * np.sin(tip / 1e-7 + phase)
        force = hertz(tip) + FORCE[-1] * (noise - 0.035 * (tip > 0))
        assert stiffness_found(tmp_path, tip, force)[0] == pytest.approx(1, abs=0.1)


def test_a_steep_tilt_is_taken_out(tmp_path):
    tip = np.linspace(-10e-6, 0.6e-6, 1000)
    force = hertz(tip) + 0.5 * hertz(tip[-1]) * tip / np.ptp(tip)
    assert stiffness_found(tmp_path, tip, force)[0] == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize("stiffness", [0.05, 0.02])
def test_a_hold_in_which_the_force_relaxes_is_left_out(tmp_path, stiffness):
    held = FORCE[-1] * (0.3 + 0.7 * np.exp(-np.arange(1, 500) / 80))
    crept = TIP[-1] + (FORCE[-1] - held) / stiffness
    tip, force = there_and_back(TIP, crept, TIP), there_and_back(FORCE, held, 0.3 * FORCE)
    assert stiffness_found(tmp_path, tip, force) == pytest.approx((1, 0), abs=2e-3)


@pytest.mark.parametrize("rows", [15, 1000])
def test_creep_under_a_noisy_held_force_is_left_out(tmp_path, rows):
    rng, approach = np.random.default_rng(0), np.linspace(-2e-6, 1e-6, 1000)
    tip = np.r_[approach, np.linspace(1e-6, 1.5e-6, rows)]
    for _ in range(4):
        force = hertz(np.minimum(tip, 1e-6)) + rng.normal(0, 0.015 * FORCE[-1], len(tip))
        assert stiffness_found(tmp_path, tip, force)[0] == pytest.approx(1, abs=0.1)


def test_a_dip_before_a_slow_contact_is_no_peak_before_a_hold(tmp_path):
    tip = np.r_[np.linspace(-3e-6, 0, 300, endpoint=False), np.linspace(0, 1e-6, 1000)]
    force = hertz(tip) - 0.7 * FORCE[-1] * np.clip(1 + tip / 3e-7, 0, 1)
    with pytest.raises(ValueError, match="snap-in"):
        stiffness_found(tmp_path, tip, force)


def test_a_long_baseline_may_be_bowed(tmp_path):
    tip = np.linspace(-8e-6, 0.15e-6, 2000)
    force = hertz(tip) + 0.02 * hertz(tip[-1]) * (1 + tip / 4e-6) ** 2
    assert stiffness_found(tmp_path, tip, force)[0] == pytest.approx(1, abs=0.05)


def test_one_noisy_row_at_the_zero_is_no_baseline(tmp_path):
    force = NN[200:] + 0.015 * NN[-1] * (np.arange(101) == 0)
    test = read(tmp_path, SPHERE + table("Indentation [nm],Force [nN]", NM[200:].round(), force))
    depth, found = test.curves["force"]
    assert found == pytest.approx(hertz(depth), rel=0.01)


@pytest.mark.parametrize("rows", [256, 512, 1024])
def test_the_glass_under_a_film_is_not_taken_for_it(tmp_path, rows):
    piezo = np.linspace(-2.5e-6, 0.42e-6, rows)
    tip = np.interp(piezo, [-2.5e-6, 0.3e-6, 0.42e-6], [-2.5e-6, 0.3e-6, 0.305e-6])
    force = hertz(tip) + 0.5 * np.maximum(tip - 0.3e-6, 0)
    with pytest.raises(ValueError, match="two stages"):
        stiffness_found(tmp_path, tip, force)


def test_a_zero_that_nothing_confirms_has_an_error(tmp_path):
    force = NN * (1 + 0.6 * (NM / 1000) ** 2)
    test = read(tmp_path, SPHERE + table("Indentation [nm],Force [nN]", NM[200:], force[200:]))
    assert np.median(test.deviations["force"] / test.curves["force"][1]) > 0.1


def test_a_workbook_with_a_rheometers_sheet(tmp_path):
    sheets = {
        "beads": [["Diameter [um]", 1], ["Lag [s]", "MSD 2D [um^2]"], *grid(LAG, XY)],
        "plate": [
            ["Frequency [Hz]", "G' wt [Pa]", "Force [N]", "Height [mm]"],
            *grid(LAG, 5, 1, 1),
        ],
    }
    tests, unused = hb.rheology.read_measurements(write_workbook(tmp_path / "all.xlsx", sheets))
    assert [(each.kind, each.radius) for each in tests] == [("msd", 0.5e-6), ("frequency", 0)]
    assert not unused


def test_each_table_has_the_size_above_it(tmp_path):
    body = table("Lag [s],MSD 2D [um^2]", LAG, XY)
    path = saved(tmp_path, f"Radius: 1 um\n{body}\nDiameter: 1 um\n{body}")
    assert [each.radius for each in hb.rheology.read_measurements(path).tests] == [1e-6, 0.5e-6]


DEPTHS = table("Indentation [nm],Force [nN]", NM, NN)
REFUSED = [
    (table("lagt,msd", LAG, XY), r"Radius: 0.5 um.*\[frames\].*MSD unit: um\^2.*Dimensions: 2"),
    ("Particle size: 1 um\n" + table("Lag [s],MSD 2D [um^2]", LAG, XY), "lacks the tracers' size"),
    ("Radius: 0.5\n" + table("Lag [s],MSD 2D [um^2]", LAG, XY), "line 1: Radius 0.5' has no unit"),
    (TRACERS + table("Lag [frames],MSD [px^2]", LAG, XY), "Frame interval.*Pixel size"),
    (TRACERS + table("Lag [s],MSD [um]", LAG, XY), "not a unit of area"),
    (TRACERS + table("Lag [s],MSD [um^2],Diameter [um]", LAG, XY, 0.5), "must give one radius"),
    ("Radius: 1 um\n" + table("Lag [s],MSD 3d [um^2]", LAG, XY), "may count days or dimensions"),
    (TRACERS + table("Lag [s],MSD 3D [um^2]", LAG, XY), "disagrees with the line"),
    ("Diameter: 2 um\n" + TRACERS + table("Lag [s],MSD [um^2]", LAG, XY), "must give one radius"),
    ("Radius: 2 um\n" + SPHERE + DEPTHS, "line 2.*line 1.*must give one radius"),
    ("Radius: 1 um\nDimensions: 3\n" + walk(lambda track, frame: track), "move only in 'x"),
    (spots(), "lacks the tracers' size"),
    ("Radius: 1 um\n" + spots("pixel"), "Pixel size"),
    (DEPTHS, "Radius: 5 um"),
    ("Contact radius: 5 um\n" + DEPTHS, "Radius: 5 um"),
    (SPHERE + "Tip shape: four-sided pyramid\n" + DEPTHS, "line 2.*only a sphere"),
    (SPHERE + "Thickness: 10-20 um\n" + DEPTHS, "line 2.*unit"),
    ("Tip radius: 20 nm\n" + DEPTHS, "makes no sphere"),
    (SPHERE + table("Distance [nm],Force [nN]", NM, NN), "Call it Piezo"),
    (SPHERE + table("Height [nm],Force [nN]", NM, NN), "bending.*Spring constant"),
    (SPHERE + table("Separation [nm],Deflection [V]", NM, NN), "Spring constant.*Sensitivity"),
    (SPHERE + table("Separation [nm],Deflection", NM, NN), "has no unit"),
    (SPHERE + table("Separation [nm],Force [nN]", NM[::-1], NN[::-1]), "as a retraction does"),
    (SPHERE + table("Separation [nm],Force [nN]", NM[220:], NN[220:]), "too little baseline"),
    (SPHERE + table("Depth [nm],Force [nN]", NM[220:] + 3000, NN[220:]), "do not both count"),
    (SPHERE + table("Depth [nm],Force [nN]", NM, np.sin(NM**2) + NM / 1e4), "turns back"),
    (SPHERE + table("Separation [nm],Force [nN]", -NM, NN - NN[-1] * 0.4 * (NM > 0)), "snap"),
    (SPHERE + table("Separation [nm],Force [nN]", -NM, NN - NN[-1] * 0.7 * (NM > 0)), "snap"),
    (
        SPHERE + table("Depth [nm],Force [nN]", NM, NN * (1 + np.maximum(NM - 700, 0) / 20)),
        "two st",
    ),
    (SPHERE + table("Depth [nm],Force [nN]", NM[212:] - 119, NN[212:]), "do not both count"),
    (SPHERE + table("Depth [nm],Force [nN]", NM[201:], NN[201:] + NN[-1] / 15), "do not both co"),
    (LEVER + table("Separation [nm],Force [nN]", -NM, 300 * NN), "bare glass"),
    (LEVER + table("Piezo [nm],Force [nN]", NM + 300 * NN / STIFFNESS, 300 * NN), "bare glass"),
    ("Radius: 1 um\n" + walk(lambda track, frame: track).replace("x [um]", "x"), r"or \[px\]"),
    (TRACERS + table("Lag [s],MSD X [um^2]", LAG, XY), "an axis or a sample"),
    ("Dimensions: 3\n" + TRACERS + table("Lag [s],MSD [um^2]", LAG, XY), "disagree. Keep one"),
]


@pytest.mark.parametrize("content, message", REFUSED, ids=range(len(REFUSED)))
def test_what_is_unclear_is_named(tmp_path, content, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, content)
