"""The plain fluid between walls, at the default time step."""

import tempfile
from collections.abc import Iterator
from typing import Any

import numpy as np

import hoomd_biofilm as hb
from hoomd_biofilm.measure import statistics
from hoomd_biofilm.measure.statistics import Estimate
from validation.checks import Check

_GAP, _DENSITY, _FORCE, _SPEED = 10, 3, 0.02, 2
_SEEDS = range(1, 9)
_QUIET: dict[str, Any] = {"threads": 1, "progress": False}
_FLUID = hb.System((8, _GAP, 8), {"water": hb.Solvent(64 * _GAP * _DENSITY)})


def _driven(drive: Any, seed: int) -> Any:
    channel = _FLUID.replace(wall=hb.Wall(), seed=seed, t_relax=10)
    with tempfile.TemporaryDirectory() as folder:
        hb.run(channel, folder, stages=[hb.Stage(1200, drive)], frame_interval=1200, **_QUIET)
        return hb.rheology.read(folder, discard=200)


def _poiseuille(result: Any) -> tuple[float, float, float]:
    """Return the viscosity, the slip length, and the walls' share of the driving force."""
    y, u, _ = result.velocity
    inner = abs(y - _GAP / 2) < _GAP / 2 - 1
    curvature, peak = np.polyfit((y[inner] - _GAP / 2) ** 2, u[inner], 1)
    held = sum(each["total"].value for each in result.shear_stress.values())
    slip = np.sqrt(-peak / curvature) - _GAP / 2
    return -_DENSITY * _FORCE / 2 / curvature, slip, held / (_DENSITY * _FORCE * _GAP)


def _couette(result: Any) -> tuple[float, float, float]:
    """Return the viscosity, the slip length, and the ratio of the two walls' stresses."""
    y, u, _ = result.velocity
    inner = abs(y - _GAP / 2) < _GAP / 2 - 1
    rate = np.polyfit(y[inner], u[inner], 1)[0]
    lower, upper = (each["total"].value for each in result.shear_stress.values())
    return (lower - upper) / 2 / rate, (_SPEED / rate - _GAP) / 2, -upper / lower


def _furthest(results: list[Any], name: str) -> Estimate:
    """Return the slab that is furthest from the channel's middle, over the middle's value."""
    curves = np.array([getattr(each, name)[1] for each in results])
    ratios = curves / curves[:, 12:-12].mean(axis=1, keepdims=True)
    return statistics.mean(ratios[:, abs(ratios.mean(axis=0) - 1).argmax()])


def _leaks() -> int:
    """Count the beads found outside, every 20 of a million steps, with chains and a drive."""
    molecules = {"chain": hb.Chains(10, "p", 10), "water": hb.Solvent(275)}
    channel = hb.System(5, molecules, wall=hb.Wall(0.2), links={"wp": hb.Link(("wall", "p"))})
    simulation = hb.make_simulation(channel, hb.build(channel), "fast", 1)
    simulation.run(0)
    simulation.operations.integrator.forces[-1].drive({"force": 0.05, "slide": 1})
    leaks = 0
    for _ in range(50_000):
        simulation.run(20)
        with simulation.state.cpu_local_snapshot as local:
            y, image = np.array(local.particles.position[:, 1]), np.array(local.particles.image)
        leaks += int(np.sum((abs(y) > 2.5 + 1e-9) | (image[:, 1] != 0)))
    return leaks


def checks() -> Iterator[Check]:
    periodic = hb.rheology.steady_shear(_FLUID, hb.build(_FLUID), 0.2, 6000, discard=50, **_QUIET)
    bulk = Estimate(periodic.viscosity, periodic.viscosity_error)
    one, none = Estimate(1, 0), Estimate(0, 0)
    for name, drive, fit in (
        ("Poiseuille", hb.Flow(_FORCE), _poiseuille),
        ("Couette", hb.Slide(_SPEED), _couette),
    ):
        results = [_driven(drive, seed) for seed in _SEEDS]
        viscosity, slip, balance = map(statistics.mean, np.transpose([*map(fit, results)]))
        within = 0.05 * bulk.value
        yield Check(f"{name}, viscosity", viscosity, bulk, "periodic shear", tolerance=within)
        yield Check(f"{name}, slip length", slip, none, "under 0.2", tolerance=0.2)
        yield Check(f"{name}, balance of the stresses", balance, one, "momentum", precision=0.01)
        for profile in ("density", "temperature_profile"):
            worst = _furthest(results, profile)
            yield Check(f"{name}, worst slab's {profile}", worst, one, "flat", tolerance=0.05)
    yield Check("Leaks in a million steps", Estimate(_leaks(), 0), none, "none", tolerance=0)
