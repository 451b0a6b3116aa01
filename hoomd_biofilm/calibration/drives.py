"""The simulated tests that stand for measured ones. All numbers here are in the model's units."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hoomd_biofilm.calibration.data import ANY_SHIFT, SCALES, Shifts, Source, Target, pooled, powers
from hoomd_biofilm.calibration.emulator import REACH
from hoomd_biofilm.helpers.data import grouped
from hoomd_biofilm.indenter.drives import Indent
from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.report.comparison import SAME_DRIVE
from hoomd_biofilm.report.kinds import KINDS, scale_of, unit_of
from hoomd_biofilm.rheology.spectra import USUAL_LINEAR_STRAIN
from hoomd_biofilm.runs.stages import Stage
from hoomd_biofilm.units import Units

LINEAR = USUAL_LINEAR_STRAIN
# By what a simulated test holds: the powers of the scales of stress and time in its value in SI.
# The unit of stress is kT over a bead's volume, and a tracer's size counts against the beads'.
HELD_POWERS = {
    "stress": (1, 0), "strain": (0, 0), "frequency": (0, -1), "radius": (-1 / 3, 0),
    "speed": (0, -1),
}  # fmt: skip
EARLIEST = 2  # After a step, the beads' inertia rules for about this long.
_SHORTEST_PERIOD = 10
_SMALL = 0.2  # a strain, or a stress, that is linear and yet above the noise
_STRAINS, _FASTEST_RATE, _STRAIN_OF_A_FLOW = (0.05, 2), 0.3, 6
_LAGS_IN_A_RUN = 40  # A lag that is longer than this share of its run is lost in noise.
_FEWEST_CYCLES, _MOST_VALUES, _STEP = 4, 5, 2.5
_USUAL_TIP, _USUAL_DEPTH, _USUAL_SPEED = 30, 2.5, 0.01
_USUAL_FILM = "[film]\nheight = 14\nbox = [34, 18, 34]\n\n"

# By simulated test: the least and the largest abscissa that it will give.
type Offers = dict[Source, tuple[float, float]]


def source(kind: str, held: float = 0) -> Source:
    """Return a simulated test. All linear spectra of a sample are one."""
    return Source(kind, 0 if kind in ("frequency", "flow") else float(f"{abs(held):.6g}"))


def tables_for(
    tests: Sequence[Any], free: Sequence[str], least: float, longest: float, tau_G: float
) -> list[dict[str, Any]]:
    """Return [[shear]] tables for the part of each test that a box can give.

    A measurement lasts for ``least`` to ``longest``. If the scale of time is free, any part of the
    box's range may turn out to be the data's, so all of it is simulated.
    """
    periods = max(_SHORTEST_PERIOD, 5 * tau_G), longest / _FEWEST_CYCLES
    if periods[1] < periods[0]:
        least_longest = _FEWEST_CYCLES * periods[0]
        raise ValueError(f"longest = {longest:g} is too short. Give {least_longest:g} or more.")
    least, tables = min(least, longest), list[dict[str, Any]]()

    def oscillation(amplitude: Any, period: float) -> dict[str, Any]:
        cycles = max(_FEWEST_CYCLES, int(least / period))
        return {"amplitude": amplitude, "period": period, "cycles": cycles}

    for (kind, _), alike in grouped(tests, _drive_of).items():
        x = np.concatenate([curve[0] for test in alike for curve in test.curves.values()])
        held, is_linear = _held(alike[0]), _held(alike[0]) <= _linear_limit(alike[0])
        span = (1e-99, 1e99) if "time" in free and kind != "amplitude" else (x.min(), x.max())
        time = _rounded(np.clip(span[1], least, longest))
        if kind == "frequency":
            own = _between((2 * math.pi / span[1], 2 * math.pi / span[0]), periods)
            tables += [oscillation(_SMALL, period) for period in own]
        elif kind == "amplitude" and held:
            period = _rounded(np.clip(2 * math.pi / held, *periods))
            tables.append(oscillation(_between(span, _STRAINS, 3), period))
        elif kind == "flow":
            rates = _between(span, (_STRAIN_OF_A_FLOW / longest, _FASTEST_RATE))
            times = (_rounded(max(least, _STRAIN_OF_A_FLOW / rate)) for rate in rates)
            tables += [
                {"rate": rate, "time": each} for rate, each in zip(rates, times, strict=True)
            ]
        elif kind == "relaxation":
            tables.append({"strain": _SMALL if is_linear else _rounded(held), "time": time})
        elif kind == "creep":
            # A stress that is too small for a box is raised, but never to a large strain.
            small = max(held, _SMALL / np.interp(time, *alike[0].curves["compliance"]))
            small = _SMALL if "stress" in free else small
            tables.append({"stress": _rounded(small if is_linear else held), "time": time})
    return tables


def tracking_for(tests: Sequence[Any], free: Sequence[str], least: float, longest: float) -> Any:
    """Return an [[experiment]] for the lags of some MSDs, as far as a box can give them."""
    lag = math.inf if "time" in free else max(test.curves["msd"][0, -1] for test in tests)
    time = _rounded(min(max(_LAGS_IN_A_RUN * lag, least), longest))
    return {"stage": [{"time": time, "drive": {"protocol": "track"}}]}


def indenting_for(test: Any, system: System) -> str:
    """Return as text the tables with which a study could follow a force curve."""
    speed = _rounded(test.held.get("speed", _USUAL_SPEED))
    time = math.ceil(Indent(_USUAL_TIP, _USUAL_DEPTH, speed).turns(system)[-1])
    film = "" if system.wall else _USUAL_FILM
    return (
        f"{film}[[experiment]]\nstage = [{{ time = {time:g} }}]\n"
        f"drive = {{ radius = {_USUAL_TIP}, depth = {_USUAL_DEPTH}, speed = {speed:g} }}"
    )


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _between(span: Sequence[float], limits: tuple[float, float], fewest: int = 1) -> list[float]:
    """Return a few values that cover as much of a span as lies within the limits."""
    low, high = np.clip(span, *limits)
    count = 1 + math.ceil(math.log(high / low, _STEP) - 0.05)
    values = np.geomspace(low, high, np.clip(count, fewest, _MOST_VALUES))
    return list(dict.fromkeys(map(_rounded, values)))


def _held(test: Any) -> float:
    """Return the value that a test held, such as a stress; 0 if its file does not say."""
    return next(iter(test.held.values()), 0)


def _drive_of(test: Any) -> tuple[str, float]:
    return test.kind, 0 if _held(test) <= _linear_limit(test) else _rounded(_held(test))


def _linear_limit(test: Any) -> float:
    """Return the largest held value that strains the sample by `LINEAR`, apart from its flow."""
    if test.kind != "creep":
        return 0 if test.kind == "amplitude" or KINDS[test.kind].probe else LINEAR
    time, J = test.curves["compliance"]
    # A line through the second half meets t = 0 at the compliance that would be recovered.
    elastic = 2 * np.interp(time[-1] / 2, time, J) - J[-1]
    return LINEAR / max(elastic, J[0])


def offers_of(stages: Sequence[Stage], tracer_radius: float = 0) -> Offers:
    """Return roughly what these driven stages of one sample will give, before they have run."""
    found = [pair for stage in stages for pair in _offered_by(stage, tracer_radius)]
    by_source = grouped(found, lambda pair: pair[0])
    values = {key: [x for _, each in pairs for x in each] for key, pairs in by_source.items()}
    return {
        key: (min(each), max(each))
        for key, each in values.items()
        if key.kind != "amplitude" or len(each) > 2
    }


def _offered_by(stage: Stage, tracer_radius: float) -> Iterator[tuple[Source, Sequence[float]]]:
    assert stage.drive
    keys, kind, time = stage.drive.to_dict(), stage.drive.kind, stage.time
    spectrum = source("frequency")
    if kind in ("oscillate", "chirp") and keys["amplitude"] <= LINEAR:
        yield spectrum, [2 * math.pi / each for each in keys.get("periods") or [keys["period"]]]
    if kind == "oscillate":
        yield source("amplitude", 2 * math.pi / keys["period"]), [keys["amplitude"]]
    elif kind == "steady":
        yield source("flow"), [abs(keys["rate"])]
    elif kind == "creep":
        yield source("creep", keys["stress"]), [EARLIEST, keys.get("release") or time]
    elif kind in ("step", "rest"):
        yield source("relaxation", keys.get("strain", LINEAR)), [EARLIEST, time]
    elif kind == "track":
        yield source("msd", tracer_radius), [EARLIEST, time / _LAGS_IN_A_RUN]
    elif kind == "indent":
        yield source("force", keys["speed"]), [keys["depth"] / 10, keys["depth"]]
    if kind == "creep" or (kind == "step" and abs(keys["strain"]) <= LINEAR):
        yield spectrum, [2 / time, 1 / EARLIEST]


def targets_of(
    tests: Sequence[Any], offers: Offers, free: Sequence[str], tolerance: float | None, units: Units
) -> tuple[list[Target], Shifts, dict[str, str]]:
    """Pair each test with a simulated one, for the targets and the free scales of a `Problem`.

    Tests that one simulated test stands for are replicates: a fit is of one material. The last
    result says, by their names, why tests are left out.
    """
    paired, left_out = [], {}
    for test in tests:
        try:
            paired.append((test, *_paired(test, offers, free, units)))
        except LookupError as error:
            left_out[test.name] = str(error)
    targets = []
    for key, replicates in grouped(paired, lambda each: each[1]).items():
        own = [test for test, *_ in replicates]
        name = " and ".join(test.name for test in own)
        notes = tuple(dict.fromkeys(note for test in own for note in test.notes))
        targets.append(Target(name, key, *pooled(own, tolerance), notes, own[0].radius))
    ranges = {}
    for scale in free:
        bound = {test.name: limits[scale] for test, _, limits in paired if scale in limits}
        lows, highs = zip(ANY_SHIFT, *bound.values(), strict=True)
        if max(lows) >= min(highs):
            raise ValueError(
                f"No one scale of {scale} makes the drives stand for all of {', '.join(bound)}. "
                "Give a simulated test for each, in the ratio of what they held."
            )
        ranges[scale] = max(lows), min(highs)
    return targets, ranges, left_out


def _paired(test: Any, offers: Offers, free: Sequence[str], units: Units) -> tuple[Source, Shifts]:
    """Return the simulated test with the nearest drive, and what that asks of a free scale."""
    kind, held, limit = test.kind, _held(test), _linear_limit(test)
    if kind == "frequency" and held > LINEAR:
        raise LookupError(f"its strain of {held:.2g} is not in the linear range, up to {LINEAR}.")
    if kind == "amplitude" and not held:
        raise LookupError('it has no frequency. Add a column "Frequency [Hz]".')
    if not (alike := [each for each in offers if each.kind == kind]):
        raise LookupError(f"it is {KINDS[kind].words}, which needs jobs with {KINDS[kind].needs}.")
    chosen, limits = alike[0], {}
    if chosen.held and (held or not KINDS[kind].probe):
        low, high = held / SAME_DRIVE, held * SAME_DRIVE
        low, high = (1e-99, max(high, limit)) if held <= limit else (low, high)
        chosen = min(alike, key=lambda each: (not low <= each.held <= high, _far(each.held, held)))
        name = KINDS[kind].held
        for scale, power in zip(SCALES, HELD_POWERS[name], strict=True):
            if power and scale in free:
                least, most = sorted(math.log(end / chosen.held) / power for end in (low, high))
                limits[scale] = least, most
        if not (limits or low <= chosen.held <= high):
            own, other = (span_text([each], name, units) for each in (held, chosen.held))
            raise LookupError(
                f"it holds a {name} of {own}, and the nearest that is simulated is {other}."
            )
    x = np.concatenate([curve[0] for curve in test.curves.values()])
    first, last = offers[chosen]
    is_reached = (x > first * math.exp(-REACH)) & (x < last * math.exp(REACH))
    if not (is_reached.any() or ("time" in free and powers(KINDS[kind].along).any())):
        own, other = (span_text(each, KINDS[kind].along, units) for each in (x, offers[chosen]))
        raise LookupError(f"it spans {own}, and the nearest that is simulated is {other}.")
    return chosen, limits


def _far(one: float, other: float) -> float:
    return abs(math.log(one / other)) if other else 0


def span_text(values: Any, kind: str, units: Units) -> str:
    """Return values of the model in SI, as "0.1 to 30 rad/s"."""
    values = np.multiply(values, scale_of(kind, units))
    ends = dict.fromkeys(f"{float(f'{each:.3g}'):g}" for each in (min(values), max(values)))
    return f"{' to '.join(ends)} {unit_of(kind)}".strip()
