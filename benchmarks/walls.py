"""A step between walls, over a periodic one with as many beads."""

import hoomd_biofilm as hb
from benchmarks.common import (
    DRIVES,
    FIRST_UPDATES,
    Timer,
    interleave,
    seconds,
    spread,
    stepper,
    system_for,
    table,
)
from hoomd_biofilm.runs.plan import Plan

_ROUNDS = 50


def _timers(system: hb.System, threads: int) -> dict[str, Timer]:
    """Time the bare steps, and an update of a run with all its probes."""
    stage = hb.Stage(3e5, DRIVES["walls"] if system.wall else None)
    plan = Plan(system.replace(t_relax=0), [stage])
    live = plan.go_on(plan.first_state(), engine="fast", threads=threads)
    for _ in range(FIRST_UPDATES):
        live.advance()
    bare = hb.make_simulation(system, live.save().frame, "fast", threads)
    work = system.steps_per_update * system.n_beads
    return {
        "step": stepper(bare, 2 * system.steps_per_update),
        "run": lambda: seconds(live.advance) / work,
    }


def main() -> None:
    fluid = hb.System(16, {"water": hb.Solvent(3 * 16**3)})
    pairs = {
        "The plain fluid, L = 16": (fluid, fluid.replace(wall=hb.Wall())),
        "The paper's system, on a sticky wall": (system_for("plain", 32), system_for("walls", 32)),
    }
    rows = []
    for name, systems in pairs.items():
        for threads in (1, 2):
            timers = {
                f"{kind} {number}": timer
                for number, system in enumerate(systems)
                for kind, timer in _timers(system, threads).items()
            }
            times = interleave(timers, _ROUNDS)
            ratios = [spread(times[f"{kind} 1"] / times[f"{kind} 0"]) for kind in ("step", "run")]
            rows.append((name, threads, *ratios))
    table(["System", "Threads", "A step at rest", "A run in a flow, with its probes"], rows)
