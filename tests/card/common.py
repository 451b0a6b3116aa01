import numpy as np

import hoomd_biofilm as hb
from hoomd_biofilm.runs.plan import Plan
from hoomd_biofilm.runs.states import state_from


def gel(box=(7, 4.3, 5.1), density=3, **changes):
    """Stiff and floppy chains with three species of link, in a box that is no cube."""
    volume = np.prod(box[:3])
    system = hb.System(
        box=box,
        molecules={
            "stiff": hb.Chains(count=12, beads=["end", "mid", "mid", "mid", "end"], bending=3),
            "floppy": hb.Chains(count=5, beads="p", length=11, K=20, r0=0.6),
            "water": hb.Solvent(count=max(round(density * volume) - 115, 1)),
        },
        repulsion={"default": 25, "mid s": 28, "end end": 18},
        links={
            "ee": hb.Link(beads=("end", "end"), E_a=0.5, E_e=1, r_break=1.1),
            "ep": hb.Link(beads=("p", "end"), E_a=1, E_e=1, K=8, r_max=1.45, r_min=0.3),
            "pp": hb.Link(beads=("p", "p"), E_a=-1, E_e=3, rupture={"law": "bell", "x": 0.05}),
        },
        valence={"end": 3, "p": 2},
        scheme="tau_leap",
        dt=0.02,
        tau_G=0.2,
        t_relax=0,
    )
    return system.replace(changes)


def counts(simulation):
    engine = simulation.operations.integrator._cpp_obj
    return {"card": engine.steps_on_card, "cpu": engine.steps_on_cpu, "repeats": engine.repeats}


def play(system, engine, stage, frame=None):
    """Return the rows of a stage, its last state and its simulation, with no folder."""
    start = state_from(system, hb.build(system) if frame is None else frame)[0]
    live = Plan(system, [stage], start=lambda: start).go_on(start, engine=engine, threads=1)
    rows = list(live.opening())
    while live.steps < live.end:
        rows += live.advance()
    return rows, live.save(), live.simulation


def assert_same_stage(system, stage, frame=None):
    """Check that the card alone gives the CPU's bits, and return the state and its counts."""
    rows, state, _ = play(system, "fast", stage, frame)
    card_rows, card_state, simulation = play(system, "gpu", stage, frame)
    for name in ("position", "velocity", "image"):
        assert bits(card_state.frame.particles, name) == bits(state.frame.particles, name)
    assert bits(card_state, "acceleration") == bits(state, "acceleration")
    assert bits(card_state, "links") == bits(state, "links")
    assert card_state.header == state.header
    assert card_rows == rows
    return state, counts(simulation)


def bits(owner, name):
    return np.asarray(getattr(owner, name)).tobytes()


def assert_same_state(one, other):
    first, second = one.state.get_snapshot(), other.state.get_snapshot()
    assert one.timestep == other.timestep
    assert first.configuration.box == second.configuration.box
    for name in ("position", "velocity", "acceleration", "image"):
        assert bits(first.particles, name) == bits(second.particles, name)
    assert bits(first.bonds, "group") == bits(second.bonds, "group")
