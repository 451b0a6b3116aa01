"""Step 3, for tests that sweep a frequency, an amplitude or a shear rate."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from hoomd_biofilm.rheology.measured import behaviour
from hoomd_biofilm.rheology.measured.columns import Column, Run
from hoomd_biofilm.rheology.measured.curves import Measured, measured

_STRAINS = ("amplitude", "strain")


def with_moduli(run: Run) -> Run:
    """Return an oscillation with the G' and G'' that it lacks, from a size and a phase."""
    angle = run.first_of("tangent", "phase")
    size = run.first_of("storage", "loss", "complex", "complex viscosity")
    if not (angle and size) or (run.first_of("storage") and run.first_of("loss")):
        return run
    phase = np.arctan(run.raw(angle)) if angle == "tangent" else _radians(run)
    magnitude = run.si(size)
    if size == "complex viscosity":
        if not (frequency := run.first_of("omega", "frequency")):
            return run
        magnitude = magnitude * run.si(frequency)
    shares = {"storage": np.cos(phase), "loss": np.sin(phase)}
    if size in shares:
        magnitude = magnitude / np.where(shares[size] > 0, shares[size], np.nan)
    derived = {
        name: Column(name, name, "Pa", magnitude * share, {})
        for name, share in shares.items()
        if name != size
    }
    return replace(run, columns=run.columns | derived)


def _radians(run: Run) -> np.ndarray:
    column = run.columns["phase"]
    if column.unit == "rad":
        return column.values
    is_beyond_radians = not column.unit and np.any(column.values > np.pi / 2)
    if column.unit.startswith(("°", "deg")) or is_beyond_radians:
        return np.radians(column.values)
    raise ValueError(f"{column.heading!r} needs a unit: [°] or [rad].")


def ramps_of(run: Run) -> list[Run]:
    """Return each sweep up or down as a run of its own. The run has moduli or a shear rate."""
    frequency, strain = run.first_of("omega", "frequency"), run.first_of(*_STRAINS)
    swept = run.first_of("rate")
    if run.first_of("storage", "loss"):
        swept = frequency if frequency and behaviour.varies(run.raw(frequency)) else strain
    if not swept or not behaviour.varies(values := _upright(run.raw(swept))):
        return [run]
    rows = np.flatnonzero(values > 0)
    levels = behaviour.stairs(values[rows])
    is_grid = bool(levels and swept == frequency and strain)  # of amplitudes at each frequency
    if is_grid and all(behaviour.varies(run.raw(strain)[rows[each]]) for each in levels):
        return [ramp for each in levels for ramp in ramps_of(run.part(rows[each]))]
    if levels:
        middles = np.array([np.median(values[rows[each]]) for each in levels])
        pieces = [np.concatenate([levels[k] for k in ramp]) for ramp in behaviour.ramps(middles)]
    else:
        pieces = behaviour.ramps(values[rows])
    if len(pieces) == 1 and (levels or len(pieces[0]) == len(rows)):
        return [run]
    # A column that wanders is not swept: its run is judged as a whole.
    spans = [np.ptp(np.log(values[rows[piece]])) for piece in pieces]
    if min(spans) < np.log(1.5) or (swept != frequency and _has_one_stress(run)):
        return [run]
    parts = []
    for piece in pieces:
        way = "up" if values[rows[piece[-1]]] > values[rows[piece[0]]] else "down"
        parts.append(run.part(rows[piece], way if len(pieces) > 1 else ""))
    if stray := len(run) - sum(map(len, parts)):
        for part in parts:
            part.notes.append(f"{stray} row(s) that belong to no sweep up or down are left out")
    return parts


def _has_one_stress(run: Run) -> bool:
    stress = run.first_of("stress amplitude" if run.first_of("storage", "loss") else "stress")
    return bool(stress) and _is_level(run.raw(stress), 0.005)


def _is_level(values: np.ndarray, within: float) -> bool:
    return bool(np.mean(behaviour.is_near(values, np.nanmedian(values), within)) > 0.8)


def _upright(values: np.ndarray) -> np.ndarray:
    """The instrument may turn either way."""
    return -values if np.sum(values < 0) > np.sum(values > 0) else values


def _time(run: Run) -> np.ndarray | None:
    return run.raw(clock) if (clock := run.first_of("step time", "time")) else None


def oscillation(run: Run) -> Measured:
    """Return a frequency sweep or an amplitude sweep."""
    names = [name for name in ("storage", "loss") if run.first_of(name)]
    moduli = {name: (run.si(name), run.deviation(name)) for name in names}
    frequency = run.first_of("omega", "frequency")
    if frequency and np.isnan(run.raw(frequency)).all():
        run.si(frequency)  # Its cells have words, which are refused by their line.
    size = np.sqrt(sum(np.nan_to_num(values) ** 2 for values, _ in moduli.values()))
    size[size == 0] = np.nan
    stress, name = run.first_of("stress amplitude", "stress"), run.first_of(*_STRAINS)
    held = {}
    if frequency and (behaviour.varies(run.raw(frequency)) or len(run) == 1):
        with suppress(ValueError, KeyError):  # It is not needed, so it may lack a unit.
            strain = run.si(name) if name else run.si(stress) / size
            if np.any(strain > 0):
                held["strain"] = float(np.median(strain[strain > 0]))
        return _sweep(run, "frequency", run.si(frequency), moduli, held)

    if name:
        strain = run.raw(name)
    elif stress and len(moduli) == 2:
        strain = run.si(stress) / size
    elif frequency:
        strain = np.ones(len(run))
    else:
        raise ValueError('it has moduli, but no column such as "Frequency [Hz]" or "Strain [%]".')
    if not behaviour.varies(strain):
        raise ValueError(
            "its rows are all at about one frequency, and no strain varies. A sweep of time cannot "
            'be compared, and one of stress needs a column such as "Strain [%]".'
        )
    kept = strain > 0
    if _is_level(strain * size, 0.05) or _has_one_stress(run):
        raise ValueError(
            "its frequency and its stress are held, so the strain only follows the sample. A sweep "
            "of time cannot be compared."
        )
    steps = np.abs(np.diff(np.log(strain[kept])))
    is_adjusted = np.mean(steps < 0.1 * steps.mean()) > 0.2 or _wanders(strain[kept])
    if _time(run) is not None and is_adjusted and not behaviour.stairs(strain[kept]):
        raise ValueError(
            "its frequency is held, and its strain is adjusted but not swept. A sweep of time "
            "cannot be compared."
        )
    with suppress(ValueError, KeyError):  # It is not needed, so it may lack a unit.
        held["frequency"] = float(np.nanmedian(run.si(frequency)))
    return _sweep(run, "amplitude", run.si(name) if name else strain, moduli, held)


def _wanders(values: np.ndarray) -> bool:
    """Return whether values in the order of time go back and forth."""
    return abs(behaviour.trend(values, np.arange(len(values)))) < 0.8


def flow(run: Run) -> Measured:
    """Return a flow curve."""
    rate, time = _upright(run.si("rate")), _time(run)
    known = np.isfinite(rate)
    in_steps = behaviour.stairs(rate[rate > 0])
    if len(run) > 1 and not in_steps:
        clock = None if time is None else time[known]
        if not behaviour.varies(rate) or behaviour.settles(rate[known], clock):
            raise ValueError(
                f"its shear rate is held at {rate[known][-1]:.3g} 1/s, so it is a start-up or a "
                "hold, and no flow curve."
            )
        if time is not None and _wanders(rate[known]):
            raise ValueError("its shear rate is neither swept nor held, so it is no flow curve.")
    if run.first_of("viscosity"):
        viscosity = run.si("viscosity"), run.deviation("viscosity")
    else:
        moving = np.where(rate > 0, rate, np.nan)
        viscosity = _upright(run.si("stress")) / moving, run.deviation("stress") / moving
    return _sweep(run, "flow", rate, {"viscosity": viscosity}, {})


def _sweep(
    run: Run,
    kind: str,
    x: np.ndarray,
    values: dict[str, tuple[np.ndarray, np.ndarray]],
    held: dict[str, float],
) -> Measured:
    """Where each level lasts for several rows in time, its last row is the nearest to steady."""
    rows = np.flatnonzero(x > 0)
    levels = behaviour.stairs(x[rows])
    ends = rows[[level[-1] for level in levels]]
    is_timed = bool(levels) and _time(run) is not None
    comes_back = bool(levels) and behaviour.is_near(x[ends[1:]], x[ends[0]]).any()
    if comes_back or (is_timed and (len(ends) < 3 or _wanders(x[ends]))):
        raise ValueError("it switches between levels that it holds for a time, and sweeps none.")
    if is_timed:
        run.notes.append(f"each of its {len(ends)} levels is given by its last row")
        x, values = x[ends], {name: (y[ends], sd[ends]) for name, (y, sd) in values.items()}
    elif levels:
        x = x.copy()
        for level in levels:
            x[rows[level]] = np.median(x[rows[level]])
    return measured(run, kind, x, values, held)
