"""Creep of the plain fluid, and whether three protocols see one material in a live network."""

import math
import tempfile
from collections.abc import Iterator
from typing import Any

import gsd.hoomd
import numpy as np

import hoomd_biofilm as hb
from hoomd_biofilm.measure.statistics import Estimate
from hoomd_biofilm.rheology.drives.step_strain import StepStrainResult
from hoomd_biofilm.rheology.journals import XZ, YZ
from validation import fluid
from validation.checks import Check

_QUIET: dict[str, Any] = {"threads": 1, "progress": False}
_SEEDS = range(1, 17)
_OMEGA = 0.1
_TIME = 150
# Both loads strain the network by about 0.1. It is softer at 0.25.
_SMALL_STRAIN, _SMALL_STRESS, _SHORT_TIME = 0.1, 0.15, 32


def _turned(folder: str, plane: int, sign: int) -> gsd.hoomd.Frame:
    """Return a cubic run's last frame with its axes rolled, and mirrored in x if sign is -1."""
    with hb.Record(folder).trajectory() as frames:
        frame = frames[-1]
    for name in ("position", "velocity", "image"):
        values = np.roll(getattr(frame.particles, name), plane, axis=1)
        values[:, 0] *= sign
        setattr(frame.particles, name, values)
    return frame


def _missed_viscosity(model: hb.Model, step: StepStrainResult) -> float:
    """Return that of the beads' motion and friction, which a step lacks, from their noise."""
    late = step.times > _SHORT_TIME / 2
    noise = (step.stress["kinetic"] + step.stress["thermostat"])[late][:, [XZ, YZ]]
    spans = np.gradient(step.times[late])[:, None]
    return float(model.L**3 / (2 * model.kT) * np.mean(spans * noise**2))


def _convolution(model: hb.Model, aged: str, plane: int) -> float:
    """Return (G * J + missed viscosity J) / t, which is 1 in linear response.

    A frame's own stress raises G and lowers J, or the reverse, and so lowers their product. It
    cancels between the frame and its mirror image.
    """
    times = np.linspace(0, _SHORT_TIME, 20_000)
    G, J, missed = np.zeros_like(times), np.zeros_like(times), 0.0
    for sign in (1, -1):
        frame = _turned(aged, plane, sign)
        step = hb.rheology.step_strain(model, frame, _SMALL_STRAIN, _SHORT_TIME, **_QUIET)
        creep = hb.rheology.creep(model, frame, _SMALL_STRESS, _SHORT_TIME, inertia=0.25, **_QUIET)
        G += np.interp(times, *step.modulus[:2]) / 2
        J += np.interp(times, *creep.strain[:2]) / _SMALL_STRESS / 2
        missed += _missed_viscosity(model, step) / 2
    return float(np.mean(G * J[::-1]) + missed * J[-1] / _SHORT_TIME)


def _measure(seed: int) -> dict[str, float]:
    # Links live for about a ninth of the time that is measured.
    model = hb.Model(L=14, r=0.7, r_break=math.inf, E_a=1, t_relax=20, seed=seed)
    with tempfile.TemporaryDirectory() as aged:
        hb.run(model, aged, 200, **_QUIET)
        creep = hb.rheology.creep(model, aged, 0.3, _TIME, **_QUIET)
        step = hb.rheology.step_strain(model, aged, 0.25, _TIME, **_QUIET)
        wave = hb.rheology.oscillate(model, aged, 0.2, 2 * math.pi / _OMEGA, 4, **_QUIET)
        found = {"convolution": float(np.mean([_convolution(model, aged, k) for k in range(3)]))}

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
