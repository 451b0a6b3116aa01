import pytest

import hoomd_biofilm as hb
from tests.common import tiny


@pytest.mark.parametrize(
    "mask, environment, expected",
    [
        (4, {}, 4),
        (64, {"SLURM_CPUS_PER_TASK": "3", "SLURM_CPUS_ON_NODE": "6"}, 3),
        (64, {"SLURM_CPUS_ON_NODE": "5"}, 5),
        (2, {"SLURM_CPUS_PER_TASK": "8"}, 2),
        (64, {"OMP_NUM_THREADS": "1"}, 1),
        (64, {}, 10),  # at least 2000 beads each
    ],
)
def test_default_thread_count(monkeypatch, mask, environment, expected):
    for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "OMP_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr("joblib.cpu_count", lambda: mask)
    model = tiny(L=20, n_solvent=20_000)
    simulation = hb.make_simulation(model, hb.build(model), "fast")
    simulation.run(0)
    assert simulation.operations.integrator.threads == expected
