"""The plain fluid's viscosity: three ways, and against its density."""

import math
from collections.abc import Iterator
from typing import Any

import hoomd
import numpy as np

import hoomd_biofilm as hb
from hoomd_biofilm.measure.statistics import Estimate
from validation import fluid
from validation.checks import Check

_LAMMPS = Estimate(0.86, 0.01), "LAMMPS, rate 0.2"
_QUIET: dict[str, Any] = {"threads": 1, "progress": False, "device": hoomd.device.CPU()}


def _of_units(density: float) -> Check:
    """`Units` must turn the measured viscosity into the one that it was given."""
    water = hb.System(8, {"water": hb.Solvent(round(512 * density))}, dt=0.02)
    flow = hb.rheology.steady_shear(water, hb.build(water), 0.2, 1500, discard=20, **_QUIET)
    units = hb.Units.of(water, length="200 nm", temperature="25 degC", viscosity="1 cP")
    found = Estimate(*units.physical(np.array([flow.viscosity, flow.viscosity_error]), "cP"))
    name = f"Viscosity at density {density}, over that of Units"
    return Check(name, found, Estimate(1, 0), "within 4%", tolerance=0.04)


def checks() -> Iterator[Check]:
    large, small = fluid.model(10), fluid.model(6)
    state, small_state = fluid.equilibrated(large), fluid.equilibrated(small)

    steady = hb.rheology.steady_shear(large, state, rate=0.2, time=400, discard=10, **_QUIET)
    yield Check(
        "Viscosity, steady shear", Estimate(steady.viscosity, steady.viscosity_error), *_LAMMPS
    )
    assert steady.profile is not None
    y, velocity, error = steady.profile
    slope = Estimate(y @ velocity / (y @ y), float(np.linalg.norm(y * error) / (y @ y)))
    yield Check("Steady shear, slope of the flow over the rate", slope, Estimate(1, 0), "linear")
    heat = Estimate(steady.temperature, steady.temperature_error)
    yield Check("Steady shear, temperature", heat, Estimate(1, 0), "kT, within 2%", tolerance=0.02)

    wave = hb.rheology.oscillate(large, state, 1.5, period=40, cycles=13, discard=40, **_QUIET)
    omega = 2 * math.pi / 40
    yield Check(
        "Viscosity, G''/ω at ω = 0.16",
        Estimate(wave.loss / omega, wave.loss_error / omega),
        *_LAMMPS,
    )

    for density in (2.5, 3.3, 4, 5):
        yield _of_units(density)

    rest = hb.rheology.green_kubo(small, small_state, time=8000, **_QUIET)
    yield Check("Viscosity, Green-Kubo", Estimate(rest.viscosity, rest.viscosity_error), *_LAMMPS)

    stock = hb.rheology.steady_shear(
        small, small_state, 0.4, 120, discard=10, engine="hoomd", **_QUIET
    )
    yield Check(
        "Viscosity, steady shear at rate 0.4, stock engine",
        Estimate(stock.viscosity, stock.viscosity_error),
        *_LAMMPS,
    )
