"""The simulated curves that a measured test can be compared with, from shear jobs and stages."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hoomd_biofilm.report.kinds import KINDS, scale_of
from hoomd_biofilm.results.pooling.points import Point
from hoomd_biofilm.results.pooling.samples import Sample, along
from hoomd_biofilm.rheology.measured.contact import SUBSTRATE
from hoomd_biofilm.units import Units


@dataclass
class Candidate:
    """One sample's curves, in SI, and how far they are from the data.

    Attributes:
        curves: By name, (3, n) abscissae, values and standard errors. Values that are lost in
            their noise are NaN.
        held: What its drive held, such as the stress; or its tracers' radius. It is in SI.
        linear_up_to: The largest stress or strain at which the sample would give the same curves.
        is_alike: Whether its drive stands for that of the data.
        distance: The root mean square of log10(model / data), where both have values.
        error: That of the distance, from the model's errors and the data's deviations.
        factor: The geometric mean of model / data there.
        shape: The distance that is left once that factor is taken out.
        deviations: The root mean square of model - data, in the data's standard deviations.
        covered: The share of the data's points between neighbouring values of the model.
    """

    label: str
    curves: dict[str, np.ndarray]
    held: dict[str, float] = field(default_factory=dict)
    linear_up_to: float = 0
    is_alike: bool = True
    distance: float = math.nan
    error: float = math.nan
    factor: float = math.nan
    shape: float = math.nan
    deviations: float = math.nan
    covered: float = 0


def without_substrate(test: Any) -> Any:
    """Return a measured force curve as a thick film would give it, and any other test as it is."""
    if math.isinf(test.thickness):
        return test
    depth = test.curves["force"][0]
    factor = SUBSTRATE(np.sqrt(test.radius * depth) / test.thickness)
    note = (
        f"the force is divided by up to {factor.max():.3g}, for a film of {test.thickness:.3g} m "
        "that keeps its volume and is bonded to its substrate"
    )
    return test._replace(
        curves={"force": test.curves["force"] / [depth**0, factor]},
        deviations={name: each / factor for name, each in test.deviations.items()},
        notes=[*test.notes, note],
        thickness=math.inf,
    )


def candidates_for(test: Any, samples: list[Sample], units: Units) -> list[Candidate]:
    """Return what the samples have of a measured test's kind: in SI, and for its probe's radius."""
    kind = test.kind
    x_scale = units.scale(KINDS[kind].along)
    y_scale = units.scale(KINDS[kind].of) * (test.radius / units.length) ** KINDS[kind].power
    candidates = []
    for sample in samples:
        for each in of_sample(sample, kind):
            if not any(curve.size for curve in each.curves.values()):
                continue
            each.label = ", ".join(filter(None, (sample.label, each.label))) or "the sample"
            for name, curve in each.curves.items():
                curve = curve[:, curve[0] > 0] * [[x_scale], [y_scale], [y_scale]]
                # A value within two errors of zero has no logarithm to speak of.
                curve[1:, ~(curve[1] > 2 * np.nan_to_num(curve[2]))] = np.nan
                each.curves[name] = curve
            for name in each.held:
                each.held[name] *= scale_of(name, units)
                each.linear_up_to *= scale_of(name, units)
            candidates.append(each)
    return candidates


def of_sample(sample: Sample, kind: str) -> Iterator[Candidate]:
    """Yield the candidates in the model's units. A probe's values are for a radius of 1."""
    spectrum = sample.spectrum
    limit = spectrum.linear_strain

    def of_transient(point: Point, curve: str, held: str) -> Candidate:
        value = abs(point.shear[held])
        # Only an amplitude sweep shows a linear range. In that, the strain follows the drive.
        up_to = value * limit / (point["band_strain"].value or math.nan) if sample.sweeps else 0
        return Candidate(point.description, {curve: point.curve(curve)}, {held: value}, up_to)

    def of_probe(point: Point, curve: str, radius: float, /, **held: float) -> Candidate:
        factor = radius ** -KINDS[kind].power
        scaled = point.curve(curve) * [[1], [factor], [factor]]
        return Candidate(point.description, {kind: scaled}, held)

    if kind == "frequency" and spectrum.bands:
        moduli = {"storage": spectrum.storage, "loss": spectrum.loss}
        yield Candidate("", moduli, {"strain": limit}, limit)
    elif kind == "amplitude":
        for period, sweep in sample.sweeps.items():
            moduli = {"storage": sweep.storage, "loss": sweep.loss}
            yield Candidate(f"period = {period:g}", moduli, {"frequency": 2 * math.pi / period})
    elif kind == "creep":
        for point in sample.of_kind("creep", "stress"):
            yield of_transient(point, "compliance", "stress")
    elif kind == "relaxation":
        for point in sample.of_kind("step", "strain"):
            yield of_transient(point, "modulus", "strain")
        for point in sample.of_kind("rest", "branch"):
            curves = {"modulus": point.curve("modulus")}
            yield Candidate(point.description, curves, {"strain": limit}, limit)
    elif kind == "flow":
        points = [point for point in sample.of_kind("steady", "rate") if point.has("viscosity")]
        if points:
            yield Candidate("", {"viscosity": along(points, "rate", "viscosity")})
    elif kind == "msd":
        for point in sample.with_curve("tracer_free_msd"):
            radius = point["tracer_radius"].value
            yield of_probe(point, "tracer_free_msd", radius, radius=radius)
    elif kind == "force":
        for point in sample.with_curve("indent_free_force"):
            radius, speed = point.shear["radius"], point.shear["speed"]
            yield of_probe(point, "indent_free_force", radius, speed=speed)
