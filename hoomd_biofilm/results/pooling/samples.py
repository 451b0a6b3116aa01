"""Samples: the shear jobs, or the driven stages, that act on one material."""

import copy
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hoomd_biofilm.helpers.data import grouped
from hoomd_biofilm.results.pooling.axes import Sweep
from hoomd_biofilm.results.pooling.points import Point
from hoomd_biofilm.results.pooling.settings import Settings, labels_of
from hoomd_biofilm.rheology.amplitudes import AmplitudeSweep
from hoomd_biofilm.rheology.spectra import Band, Spectrum
from hoomd_biofilm.runs.stages import Stage
from hoomd_biofilm.runs.storage.record import Record


@dataclass
class Sample:
    """What the experiments on one material say together.

    Attributes:
        label: What tells it from the others.
        settings: Its parameters, its age, and whether its links are live.
    """

    points: list[Point]
    label: str = ""
    settings: Settings = field(default_factory=dict)

    def of_kind(self, kind: str, axis: str) -> list[Point]:
        """Return the points of one protocol, in the order of one of its parameters."""
        chosen = (point for point in self.points if point.shear["protocol"] == kind)
        return sorted(chosen, key=lambda point: point.shear[axis])

    def with_curve(self, name: str) -> list[Point]:
        """Return the points in which every seed has a curve."""
        return [point for point in self.points if point.curve(name).size]

    @cached_property
    def sweeps(self) -> dict[float, AmplitudeSweep]:
        """By period, the oscillations that have three amplitudes or more."""
        measured = (each for each in self.of_kind("oscillate", "amplitude") if each.has("storage"))
        by_period = grouped(measured, lambda point: point.shear["period"])
        return {
            period: AmplitudeSweep(
                along(points, "amplitude", "storage"), along(points, "amplitude", "loss")
            )
            for period, points in sorted(by_period.items())
            if len(points) > 2
        }

    @cached_property
    def spectrum(self) -> Spectrum:
        """The linear moduli. An amplitude sweep, if there is one, says what counts as linear."""
        bands = [
            Band(
                point.description,
                point["band_strain"].value,
                point.curve("band_storage"),
                point.curve("band_loss"),
            )
            for point in self.points
            if point.has("band_strain")
        ]
        return Spectrum(bands, sweeps=self.sweeps.values())


def along(points: list[Point], axis: str, name: str) -> np.ndarray:
    """Return (3, n): a parameter of the points' protocol, and a quantity with its error."""
    return np.array([(point.shear[axis], *point[name]) for point in points]).reshape(-1, 3).T


def of_shear_jobs(points: list[Point]) -> list[Sample]:
    """Return a sample for each model and age, with live and with frozen links."""
    alike = grouped(points, lambda each: (each.model, each.shear["branch"], each.shear["frozen"]))
    return _named(list(alike.values()))


def _named(groups: list[list[Point]]) -> list[Sample]:
    """What one sample changes is named in the others too, though it is at its default there."""
    firsts, settings = [points[0] for points in groups], []
    for first, alone in zip(firsts, Sweep.of_each(firsts), strict=True):
        links = "frozen" if first.shear["frozen"] else "live"
        settings.append(alone.settings() | {"branch": first.shear["branch"], "links": links})
    return list(map(Sample, groups, labels_of(settings)[1], settings))


def of_stages(staged: list[Point]) -> list[Sample]:
    """Return a sample for each model, age and history in which stages have measured it."""
    groups: dict[tuple, list[Point]] = defaultdict(list)
    for point in staged:
        for history, stage in _driven_stages(point):
            groups[point.model, point.experiment["branch"], history].append(stage)
    samples = _named(list(groups.values()))
    for (*_, history), sample in zip(groups, samples, strict=True):
        numbers = sorted({point.experiment["stage"] for point in sample.points})
        stages = f"stages {numbers[0]} to {numbers[-1]}" if numbers[1:] else f"stage {numbers[0]}"
        treatments = "; ".join(text for text, is_treatment in history if is_treatment)
        sample.label = ", ".join(filter(None, (sample.label, stages)))
        sample.label += f" (after {treatments})" if treatments else ""
    labels = [sample.label for sample in samples]
    for sample in samples:
        if labels.count(sample.label) > 1:
            sample.label += f", job {sample.points[0].folder.name[:8]}"
    return samples


def _has_measured(stage: Point) -> bool:
    """Return whether a stage has the result of a shear, or a probe's curve."""
    curves = (name for name, each in stage.quantities.items() if each.against and each.is_response)
    return stage.has("kT") or stage.has("band_strain") or any(stage.curve(k).size for k in curves)


def _driven_stages(point: Point) -> Iterator[tuple[tuple, Point]]:
    """Yield each stage as if it were a shear job, with what was done to the sample before.

    Stages are one sample while they only step through the frequencies, amplitudes or rates of one
    protocol, and no amplitude falls. Any other stage leaves another material: treated, older or
    sheared.
    """
    stages = Record(point.folder).stages
    history: list[tuple[str, bool]] = []
    sweep: list[Stage] = []
    by_number = {each.experiment["stage"]: each for each in point.stages()}
    for number, stage in enumerate(stages):
        drive = stage.drive.to_dict() if stage.drive else {}
        protocol = drive.get("protocol")
        links_before = stages[number - 1].links if number else "live"
        is_treated = bool(stage.change or stage.cut) or stage.links != links_before
        goes_on = protocol in ("oscillate", "steady") and all(
            type(each.drive) is type(stage.drive)
            and each.drive != stage.drive
            and getattr(each.drive, "amplitude", 0) <= drive.get("amplitude", 0)
            for each in sweep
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
        if own and protocol and _has_measured(own) and not own.ran_hot:
            own = copy.copy(own)
            is_frozen = stage.links == "frozen"
            own.shear = drive | {"frozen": is_frozen, "branch": point.experiment["branch"]}
            yield tuple(history), own
