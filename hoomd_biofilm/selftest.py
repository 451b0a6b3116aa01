"""`hoomd-biofilm selftest`: does this machine's card give its CPU's bits, and how fast is it?"""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import hoomd_biofilm as hb
from hoomd_biofilm._cores import available_cores
from hoomd_biofilm.md import card
from hoomd_biofilm.runs.checkpoint import Checkpoint
from hoomd_biofilm.runs.plan import Plan
from hoomd_biofilm.runs.progress import duration
from hoomd_biofilm.runs.states import state_from

_STEPS_OF_THE_PAPER = 6e6
_SECONDS_TO_TIME = 3


def _cases(edge: int) -> Iterator[tuple[str, hb.System, hb.Stage]]:
    film = hb.Model(L=edge, E_a=2, t_relax=0).system()
    for scheme in ("tau_leap", "exact", "pooled"):
        yield f"A biofilm under {scheme}", film.replace(scheme=scheme), hb.Stage(6)
    catch = {"law": "catch", "x": 0.1, "x_catch": 0.3, "ratio": 2}
    gel = hb.System(
        box=(7, 7, 5.5),
        molecules={
            "chain": hb.Chains(count=60, beads=["end", "mid", "mid", "end"], bending=4),
            "water": hb.Solvent(count=570),
        },
        links={"ee": hb.Link(beads=("end", "end"), E_a=1, E_e=2, r_max=1.2, rupture=catch)},
        valence={"end": 3},
        scheme="exact",
        t_relax=0,
    )
    yield "Stiff chains with catch bonds, in shear", gel, hb.Stage(6, hb.SteadyShear(0.1))


def _play(system: hb.System, stage: hb.Stage, engine: str) -> tuple[list[object], int]:
    """Return all that a stage ends in, and the steps that the CPU has taken."""
    start = state_from(system, hb.build(system))[0]
    live = Plan(system, [stage], start=lambda: start).go_on(start, engine=engine)
    stress = []
    while live.steps < live.end:
        stress += [line for journal, line in live.advance() if journal.startswith("stress")]
    state: Checkpoint = live.save()
    beads = state.frame.particles
    arrays = (beads.position, beads.velocity, beads.image, state.acceleration, state.links)
    outcome = [state.header, stress, *(np.asarray(array).tobytes() for array in arrays)]
    on_card = live.simulation.operations.integrator.steps_on_card if engine == "gpu" else 0
    return outcome, live.steps - on_card


def seconds_per_step(model: hb.Model, engine: str, seconds: float) -> float:
    """Time `run`, from its fourth update on."""
    ticks: list[float] = []

    def enough() -> bool:
        ticks.append(time.perf_counter())
        return len(ticks) > 4 and ticks[-1] - ticks[3] > seconds

    with tempfile.TemporaryDirectory() as folder:
        hb.run(model, Path(folder), 3e5, engine, progress=False, stop=enough)
    return (ticks[-1] - ticks[3]) / (len(ticks) - 4) / model.steps_per_update


def main(edge: int = 32, small_edge: int = 12) -> bool:
    """Print the comparisons and the speeds, and return whether the card has passed."""
    print(f"Card: {card.name()}. CPU: {hb.md.instruction_set()}.", flush=True)
    passed = True
    for name, system, stage in _cases(small_edge):
        (expected, steps), (found, on_cpu) = (_play(system, stage, e) for e in ("fast", "gpu"))
        verdict = "NOT RUN BY THE CARD" if on_cpu else "the same bits"
        verdict = verdict if found == expected else "DIFFERENT"
        passed &= found == expected and not on_cpu
        print(f"{name}, {steps} steps: {verdict}", flush=True)

    model = hb.Model(L=edge, t_relax=0)
    for engine, where in (("gpu", "the card"), ("fast", f"{available_cores()} core(s)")):
        seconds = seconds_per_step(model, engine, _SECONDS_TO_TIME)
        print(
            f"{model.n_beads:,} beads on {where}: {seconds * 1e6:,.0f} us a step, or "
            f"{duration(seconds * _STEPS_OF_THE_PAPER)} for the paper's six million steps",
            flush=True,
        )
    print("Passed." if passed else "FAILED. Do not use this card: give engine = 'fast'.")
    return passed
