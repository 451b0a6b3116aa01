"""The study's samples beside measured tests, and their ranking by distance from each."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hoomd_biofilm import rheology
from hoomd_biofilm.report.candidates import Candidate, candidates_for, without_substrate
from hoomd_biofilm.report.kinds import KINDS, unit_of
from hoomd_biofilm.report.parts import Table
from hoomd_biofilm.report.tables import model_labels
from hoomd_biofilm.report.unranked import unranked
from hoomd_biofilm.results.pooling.points import Job
from hoomd_biofilm.results.pooling.study import PooledStudy

NEAR, FAR, APART, UNLIKE = "near", "far", "too little overlap", "another drive"
SAME_DRIVE = 1.5  # the factor between what two tests hold, such as their stresses
_NEAR_FACTOR = 3  # between model and data, as a root mean square
_ENOUGH = 0.25  # of the data's points
_SAME_PLACE = 0.02  # in the logarithm of the abscissa
_LEAST_DEVIATION = 0.1  # No point weighs more than one that is known to a tenth.
_PLACES = 50


class Ranking:
    """A test of `hb.rheology.read_measurements`, and its candidates with the nearest first.

    Args:
        lacking: How many samples were simulated for such a test, and gave nothing to compare.
    """

    def __init__(self, measured: Any, candidates: list[Candidate], lacking: int = 0) -> None:
        for each in candidates:
            _measure(each, measured)
        # Touching a few points is easy, so coverage counts before distance.
        enough = max(each.covered * each.is_alike for each in candidates) / 2

        def place(each: Candidate) -> tuple:
            distance = np.nan_to_num(each.distance, nan=math.inf)
            return (NEAR, FAR, APART, UNLIKE).index(verdict(each)), each.covered <= enough, distance

        self.measured, self.candidates = measured, sorted(candidates, key=place)
        self.has_winner = verdict(self.candidates[0]) == NEAR
        self.headline = f"{measured.name}, {KINDS[measured.kind].words}: "
        if lacking:
            self.headline += f"{lacking} sample(s) could not be ranked, and may be nearer. "
            self.headline += "Of the rest: "
        self.headline += _conclusion(self)


def read(paths: Sequence[Path]) -> list[Any]:
    """Return the tables of each file. Raise a ValueError if none of them holds a test."""
    files = [rheology.read_measurements(path) for path in paths]
    if files and not any(file.tests for file in files):
        reasons = [str(table) for file in files for table in file.unused]
        raise ValueError("\n  ".join(["--compare finds no test that it can use:", *reasons]))
    return files


def compare(
    study: PooledStudy, files: list[Any], jobs: Sequence[Job] = ()
) -> tuple[list[Ranking], list[str]]:
    """Rank the samples by each test that `read` has found. Also say what is left out, and why.

    Of ``jobs``, those count that have no results, and so are not in the study.
    """
    rankings, left_out = [], [str(table) for file in files for table in file.unused]
    for test in (without_substrate(test) for file in files for test in file.tests):
        assert study.units
        found = candidates_for(test, study.samples + study.staged_samples, study.units)
        lacking = unranked(study, test.kind, jobs) + _lost_in_noise(found, test.kind)
        if found:
            rankings.append(Ranking(test, found, len(lacking)))
        elif lacking:
            left_out.append(f"{test.name}: no sample could be ranked by it, for the reasons below.")
        else:
            left_out.append(
                f"{test.name}: it is {KINDS[test.kind].words}, which needs jobs with "
                f"{KINDS[test.kind].needs}. None has a result that can be used."
            )
        left_out += [line for line in lacking if line not in left_out]
    for label, point in zip(model_labels(study.hot), study.hot, strict=True) if files else ():
        name = ", ".join(filter(None, (label, point.description)))
        left_out.append(f"Job {point.folder.name[:8]} ({name}): it ran too hot.")
    return rankings, left_out


def _lost_in_noise(candidates: list[Candidate], kind: str) -> list[str]:
    """Name those without a clear value. If that is all of them, the headline says so."""
    lines = [
        f"{each.label} is not ranked by {KINDS[kind].words}. Its values are lost in their noise."
        for each in candidates
        if not any(np.isfinite(curve[1]).any() for curve in each.curves.values())
    ]
    return lines if len(lines) < len(candidates) else []


def _measure(candidate: Candidate, measured: Any) -> None:
    """Compare at evenly spaced logarithms of the abscissa, so that dense data weigh no more."""
    candidate.is_alike = all(
        value / SAME_DRIVE < own < value * SAME_DRIVE or max(own, value) <= candidate.linear_up_to
        for name, value in measured.held.items()
        if (own := candidate.held.get(name)) is not None
    )
    columns, covered, independent = [], 0, 0
    for name, data in measured.curves.items():
        (x, y), whole = np.log(data), candidate.curves[name]
        model = whole[:, np.isfinite(whole[1])]
        if not model.size:
            continue
        model_x, model_y = np.log(model[:2])
        low, high = max(x[0], model_x[0]), min(x[-1], model_x[-1])
        places = np.linspace(low, high, _PLACES)
        places = places[_is_covered(places, whole)]
        if low > high + _SAME_PLACE or not len(places):
            continue
        gap = np.interp(places, model_x, model_y) - np.interp(places, x, y)
        spread = measured.deviations.get(name, np.full(len(x), np.nan)) / data[1]
        known = spread > 0
        spread = np.interp(places, x[known], spread[known]) if known.any() else 0 * places
        noise = np.interp(places, model_x, np.nan_to_num(model[2] / model[1]))
        columns.append([gap, spread, noise])
        of_data = int(_is_covered(x, whole).sum())
        of_model = np.sum((model_x > low - _SAME_PLACE) & (model_x < high + _SAME_PLACE))
        covered, independent = covered + of_data, independent + max(min(of_data, of_model), 1)
    if not columns:
        return
    gap, spread, noise = np.hstack(columns)
    weights = 1 / (spread**2 + _LEAST_DEVIATION**2)
    mean, square, variance = np.average([gap, gap**2, spread**2 + noise**2], 1, weights)
    candidate.distance = math.sqrt(square) / math.log(10)
    if KINDS[measured.kind].probe:  # Its curve's errors are mostly those of one common factor.
        independent = 1
    candidate.error = math.sqrt(variance / independent) / math.log(10)
    candidate.factor = math.exp(mean)
    candidate.shape = math.sqrt(np.average((gap - mean) ** 2, weights=weights)) / math.log(10)
    if spread.any():
        sizes = np.hypot(spread, noise * np.exp(gap))
        in_deviations = np.expm1(gap) / sizes.clip(1e-9)
        candidate.deviations = math.sqrt(np.mean(in_deviations[spread > 0] ** 2))
    candidate.covered = covered / sum(curve.shape[1] for curve in measured.curves.values())


def _is_covered(places: np.ndarray, curve: np.ndarray) -> np.ndarray:
    """Return which logarithms lie at a value of a curve, or between two that are neighbours."""
    x, y = np.log(curve[0]), curve[1]
    is_at_one = (abs(places[:, None] - x[np.isfinite(y)]) < _SAME_PLACE).any(axis=1)
    return is_at_one | np.isfinite(np.interp(places, x, y, left=np.nan, right=np.nan))


def verdict(candidate: Candidate) -> str:
    """Return whether a candidate is near the data. Touching a few of their points is not."""
    if not candidate.is_alike:
        return UNLIKE
    if candidate.covered < _ENOUGH:
        return APART
    return NEAR if candidate.distance <= math.log10(_NEAR_FACTOR) else FAR


def _conclusion(ranking: Ranking) -> str:
    measured, best = ranking.measured, ranking.candidates[0]
    if verdict(best) == UNLIKE:
        return f"no winner, since {_lacking_drive(measured)}"
    candidates = [each for each in ranking.candidates if each.is_alike]
    if verdict(best) == APART:
        unit = unit_of(KINDS[measured.kind].along)
        simulated = [c[:, c[1] > 0] for each in candidates for c in each.curves.values()]
        if not any(curve.size for curve in simulated):
            return "no winner, since every sample's values are lost in their noise."
        widest = max(each.covered for each in candidates)
        return (
            f"no winner, since no sample covers more than {widest:.0%} of the data. They "
            f"span {_span(list(measured.curves.values()), unit)}, and the samples "
            f"{_span(simulated, unit)}."
        )
    if verdict(best) == FAR:
        ratio = max(best.factor, 1 / best.factor)
        how = f"has another shape, and is off by a factor of {10**best.distance:.2g}"
        if math.log10(ratio) > best.shape:
            words = {"creep": ("stiffer", "softer"), "flow": ("thinner", "more viscous")}
            words["msd"] = words["creep"]
            word = words.get(measured.kind, ("softer", "stiffer"))[best.factor > 1]
            how = f"is {ratio:.3g} times {word} than the data"
        return f"no winner, since no sample is near. The least far ({best.label}) {how}."
    text = f"the nearest is {best.label}. It is within a factor of {10**best.distance:.3g}"
    text += f" over {best.covered:.0%} of the data"
    text += f", or {best.deviations:.2g} standard deviations." if best.deviations >= 0 else "."
    ties = [
        each.label
        for each in candidates[1:]
        if verdict(each) == NEAR
        and each.covered > best.covered / 2
        and each.distance - best.distance < 2 * math.hypot(each.error, best.error)
    ]
    if ties:
        more = f" and {len(ties) - 1} more" if ties[1:] else ""
        text += f" The errors do not tell it from {ties[0]}{more}."
    return text


def _lacking_drive(measured: Any) -> str:
    ((name, value),) = measured.held.items()
    drive = f"a {name} of {value:.3g} {unit_of(name)}".strip()
    if measured.kind == "frequency":
        return (
            f"it has {drive}, and the samples' spectra are linear. Measure at a smaller strain, or "
            "simulate amplitudes up to that one to show that it is linear."
        )
    if measured.kind == "msd":
        return (
            f"the mesh acts on a tracer by its size, and none is alike. Give the tracers {drive}."
        )
    return f"no sample had a like drive. Simulate {KINDS[measured.kind].words} at {drive}."


def _span(curves: list[np.ndarray], unit: str) -> str:
    x = np.concatenate([curve[0] for curve in curves])
    ends = dict.fromkeys(f"{each:.3g}" for each in (x.min(), x.max()))
    return f"{' to '.join(ends)} {unit}".strip()


def table_of(ranking: Ranking) -> Table:
    """Return the ranking. Without a winner, no sample has a rank."""
    measured, names = ranking.measured, ["distance", "factor", "shape", "covered", "error"]
    kind = KINDS[measured.kind]
    names += ["deviations"] if measured.deviations else []
    numbers = pd.DataFrame(
        {"rank": rank if ranking.has_winner and verdict(each) in (NEAR, FAR) else None}
        | {"sample": each.label}
        | {name: getattr(each, name) for name in names}
        | {"verdict": verdict(each)}
        for rank, each in enumerate(ranking.candidates, 1)
    ).astype({"rank": "Int64"})
    text = numbers.astype(object).map(
        lambda x: "-" if pd.isna(x) else x if isinstance(x, str) else f"{x:.3g}"
    )
    caption = (
        "distance is the root mean square of log10(model / data) where both have values, so 0.3 is "
        "a factor of two, and error is its standard error. factor is the geometric mean of model / "
        "data, and shape the distance without it. covered is the share of the data in the model's "
        f"range. A sample is near if it covers {_ENOUGH:.0%} and is within a factor of "
        f"{_NEAR_FACTOR}. Those come first, and of them the ones that cover over half of what the "
        f"widest does. One whose {kind.held or 'strain'} is over {SAME_DRIVE} times off that of "
        "the data has another drive and no rank"
    )
    if kind.probe:
        caption += (
            f". The model's values are scaled to the data's radius, as its power {kind.power}."
        )
    else:
        caption += ", unless both are in its linear range."
    if measured.deviations:
        caption += (
            " deviations is the gap in the data's standard deviations, and points with large ones "
            "weigh less."
        )
    if not ranking.has_winner:
        caption = f"There is no winner, so no sample has a rank. {caption}"
    notes = "".join(f" In the data, {note}." for note in measured.notes)
    return Table(f"Beside {measured.name}", caption + notes, text, numbers)
