"""The law of contact, its fit and its limits, without any simulation."""

import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.signal import lfilter
from scipy.special import ndtri

import hoomd_biofilm as hb
from hoomd_biofilm.indenter import limits
from hoomd_biofilm.indenter.contact import Layer
from hoomd_biofilm.indenter.fit import Compression, Fit, compression, fit
from hoomd_biofilm.indenter.noise import binned
from hoomd_biofilm.measure.statistics import Estimate
from tests.walls.common import gel_film

HEIGHTS = np.linspace(11, 9, 200)
LEVEL = 10.9  # of the mean surface. It leaves the contact free.
AT_ONCE = Compression(Estimate(), Estimate(0, 0), lag=0)
THICK = Layer(2000, (4000, 4000), radius=4)


def thick_force(depth, G, nu):
    return 4 / 3 * (2 * G / (1 - nu)) * 2 * np.maximum(depth, 0) ** 1.5


def noise(rng, count, size):
    """It has a memory of four readings."""
    return size * 0.8 * lfilter([1], [1, -0.6], rng.normal(size=count))


@pytest.mark.parametrize("x", [0.1, 0.25, 0.5])
def test_a_wide_incompressible_layer_follows_garcias_law(x):
    factor = 1 + 1.133 * x + 1.497 * x**2 + 1.469 * x**3 + 0.755 * x**4
    force = Layer(2 / x, (300, 300), radius=4).force(np.array(1), 5, 0.5)
    assert force == pytest.approx(thick_force(1, 5, 0.5) * factor, rel=0.01)


@pytest.mark.parametrize(("h", "nu", "softness"), [(4, 0.5, 0), (4, 0.2, 0), (10, 0.4, 0.3)])
def test_a_narrow_box_has_the_force_of_a_pressure_that_is_free_at_each_point(h, nu, softness):
    L, n, radius = 12, 36, 8
    x = np.fft.fftfreq(n, 1 / L)
    q = 2 * np.pi * np.hypot(*np.meshgrid(*[np.fft.fftfreq(n, L / n)] * 2)).clip(1e-7)
    top = (3 - 4 * nu) * np.sinh(2 * q * h) - 2 * q * h
    bottom = (3 - 4 * nu) * np.cosh(2 * q * h) + 2 * (q * h) ** 2 + 5 - 12 * nu + 8 * nu**2
    green = np.fft.ifft2((1 - nu) / q * top / bottom).real
    overlap = 1.2 - (x[:, None] ** 2 + x**2) / (2 * radius)
    i, j = np.nonzero(overlap > -0.3)
    lower = np.linalg.cholesky(green[i[:, None] - i, j[:, None] - j] + softness * np.eye(len(i)))
    pressure = nnls(lower.T, np.linalg.solve(lower, overlap[i, j]))[0]
    thinning = pressure.sum() / n**2 * h * (1 - 2 * nu) / (2 - 2 * nu)
    force = Layer(h, (L, L), radius, softness).force(np.array(1.2 - thinning), 1, nu)
    assert force == pytest.approx(pressure.sum() * (L / n) ** 2, rel=0.02)


@pytest.mark.parametrize("nu", [0.25, 0.45, 0.5])
def test_the_fit_finds_the_constants_of_a_made_up_curve(nu):
    layer, inverse_M = Layer(8, (16, 20), radius=4), (1 - 2 * nu) / (2 * 6 * (1 - nu))
    force = layer.force(10.2 - HEIGHTS, 6, nu) + noise(np.random.default_rng(1), 200, 0.2)
    found = fit(layer, HEIGHTS, force, Estimate(inverse_M, 3e-4), LEVEL)
    expected = {"modulus": 6, "poisson": nu, "young": 9 / (1 - nu), "contact": 10.2}
    for name, value in expected.items():
        assert getattr(found, name).value == pytest.approx(value, rel=0.02)
    assert abs(found.excess.value) < 0.1 and found.conflict < 3


def test_a_blurred_surface_does_not_pass_for_a_soft_film():
    rng = np.random.default_rng(1)
    surfaces = 10.2 + 0.3 * ndtri(np.linspace(0.001, 0.999, 500))
    force = thick_force(surfaces - HEIGHTS[:, None], 6, 0.5).mean(axis=1) + noise(rng, 200, 0.1)
    found = fit(THICK, HEIGHTS, force, Estimate(0, 1e-4), LEVEL)
    assert (found.modulus.value, found.blur) == pytest.approx((6, 0.3), rel=0.05)


def test_a_loose_skin_does_not_pass_for_a_soft_film():
    # The skin gives way by ever less, in series with the film, until it lies at the mean surface.
    dents = np.linspace(0, 1.5, 500)
    heights = 10 - dents + 0.8 * np.exp(-dents / 0.4)
    force = np.interp(-HEIGHTS, -heights, thick_force(dents, 6, 0.5))
    force += noise(np.random.default_rng(1), 200, 0.1)
    free, bound = (fit(THICK, HEIGHTS, force, Estimate(0, 1e-4), k) for k in (LEVEL, 10))
    assert free.modulus.value < 5
    assert (bound.modulus.value, bound.contact.value) == pytest.approx((6, 10), rel=0.1)


@pytest.mark.parametrize(
    ("level", "lowest", "reason"), [(10.2, 9, ""), (10.3, 9, "no even layer"), (10, 9.6, "skin")]
)
def test_the_spot_under_the_tip(level, lowest, reason):
    text = limits.of_spot(hb.Indent(12, 1, 0.01), 10, level, lowest)
    assert reason in text and bool(text) == bool(reason)


@pytest.mark.parametrize("power", [1, 2.5])
def test_another_power_of_the_depth_is_refused(power):
    force = 50 * np.maximum(10.2 - HEIGHTS, 0) ** power + noise(np.random.default_rng(1), 200, 0.5)
    found = fit(THICK, HEIGHTS, force, Estimate(0, 1e-3), LEVEL)
    reason = limits.of_fit(gel_film(), hb.Indent(4, 1, 0.01), HEIGHTS, AT_ONCE, THICK, found)
    assert "does not follow Hertz" in reason


@pytest.mark.slow
def test_the_fits_errors_are_its_scatter_under_correlated_noise():
    rng, clean, pulls = np.random.default_rng(1), thick_force(10.2 - HEIGHTS, 6, 0.4), []
    for _ in range(20):
        force = clean + np.sqrt(clean) * noise(rng, 200, 0.3)
        found = fit(THICK, HEIGHTS, force, Estimate(rng.normal(1 / 36, 0.002), 0.002), LEVEL)
        pulls.append((found.modulus.value - 6) / found.modulus.error)
    assert np.sqrt(np.mean(np.square(pulls))) == pytest.approx(1, abs=0.45)


def test_the_errors_of_a_curve_allow_for_correlated_noise():
    x = np.linspace(0, 1, 4000)
    _, _, error = binned(x, x**2 + noise(np.random.default_rng(1), 4000, 1), np.arange(4000) // 100)
    assert error.mean() == pytest.approx(np.sqrt(4 / 100), rel=0.2)


@pytest.mark.parametrize("lag", [1, 200])
def test_compression_is_told_from_swelling_from_its_lag_and_from_thermal_noise(lag):
    times, shake = np.arange(2000.0), noise(np.random.default_rng(1), 2000, 0.02)
    dent = np.maximum(1 - abs(times - 1000) / 600, 0)
    strain = np.convolve(dent**1.5 / 40, (1 - 1 / lag) ** times / lag)[:2000]
    thickness = 10 * (1 - strain) + 1e-4 * (times - 1000) + shake
    compliance, swelling, found = compression(times, thickness, dent**1.5 + 10 * shake, dent)
    assert found == pytest.approx(lag, abs=50)
    assert compliance.value == pytest.approx(1 / 40, abs=3 * compliance.error)
    assert swelling.value == pytest.approx(1e-4, abs=3 * swelling.error)
    assert compliance.value == pytest.approx(1 / 40, rel=0.08)


SOUND = Fit(*(Estimate(value, 0.05) for value in (5, 0.4, 12.5, 10, 0)), conflict=0, blur=0.1)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({}, ""),
        ({"swelling": 3e-3}, "drifts"),
        ({"excess": Estimate(-0.5, 0.1)}, "does not follow Hertz"),
        ({"blur": 0.3}, "does not follow Hertz"),
        ({"blur": 0.3, "contact": Estimate(10, 0)}, ""),
        ({"blur": 0.7, "contact": Estimate(10, 0)}, "does not follow Hertz"),
        ({"young": Estimate(12.5, 4)}, "lost in the noise"),
        ({"contact": Estimate(10.9, 0)}, "no even layer"),
        ({"thickness": 16}, "no even layer"),
        ({"conflict": 5}, "no even layer"),
        ({"radius": 9}, "over a tenth of its radius"),
        ({"radius": 60}, "radius of contact"),
        ({"softness": 0.2}, "shorter dt"),
        ({"speed": 0.2}, "inertia"),
        ({"lag": 1000}, "solvent bears"),
    ],
)
def test_each_limit_names_its_reason(change, reason):
    given = {"swelling": 0, "thickness": 10, "radius": 12, "softness": 0, "speed": 0.01} | change
    system = gel_film().replace({"box": (15, 15, 15), "molecules.water.count": 10_000})
    layer = Layer(given["thickness"], (15, 15), given["radius"], given["softness"])
    found = SOUND._replace(**{name: change[name] for name in change if name in Fit._fields})
    drive = hb.Indent(given["radius"], 1, given["speed"])
    squeezed = Compression(Estimate(), Estimate(given["swelling"], 0), change.get("lag", 0))
    text = limits.of_fit(system, drive, HEIGHTS, squeezed, layer, found)
    assert reason in text and bool(text) == bool(reason)
