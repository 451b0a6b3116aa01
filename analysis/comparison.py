"""The study's samples beside a measured curve, and their ranking by distance from it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis.findings import Findings
from analysis.mechanics import Table, labelled
from analysis.samples import Sample, along

# By kind of measurement: what its abscissa and its values are, and the jobs that it needs.
KINDS = {
    "frequency": ("frequency", "stress", "oscillation, step strain or creep in the linear range"),
    "amplitude": ("strain", "stress", "three amplitudes at one period"),
    "creep": ("time", "compliance", "creep"),
    "flow": ("rate", "viscosity", "steady shear"),
}
_SAME_PLACE = 0.02  # in the logarithm of the abscissa

Curves = dict[str, np.ndarray]


@dataclass
class Candidate:
    """One sample's curves, in SI, and how far they are from the data.

    Attributes:
        distance: The root mean square of log10(model / data), where both have values.
        factor: The geometric mean of model / data there.
        shape: The distance that is left once that factor is taken out.
        covered: The share of the data's points within the model's range.
    """

    label: str
    curves: Curves
    distance: float = math.nan
    factor: float = math.nan
    shape: float = math.nan
    covered: float = 0


def _curves_of(sample: Sample, kind: str) -> Iterator[tuple[str, Curves]]:
    if kind == "frequency" and sample.spectrum.bands:
        yield "", {"storage": sample.spectrum.storage, "loss": sample.spectrum.loss}
    elif kind == "amplitude":
        for period, sweep in sample.sweeps.items():
            yield f"period = {period:g}", {"storage": sweep.storage, "loss": sweep.loss}
    elif kind == "creep":
        for point in sample.of_kind("creep", "stress"):
            yield point.description, {"compliance": point.curve("compliance")}
    elif kind == "flow" and (points := sample.of_kind("steady", "rate")):
        yield "", {"viscosity": along(points, "rate", "viscosity")}


def ranked(found: Findings, measured: Any) -> list[Candidate]:
    """Return the candidates, the nearest first. Those that cover little of the data come last."""
    assert found.units
    x_scale, y_scale = map(found.units.scale, KINDS[measured.kind][:2])
    candidates = []
    for label, sample in labelled(found):
        for own, curves in _curves_of(sample, measured.kind):
            # A value within two errors of zero has no logarithm to speak of.
            in_si = {
                name: curve[:, curve[1] > 2 * curve[2]] * [[x_scale], [y_scale], [y_scale]]
                for name, curve in curves.items()
            }
            candidate = Candidate(", ".join(filter(None, (label, own))) or "the sample", in_si)
            _measure(candidate, measured.curves)
            candidates.append(candidate)
    if not candidates:
        raise ValueError(
            f"{measured.name} needs jobs with {KINDS[measured.kind][2]}, and none has a result."
        )
    return in_order(candidates)


def in_order(candidates: list[Candidate]) -> list[Candidate]:
    """Sort by distance. Touching a few points is easy, so coverage counts first."""
    enough = max(each.covered for each in candidates) / 2
    return sorted(
        candidates,
        key=lambda each: (each.covered <= enough, np.nan_to_num(each.distance, nan=math.inf)),
    )


def _measure(candidate: Candidate, data: Curves) -> None:
    """Compare at evenly spaced logarithms of the abscissa, so that dense data weigh no more."""
    gaps, covered = [], 0
    for name, measured in data.items():
        (x, y), (model_x, model_y) = np.log(measured), np.log(candidate.curves[name][:2])
        if not len(model_x):
            continue
        low, high = max(x[0], model_x[0]), min(x[-1], model_x[-1])
        if low > high + _SAME_PLACE:
            continue
        places = np.linspace(low, high, 50)
        gaps.append(np.interp(places, model_x, model_y) - np.interp(places, x, y))
        covered += int(np.count_nonzero((x > low - _SAME_PLACE) & (x < high + _SAME_PLACE)))
    if not gaps:
        return
    decades = np.concatenate(gaps) / math.log(10)
    candidate.distance = math.sqrt(np.mean(decades**2))
    candidate.factor, candidate.shape = 10 ** decades.mean(), decades.std()
    candidate.covered = covered / sum(curve.shape[1] for curve in data.values())


def table_of(measured: Any, candidates: list[Candidate]) -> Table:
    """Return the ranking."""
    numbers = pd.DataFrame(
        {"rank": rank if math.isfinite(each.distance) else None, "sample": each.label}
        | {name: getattr(each, name) for name in ("distance", "factor", "shape", "covered")}
        for rank, each in enumerate(candidates, 1)
    ).astype({"rank": "Int64"})
    text = numbers.astype(object).map(
        lambda x: "-" if pd.isna(x) else x if isinstance(x, str) else f"{x:.3g}"
    )
    caption = (
        "distance is the root mean square of log10(model / data) where both have values, so 0.3 is "
        "a factor of two. factor is the mean of model / data, and shape the distance without it. "
        "covered is the share of the data in the model's range. Samples that cover no more than "
        "half of what the widest does are ranked after the others."
    )
    if numbers["rank"].isna().any():
        caption += " A sample without a rank has no clear result within the data's range."
    notes = "".join(f" In the data, {note}." for note in measured.notes)
    return Table(f"Beside {measured.name}", caption + notes, numbers, text)
