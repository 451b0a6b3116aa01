"""What the report opens with: the largest effect, the others, and how far they can be trusted."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

from hoomd_biofilm.helpers.data import grouped
from hoomd_biofilm.jobs.titles import value_text
from hoomd_biofilm.measure import WARM
from hoomd_biofilm.measure.quantities import SI
from hoomd_biofilm.measure.statistics import upper_bound, with_error
from hoomd_biofilm.report import symbols, tables
from hoomd_biofilm.report.figures import notation
from hoomd_biofilm.report.findings import controls, effects
from hoomd_biofilm.report.findings.effects import UNSETTLED, Effect
from hoomd_biofilm.report.parts import Paragraph, Supplement
from hoomd_biofilm.results.pooling import axes
from hoomd_biofilm.results.pooling.points import Point, window
from hoomd_biofilm.results.pooling.settings import rank, short_name, time_steps
from hoomd_biofilm.results.pooling.study import PooledStudy
from hoomd_biofilm.results.summary import PAPER_START
from hoomd_biofilm.units import Units

_MOST_COURSES, _MOST_ROWS, _MOST_LINES, _MOST_VALUES = 2, 4, 6, 6
_ON_ERRORS = (
    "± is a standard error. A difference is significant if its 95% interval, taken seed by "
    "seed, excludes zero. That takes up to 13 errors with 2 seeds and up to 4.3 with 3, and 1 "
    "comparison in 20 can pass by chance. A ratio has no interval if its denominator may be zero."
)


def of(
    study: PooledStudy, added: Supplement, driven: list[Effect], at_rest: list[Effect]
) -> list[Paragraph]:
    """Return the opening paragraphs, given `controls.effects_of` the study."""
    found = driven + at_rest
    first = min(found, key=lambda each: not each.is_comparable, default=None)
    # Effects under a drive go first, though one at rest may be larger.
    among = " under a drive or a treatment" if first in driven and at_rest else ""
    lead = _lead(first, among, study.units) if first else _values(study)
    links = [f"{each}." for each in symbols.own_links(point.model for point in study.at_rest)]
    paragraphs = [lead._replace(items=[" ".join([*lead.items, *links])])]
    paragraphs += [*_courses(study, driven), *_mechanics(study), *added.findings]
    for subject, own in (("Under a drive or a treatment", driven), ("At rest", at_rest)):
        paragraphs += [_ranked(subject, own, study.units)] if own and len(found) > 1 else []
    paragraphs += [Paragraph(_ON_ERRORS)] if any(each.has_errors for each in found) else []
    return [*paragraphs, _steadiness(study), *_left_out(study), _varied(study)]


def _value(point: Point, name: str, units: Units | None) -> str:
    text, kind = effects.value_text(point, name), point.quantities[name].unit
    if not (units and kind) or effects.is_bound(point, name) or upper_bound(point[name]):
        return text
    return f"{text} ({point[name].value * units.scale(kind):.3g} {SI[kind].replace('1/', 'per ')})"


def _sentence(effect: Effect, verb: str, units: Units | None) -> str:
    treated, control = (_value(k, effect.name, units) for k in (effect.treated, effect.control))
    cause, reference = (
        f"{'in' if each.startswith(('stage ', controls.CONTROL)) else 'with'} {each}"
        for each in (effect.cause, effect.reference)
    )
    text = f"{effect.words} {verb} {treated} {cause}, against {control} {reference}."
    if math.isfinite(effect.ratio.value):
        to = " to the control" if effect.reference == controls.CONTROL else ""
        text += f" The ratio{to} is {effect.ratio_text}."
    return text


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _seeds(*counts: int) -> str:
    return "1 seed" if counts == (1,) else f"{' or '.join(map(str, counts))} seeds"


def _lead(effect: Effect, among: str, units: Units | None) -> Paragraph:
    text = _capital(_sentence(effect, effect.verb, units))
    seeds = min(len(each.seeds) for each in (effect.treated, effect.control))
    sure = f"This is the largest significant effect{among} (at 95%, from {_seeds(seeds)})"
    if effect.doubt:
        text += f" This is the largest relative difference{among}, but it is not certain."
        sure = _capital(effect.verdict)
    items = [f"{'; '.join([sure, *effect.caveats])}."]
    items += [f"Conditions: {effect.conditions}."] if effect.conditions else []
    if unit := notation.UNITS.get(effect.treated.quantities[effect.name].unit):
        items.append(f"Values are in the model's unit, {unit}.")
    if units:  # Beside a value in pascals, "stress = 2" would pass for 2 Pa.
        items.append("Parameters are in the model's units, not in SI.")
    if effect.reference == controls.CONTROL:
        changes = [key for key in controls.treatment_of(effect.treated) if ".change." in key]
        own = {k: v for k, v in effect.control.experiment.items() if k in changes}
        keeps = f"keeps {controls.in_words(own)}" if own else "is left as it is"
        is_paired = effect.treated.seeds.keys() == effect.control.seeds.keys()
        same = "parents, seeds and drive" if is_paired else "model and drive"
        items.append(f"The control has the same {same}, and {keeps}.")
    return Paragraph(text, items, is_lead=True)


def _ranked(subject: str, found: list[Effect], units: Units | None) -> Paragraph:
    items, rows = [], []
    # One cause under many conditions would crowd out the others, and a treatment always has a row.
    firsts = [alike[0] for alike in grouped(found, lambda each: (each.name, each.cause)).values()]
    treatments = [each for each in firsts if each.reference == controls.CONTROL]
    for each in dict.fromkeys(firsts[:_MOST_ROWS] + treatments[:1]):
        verdict = "; ".join([each.verdict, *each.caveats])
        where = f" Conditions: {each.conditions}." if each.conditions else ""
        items.append(f"{_capital(_sentence(each, 'is', units))}{where} {_capital(verdict)}.")
        rows.append(
            {
                "quantity": each.words.removeprefix("the "),
                "with": f"{each.cause}:\n{_value(each.treated, each.name, units)}",
                "against": f"{each.reference}:\n{_value(each.control, each.name, units)}",
                "ratio": each.ratio_text.replace(" (", "\n("),
                "verdict": verdict,
                "conditions": each.conditions,
            }
        )
    rows = [{k: cell for k, cell in row.items() if any(each[k] for each in rows)} for row in rows]
    shown = sum(not each.doubt for each in found)
    text = f"{subject}, {shown} of {len(found)} differences are significant at 95%. "
    text += "These are the largest for each quantity and cause, the significant ones first:"
    return Paragraph(text, items, rows=rows)


def _values(study: PooledStudy) -> Paragraph:
    """Give the main values of a study that has nothing to compare."""
    cool = [point for point in study.cool + study.stages + study.at_rest if not point.ran_hot]
    items = []
    for label, point in zip(tables.model_labels(cool)[:_MOST_LINES], cool, strict=False):
        names = controls.main_quantities([point], True) or controls.main_quantities([point], False)
        said = [f"{words} is {_value(point, k, study.units)}" for k, words in names.items()]
        start = f"With {point.description}" if point.description else "At rest"
        start += f" ({label})" if label else ""
        basis = f"{_seeds(len(point.seeds))}, {window([point])}"
        items += [f"{start}, {' and '.join(said)} ({basis})."] if said else []
    alone = "Nothing is compared: that needs values from two points that differ in one parameter."
    if cool and len(cool[0].seeds) == 1:
        alone += " With one seed, an error omits the scatter between packings."
    return Paragraph(items[0] if items else "", [*items[1:], alone], is_lead=True)


def _courses(study: PooledStudy, found: list[Effect]) -> Iterator[Paragraph]:
    """Follow in time the experiments with the largest effects."""
    runs = grouped((each for each in found if each.run), lambda each: each.run)
    labels = dict(zip(study.staged, tables.model_labels(study.staged), strict=True))
    for point, own in list(runs.items())[:_MOST_COURSES]:
        assert point
        name, has_control = own[0].name, own[0].reference == controls.CONTROL
        by_stage = {each.treated.experiment["stage"]: each for each in own if each.name == name}
        stages = [each for each in point.stages() if each.has(name) and not each.ran_hot]
        if not 1 < len(stages) <= _MOST_VALUES:
            continue
        does = [each.description.replace("links.", "").split(", ") for each in stages]
        items = []
        for k, stage in enumerate(stages):
            number = stage.experiment["stage"]
            new = ", ".join(part for part in does[k] if not all(part in each for each in does))
            verb = Effect(name, "", stage, stages[k - 1], "", "", "", False).verb if k else "is"
            text = f"In stage {number}{f' ({new})' if new else ''} it {verb} "
            text += _value(stage, name, study.units)
            if effect := by_stage.get(number):
                base = _value(effect.control, name, study.units)
                text += f", against {base} in the control" if has_control else ""
                if math.isfinite(effect.ratio.value):
                    to = "" if has_control else f" to stage {effect.control.experiment['stage']}"
                    text += f"; a ratio of {with_error(effect.ratio)}{to}"
                text += f" ({'' if effect.doubt else 'significantly '}{effect.verdict})"
            elif has_control and not controls.treatment_of(stage):
                text += ", before the treatment"
            items.append(f"{text}.")
        sample = "treated sample" if has_control else "sample"
        where = f" ({labels[point]})" if labels[point] and len(runs) > 1 else ""
        yield Paragraph(f"{_capital(own[0].words)} of the {sample}{where}, in time:", items)


def _mechanics(study: PooledStudy) -> Iterator[Paragraph]:
    """Tell where samples yield, which the two ends of a sweep do not show."""
    items = []
    for sample in study.samples:
        where = f" ({sample.label})" if sample.label else ""
        for period, sweep in sample.sweeps.items():
            values = {
                "the modulus at small amplitudes is": sweep.plateau,
                "the linear range ends at a strain of": sweep.linear_limit,
                "it yields at a strain of": sweep.yield_strain,
                "and a stress of": sweep.yield_stress,
            }
            said = [f"{k} {with_error(v)}" for k, v in values.items() if math.isfinite(v.value)]
            text = " ".join([f"{', '.join(said)}." if said else "", *sweep.remarks]).strip()
            items.append(f"Oscillation at period {period:g}{where}: {text}")
        crept = [each for each in sample.of_kind("creep", "stress") if each.finished]
        said = [
            f"{outcome} at a stress of {', '.join(f'{each.shear["stress"]:g}' for each in points)}"
            for outcome, points in grouped(crept, lambda each: each.outcome).items()
            if outcome
        ]
        items += [f"Creep{where}: {'; '.join(said)}."] if said else []
    if items:
        more = " The tables have the other samples." if len(items) > _MOST_ROWS else ""
        yield Paragraph(f"Under load, in the model's units:{more}", items[:_MOST_ROWS])


def _varied(study: PooledStudy) -> Paragraph:
    values: dict[str, set] = defaultdict(set)
    for points in (study.at_rest, study.sheared, study.staged):
        for key, own in controls.differing(axes.settings_of(points)).items():
            values[key] |= own
    if len(steps := time_steps(point.model for point in study.at_rest)) > 1:
        values["dt"] = set(steps)  # also where it only follows the stiffness
    seeds = sorted({len(point.seeds) for point in study.at_rest + study.sheared + study.staged})
    each = f"Each point has {_seeds(*seeds)}."
    if not values:
        return Paragraph(f"No parameter was varied. {each}")
    items = []
    for key, own in values.items():
        texts = [value_text(value) for value in sorted(own, key=rank)]
        listed = ", ".join(texts)
        if len(texts) > _MOST_VALUES:
            listed = f"{len(texts)} values from {texts[0]} to {texts[-1]}"
        meaning = symbols.meaning_of(key)
        items.append(f"{short_name(key)}{f', {meaning}' if meaning else ''}: {listed}.")
    return Paragraph(f"{each} These were varied:", items)


def _left_out(study: PooledStudy) -> Iterator[Paragraph]:
    if study.hot:
        points = study.sheared + study.stages
        labels = dict(zip(points, tables.model_labels(points), strict=True))
        items = []
        for point in study.hot[:_MOST_LINES]:
            stage = f"stage {point.experiment['stage']}" if point.experiment else ""
            name = ", ".join(filter(None, (labels[point], stage, point.description)))
            items.append(f"{name}: {max(each.heat for each in point.seeds.values()):.2f} kT.")
        more = ", and name the others" if len(study.hot) > len(items) else ""
        yield Paragraph(
            f"{len(study.hot)} shear run(s) or stage(s) ran hot, above {WARM} kT, and are left "
            f"out of the sweeps, spectra, fits and rankings. The tables have their values{more}.",
            items,
        )
    if count := sum(len(point.left_out) for point in study.at_rest + study.sheared + study.staged):
        yield Paragraph(
            f"{count} finished job(s) are left out, since their means cover other times than those "
            "of their point's other seeds, or come from other code. jobs.csv has their values."
        )


def _steadiness(study: PooledStudy) -> Paragraph:
    counts = Counter(point.state for point in study.at_rest)
    words = {"steady": "steady"} | UNSETTLED
    tally = ", ".join(f"{counts[state]} {said}" for state, said in words.items() if counts[state])
    text = f"Points at rest, judged within their means' window: {tally}."
    if young := sum(point.young for point in study.at_rest):
        text += (
            f" Young, with means from before the paper's t = {PAPER_START:,.0f}: {young} of "
            f"{len(study.at_rest)}. Chains redistribute for that long, so a young run can look "
            "steady and not be."
        )
    if judged := [point for point in study.cool if point.state != "not judged"]:
        steady = sum(point.state == "steady" for point in judged)
        text += f" Under shear, {steady} of {len(judged)} have a steady stress."
    return Paragraph(text)
