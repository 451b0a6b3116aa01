"""`hoomd-biofilm selftest`: does this machine's card give its CPU's bits, and how fast is it?"""

import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from gsd.hoomd import Frame

import hoomd_biofilm as hb
from hoomd_biofilm.helpers.cores import available_cores
from hoomd_biofilm.helpers.progress import duration
from hoomd_biofilm.md import card
from hoomd_biofilm.runs.cross_check import contents
from hoomd_biofilm.runs.plan import Plan
from hoomd_biofilm.runs.running_stage import RunningStage
from hoomd_biofilm.runs.states import state_from
from hoomd_biofilm.runs.storage.layout import SERIES

_STEPS_OF_THE_PAPER = 6e6
_SECONDS_TO_TIME = 3


Case = tuple[str, hb.System, Frame, hb.Stage]


def _cases(edge: int, small_edge: int) -> Iterator[Case]:
    # With this barrier the network has its full size within two updates, and links turn over.
    paper = hb.Model(L=edge, E_a=1, t_relax=0).system()
    frame = hb.build(paper)
    yield "The paper's system", paper, frame, hb.Stage(8)
    yield "The same in creep", paper, frame, hb.Stage(6, hb.Creep(0.1))
    foot = hb.Link(beads=("wall", "b_sticky"), E_a=1)
    channel = paper.replace({"wall": hb.Wall(0.2), "links.foot": foot})
    yield "The same between walls", channel, hb.build(channel), hb.Stage(6, hb.Slide(0.5))
    film = hb.Model(L=small_edge, E_a=2, t_relax=0).system()
    for scheme in ("tau_leap", "exact", "pooled"):
        yield f"A biofilm under {scheme}", film.replace(scheme=scheme), hb.build(film), hb.Stage(6)
    gas = hb.System(12, {"water": hb.Solvent(800)}, dt=0.02, t_relax=0)
    thread = hb.build(gas)
    thread.particles.position[:, 1:] *= 0.12
    yield "Beads so crowded that their rows overflow", gas, thread, hb.Stage(1)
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
    foot = hb.Link(beads=("wall", "end"), E_a=0, E_e=2, r_max=1.5)
    channel = gel.replace({"wall": hb.Wall(0.2), "links.foot": foot})
    yield "A flow between sticky walls", channel, hb.build(channel), hb.Stage(6, hb.Flow(0.05))
    tip = hb.Indent(radius=2, depth=1, speed=0.05, adhesion=1)
    yield "An indenter", channel, hb.build(channel), hb.Stage(60, tip)
    probed = gel.replace(box=(7, 6.4, 6)).with_tracers(radius=1, count=1)
    yield "A pulled tracer", probed, hb.build(probed), hb.Stage(6, hb.Tweezers(pull=10))
    laws = {"molecules.chain.spring": {"law": "worm_like", "limit": 2}}
    yield "Worm-like chains", gel.replace(laws), hb.build(gel), hb.Stage(6)
    for name, drive in (("creep", hb.Creep(1)), ("shear", hb.SteadyShear(0.1))):
        yield f"Stiff chains with catch bonds, in {name}", gel, hb.build(gel), hb.Stage(6, drive)


def _play(case: Case, engine: str) -> tuple[list[Any], RunningStage]:
    """Return all that a stage writes and ends in, but for the radii, which may round apart."""
    _, system, frame, stage = case
    start = state_from(system, frame)[0]
    live = Plan(system, [stage], start=lambda: start).go_on(start, engine=engine)
    rows = []
    while live.steps < live.end:
        rows += [row for row in live.advance() if row[0] != SERIES]
    return [rows, *(np.asarray(each).tobytes() for each in contents(live.save()).values())], live


def _ran_on_card(live: RunningStage) -> bool:
    """Return whether the card took all steps, and drew the links of all updates but the first."""
    engine, system = live.simulation.operations.integrator._cpp_obj, live.setting.system
    updates = live.steps // system.steps_per_update - 1 if system.links else 0
    return (engine.steps_on_card, engine.updates_on_card) == (live.steps, updates)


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
    cases = list(_cases(edge, small_edge))
    with ThreadPoolExecutor(len(cases)) as streams:  # as the jobs of a sweep share the card
        on_card = list(streams.map(lambda case: _play(case, "gpu"), cases))
    for case, (found, live) in zip(cases, on_card, strict=True):
        verdict = "the same bits" if _ran_on_card(live) else "NOT RUN BY THE CARD"
        verdict = verdict if found == _play(case, "fast")[0] else "DIFFERENT"
        passed &= verdict == "the same bits"
        print(f"{case[0]}, {live.steps} steps", *live.status(), sep=", ", end=f": {verdict}\n")
    if not passed:
        print("FAILED. Do not use this card: give engine = 'fast'.")
        return False

    model = hb.Model(L=edge, t_relax=0)
    for engine, where in (("gpu", "the card"), ("fast", f"{available_cores()} core(s)")):
        seconds = seconds_per_step(model, engine, _SECONDS_TO_TIME)
        print(
            f"{model.n_beads:,} beads on {where}: {seconds * 1e6:,.0f} us a step, or "
            f"{duration(seconds * _STEPS_OF_THE_PAPER)} for the paper's six million steps",
            flush=True,
        )
    print("Passed.")
    return True
