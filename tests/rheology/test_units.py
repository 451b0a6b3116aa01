"""Physical units."""

import math
from dataclasses import asdict

import pytest

import hoomd_biofilm as hb
from hoomd_biofilm.sweep.study.physical import check_stored_units, units_of
from tests.common import gel

WATER = dict(cell_width="1 um", temperature="25 degC", viscosity="1 mPa s")
STRESS = 1.380649e-23 * 298.15 / 0.25e-6**3


def test_the_mapping():
    units = hb.Units.of(hb.Model(), **WATER)
    assert (units.length, units.stress) == pytest.approx((0.25e-6, STRESS))
    assert units.reduced("2000 mPa") == pytest.approx(2 / STRESS)
    assert units.reduced("1 rad/s") * units.reduced("1 s") == pytest.approx(1)
    with pytest.raises(ValueError, match="factor of 2 pi"):
        units.physical(0.1, "kHz")
    assert hb.Units.of(hb.Model(kT=2), **WATER, model_viscosity=1).stress == pytest.approx(
        STRESS / 2
    )


# Measured in steady shear, to 1%.
@pytest.mark.parametrize("density, viscosity", [(3, 0.86), (3.5, 0.971), (4, 1.113)])
def test_time_follows_the_solvents_own_density(density, viscosity):
    water = hb.System(10, {"water": hb.Solvent(1000 * density)})
    units = hb.Units.of(water, length="200 nm", temperature="25 degC", viscosity="1 cP")
    assert units.physical(viscosity, "cP") == pytest.approx(1, rel=0.02)


def test_stored_jobs_of_another_viscosity_are_not_doubled():
    def units(**changes):
        return asdict(units_of(WATER | changes, [hb.Model(), hb.Model(L=14)]))

    stored = units(model_viscosity=0.86)
    with pytest.raises(ValueError, match=r"add model_viscosity = 0\.86"):
        check_stored_units(stored, units(), hb.Model())
    check_stored_units(stored, units(viscosity="0.97 cP"), hb.Model())
    check_stored_units(units(), units(), hb.Model())


def test_a_links_life_is_given_unless_it_is_exact():
    known = dict(length="1 µm", temperature="298.15 K", link_life="2 min")
    with pytest.raises(ValueError, match=r"needs model_link_life.*model_link_life = 2980\.957"):
        hb.Units.of(hb.Model(), **known)
    assert hb.Units.of(hb.Model(), **known, model_link_life=240).time == pytest.approx(0.5)
    constant = gel(links__ee__rupture="constant")
    assert hb.Units.of(constant, **known).physical(math.exp(3), "s") == pytest.approx(120)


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
        (hb.Model(), dict(cell_width="1 m^9^9^9"), "A power is one digit"),
        (hb.Model(), dict(cell_width="1 m 9⁹⁹⁹⁹⁹⁹⁹⁹⁹⁹"), "A power is one digit"),
        (hb.Model(), dict(cell_width="1 km^200/m^199"), "A power is one digit"),
        (hb.Model(), dict(cell_width="1e999 m"), "not a number with a unit"),
        (hb.Model(gamma=9), {}, "model_viscosity"),
        (gel(), {}, "Give length"),
    ],
)
def test_bad_units(model, changes, message):
    with pytest.raises(ValueError, match=message):
        hb.Units.of(model, **WATER | changes)
