"""Finding jobs by what physicists type, by what the pages print, and by signac's filters."""

import json
import re
import shlex
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import signac

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.measure.statistics import Estimate, with_error
from hoomd_biofilm.model.parameters import PARAMETERS, PER_SPECIES, SPECIES, Model
from hoomd_biofilm.sweep import selection
from hoomd_biofilm.sweep.dashboard.catalogue import Entry
from hoomd_biofilm.sweep.study.models import SYSTEM

EXAMPLE = "r = 0.2, E_e = 4"
LONGEST_QUERY = 2000
_STATES = ("waiting", "running", "paused", "killed", "finished", "failed")
_VERDICTS = ("steady", "drifting", "too short", "not judged", "too hot")
_TESTS = {
    "=": "$eq", "==": "$eq", ":": "$eq", "!=": "$ne", "≠": "$ne", "<": "$lt", "<=": "$lte",
    "≤": "$lte", ">": "$gt", ">=": "$gte", "≥": "$gte",
}  # fmt: skip
_SIGN = "|".join(sorted(_TESTS, key=len, reverse=True))
# Two species' values, a list, or one word.
_VALUE = r"pp \S+ / pb [^\s,;]+|\[[^\]]*\]|\"[^\"]*\"|[^\s,;=<>]+"
# Pages print six digits.
_TOLERANCE = 5e-6
_IS_SIGNACS = re.compile(r"^\s*\{|\.\$|(^|\s)(doc|sp)\.|\s/\S+/(\s|$)")

Test = Callable[[Entry], bool]


def find(query: str, entries: list[Entry], project: signac.Project) -> list[Entry]:
    """Return the jobs that meet all parts of a query.

    Raises:
        ValueError: With the reason, if it cannot be read.
    """
    if len(query) > LONGEST_QUERY:
        raise ValueError(f"The query is longer than the limit of {LONGEST_QUERY} characters.")
    query = " ".join(query.replace("\N{MINUS SIGN}", "-").split())
    if not query:
        return entries
    # A study's name and a failure's reason are any text at all.
    if named := [each for each in entries if query in (*each.state.studies, _failure(each))]:
        return named
    if _IS_SIGNACS.search(query):
        return _by_signac(query, entries, project)
    tests = list(_Reader(entries).tests(query))
    return [entry for entry in entries if all(test(entry) for test in tests)]


def _failure(entry: Entry) -> str:
    return " ".join((entry.state.failure or "").split())


def _by_signac(query: str, entries: list[Entry], project: signac.Project) -> list[Entry]:
    wanted = selection.parse([query] if query.startswith("{") else shlex.split(query))
    if "$where" in json.dumps(wanted):
        raise ValueError("$where runs code, and is not allowed here.")
    ids = selection.matching(project, wanted)
    return [entry for entry in entries if entry.id in ids]


class _Reader:
    """Knows the names that these jobs have."""

    def __init__(self, entries: list[Entry]) -> None:
        self._entries = entries
        keys = {key for entry in entries for key in entry.parameters.own}
        keys |= {*PARAMETERS, *(SYSTEM + path for path in Model().system().parameters())}
        # By what may be typed: the keys that it stands for.
        self._keys: dict[str, list[str]] = defaultdict(list)
        for key in sorted(keys):
            printed = re.sub(r"^system\.|^stages\.\d+\.(drive\.|change\.)?", "", key)
            brief = re.sub(r"^(links|molecules)\.", "", printed)
            names = {key, printed, brief}
            if stage := re.match(r"stages\.(\d+)\.", key):  # as the report has it
                names.add(f"{brief} in stage {stage[1]}")
            for name in names:
                self._keys[name].append(key)
        for both in PER_SPECIES:
            for species in SPECIES:
                for joint in "._":
                    self._keys[both + joint + species] = [f"{both}.{species}"]
        self._keys["from t"] = ["branch"]
        for name in ("equilibration", "production"):
            self._keys[name] = [name]
        self._results: dict[str, list[str]] = defaultdict(list)
        for key in {name for entry in entries for name in entry.results.values}:
            for name in {key, key.rpartition(".")[2]}:  # "pb" is also that of any stage.
                self._results[name].append(key)
        self._outcomes = {entry.results.outcome for entry in entries}
        self._studies = {name for entry in entries for name in entry.state.studies}

    def tests(self, query: str) -> Iterator[Test]:
        """Yield a test for each condition, and for each phrase between them."""
        spaced = "|".join(re.escape(name) for name in self._keys if " " in name)
        known = "|".join(map(re.escape, sorted(self._keys, key=len, reverse=True)))
        with_sign = rf"(?P<key>{spaced}|[A-Za-z_][\w.]*) ?(?P<sign>{_SIGN}) ?(?P<value>{_VALUE})"
        without = rf"(?P<bare>{known}) (?P<number>\[[^\]]*\]|[-+]?(?:[\d.]|inf)[^\s,;]*)"
        with_word = r"(?P<choice>scheme|protocol|frozen) (?!links)(?P<word>\w+)"
        pattern = re.compile(rf"(?<![\w.])(?:{with_sign}|{without}|{with_word})", re.IGNORECASE)
        end = 0
        for found in pattern.finditer(query):
            yield from self._phrases(query[end : found.start()])
            key = found["key"] or found["bare"] or found["choice"]
            value = found["value"] or found["number"] or found["word"]
            yield self._condition(key, _TESTS[found["sign"] or "="], value)
            end = found.end()
        yield from self._phrases(query[end:])

    def _condition(self, name: str, test: str, typed: str) -> Test:
        if name.lower() in ("id", "job", "state", "status", "study") and test == "$eq":
            return self._word(typed.strip('"'))
        names = [*self._keys, *self._results]
        alike = [each for each in names if each.lower() == name.lower()]
        if not alike:
            advice = checks.suggestion(name, names)
            advice = advice if advice.startswith("Did") else "A job's page lists those that it has."
            raise ValueError(f"{name!r} is neither a parameter nor a result. {advice}")
        name, wanted = name if name in alike else alike[0], _value(typed)

        def values(entry: Entry) -> list[Any]:
            if name in self._keys:
                return [_parameter(entry, key) for key in self._keys[name]]
            found = [entry.results.values.get(key, Estimate()) for key in self._results[name]]
            if test in ("$eq", "$ne"):  # A result equals what is printed of it.
                return [
                    _value(with_error(each).split()[0])
                    for each in found
                    if each.value == each.value
                ]
            return [each.value for each in found]

        own = [value for entry in self._entries for value in values(entry) if value is not None]
        _check_kind(name, test, wanted, own)
        if wanted == "none" and test == "$eq":
            return lambda entry: all(value is None for value in values(entry))
        return lambda entry: any(_passes(value, test, wanted) for value in values(entry))

    def _phrases(self, rest: str) -> Iterator[Test]:
        for phrase in filter(None, (each.strip() for each in re.split(r"[,;&]", rest))):
            if sign := re.search(r"[=<>≤≥≠]", phrase):
                raise ValueError(f"{sign[0]!r} needs one parameter before it, and one value after.")
            if phrase.lower() == "and":
                continue
            if test := self._known(phrase):
                yield test
            else:
                words = re.findall(rf"{'|'.join(_VERDICTS)}|\S+", phrase)
                yield from (self._word(word) for word in words if word.lower() != "and")

    def _word(self, word: str) -> Test:
        if test := self._known(word):
            return test
        if re.fullmatch(r"\d+", word):
            raise ValueError(f"{word} stands alone. Name its parameter, and write decimals as 0.2.")
        if word in self._keys:
            raise ValueError(f"{word} needs a value.")
        advice = checks.suggestion(word, [*_STATES, *_VERDICTS, *sorted(self._studies)])
        raise ValueError(f"{word!r} is no job's id, state or study, nor part of a title. {advice}")

    def _known(self, phrase: str) -> Test | None:
        lower = phrase.lower()
        if lower in _STATES:
            return lambda entry: entry.state.status == lower
        if lower in ("left", "left every study"):
            return lambda entry: entry.has_left
        if lower == "unfinished":
            return lambda entry: not entry.state.finished
        if lower in self._outcomes:
            return lambda entry: entry.results.outcome == lower
        if lower in _VERDICTS:
            return lambda entry: entry.results.verdict == lower
        if studies := {name for name in self._studies if name.lower() == lower}:
            return lambda entry: not studies.isdisjoint(entry.state.studies)
        if re.fullmatch(r"[0-9a-f]{4,32}", lower):
            return lambda entry: entry.id.startswith(lower)
        if (lower[0].isdigit() and "%" not in lower) or phrase in self._keys:
            return None
        inside = re.compile(rf"(?<![\w.]){re.escape(phrase)}(?!\w)", re.IGNORECASE)
        ids = {each.id for each in self._entries if inside.search(f"{each.title} {_failure(each)}")}
        return (lambda entry: entry.id in ids) if ids else None


def _check_kind(name: str, test: str, wanted: Any, own: list[Any]) -> None:
    """Refuse a word for a number, an order among words, and a word that no job has."""
    items = [item for each in own for item in (each if isinstance(each, tuple) else [each])]
    words = sorted({str(each).lower() for each in items if isinstance(each, str | bool)})
    if words and test not in ("$eq", "$ne"):
        raise ValueError(f"{name} is not a number, so it has no order.")
    for each in wanted if isinstance(wanted, list) else [wanted]:
        if own and isinstance(each, str) and each not in (*words, "none"):
            if not words:
                raise ValueError(f"{name} is a number, and {each!r} is not one.")
            raise ValueError(f"No job has {name} = {each}. {checks.suggestion(each, words)}")


def _parameter(entry: Entry, key: str) -> Any:
    if key in ("equilibration", "production"):
        return entry.state.document.get(key)
    both, _, species = key.partition(".")
    if both in PER_SPECIES and species:
        return (entry.parameters.get(both) or {}).get(species)
    return entry.parameters.get(key)


def _value(typed: str) -> Any:
    """Undo `value_text`. A list with commas offers a choice, and one without is one value."""
    if both := re.fullmatch(r"pp (\S+) / pb (\S+)", typed):
        return dict(zip(SPECIES, map(_value, both.groups()), strict=True))
    if typed.startswith("["):
        items = []
        for item in re.findall(r"[^\s,\[\]\"']+", typed):
            word, _, times = item.partition("*")
            items += [_value(word)] * (min(int(times), 10_000) if times.isdecimal() else 1)
        return items
    try:
        return float(typed.replace("∞", "inf"))
    except ValueError:
        return typed.strip("\"'").lower()


def _passes(own: Any, test: str, wanted: Any) -> bool:
    if own is None or own != own:  # A result may be NaN.
        return False
    return selection.passes(_comparable(own), test, wanted, _TOLERANCE)


def _comparable(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_comparable, value))
    if isinstance(value, Mapping | float):
        return value
    return str(value).lower() if isinstance(value, str | bool) else float(value)
