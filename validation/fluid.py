"""The plain DPD fluid (density 3, A = 25, gamma = 4.5, dt = 0.01) on both engines."""

from collections.abc import Iterator

import freud
import hoomd
import numpy as np

import hoomd_biofilm as hb
from analysis.pairs import pair_distribution
from hoomd_biofilm.measure import statistics
from hoomd_biofilm.measure.statistics import Estimate
from validation.checks import Check

_SAMPLES, _STEPS_PER_SAMPLE = {"fast": 8000, "hoomd": 2400}, 20
_G_BINS = {"0.55": 5, "0.85": 8, "1.25": 12, "1.65": 16}


def model(L: float) -> hb.Model:
    """Return the fluid in a box."""
    return hb.Model(L=L, n_bacteria=0, n_polymers=0, n_solvent=3 * L**3, dt=0.01)  # type: ignore[arg-type]


def equilibrated(fluid: hb.Model) -> hoomd.Snapshot:
    """Return a state of the fluid."""
    simulation = hb.make_simulation(fluid, hb.build(fluid), "fast", 1)
    simulation.run(1000)
    return simulation.state.get_snapshot()


def _measure(engine: str) -> dict[str, Estimate]:
    fluid = model(6)
    simulation = hb.make_simulation(fluid, equilibrated(fluid), engine, 1, hoomd.device.CPU())
    thermo = hoomd.md.compute.ThermodynamicQuantities(hoomd.filter.All())
    simulation.operations.computes.append(thermo)
    simulation.always_compute_pressure = True
    rows, paths = [], []
    for _ in range(_SAMPLES[engine]):
        simulation.run(_STEPS_PER_SAMPLE)
        beads = simulation.state.get_snapshot().particles
        _, g = pair_distribution(freud.Box.cube(fluid.L), beads.position, None, 2, 20)
        rows.append([thermo.kinetic_temperature, thermo.pressure, *g[[*_G_BINS.values()]]])
        paths.append(beads.position + fluid.L * beads.image)
    names = ["temperature", "pressure", *(f"g({r})" for r in _G_BINS)]
    found = dict(zip(names, map(statistics.mean, np.transpose(rows)), strict=True))

    # The slope of the mean-square displacement between the lags 2 and 4, past its ballistic start.
    path, lag = np.array(paths), round(2 / (_STEPS_PER_SAMPLE * fluid.dt))
    squares = [
        ((path[k : k - 2 * lag or None] - path[: -2 * lag]) ** 2).mean(axis=(1, 2))
        for k in (lag, 2 * lag)
    ]
    return found | {"diffusion": statistics.mean((squares[1] - squares[0]) / (2 * 2))}


def checks() -> Iterator[Check]:
    fast, stock = _measure("fast"), _measure("hoomd")
    for name in fast:
        yield Check(f"Fluid, {name}", fast[name], stock[name], "stock HOOMD", precision=0.02)
    warren = Estimate(23.69, 0.02)
    yield Check("Fluid, pressure", fast["pressure"], warren, "P. B. Warren", precision=0.002)
