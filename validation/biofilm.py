"""A small biofilm on both engines. Short chains and brief links make its means converge soon."""

import tempfile
from collections.abc import Iterator

import hoomd
import numpy as np

import hoomd_biofilm as hb
from hoomd_biofilm.measure.statistics import Estimate
from validation.checks import Check

_MODEL = hb.Model(
    L=10,
    n_bacteria=3,
    n_polymers=100,
    polymer_length=6,
    n_solvent=1100,
    r=0.5,
    E_e=2,
    E_a=2,
    t_relax=10,
)
_NAMES = ("pp links", "pb links", "pp lifetime", "pb lifetime", "chain's radius of gyration")


def _measure(engine: str, seed: int) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        model = _MODEL.replace(seed=seed)
        record = hb.run(model, folder, 90, engine, 1, hoomd.device.CPU(), progress=False)
        series = record.series[record.series["time"] >= 30]
        lifetimes = [record.histogram(name, "lifetime", start=30).mean for name in ("pp", "pb")]
    return [series["pp"].mean(), series["pb"].mean(), *lifetimes, series["rg_chain"].mean()]


def checks() -> Iterator[Check]:
    fast = np.array([_measure("fast", seed) for seed in range(1, 17)])
    stock = np.array([_measure("hoomd", seed) for seed in range(17, 22)])
    for name, ours, theirs in zip(_NAMES, fast.T, stock.T, strict=True):
        scatter = ours.std(ddof=1)  # The fast engine's many seeds give it for both.
        both = (Estimate(each.mean(), scatter / np.sqrt(len(each))) for each in (ours, theirs))
        yield Check(f"Biofilm, {name}", next(both), next(both), "stock HOOMD")
