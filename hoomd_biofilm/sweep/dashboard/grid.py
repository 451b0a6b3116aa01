"""Jobs by their places: the grid of a study, and a job's neighbours in it."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from hoomd_biofilm.helpers.data import grouped
from hoomd_biofilm.measure.statistics import Estimate
from hoomd_biofilm.model.parameters import SPECIES
from hoomd_biofilm.results.pooling.settings import rank
from hoomd_biofilm.sweep.dashboard.catalogue import short, text
from hoomd_biofilm.sweep.entry import Entry

# A grid shows the first of these that its jobs have, unless the user chooses another.
_USUAL_RESULTS = ("peak_stress", "storage", "viscosity", "compliance", "x", "total")


class Mark(NamedTuple):
    """A job in a cell. ``shade`` is from 0 to 1 over the grid's values, or None without one."""

    entry: Entry
    value: str
    shade: float | None


@dataclass
class Table:
    """The jobs that share all parameters but two and their seed."""

    caption: str
    columns: list[str]
    rows: dict[str, list[list[Mark]]]


@dataclass
class Grid:
    """Jobs of one kind, and the axes and results that the user may choose for them."""

    heading: str
    result: str
    tables: list[Table]
    axes: list[str]
    results: dict[str, str]


def grids(entries: list[Entry], x: str, y: str, result: str) -> list[Grid]:
    """Return a grid for each kind of job, with the chosen axes and result if it has them."""
    return [_grid(group, x, y, result) for group in grouped(entries, lambda e: e.kind).values()]


def _places(entries: list[Entry]) -> list[dict[str, Any]]:
    """Return what varies, but the seed. A species is an axis of its own if the two ever differ."""
    places = [{k: v for k, v in entry.place.items() if k != "seed"} for entry in entries]
    for key in list(places[0]):
        pairs = [place[key] for place in places if isinstance(place[key], Mapping)]
        if any(pair["pp"] != pair["pb"] for pair in pairs):
            for place in places:
                pair = place.pop(key) or {}
                place |= {f"{key}.{species}": pair.get(species) for species in SPECIES}
    return places


def _grid(entries: list[Entry], x: str, y: str, result: str) -> Grid:
    places = _places(entries)
    values = {key: {rank(place[key]): place[key] for place in places} for key in places[0]}
    axes = sorted((key for key in values if len(values[key]) > 1), key=lambda k: -len(values[k]))
    x = x if x in axes else next((key for key in axes if key != y), "")
    y = y if y in axes and y != x else next((key for key in axes if key != x), "")
    others = [key for key in axes if key not in (x, y)]

    labels = {name: label for entry in entries for name, label in entry.results.labels.items()}
    if result not in labels:
        usual = (k for name in _USUAL_RESULTS for k in reversed(labels) if k.split(".")[-1] == name)
        result = next(usual, next(iter(labels), ""))
    found = [entry.results.values.get(result, Estimate()).value for entry in entries]
    finite = list(filter(math.isfinite, found))
    low, high = min(finite, default=0), max(finite, default=0)
    cells: dict[tuple, dict[tuple, list[Mark]]] = defaultdict(lambda: defaultdict(list))
    for entry, place, value in zip(entries, places, found, strict=True):
        shade = (value - low) / (high - low or 1) if math.isfinite(value) else None
        mark = Mark(entry, entry.results.text(result), shade)
        table = cells[tuple(rank(place[key]) for key in others)]
        table[rank(place.get(y)), rank(place.get(x))].append(mark)

    def name(key: str, order: tuple) -> str:
        return f"{short(key)} = {text(values[key][order])}" if key else ""

    tables = []
    for fixed, marks in sorted(cells.items()):
        rows, columns = (sorted({where[k] for where in marks}) for k in (0, 1))
        caption = ", ".join(map(name, others, fixed))
        by_row = {name(y, row): [marks.get((row, each), []) for each in columns] for row in rows}
        tables.append(Table(caption, [name(x, column) for column in columns], by_row))
    branch = entries[0].state.branch
    heading = f"Jobs that branch from those, such as: {branch}" if branch else "Jobs at rest"
    return Grid(heading, result, tables, axes, labels)


def neighbours(job: Entry, entries: list[Entry]) -> dict[str, list[Entry]]:
    """Return by axis the jobs that differ from one along that axis alone, and it among them."""
    lines: dict[str, list[Entry]] = {key: [job] for key in job.place}
    for other in entries:
        if other.place.keys() == job.place.keys() and other.kind == job.kind:
            differing = [key for key, value in job.place.items() if other.place[key] != value]
            if len(differing) == 1:
                lines[differing[0]].append(other)
    return {
        key: sorted(line, key=lambda entry: rank(entry.place[key]))
        for key, line in lines.items()
        if len(line) > 1
    }
