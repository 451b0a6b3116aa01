"""Systems whose averages are known exactly."""

import functools
import math
import tempfile
from collections.abc import Callable, Iterator
from typing import Any

import hoomd
import numpy as np
from scipy.integrate import quad

import hoomd_biofilm as hb
from hoomd_biofilm.measure import statistics
from hoomd_biofilm.measure.statistics import Estimate
from validation.checks import Check

_QUIET: dict[str, Any] = {"threads": 1, "progress": False, "device": hoomd.device.CPU()}
_DENSITY, _EDGE = 0.25, 24
_BENDING = 5
_TABLE = {"law": "table", "lengths": [0, 0.5, 2], "tensions": [-10, 0, 150]}
# E_e, the spring, its energy at a stretch, and the time step.
_LINKS: list[tuple[float, dict[str, Any], Callable[[float], float], float]] = [
    (1, {"law": "harmonic"}, lambda s: 30 * s**2, 0.00625),
    (4, {"law": "harmonic"}, lambda s: 30 * s**2, 0.00625),
    (1, {"law": "fene", "limit": 0.6}, lambda s: -10.8 * math.log(1 - s**2 / 0.36), 0.0025),
    (1, {"law": "worm_like", "limit": 1}, lambda s: 10 * s**2 * (2 + 1 / (1 - s)), 0.00625),
    (1, {"law": "morse", "depth": 30}, lambda s: 30 * (1 - math.exp(-s)) ** 2, 0.00625),
    (1, _TABLE, lambda s: (10 if s < 0 else 50) * s**2, 0.00625),
]


def ideal_bound_share(E_e: float, energy: Callable[[float], float]) -> float:
    """Return 1 - X, where X = 1 / (1 + rho X D) and D is the weight of one link."""
    volume = quad(lambda r: 4 * math.pi * r**2 * math.exp(-energy(r - 0.5)), 0, 1)[0]
    rho_D = _DENSITY * math.exp(E_e) * volume
    return 1 - (math.sqrt(1 + 4 * rho_D) - 1) / (2 * rho_D)


def bound_share(E_e: float, spring: dict[str, Any], time: float, dt: float) -> Estimate:
    """Measure the share of an ideal gas's beads that hold their one link."""
    count = round(_DENSITY * _EDGE**3)
    gas = hb.System(
        box=_EDGE,
        molecules={"gas": hb.Solvent(count, bead="g")},
        repulsion=0,
        links={"gg": hb.Link(beads=("g", "g"), E_a=-1 - E_e / 2, E_e=E_e, spring=spring)},
        scheme="exact",
        tau_G=0.25,
        dt=dt,
        t_relax=0,
    )
    with tempfile.TemporaryDirectory() as folder:
        counts = hb.run(gas, folder, 30 + time, frame_interval=1e6, **_QUIET).counts
    return statistics.mean(2 * counts["gg"][counts["time"] >= 30] / count)


def mean_cosine(engine: str, time: float, dt: float) -> Estimate:
    """Measure the mean cosine between successive bonds of stiff chains that do not repel."""
    chains = hb.Chains(count=100, beads="p", length=12, bending=_BENDING)
    system = hb.System(8, {"chain": chains}, repulsion=0, dt=dt, tau_G=0.5, t_relax=10)
    means = []
    with tempfile.TemporaryDirectory() as folder:
        record = hb.run(system, folder, time, engine, frame_interval=0.5, **_QUIET)
        with record.trajectory() as frames:
            for frame in frames:
                position = frame.particles.position + 8 * frame.particles.image
                bonds = np.diff(position.reshape(100, 12, 3), axis=1)
                bonds /= np.linalg.norm(bonds, axis=2, keepdims=True)
                means.append((bonds[:, 1:] * bonds[:, :-1]).sum(axis=2).mean())
    return statistics.mean(np.array(means))


def held_lifetime(rupture: dict[str, Any], force: float) -> Estimate:
    """Measure the mean life of links whose beads are held still, at a tension."""
    side, k = 32, 60
    sites = 3 * (np.indices((side,) * 3).reshape(3, -1).T - side / 2 + 0.25)
    snapshot = hoomd.Snapshot()
    snapshot.configuration.box = [3 * side] * 3 + [0] * 3
    snapshot.particles.N, snapshot.particles.types = 2 * len(sites), ["p"]
    dimer = np.array([[0, 0, 0], [0.5 + force / k, 0, 0]])
    snapshot.particles.position[:] = (sites[:, None] + dimer).reshape(-1, 3)
    snapshot.bonds.N, snapshot.bonds.types = len(sites), ["link"]
    snapshot.bonds.group[:] = np.arange(2 * len(sites)).reshape(-1, 2)
    simulation = hoomd.Simulation(hoomd.device.CPU(), seed=round(100 * force))
    simulation.create_state_from_snapshot(snapshot)
    springs = hoomd.md.bond.Harmonic()
    springs.params["link"] = dict(k=k, r0=0.5)
    simulation.operations.integrator = hoomd.md.Integrator(dt=5, forces=[springs])
    links = hb.Crosslinker(1, springs, kT=1, scheme="exact")
    links.params["link"] = dict(types=("p", "p"), E_a=1, E_e=2, r_max=0.1, rupture=rupture)
    simulation.operations.updaters.append(links)
    simulation.run(20)
    (lifetime,), (broken,) = links.mean_lifetime, links.num_broken
    return Estimate(lifetime, lifetime / math.sqrt(broken))


def without_step_error(measure: Callable[[float], Estimate], dt: float) -> Estimate:
    """Extrapolate to dt = 0. DPD's friction gives velocity Verlet an error in proportion to dt."""
    coarse, fine = measure(4 * dt), measure(dt)
    value = (4 * fine.value - coarse.value) / 3
    return Estimate(value, math.hypot(4 * fine.error, coarse.error) / 3)


def checks() -> Iterator[Check]:
    for E_e, spring, energy, dt in _LINKS:
        measured = without_step_error(functools.partial(bound_share, E_e, spring, 800), dt)
        exact = Estimate(ideal_bound_share(E_e, energy), 0)
        name = f"Ideal gas, bound share at E_e = {E_e}, {spring['law']}"
        yield Check(name, measured, exact, "exact")
    exact = Estimate(1 / math.tanh(_BENDING) - 1 / _BENDING, 0)
    for engine, time in (("fast", 1000), ("hoomd", 200)):
        measured = without_step_error(functools.partial(mean_cosine, engine, time), 0.005)
        yield Check(f"Bending, mean cosine, {engine} engine", measured, exact, "exact")

    x, x_catch, ratio = 0.2, 0.6, 12
    best = math.log(ratio * x_catch / x) / (x + x_catch)
    for force in (2, 10):
        exact = Estimate(math.exp(3 - force * x), 0)
        measured = held_lifetime({"law": "bell", "x": x}, force)
        yield Check(f"Bell, lifetime at F = {force}", measured, exact, "exact")
    for tension in (1, best, 10):
        factor = math.exp(tension * x) + ratio * math.exp(-tension * x_catch)
        measured = held_lifetime(
            {"law": "catch", "x": x, "x_catch": x_catch, "ratio": ratio}, tension
        )
        name = f"Catch bond, lifetime at F = {tension:.3g}"
        yield Check(name, measured, Estimate(math.exp(3) / factor, 0), "exact")
