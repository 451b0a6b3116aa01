"""What a real run, shear and another law of spring cost over the bare loop."""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import hoomd_biofilm as hb
from benchmarks.common import (
    MODEL,
    UPDATE,
    Timer,
    interleave,
    linked_frame,
    seconds,
    spread,
    stepper,
    table,
    warm,
)  # fmt: skip
from hoomd_biofilm.runs.plan import Plan
from hoomd_biofilm.runs.states import state_from
from hoomd_biofilm.runs.storage.store import Store

_UPDATES = 3
_ROUNDS = 15
_FENE = {"law": "fene", "limit": 3}  # So wide a limit keeps the time step as it is.


def _real_run(folder: Path) -> np.ndarray:
    """Return the time of updates within `run`, over that of as many steps in one bare call."""
    model = MODEL.replace(t_relax=0)
    bare = hb.make_simulation(model, hb.build(model), "fast", 1)
    bare.run(UPDATE)
    ratios, calls, since = [], 0, 0.0

    def between_updates() -> bool:
        nonlocal calls, since
        if calls % _UPDATES == 0:
            if calls:
                real = time.perf_counter() - since
                ratios.append(real / seconds(lambda: bare.run(_UPDATES * UPDATE)))
            since = time.perf_counter()
        calls += 1
        return len(ratios) == _ROUNDS

    hb.run(model, folder, 3e5, "fast", 1, progress=False, stop=between_updates)
    return np.array(ratios)


def _seconds_to_save(folder: Path) -> float:
    """Time a checkpoint that is a frame too."""
    model = MODEL.replace(t_relax=0)
    store = Store(folder, model.to_statepoint())
    live = Plan(model, [hb.Stage(time=3e5)]).go_on(store.resume(), engine="fast", threads=1)

    def save() -> None:
        state = live.save()
        state.header.is_frame = True
        store.commit(state, {"begin": 0})

    return seconds(save)


def _with_springs(law: dict[str, Any] | None) -> Timer:
    system = MODEL.system().replace({"molecules.chain.spring": law})
    simulation = hb.make_simulation(system, linked_frame(), "fast", 1)
    simulation.run(2 * UPDATE + 1)
    return stepper(simulation, UPDATE)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        ratios, saving = _real_run(Path(name)), _seconds_to_save(Path(name))
    # The stress is fetched and reduced as in a real shear run, and the tilt takes all values.
    plan = Plan(MODEL.replace(t_relax=0), [hb.Stage(time=3e5, drive=hb.SteadyShear(rate=0.02))])
    live = plan.go_on(state_from(plan.system, linked_frame())[0], engine="fast", threads=1)

    def sheared() -> float:
        return seconds(live.advance) / UPDATE / MODEL.n_beads

    for _ in range(3):
        sheared()
    times = interleave({"rest": stepper(warm("fast"), UPDATE), "shear": sheared}, rounds=25)
    laws = interleave({"harmonic": _with_springs(None), "fene": _with_springs(_FENE)}, rounds=25)
    table(
        ["", "Time over the bare loop's"],
        [
            ("`run`, between checkpoints", spread(ratios, ".3f")),
            ("a checkpoint with a frame, every 120 s", f"+ {saving / 120:.3f}"),
            ("shear, with the stress of every step", spread(times["shear"] / times["rest"])),
            ("FENE chains", spread(laws["fene"] / laws["harmonic"])),
        ],
    )
