"""The simulated curves that a measured test can be compared with, from shear jobs and stages."""

import copy
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from hoomd_biofilm.paper import families
from hoomd_biofilm.report.mechanics import labelled
from hoomd_biofilm.results.pooling.points import Point
from hoomd_biofilm.results.pooling.samples import Sample, along
from hoomd_biofilm.results.pooling.study import PooledStudy
from hoomd_biofilm.runs.stages import Stage
from hoomd_biofilm.runs.storage.record import Record
from hoomd_biofilm.units import Units

# By kind of test: what its abscissa and its values are, and the jobs that it needs.
KINDS = {
    "frequency": ("frequency", "stress", "oscillation, step strain or creep in the linear range"),
    "amplitude": ("strain", "stress", "three amplitudes at one period"),
    "creep": ("time", "compliance", "creep"),
    "relaxation": ("time", "stress", 'a step strain, or protocol = "rest"'),
    "flow": ("rate", "viscosity", "steady shear"),
}
_PROTOCOLS = ("oscillate", "step", "creep", "steady", "rest")

Curves = dict[str, np.ndarray]


@dataclass
class Candidate:
    """One sample's curves, in SI, and how far they are from the data.

    Attributes:
        curves: By name, (3, n) abscissae, values and standard errors.
        held: The frequency, the stress or the strain that its drive held, in SI.
        distance: The root mean square of log10(model / data), where both have values.
        error: That of the distance, from the model's errors and the data's deviations.
        factor: The geometric mean of model / data there.
        shape: The distance that is left once that factor is taken out.
        deviations: The root mean square of model - data, in the data's standard deviations.
        covered: The share of the data's points within the model's range.
    """

    label: str
    curves: Curves
    held: dict[str, float] = field(default_factory=dict)
    distance: float = math.nan
    error: float = math.nan
    factor: float = math.nan
    shape: float = math.nan
    deviations: float = math.nan
    covered: float = 0


def samples_in(found: PooledStudy) -> list[tuple[str, Sample]]:
    """Return the samples of the shear jobs and of the driven stages, with their labels."""
    groups: dict[tuple, list[Point]] = defaultdict(list)
    for point in found.staged:
        for history, stage in _driven_stages(point):
            groups[point.model, point.experiment["branch"], history].append(stage)
    samples = list(map(Sample, groups.values()))
    names = families.labels([sample.settings for sample in samples])[1] if samples else []
    staged = []
    for (*_, history), name, sample in zip(groups, names, samples, strict=True):
        numbers = sorted({point.experiment["stage"] for point in sample.points})
        stages = f"stages {numbers[0]} to {numbers[-1]}" if numbers[1:] else f"stage {numbers[0]}"
        treatments = "; ".join(text for text, is_treatment in history if is_treatment)
        label = ", ".join(filter(None, (name, stages)))
        staged.append((label + (f" (after {treatments})" if treatments else ""), sample))
    labels = [label for label, _ in staged]
    staged = [
        (
            f"{label}, job {sample.points[0].folder.name[:8]}"
            if labels.count(label) > 1
            else label,
            sample,
        )
        for label, sample in staged
    ]
    return [*labelled(found), *staged]


def _driven_stages(point: Point) -> Iterator[tuple[tuple, Point]]:
    """Yield each stage as if it were a shear job, with what was done to the sample before.

    Stages are one sample while they only step through the frequencies, amplitudes or rates of one
    protocol. Any other stage leaves another material: treated, older or sheared.
    """
    stages = Record(point.folder).stages
    history: list[tuple[str, bool]] = []
    sweep: list[Stage] = []
    by_number = {each.experiment["stage"]: each for each in point.stages()}
    for number, stage in enumerate(stages):
        drive = stage.drive.to_dict() if stage.drive else {}
        protocol = drive.get("protocol")
        is_treated = bool(stage.change or stage.cut) or stage.links != (
            stages[number - 1].links if number else "live"
        )
        goes_on = protocol in ("oscillate", "steady") and all(
            type(each.drive) is type(stage.drive) and each.drive != stage.drive for each in sweep
        )
        if is_treated or not goes_on:
            history += [(f"{each} for {each.time:g}", False) for each in sweep]
            sweep = []
        if is_treated:
            treatment = Stage(1, change=stage.change, cut=stage.cut, links=stage.links)
            is_named = bool(stage.change or stage.cut) or stage.links != "live"
            history.append((str(treatment), is_named))
        sweep.append(stage)
        own = by_number.get(number)
        if own and protocol in _PROTOCOLS and own.has("kT") and not own.ran_hot:
            own = copy.copy(own)
            own.shear = drive | {
                "frozen": stage.links == "frozen",
                "branch": point.experiment["branch"],
            }
            yield tuple(history), own


def candidates_for(kind: str, samples: list[tuple[str, Sample]], units: Units) -> list[Candidate]:
    """Return what the samples have of one kind of test, in SI."""
    x_scale, y_scale = map(units.scale, KINDS[kind][:2])
    candidates = []
    for label, sample in samples:
        for own, held, curves in _curves_of(sample, kind):
            # A value within two errors of zero has no logarithm to speak of.
            in_si = {
                name: curve[:, (curve[0] > 0) & (curve[1] > 2 * np.nan_to_num(curve[2]))]
                * [[x_scale], [y_scale], [y_scale]]
                for name, curve in curves.items()
            }
            held = {name: value * units.scale(name) for name, value in held.items()}
            name = ", ".join(filter(None, (label, own))) or "the sample"
            candidates.append(Candidate(name, in_si, held))
    return candidates


def _curves_of(sample: Sample, kind: str) -> Iterator[tuple[str, dict[str, float], Curves]]:
    if kind == "frequency" and sample.spectrum.bands:
        yield "", {}, {"storage": sample.spectrum.storage, "loss": sample.spectrum.loss}
    elif kind == "amplitude":
        for period, sweep in sample.sweeps.items():
            moduli = {"storage": sweep.storage, "loss": sweep.loss}
            yield f"period = {period:g}", {"frequency": 2 * math.pi / period}, moduli
    elif kind == "creep":
        for point in sample.of_kind("creep", "stress"):
            held = {"stress": point.shear["stress"]}
            yield point.description, held, {"compliance": point.curve("compliance")}
    elif kind == "relaxation":
        for point in sample.of_kind("step", "strain") + sample.of_kind("rest", "branch"):
            held = {"strain": point.shear["strain"]} if "strain" in point.shear else {}
            yield point.description, held, {"modulus": point.curve("modulus")}
    elif kind == "flow":
        points = [point for point in sample.of_kind("steady", "rate") if point.has("viscosity")]
        if points:
            yield "", {}, {"viscosity": along(points, "rate", "viscosity")}
