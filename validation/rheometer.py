"""Creep of the plain fluid, and whether three protocols see one material in a live network."""

import math
import tempfile
from collections.abc import Iterator
from typing import Any

import numpy as np

import hoomd_biofilm as hb
from hoomd_biofilm.measure.statistics import Estimate
from validation import fluid
from validation.checks import Check

_QUIET: dict[str, Any] = {"threads": 1, "progress": False}
_SEEDS = range(1, 17)
_OMEGA = 0.1
_TIME = 150


def _measure(seed: int) -> dict[str, float]:
    # Links live for about a ninth of the time that is measured.
    model = hb.Model(L=14, r=0.7, r_break=math.inf, E_a=1, t_relax=20, seed=seed)
    with tempfile.TemporaryDirectory() as aged:
        hb.run(model, aged, 200, **_QUIET)
        creep = hb.rheology.creep(model, aged, 0.3, _TIME, **_QUIET)
        step = hb.rheology.step_strain(model, aged, 0.25, _TIME, **_QUIET)
        wave = hb.rheology.oscillate(model, aged, 0.2, 2 * math.pi / _OMEGA, 4, **_QUIET)

    times = np.linspace(0, _TIME, 20_000)
    G = np.interp(times, *step.modulus[:2])
    J = np.interp(_TIME - times, *creep.strain[:2]) / creep.protocol.stress
    found = {"convolution": float(np.mean(G * J))}
    for source, result in {"creep": creep, "step strain": step, "oscillation": wave}.items():
        for name in ("storage", "loss"):
            curve = getattr(result.band(), name)
            found[f"{name} by {source}"] = float(np.interp(_OMEGA, *curve[:2]))
    return found


def checks() -> Iterator[Check]:
    water = fluid.model(10)
    flow = hb.rheology.creep(water, fluid.equilibrated(water), stress=0.17, time=600, **_QUIET)
    viscosity, lammps = Estimate(flow.viscosity, flow.viscosity_error), Estimate(0.86, 0.01)
    yield Check("Viscosity, creep", viscosity, lammps, "LAMMPS, within 5%", tolerance=0.043)

    seeds = list(map(_measure, _SEEDS))

    def mean(name: str) -> Estimate:
        values = np.array([each[name] for each in seeds])
        return Estimate(values.mean(), values.std(ddof=1) / math.sqrt(len(values)))

    yield Check("G convolved with J, over t", mean("convolution"), Estimate(1, 0), "exact", 0.1)
    for name, symbol in (("storage", "G'"), ("loss", "G''")):
        for source in ("creep", "step strain"):
            yield Check(
                f"{symbol} at ω = {_OMEGA}, by {source}",
                mean(f"{name} by {source}"),
                mean(f"{name} by oscillation"),
                "oscillation",
                precision=0.1,
            )
