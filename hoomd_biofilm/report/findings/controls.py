"""What is compared: a treatment with its control, a stage with the first, and a sweep's ends."""

import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from typing import Any

from hoomd_biofilm.helpers.data import grouped
from hoomd_biofilm.report.findings.effects import Effect, is_bound, value_text
from hoomd_biofilm.results.pooling import axes
from hoomd_biofilm.results.pooling.axes import Sweep
from hoomd_biofilm.results.pooling.points import Point, interval
from hoomd_biofilm.results.pooling.settings import (
    Settings,
    as_text,
    exactly,
    in_short,
    short_name,
    without,
)
from hoomd_biofilm.results.pooling.study import PooledStudy
from hoomd_biofilm.results.quantities import count_of, of_drives

_OF_A_STAGE = re.compile(r"stages\.(?P<number>\d+)\.(?P<kind>\w+)\.?(?P<path>.*)")
_TREATMENTS = ("change", "cut", "links")
CONTROL = "the untreated control"


def main_quantities(points: Sequence[Point], is_driven: bool) -> dict[str, str]:
    """Return the main values that all the points have, with words for them."""
    # What is zero throughout, as an inert tip's adhesion is, tells nothing.
    names = {
        name: each.phrase
        for name, each in of_drives().items()
        if each.phrase and any(point.has(name) and point[name].value for point in points)
    }
    if not is_driven:
        own = points[0].names
        names = {count_of(name): f"the number of {name} links" for name in own.species}
        names = names or {f"rg_{kind}": f"the radius of gyration per {kind}" for kind in own.chains}
    return {name: words for name, words in names.items() if all(p.has(name) for p in points)}


def differing(rows: list[Settings]) -> dict[str, set]:
    """Return the values of each key that has several."""
    keys = dict.fromkeys(key for row in rows for key in row)
    values = {key: {row[key] for row in rows if key in row} for key in keys}
    return {key: own for key, own in values.items() if len(own) > 1}


def effects_of(study: PooledStudy) -> tuple[list[Effect], list[Effect]]:
    """Return the effects under a drive or a treatment, and those at rest, the largest first."""
    controls = controls_of(study.staged)
    driven = list(_of_experiments(study.staged, controls))
    compared = {each.folder for pair in controls.items() for each in pair}
    at_rest: list[Effect] = []
    for points, found in (
        (study.stages, driven),
        (study.sheared, driven),
        (study.at_rest, at_rest),
    ):
        varied = differing(axes.settings_of(points))
        for sweep in axes.sweeps_of(points, never=["stage", "protocol"]):
            has_control = {each.folder for each in sweep.points} <= compared
            if not (has_control and _is_treatment(sweep.axis)):
                found += _of_sweep(sweep, {k: v for k, v in sweep.fixed.items() if k in varied})
    # Experiments that part only in a later stage have the earlier ones in common.
    once = {
        (e.name, e.cause, e.reference, e.conditions, e.treated[e.name].value): e for e in driven
    }
    return sorted(once.values(), key=lambda e: e.rank), sorted(at_rest, key=lambda e: e.rank)


def controls_of(staged: list[Point]) -> dict[Point, Point]:
    """Return for each treated experiment the one that is alike but changes nothing, if any is."""

    def all_else(point: Point) -> tuple:
        kept = {key: each for key, each in point.experiment.items() if not _is_treatment(key)}
        return point.model, exactly(kept)

    return {
        point: untreated[0]
        for alike in grouped(staged, all_else).values()
        if (untreated := [each for each in alike if not treatment_of(each)])
        for point in alike
        if point not in untreated
    }


def treatment_of(point: Point) -> Settings:
    """Return what an experiment has done to the sample by its end, or by the point's stage.

    A change back to the model's own value, as in a washout, counts only after a real change.
    """
    done: Settings = {}
    for key in sorted(filter(_is_treatment, _so_far(point, point.experiment)), key=_stage_of):
        is_change_back = done and ".change." in key
        if is_change_back or not _changes_nothing(point, key, point.experiment[key]):
            done[key] = point.experiment[key]
    return done


def _is_treatment(key: str) -> bool:
    return bool((parts := _OF_A_STAGE.fullmatch(key)) and parts["kind"] in _TREATMENTS)


def _stage_of(key: str) -> int:
    return int(parts["number"]) if (parts := _OF_A_STAGE.fullmatch(key)) else 0


def _so_far(point: Point, settings: Settings) -> Settings:
    """Leave out what later stages do, since no effect comes before its cause."""
    now = point.experiment.get("stage", float("inf"))
    return {key: each for key, each in settings.items() if _stage_of(key) <= now}


def _changes_nothing(point: Point, key: str, value: Any) -> bool:
    parts = _OF_A_STAGE.fullmatch(key)
    assert parts
    if parts["kind"] != "change":
        return value in (None, 0, "live")
    own = point.model.system().parameters()
    return value is None or {own[k] for k in own if fnmatchcase(k, parts["path"])} == {value}


def in_words(settings: Settings) -> str:
    """Return "pb.E_e = -4 in stage 1", or "30% of chain bonds cut in stage 0"."""
    text = re.sub(r"( in stage \d+)( = [^,]*)", r"\2\1", as_text(in_short(settings)))
    cut = re.compile(r"\bcut\.(\w+) = (\d[\d.e-]*)")
    return cut.sub(lambda k: f"{100 * float(k[2]):g}% of {k[1]} bonds cut", text)


def _drive_of(point: Point) -> Settings:
    prefix = f"stages.{point.experiment.get('stage')}.drive."
    own = {key: each for key, each in point.experiment.items() if key.startswith(prefix)}
    own |= without(point.shear, "branch", "frozen")
    return {key: each for key, each in own.items() if not key.endswith("protocol")}


def _conditions(point: Point, varied: Settings, *causes: str) -> str:
    """Name a point's values of what the study varies, its stage, and the drive that measures it."""
    drive = without(_drive_of(point), *causes)
    words = [in_words(without(_so_far(point, varied), "stage", "protocol", *drive))]
    if "stage" in point.experiment:
        words.append(f"measured in stage {point.experiment['stage']}")
    words.append(as_text({key.rpartition(".")[2]: each for key, each in drive.items()}))
    return ", ".join(filter(None, words))


def _of_experiments(staged: list[Point], controls: dict[Point, Point]) -> Iterator[Effect]:
    """Compare each stage with the control's or, if there is none, with the run's own first one."""
    rows = axes.settings_of(staged)
    varied = differing(rows)
    for point, row in zip(staged, rows, strict=True):
        if point in controls.values():
            continue
        stages = [each for each in point.stages() if not each.ran_hot]
        is_driven = any(main_quantities([each], True) for each in stages)
        stages = [each for each in stages if main_quantities([each], is_driven)]
        own = {key: each for key, each in row.items() if key in varied and not _is_treatment(key)}
        untreated = controls[point].stages() if point in controls else []
        by_number = {each.experiment["stage"]: each for each in untreated if not each.ran_hot}
        for stage in stages:
            done = in_words(treatment_of(stage))
            if point in controls:
                base = by_number.get(stage.experiment["stage"]) if done else None
                cause, reference, remark = done, CONTROL, ""
            else:
                base = None if stage is stages[0] else stages[0]
                cause = f"stage {stage.experiment['stage']}" + (f" (after {done})" if done else "")
                reference = f"stage {stages[0].experiment['stage']} of the same run"
                reference += f" ({stages[0].description})" if stages[0].description else ""
                remark = "no control, so ageing counts too"
            if base:
                texts = cause, reference, _conditions(stage, own)
                for name, words in main_quantities([stage, base], is_driven).items():
                    yield Effect(name, words, stage, base, *texts, point in controls, remark, point)


def _of_sweep(sweep: Sweep, varied: Settings) -> Iterator[Effect]:
    """Compare a sweep's ends. The reference is the first, unless the last changes nothing."""
    ends = [(sweep.places[k], sweep.points[k]) for k in (0, -1)]
    if _is_treatment(sweep.axis) and _changes_nothing(sweep.points[-1], sweep.axis, ends[1][0]):
        ends.reverse()
    (_, base), (_, point) = ends
    texts = []
    for place, end in ends:
        dt = f" (and with it dt = {end.model.dt:.3g})" if sweep.varies_dt else ""
        texts.append(in_words({sweep.axis: "none" if place is None else place}) + dt)
    reference, cause = texts
    if others := ", ".join(map(short_name, sweep.along[1:])):
        cause += f" (and with it {others})"
    where = _conditions(point, varied, *sweep.along)
    is_driven = bool(point.shear or point.experiment)
    for name, words in main_quantities(sweep.points, is_driven).items():
        remark = _turn(sweep, name)
        yield Effect(name, words, point, base, cause, reference, where, not is_driven, remark)


def _turn(sweep: Sweep, name: str) -> str:
    """Name a point that lies clearly beyond both ends, which then tell only a part."""
    first, *inner, last = sweep.points
    for sign, word in ((1, "higher"), (-1, "lower")):
        k = max(range(len(sweep.points)), key=lambda k: sign * sweep.points[k][name].value)
        point = sweep.points[k]
        if point in inner and not any(is_bound(each, name) for each in (first, point, last)):
            gaps = (sign * (point.draws(name) - end.draws(name)) for end in (first, last))
            if all(interval(gap)[0] > 0 for gap in gaps):
                place = in_words({sweep.axis: sweep.places[k]})
                return f"{word} than at both ends at {place}: {value_text(point, name)}"
    return ""
