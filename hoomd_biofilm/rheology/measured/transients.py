"""Step 3, for tests in time: creep holds a stress, and a relaxation holds a strain."""

from contextlib import suppress

import numpy as np

from hoomd_biofilm.rheology.measured import behaviour
from hoomd_biofilm.rheology.measured.behaviour import Hold
from hoomd_biofilm.rheology.measured.columns import Run
from hoomd_biofilm.rheology.measured.curves import Measured, measured

_CLOCKS = ("step time", "time")
_OVERSHOOT = 1.25


def transient(run: Run, before: Run | None) -> Measured | None:
    """Return a creep or a relaxation; None if neither a stress nor a strain is what is held.

    ``before`` is the run above it in the file, from which its clock and its strain may go on.
    """
    clock = run.first_of(*_CLOCKS)
    if not clock or not run.first_of("strain", "compliance", "modulus"):
        return None
    run = _complete_rows(run, clock)
    time = run.raw(clock)
    stress, strain = _stress_and_strain(run)
    if stress is None or strain is None:
        return _without_a_load(run, before, clock)
    if not np.any(stress):
        raise ValueError("its stress is zero, so it is a rest or a recovery.")

    resting = int(np.argmax(np.abs(stress) > behaviour.AT_REST * np.abs(stress).max()))
    offset = np.median(strain[:resting]) if resting else _carried(run, before, "strain")
    load = behaviour.first_hold(stress, time)
    # A stress that settles from far above is the sample's answer to another drive.
    if load and np.any(stress[load.rest + 1 : load.rows.start] / load.value > _OVERSHOOT):
        load = None
    holds = {"stress": load, "strain": behaviour.first_hold(strain - offset, time)}
    if len(run) > 3:
        with np.errstate(all="ignore"):
            rate = run.raw("rate") if run.first_of("rate") else np.gradient(strain, time)
        holds["rate"] = behaviour.first_hold(np.where(np.isfinite(rate), rate, 0), time)
    found = {name: hold for name, hold in holds.items() if hold}
    if not found:
        return None
    control = max(found, key=lambda name: found[name].merit)
    hold = found[control]
    if control == "rate" or (control == "stress" and _sweeps_the_rate(run, stress, hold)):
        return None
    if control == "stress":
        return _creep(run, before, hold)
    return _relaxation(run, before, hold, stress)


def _complete_rows(run: Run, clock: str) -> Run:
    known = np.isfinite(run.raw(clock))
    if load := run.first_of("stress"):
        known &= np.isfinite(run.raw(load))
    if run.first_of("strain") and np.mean(np.isfinite(run.raw("strain"))) > 0.5:
        known &= np.isfinite(run.raw("strain"))
    if known.all():
        return run
    for name in filter(None, (clock, load, run.first_of("strain"))):
        run.si(name)  # An empty cell is left out, but one with words in it is refused.
    if not known.any():
        raise ValueError("none of its rows has a time, a stress and a strain.")
    kept = run.part(known)
    kept.notes.append(f"{np.count_nonzero(~known)} row(s) with an empty cell are left out")
    return kept


def _stress_and_strain(run: Run) -> tuple[np.ndarray | None, np.ndarray | None]:
    """Return both, in any units. One of them follows from the other and a compliance."""
    stress, strain = (run.raw(name) if name in run else None for name in ("stress", "strain"))
    if ratio := run.first_of("compliance", "modulus"):
        values = np.where(run.raw(ratio) == 0, np.nan, run.raw(ratio))
        compliance = values if ratio == "compliance" else 1 / values
        if stress is None and strain is not None:
            stress = np.nan_to_num(strain / compliance)
        elif strain is None and stress is not None:
            strain = np.nan_to_num(stress * compliance)
    return stress, strain


def _sweeps_the_rate(run: Run, stress: np.ndarray, hold: Hold) -> bool:
    """Near its yield stress, a gel has about one stress at any rate. Creep slows, or settles."""
    if not run.first_of("rate"):
        return False
    rate, stress = np.abs(run.raw("rate")[hold.rows]), np.abs(stress[hold.rows])
    if not behaviour.varies(rate) or behaviour.settles(rate, None):
        return False
    rises = behaviour.trend(rate, np.arange(len(rate))) > 0.9
    return rises or (behaviour.trend(stress, rate) > 0.8 and np.ptp(stress) > 2e-3 * stress.max())


def _goes_on(run: Run, before: Run | None) -> bool:
    """Return whether a run's clock goes on from the run before it."""
    if before is None or not (run.first_of("time") and before.first_of("time")):
        return False
    if run.columns["time"].unit != before.columns["time"].unit:
        return False
    return bool(np.nanmin(run.raw("time")) >= np.nanmax(before.raw("time")))


def _carried(run: Run, before: Run | None, name: str) -> float:
    """Return the value that a column has kept from the run before; 0 if it starts anew."""
    if before is None or before.first_of("storage", "loss") or not (name in run and name in before):
        return 0
    last, first = before.raw(name)[-1], run.raw(name)[0]
    if run.columns[name].unit != before.columns[name].unit or not first * last > 0:
        return 0
    least = 0 if _goes_on(run, before) else 0.9
    return float(last) if least < last / first < 1 + behaviour.HELD else 0


def _time_under_load(run: Run, before: Run | None, hold: Hold) -> np.ndarray:
    """Return the times of a hold's rows, from the moment at which the load began."""
    clock = run.first_of(*_CLOCKS)
    time = run.si(clock)
    if hold.rest >= 0:
        start = time[hold.rest]
    elif clock == "time" and before and _goes_on(run, before):
        start = np.nanmax(before.si("time"))
    else:
        start = 0
    loaded = np.unique(time[hold.rest + 1 : hold.rows.stop] - start)
    if (clock == "time" or hold.rest >= 0) and _begins_late(loaded[loaded > 0]):
        raise ValueError(
            f"its first row under load is at {time[hold.rest + 1]:g} s, and nothing says when the "
            'load began. Count the time from then, in a column "Step time [s]".'
        )
    if start:
        run.notes.append(f"time counts from the load, at {start:g} s of the file's clock")
    if rising := np.count_nonzero(time[hold.rest + 1 : hold.rows.start] > start):
        run.notes.append(f"{rising} row(s) in which the load still rises are left out")
    if hold.rows.stop < len(run):
        end = time[hold.rows.stop - 1]
        run.notes.append(f"the rows after t = {end:g} s, where the first load ends, are left out")
    return time[hold.rows] - start


def _begins_late(time: np.ndarray) -> bool:
    """Rows are even in the time under load or in its logarithm, and begin soon after the load."""
    if len(time) < 3:
        return False
    growth = np.diff(time) / time[:-1]
    return bool(growth[0] < 0.05 and (np.median(growth) > 3 * growth[0] or time[0] > time[-1] / 5))


def _strain_at_rest(run: Run, before: Run | None, hold: Hold) -> float:
    if not run.first_of("strain"):
        return 0
    raw = run.raw("strain")[hold.rest] if hold.rest >= 0 else _carried(run, before, "strain")
    if not abs(raw) > 1e-3 * abs(run.raw("strain")[hold.rows.start]):
        return 0
    return float(run.columns["strain"].in_si(np.array(raw)))


def _check_rest(run: Run, before: Run | None, stress: float) -> None:
    """Refuse a load that only continues another, since its strain is not that of a step."""
    if before is None or before.first_of("storage", "loss"):
        return
    if _carried(run, before, "strain") or (_goes_on(run, before) and not run.first_of("step time")):
        last = before.raw("stress")[-1] if "stress" in before else np.nan
        if not abs(last) <= 0.1 * abs(stress):
            raise ValueError(
                "it goes on from the load or the recovery before it, and not from rest."
            )


def _held(run: Run, name: str, hold: Hold, at_rest: float = 0) -> dict[str, float]:
    with suppress(ValueError, KeyError):  # It is not needed, so it may lack a unit.
        return {name: abs(float(np.nanmedian(run.si(name)[hold.rows])) - at_rest)}
    return {}


def _creep(run: Run, before: Run | None, hold: Hold) -> Measured:
    if hold.rest < 0:
        _check_rest(run, before, hold.value)
    time, rows = _time_under_load(run, before, hold), hold.rows
    at_rest = _strain_at_rest(run, before, hold)
    if run.first_of("compliance") and not at_rest:
        J, deviation = run.si("compliance")[rows], run.deviation("compliance")[rows]
    elif run.first_of("strain") and run.first_of("stress"):
        stress = np.median(run.si("stress")[rows])
        J = (run.si("strain")[rows] - at_rest) / stress
        deviation = run.deviation("strain")[rows] / abs(stress)
    elif run.first_of("modulus") and not at_rest:
        G = run.si("modulus")[rows]
        J, deviation = 1 / np.where(G > 0, G, np.nan), np.full(len(G), np.nan)
    else:
        raise ValueError('its strain does not start from zero. Add a column "Stress [Pa]".')
    if _rows_before_recovery(time, J) < 2 < len(J):
        raise ValueError("its strain falls from the start, so it is a recovery.")
    return measured(run, "creep", time, {"compliance": (J, deviation)}, _held(run, "stress", hold))


def _relaxation(run: Run, before: Run | None, hold: Hold, stress: np.ndarray) -> Measured:
    rows = hold.rows
    stress = np.sign(hold.value) * stress[rows]
    early = np.median(stress[: max(len(stress) // 10, 3)])
    noise = np.median(np.abs(np.diff(stress, 2))) if len(stress) > 9 else 0
    if not early > max(2 * noise, 0.9 * np.median(stress[-3:]), 0):
        raise ValueError(
            "its strain is constant, but no stress relaxes. It is a rest or a recovery."
        )
    if hold.rest < 0:
        _check_rest(run, before, early)
    time, at_rest = _time_under_load(run, before, hold), _strain_at_rest(run, before, hold)
    if run.first_of("modulus") and not at_rest:
        G, deviation = run.si("modulus")[rows], run.deviation("modulus")[rows]
    elif run.first_of("strain") and run.first_of("stress"):
        strain = np.median(run.si("strain")[rows]) - at_rest
        G, deviation = run.si("stress")[rows] / strain, run.deviation("stress")[rows] / abs(strain)
    else:
        raise ValueError('its strain is held. Add a column "Relaxation modulus [Pa]".')
    held = _held(run, "strain", hold, at_rest)
    return measured(run, "relaxation", time, {"modulus": (G, deviation)}, held)


def _without_a_load(run: Run, before: Run | None, clock: str) -> Measured | None:
    """Only a compliance or a modulus is given, so its course must tell when the load ends."""
    names = [name for name in ("compliance", "modulus") if run.first_of(name)]
    if not names or (run.first_of("rate") and run.first_of("viscosity")):
        return None
    may_be_start_up = names == ["modulus"] and run.first_of("rate")
    if may_be_start_up and behaviour.first_hold(run.raw("rate"), run.raw(clock)):
        raise ValueError("its shear rate is held, so it is a start-up, and no relaxation.")
    if len(names) > 1:
        raise ValueError(
            "it has a compliance and a modulus, and only a stress or a strain can tell creep from "
            "a relaxation. Export one of those too."
        )
    (name,) = names
    values, time = run.si(name), run.si(clock)
    start = int(np.argmax(np.nan_to_num(values) != 0))
    if name == "compliance":
        stop = start + _rows_before_recovery(time[start:], values[start:])
        if stop - start < 2 < len(run):
            raise ValueError("its compliance falls from the start, so it is a recovery.")
    else:
        start, stop = 0, len(run)
        if behaviour.trend(values, time) > 0.5:
            raise ValueError("its modulus rises with time, so it is no relaxation.")
    _check_rest(run, before, 0)
    hold = Hold(start - 1, slice(start, stop), 1, 0)
    time = _time_under_load(run, before, hold)
    curve = values[hold.rows], run.deviation(name)[hold.rows]
    return measured(run, "creep" if name == "compliance" else "relaxation", time, {name: curve}, {})


def _rows_before_recovery(time: np.ndarray, J: np.ndarray) -> int:
    """After the peak of the instrument's ringing J rebounds. After a release it keeps falling."""
    known = np.nan_to_num(J)
    highest = np.maximum.accumulate(known)
    # Of repeated loads, only the first counts. Its recovery lasts for a good part of the run.
    for rows in np.split(np.arange(len(J)), np.flatnonzero(known >= highest))[1:]:
        peak, after = int(rows[0]), J[rows][np.isfinite(J[rows])]
        if len(after) < 2:
            continue
        drop, rebound = after[0] - after[-1], after[-1] - after.min()
        is_late = time[peak] > time[-1] / 20
        if rows[-1] == len(J) - 1:
            if (is_late and drop > after[0] / 10) or rebound < drop / 5:
                return peak + 1
        elif is_late and len(after) > 3 and np.median(after) < 0.8 * after[0]:
            return peak + 1
    return len(J)
