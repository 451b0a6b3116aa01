"""What the report opens with: what was varied, what was found, and what would settle the rest."""

import math
import shlex
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from analysis import axes, families, models, remarks, symbols
from analysis.axes import Sweep
from analysis.findings import Findings
from analysis.points import Point
from analysis.quantities import count_of
from analysis.summary import PAPER_START
from hoomd_biofilm.sweep import JobState, value_text

_MOST_TRENDS, _MOST_VALUES = 6, 6
# How much longer the next try at a steady state is.
_LONGER = 4
_PROJECT = "python project.py"


class Paragraph(NamedTuple):
    """Sentences, and after them a list or a command."""

    text: str
    items: Sequence[str] = ()
    command: str = ""

    def __str__(self) -> str:
        lines = [textwrap.fill(self.text, 100)]
        lines += [
            textwrap.fill(each, 100, initial_indent="  - ", subsequent_indent="    ")
            for each in self.items
        ]
        return "\n".join([*lines, f"    {self.command}"] if self.command else lines)


def of(found: Findings, states: list[JobState]) -> list[Paragraph]:
    """Return the opening paragraphs."""
    return [_varied(found), *_findings(found), _steadiness(found), *_next_steps(found, states)]


def _varied(found: Findings) -> Paragraph:
    values: dict[str, set] = {}
    for points in (found.at_rest, found.sheared, found.staged):
        rows = axes.settings_of(points) if points else []
        for key in dict.fromkeys(key for row in rows for key in row):
            own = {row[key] for row in rows if key in row}
            if len(own) > 1:
                values.setdefault(key, set()).update(own)
    seeds = sorted({len(point.seeds) for point in found.at_rest + found.sheared + found.staged})
    each = f"Each point has {' or '.join(map(str, seeds))} seed(s)."
    own_links = {
        name: link.beads
        for point in found.at_rest
        for name, link in models.system_of(point.model).links.items()
        if name not in symbols.MEANINGS
    }
    for name, (one, other) in own_links.items():
        each += f" {name} links join {one} and {other} beads."
    if not values:
        return Paragraph(f"No parameter was varied. {each}")
    items = []
    for key, own in values.items():
        texts = [value_text(value) for value in sorted(own, key=models.rank)]
        listed = ", ".join(texts)
        if len(texts) > _MOST_VALUES:
            listed = f"{len(texts)} values from {texts[0]} to {texts[-1]}"
        meaning = symbols.meaning_of(key)
        items.append(f"{axes.short_name(key)}{f', {meaning}' if meaning else ''}: {listed}.")
    return Paragraph(f"{each} These were varied:", items)


def _findings(found: Findings) -> Iterator[Paragraph]:
    meanings = symbols.MEANINGS
    if crossovers := remarks.on_crossovers(found):
        yield Paragraph(
            f"As r rises, {meanings['pp']} (pp) give way to {meanings['pb']} (pb). The crossover "
            f"r* is {meanings['r*']}.",
            crossovers,
        )
    at_rest = [s for s in axes.sweeps_of(found.at_rest) if not (crossovers and s.axis == "r")]
    if found.along_E_e:  # The crossovers say what E_e does.
        at_rest = [sweep for sweep in at_rest if sweep.axis != "E_e"]
    driven = axes.sweeps_of(found.sheared, ["protocol"]) + axes.sweeps_of(found.stages, ["stage"])
    for sweeps, is_driven in ((driven, True), (at_rest, False)):
        if measured := [each for each in sweeps if _quantities(each.points, is_driven)]:
            yield _trends(measured, is_driven)
    if not (crossovers or at_rest or driven):
        for point in (found.at_rest + found.sheared + found.stages)[:_MOST_TRENDS]:
            names = _quantities([point], True) or _quantities([point], False)
            if names:
                said = [f"{words} is {_value(point, name)}" for name, words in names.items()]
                start = f"With {point.description}" if point.description else "At rest"
                yield Paragraph(f"{start}, {'; '.join(said)}.")


def _quantities(points: list[Point], is_driven: bool) -> dict[str, str]:
    """Return the main values that all the points have, with words for them."""
    names = {
        "storage": "the storage modulus G'",
        "loss": "the loss modulus G''",
        "viscosity": "the viscosity",
        "compliance": "the creep compliance",
        "peak_stress": "the highest wall stress that the film bore",
        "tack": "the highest pull on the plate",
    }
    if not is_driven:
        names = {count_of(name): f"the number of {name} links" for name in points[0].names.species}
        names = names or dict.fromkeys(points[0].names.radii, "a chain's radius of gyration")
    return {name: words for name, words in names.items() if all(p.has(name) for p in points)}


def _is_bound(point: Point, name: str) -> bool:
    return name == "peak_stress" and not point.has("detachment_stress")


def _value(point: Point, name: str) -> str:
    if _is_bound(point, name):
        return f"at least {point[name].value:.3g} (a seed held to the end)"
    return point.names.as_text(name, point[name])


def _change(first: Point, last: Point, name: str) -> str:
    start, end = _value(first, name), _value(last, name)
    (one, one_error), (other, other_error) = first[name], last[name]
    has_a_bound = _is_bound(first, name) or _is_bound(last, name)
    if abs(other - one) < 2 * math.hypot(one_error, other_error) and not has_a_bound:
        return f"is {start} and {end}, which agree within two errors"
    return f"goes from {start} to {end}"


def _trends(sweeps: list[Sweep], is_driven: bool) -> Paragraph:
    """Describe the ends of the longest sweeps, taking each axis in turn."""
    seen: Counter[str] = Counter()
    turns: list[tuple[int, int, Sweep]] = []
    for sweep in sorted(sweeps, key=lambda sweep: -len(sweep.points)):
        turns.append((seen[sweep.axis], len(turns), sweep))
        seen[sweep.axis] += 1
    chosen = sorted(sorted(turns)[:_MOST_TRENDS], key=lambda turn: turn[1])
    every = [row for sweep in sweeps for row in axes.settings_of(sweep.points)]
    keys = {key for row in every for key in row}
    varied = {key for key in keys if len({repr(row[key]) for row in every if key in row}) > 1}
    items = []
    for _, _, sweep in chosen:
        first, *_, last = sweep.points
        names = _quantities(sweep.points, is_driven)
        changes = [f"{words} {_change(first, last, name)}" for name, words in names.items()]
        fixed = {axes.short_name(key): value for key, value in sweep.fixed.items() if key in varied}
        start, end = (value_text(place) for place in (sweep.places[0], sweep.places[-1]))
        where = f", at {families.text(fixed, exact=False)}" if fixed else ""
        items.append(
            f"From {axes.short_name(sweep.axis)} = {start} to {end}{where}: {'; '.join(changes)}."
        )
    subject = "Under a drive" if is_driven else "At rest"
    more = f" The figures have all {len(sweeps)}." if len(sweeps) > len(items) else ""
    return Paragraph(
        f"{subject}, these are the two ends of a sweep, with standard errors.{more}", items
    )


def _steadiness(found: Findings) -> Paragraph:
    counts = Counter(point.state for point in found.at_rest)
    words = {
        "drifting": "drifting",
        "too short": "too short to tell",
        "unfinished": "unfinished",
    }
    others = [f"{counts[state]} {said}" for state, said in words.items() if counts[state]]
    text = f"{counts['steady']} of the {len(found.at_rest)} point(s) at rest are steady"
    text += f"; {', '.join(others)}." if others else "."
    if found.sheared:
        judged = [point for point in found.sheared if point.state != "not judged"]
        steady = sum(point.state == "steady" for point in judged)
        text += f" So is the stress of {steady} of {len(judged)} under shear." if judged else ""
    if young := sum(point.young for point in found.at_rest):
        text += (
            f" The means of {young} start before t = {PAPER_START:,.0f}, where the paper's do. "
            "Chains redistribute for that long, so such a young run can look steady and not be."
        )
    return Paragraph(text)


def _next_steps(found: Findings, states: list[JobState]) -> Iterator[Paragraph]:
    stages = Counter(state.stage for state in states)
    if stages["failed"]:
        yield Paragraph(
            f"{stages['failed']} job(s) have failed. Mend what the command status names, and then:",
            command=f"{_PROJECT} retry && {_PROJECT} run",
        )
    if left := len(states) - stages["failed"] - stages["finished"]:
        yield Paragraph(
            f"{left} job(s) are unfinished. This runs them, as submit does on a cluster:",
            command=f"{_PROJECT} run",
        )
    unsettled = {p.folder for p in found.at_rest if p.state in ("drifting", "too short")}
    longest: dict[str, float] = {}
    for state in states:
        if state.folder in unsettled and state.studies:
            longest[state.studies[0]] = max(longest.get(state.studies[0], 0), state.time)
    if longest:
        commands = []
        for study, time in longest.items():
            half = math.ceil(_LONGER * time / 2)
            commands.append(
                f"{_PROJECT} init {shlex.quote(study)} --equilibration {half} --production {half}"
            )
        yield Paragraph(
            f"To settle the points that are not steady, make the runs {_LONGER} times as long:",
            command=" && ".join([*commands, f"{_PROJECT} run"]),
        )
        if found.sheared or found.staged:
            yield Paragraph(
                "The jobs that branch from them keep their early start. To branch from the later "
                "state, put those times in the study's [run] instead, which adds new jobs."
            )
    if any("held" in each.outcome and each.has("peak_stress") for each in found.stages):
        yield Paragraph("Where a film held, raise the last stage's time, and run init again.")
    if any(point.state in ("drifting", "too short") for point in found.sheared):
        yield Paragraph(
            "For a steady stress, raise time or cycles in [[shear]], and run init again."
        )
    if any(len(point.seeds) == 1 for point in found.at_rest):
        yield Paragraph(
            "One seed omits the scatter between packings. For that, add seed = [1, 2, 3] to the "
            "study's [grid], and run init again."
        )
