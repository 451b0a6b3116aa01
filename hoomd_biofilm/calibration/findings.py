"""What a fit has found, as a table and in sentences."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from hoomd_biofilm.calibration.data import SCALES, Key
from hoomd_biofilm.calibration.drives import HELD_POWERS, LINEAR, span_text
from hoomd_biofilm.calibration.emulator import Emulator
from hoomd_biofilm.calibration.matching import SHARED, Match, Region, shift_of
from hoomd_biofilm.calibration.runs import DRIFTS, LIFE, Run
from hoomd_biofilm.calibration.space import Parameter
from hoomd_biofilm.calibration.waves import CHECKS, FITS, NO_FIT, Check, Standing
from hoomd_biofilm.model.amendments import SYSTEM
from hoomd_biofilm.report.kinds import KINDS
from hoomd_biofilm.report.parts import Paragraph
from hoomd_biofilm.units import Units

COLUMNS = ["parameter", "low", "best", "high", "unit", "verdict"]
FIXED, NOT_FIXED = "fixed", "not fixed"
WORDS = {"storage": "G'", "loss": "G''", "compliance": "J", "modulus": "G(t)", "msd": "MSD"}
_EDGE, _WIDE = 0.03, 0.6  # as shares of a range
_WIDE_SCALE = 4  # a factor
_TIED = 0.8  # a correlation
_NARROWLY = 0.5  # deviations below the limit
_FAR_IN_A_MATCH = 1.5  # a factor
_MANY = "No one value is far off, but too many are a little."
_WORTH_IT = 0.85  # The most that may be left of an interval, after a further measurement.
_TYPICAL_ERROR = 0.1  # of that measurement


def name_of(axis: Parameter) -> str:
    """Return a parameter's name as `vary` may have it, or that of a free scale."""
    return f"{axis.name}_scale" if axis.name in SCALES else axis.name.removeprefix(SYSTEM)


def in_si(axis: Parameter, units: Units) -> tuple[Parameter, str]:
    """Return a free scale's range in SI, with its unit. A parameter's stays as it is."""
    unit = {"stress": "Pa", "time": "s"}.get(axis.name, "")
    factor = units.scale(axis.name) if unit else 1
    return axis._replace(low=axis.low * factor, high=axis.high * factor), unit


def table_of(standing: Standing, runs: Sequence[Run], units: Units) -> pd.DataFrame:
    """Return a row for each parameter and free scale, and for what the scales imply."""
    if standing.outcome != FITS or not (region := standing.region):
        return pd.DataFrame(columns=COLUMNS)
    match, rows = region.match, []
    columns = match.axes, standing.best, region.intervals(), _verdicts(region)
    for axis, best, (low, high), word in zip(*columns, strict=True):
        scaled, unit = in_si(axis, units)
        values = scaled.at(np.array([min(low, best), best, max(high, best)]))
        if step := axis.step:
            ends = math.floor(values[0] / step) * step, math.ceil(values[2] / step) * step
            values[[0, 2]] = np.clip(ends, axis.low, axis.high)
        rows.append([name_of(axis), *values, unit, word])
    points = np.vstack([standing.best, region.samples])
    stress, time = np.exp(match.shifts(points)).T
    implied = {}
    if "stress" in match.problem.free:
        implied["bead_length", "m"] = units.length / np.cbrt(stress)
    if "time" in match.problem.free:
        implied["link_life", "s"] = units.time * time * _lives(standing.places, runs, points)
    for (name, unit), (best, *values) in implied.items():
        if math.isfinite(best):
            low, high = np.quantile(values, [0.025, 0.975])
            rows.append([name, min(low, best), best, max(high, best), unit, "implied"])
    return pd.DataFrame(rows, columns=COLUMNS)


def _verdicts(region: Region) -> list[str]:
    """What is tied to a loose parameter only looks fixed, since the latter's range ends."""
    axes, ties = region.match.axes, abs(_correlations(region)) > _TIED
    alone = [_verdict(axis, *ends) for axis, ends in zip(axes, region.intervals(), strict=True)]
    is_loose = np.array(alone) != FIXED
    return [
        NOT_FIXED if word == FIXED and any(tied & is_loose) else word
        for word, tied in zip(alone, ties, strict=True)
    ]


def _correlations(region: Region) -> np.ndarray:
    return np.atleast_2d(np.corrcoef(region.samples.T))


def _verdict(axis: Parameter, low: float, high: float) -> str:
    is_wide_scale = axis.name in SCALES and axis.at(high) > _WIDE_SCALE * axis.at(low)
    if high - low > _WIDE or is_wide_scale:
        return NOT_FIXED
    if low == 0 or high == 1:
        return f"at the {'lower' if low == 0 else 'upper'} end of its range"
    return FIXED


def _lives(places: np.ndarray, runs: Sequence[Run], points: np.ndarray) -> np.ndarray:
    """Return the links' mean life at rest; with the emulator's error, but for the first point."""
    emulator = Emulator(places, [run.life for run in runs])
    if LIFE not in emulator.curves or emulator.fault(columns := emulator.columns_of([LIFE])):
        return np.full(len(points), np.nan)
    mean, deviation = emulator.predict(points[:, : places.shape[1]], columns)[:, :, 0]
    noise = np.append(0, np.random.default_rng(0).normal(size=len(points) - 1))
    return emulator.curves[LIFE].value(mean + deviation * noise)


def verdict(
    standing: Standing, table: pd.DataFrame, units: Units, left_out: int = 0
) -> list[Paragraph]:
    """Return the answer and what to do about it. ``left_out`` counts the tables not fitted."""
    region, check = standing.region, standing.check
    if standing.outcome not in (FITS, NO_FIT) or not (region and check):
        cure = "Raise waves in [fit] and use `fit` again, or narrow the ranges. Longer runs or a "
        cure += "larger box lower the noise."
        if not region:
            cure = "Mend what went wrong with the jobs, or give them more time or a larger box."
        return [Paragraph(f"There is no conclusion, since {standing.doubt}.", [cure], is_lead=True)]
    match, best = region.match, standing.best
    covered = match.gaps(best[None], check.outputs).covered[0]
    count = sum(len(x) for each in match.problem.targets for x, *_ in each.curves.values())
    tested = covered.sum() / count  # A curve that too few runs gave is not among the gaps.
    share = "the data" if tested == 1 else f"the {tested:.0%} of the data within reach"
    share += f", with {left_out} table(s) left out" * bool(left_out)
    found = (
        f"{CHECKS} runs with new seeds at this point are within {check.surprise:.1f} deviations of "
        f"the emulator. Their implausibility is {check.implausibility:.1f}, and the limit is "
        f"{match.cutoff:.1f}."
    )
    beyond = Paragraph(
        "Too far from what the runs gave, and so not tested:", _beyond(match, covered, units)
    )
    if standing.outcome == NO_FIT:
        paragraphs = _on_a_miss(standing, region, units, share, found)
    else:
        lines = [
            f"{name} = {best:.3g} ({low:.3g} to {high:.3g}) {unit}".strip()
            + ("" if word == FIXED else f": {word}")
            for name, low, best, high, unit, word in table.itertuples(index=False)
        ]
        if "time" in match.problem.free and "link_life" not in set(table["parameter"]):
            lines.append("link_life is not known: too few links broke, or its emulator failed.")
        is_narrow = check.implausibility > match.cutoff - _NARROWLY
        lead = f"The model {'only just ' * is_narrow}matches {share}."
        lead += " The best values, with 95% intervals:"
        paragraphs = [Paragraph(lead, lines, is_lead=True), Paragraph(found)]
        if is_narrow:
            warning = "Intervals assume that the model is right, which these misses put in doubt:"
            paragraphs.append(Paragraph(warning, _misses(match, best, check, units) or [_MANY]))
        elif misses := _misses(match, best, check, units, _FAR_IN_A_MATCH):
            paragraphs.append(Paragraph("Only the width of the errors lets these pass:", misses))
        paragraphs += _on_what_is_loose(region, best, units)
    return [*paragraphs, beyond] if beyond.items else paragraphs


def _beyond(match: Match, covered: np.ndarray, units: Units) -> list[str]:
    lines = []
    for target in match.problem.targets:
        columns = {key.name: own for each, key, own in match.curves if each is target}
        for name, (x, *_) in target.curves.items():
            reached = covered[columns[name]] if name in columns else np.zeros(len(x), bool)
            middle, kind = x[reached].mean() if reached.any() else math.inf, target.source.kind
            sides = [x[~reached & side] for side in (x < middle, x > middle)]
            if spans := [_span(side, kind, units) for side in sides if side.size]:
                lines.append(f"{target.name}: {WORDS.get(name, name)} at {' and '.join(spans)}")
    return lines


def _span(logarithms: np.ndarray, kind: str, units: Units) -> str:
    unit = KINDS[kind].along
    text = span_text(np.exp(logarithms), unit, units)
    return f"a strain of {text}" if unit == "strain" else text


def _misses(
    match: Match, best: np.ndarray, check: Check, units: Units, factor: float = math.inf
) -> list[str]:
    """Name each curve's worst value, if it is off by two deviations or by this factor."""
    gaps, lines = match.gaps(best[None], check.outputs), []
    z, covered = abs(match.in_deviations(gaps)[0]), gaps.covered[0]
    model = match.modelled(best[None], check.outputs)[0]
    for target, key, own in sorted(match.curves, key=lambda each: -z[each[2]].max()):
        if not (rows := np.arange(len(z))[own][covered[own]]).size:
            continue
        worst, x = rows[z[rows].argmax()], match.x[rows]
        ratio = model[worst] / math.exp(match.y[worst])
        is_above_noise = ratio > 0 and gaps.gap[0, worst] ** 2 > 4 * gaps.emulated[0, worst, worst]
        if z[worst] > 2 or (is_above_noise and max(ratio, 1 / ratio) > factor):
            how = f"{max(ratio, 1 / ratio):.3g} times too {'high' if ratio > 1 else 'low'}"
            line = f"{WORDS.get(key.name, key.name)} is {how if ratio > 0 else 'lost in its noise'}"
            line += f" at {_span(match.x[[worst]], key.source.kind, units)} in {target.name}."
            if len(rows) > 1 and all(model[rows] > 0):
                slopes = np.polyfit(x, np.column_stack([np.log(model[rows]), match.y[rows]]), 1)[0]
                line += " Its log-log slope is {:.2f}, and the data's {:.2f}.".format(*slopes)
            lines.append(line)
    return [*lines, *_on_damping(match, model, covered)]


def _on_a_miss(
    standing: Standing, region: Region, units: Units, share: str, found: str
) -> list[Paragraph]:
    assert standing.check
    match, best, values = region.match, standing.best, []
    lines = _misses(match, best, standing.check, units) or [_MANY]
    for axis, place in zip(match.axes, best, strict=True):
        scaled, unit = in_si(axis, units)
        edge = ", at an end of its range" * (not _EDGE < place < 1 - _EDGE)
        values.append(f"{name_of(axis)} = {scaled.at(place):.3g} {unit}".strip() + edge)
    lost = int(np.sum(~region.is_usable))
    lead = f"Nothing in these ranges fits {share}"
    lead += f", but {lost} run(s) gave no values, and their neighbourhood is untested" * bool(lost)
    hint = (
        " The nearest miss may give up the shape to come nearer in level or time. To compare shapes"
        ' alone, set free = ["stress", "time"].'
    ) * (len(match.problem.free) < 2)
    return [
        Paragraph(f"{lead}. At the nearest miss:", lines, is_lead=True),
        Paragraph("The nearest miss is at:", values),
        Paragraph(found + hint),
    ]


def _on_damping(match: Match, model: np.ndarray, covered: np.ndarray) -> Iterator[str]:
    for target in match.problem.targets:
        own = {key.name: own for each, key, own in match.curves if each is target}
        if len(own) == 2 and np.array_equal(match.x[own["storage"]], match.x[own["loss"]]):
            both = covered[own["storage"]] & covered[own["loss"]] & (model[own["storage"]] > 0)
            ratios = [(y[own["loss"]] / y[own["storage"]])[both] for y in (model, np.exp(match.y))]
            if both.any() and not 0.8 < np.median(ratios[0] / ratios[1]) < 1.25:
                yield (
                    f"G''/G' is {np.median(ratios[0]):.2g}, and {np.median(ratios[1]):.2g} in "
                    f"{target.name}."
                )


def _on_what_is_loose(region: Region, best: np.ndarray, units: Units) -> list[Paragraph]:
    axes, samples, intervals = region.match.axes, region.samples, region.intervals()
    names, lines = list(map(name_of, axes)), []
    correlation, verdicts = _correlations(region), _verdicts(region)
    for i, j in combinations(range(len(axes)), 2):
        if abs(tie := correlation[i, j]) > _TIED:
            way = "rises" if tie > 0 else "falls"
            lines.append(f"{names[i]} {way} with {names[j]}: the data fix them only together.")
    loose = [k for k, word in enumerate(verdicts) if word != FIXED]
    options = list(_further_measurements(region, best, units))
    fixed = "is the least well fixed" if len(axes) > 1 else "is fixed by the data"
    for k in loose or [int(np.diff(intervals).argmax())]:
        words = {NOT_FIXED: "is not fixed by the data", FIXED: fixed}
        edge = "reaches an end of its range, so it is only bounded. Widen the range, if it can be"
        line = f"{names[k]} {words.get(verdicts[k], edge)}."
        left = {
            text: _left_of(samples[:, k], y) for text, y in options if not text.endswith(names[k])
        }
        if left and min(left.values()) < _WORTH_IT:
            text = min(left, key=left.__getitem__)
            line += f" Measuring {text} would narrow it most: by about {1 - left[text]:.0%}."
        else:
            line += " Nothing else that was simulated would narrow it."
        lines.append(line)
    lines.append("To weigh a test that you have not made, add a [[shear]] table for it.")
    return [Paragraph("What the data leave open:", lines)]


def _further_measurements(
    region: Region, best: np.ndarray, units: Units
) -> Iterator[tuple[str, np.ndarray]]:
    """Yield what is simulated and not yet measured, with its logarithms at each sample."""
    match, emulator, samples = region.match, region.emulator, region.samples
    for source in dict.fromkeys(key.source for key in emulator.curves):
        keys = [key for key in emulator.curves if key.source == source]
        if emulator.fault(emulator.columns_of(keys)):
            continue
        along = shift_of(keys[0], match.shifts(best[None]))[0][0]
        x = emulator.curves[keys[0]].x + along
        for target in match.problem.targets:
            if target.source == source:
                known = np.concatenate([curve[0] for curve in target.curves.values()])
                x = x[(x < known.min() - 0.3) | (x > known.max() + 0.3)]
        if x.size:
            values = np.hstack([match.band(samples, key, x) for key in keys])
            is_clear = np.mean(values > 0, axis=0) > 0.8
            logarithms = np.log(np.where(values > 0, values, np.nan)[:, is_clear])
            if is_clear.any():
                text = f"{KINDS[source.kind].words}{_held(keys[0], match, best, units)}"
                filled = np.where(np.isnan(logarithms), np.nanmean(logarithms, axis=0), logarithms)
                yield f"{text} at {_span(x, source.kind, units)}", filled
    shifts = match.shifts(samples)
    if "stress" in match.problem.free:
        yield "a length of the material, such as a cell's width, to set stress_scale", shifts[:, :1]


def _held(key: Key, match: Match, best: np.ndarray, units: Units) -> str:
    if not (name := KINDS[key.source.kind].held):
        return ""
    factor = math.exp(match.shifts(best[None])[0] @ HELD_POWERS[name])
    return f" with a {name} of {span_text([key.source.held * factor], name, units)},"


def _left_of(places: np.ndarray, measured: np.ndarray) -> float:
    """Return the share of a parameter's deviation that a measurement leaves, by regression."""
    covariance, count = np.cov(places, measured.T), measured.shape[1]
    noise = 2 * _TYPICAL_ERROR**2 * (SHARED + (1 - SHARED) * np.eye(count))  # with the discrepancy
    explained = covariance[0, 1:] @ np.linalg.solve(covariance[1:, 1:] + noise, covariance[0, 1:])
    return math.sqrt(max(1 - explained / covariance[0, 0], 0))


def grounds(standing: Standing, runs: Sequence[Run], units: Units) -> list[Paragraph]:
    """Return what the answer rests on. ``runs`` are all that the fit has."""
    problem, region = standing.problem, standing.region
    lines = [
        f"{target.name}: errors of {np.median(np.hstack([*target.curves.values()])[2]):.0%} "
        f"(median), from {target.errors}."
        + "".join(f" In the data, {note}." for note in target.notes)
        for target in problem.targets
    ]
    lines.append(
        f"The discrepancy is {problem.discrepancy:.0%}: by so much even the best model may differ "
        "from the material. Half of each variance is taken as common to its whole test."
    )
    ranges = (in_si(each, units) for each in (region.match.axes if region else problem.parameters))
    texts = (f"{name_of(k)} from {k.low:.3g} to {k.high:.3g} {unit}".strip() for k, unit in ranges)
    lines.append(f"The search covers {', '.join(texts)}.")
    kinds = {target.source.kind for target in problem.targets}
    if any(kind != "flow" and not KINDS[kind].probe for kind in kinds):
        lines.append(f"Strains up to {LINEAR:g} are taken as linear.")
    if "msd" in kinds:
        lines.append(
            "Your tracers are taken to stick to the matrix as the study's do. That can change "
            "an MSD threefold."
        )
    count = f"The emulator has {len(standing.runs)} runs, from {standing.waves} wave(s)."
    if region and not region.fault:
        z = region.emulator.z[:, region.match.columns]
        count += (
            f" It passes its leave-one-out check, with {np.sum(abs(z) > 3)} of "
            f"{np.isfinite(z).sum()} values beyond three deviations."
        )
        if region.fits:
            count += f" It makes {region.emulator_share:.0%} of the variance"
            count += (
                ", so more waves or longer runs would help." if region.emulator_share > 0.3 else "."
            )
    troubles, examples = Counter[str](), dict[str, str]()
    for trouble, ids in (each for run in runs for each in run.troubles.items()):
        troubles[trouble] += len(ids)
        examples.setdefault(trouble, ids[0][:8])
    on_jobs = [
        f"{number} job(s), such as {examples[trouble]}, {trouble}."
        + " The answer holds for this age only." * (trouble == DRIFTS)
        for trouble, number in troubles.items()
    ]
    if region and (lost := np.sum(~region.is_usable)):
        on_jobs.append(f"{lost} run(s) lack a curve of the data: it was lost, or drowned in noise.")
    paragraphs = [Paragraph("This rests on:", [*lines, count]), Paragraph("Of the jobs:", on_jobs)]
    return [each for each in paragraphs if each.items]
