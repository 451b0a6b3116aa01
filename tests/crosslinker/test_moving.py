"""Links between beads that move."""

import math

import hoomd
import numpy as np
import pytest
from scipy.integrate import quad

import hoomd_biofilm as hb
from hoomd_biofilm.measure import statistics
from tests.common import assert_within, make_frame, scatter


@pytest.mark.slow
def test_exact_gives_the_binding_constant_of_stiff_dimers():
    n, L, k, r0, E_e = 1500, 14, 200, 0.5, 1.5
    rng = np.random.default_rng(1)
    frame = make_frame(
        scatter(2 * n, (L, L, L, 0, 0, 0), rng), L, np.arange(2 * n) % 2, ("A", "B"),
        bond_types=["AB"], velocity=rng.normal(size=(2 * n, 3)),
    )  # fmt: skip
    simulation = hoomd.Simulation(hoomd.device.CPU(), seed=1)
    simulation.create_state_from_snapshot(frame)
    thermostat, springs = hb.md.DPD(kT=1), hb.md.Harmonic()
    thermostat.params.default = dict(A=0, gamma=4.5)
    springs.params["AB"] = dict(k=k, r0=r0)
    simulation.operations.integrator = hb.md.Integrator(0.01, [thermostat, springs], threads=1)
    links = hb.Crosslinker(40, springs, kT=1, scheme="exact")
    links.params["AB"] = dict(types=("A", "B"), E_a=0, E_e=E_e, r_max=1)
    simulation.operations.updaters.append(links)

    simulation.run(1000)
    bound = []
    for _ in range(600):
        simulation.run(40)
        bound.append(links.counts["AB"])
    bound = np.array(bound)
    measured = statistics.ratio(bound * L**3, (n - bound) ** 2)
    exact = quad(lambda r: 4 * math.pi * r**2 * math.exp(E_e - k / 2 * (r - r0) ** 2), 0, 1)[0]
    assert measured.error < 0.015 * exact
    assert_within(measured.value, exact, measured.error)
