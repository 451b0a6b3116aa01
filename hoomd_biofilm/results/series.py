"""What a run's series and histograms give: counts, lifetimes and the chains' sizes."""

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from hoomd_biofilm.measure import lifetimes, statistics
from hoomd_biofilm.measure.statistics import Estimate, thin
from hoomd_biofilm.model.parameters import Model
from hoomd_biofilm.results.quantities import Names, count_of
from hoomd_biofilm.results.summary import Summary
from hoomd_biofilm.runs.storage.record import Record

_ERROR_BLOCKS = 10
# The paper's excluded radius around a bead.
_R_VOL = 0.5


def _rows(record: Record, span: tuple[float, float]) -> np.ndarray:
    return record.series[slice(*record.series["time"].searchsorted(np.multiply(span, 1 - 1e-12)))]


def _columns(rows: np.ndarray, names: Names) -> dict[str, np.ndarray]:
    columns = {count_of(species): rows[species] for species in names.species}
    if names.chains:
        columns |= {name: rows[name] for name in (*names.radii, "rg_all")}
    if names.species:
        own = (rows[species] for species in names.species if species not in names.of_tracers)
        columns["total"] = sum(own, np.zeros(len(rows), int))
    return columns


def in_time(
    record: Record, names: Names, span: tuple[float, float], most: int
) -> dict[str, np.ndarray]:
    """Return the counts and the radii between two times, thinned to at most so many points."""
    rows = _rows(record, span)
    time = thin(rows["time"], most)
    return {
        f"series_{name}": np.array([time, thin(column, most)])
        for name, column in _columns(rows, names).items()
    }


def add_means(summary: Summary, record: Record, has_lifetimes: bool = True) -> None:
    """Add the links' and the chains' values, verdicts and curves over a summary's span."""
    rows, species = _rows(record, summary.span), summary.names.species
    if not len(rows):
        raise ValueError(
            f"{record.folder} has no update after its equilibration of {summary.span[0]:g}: the "
            f"run has reached t = {summary.span[1]:g}. Run it for longer."
        )
    for name, column in _columns(rows, summary.names).items():
        summary.values[name] = statistics.mean(column)
        summary.values[f"drift_{name}"] = statistics.drift(column)
        if np.isfinite(column).all():
            summary.steady[name] = statistics.verdict(column)
            summary.independent[name] = statistics.independent_samples(column)
    if {"pp", "pb"} <= set(species):
        summary.values["x"] = statistics.ratio(rows["pp"], rows["pp"] + rows["pb"])
        summary.values["y"] = statistics.ratio(rows["pb"], rows["pp"] + rows["pb"])
    for name in species if has_lifetimes else ():
        _add_lifetimes(summary, record, name)


def _add_lifetimes(summary: Summary, record: Record, species: str) -> None:
    (start, end), times = summary.span, record.block_times
    times = times[(times >= start * (1 - 1e-12)) & (times <= end)]
    if len(times) < 2:
        return
    wanted = np.linspace(times[0], times[-1], _ERROR_BLOCKS + 1)
    ends = np.unique(times[np.abs(times - wanted[:, None]).argmin(axis=1)]).tolist()

    def blocks(quantity: str, cause: str | None = None) -> list:
        spans = pairwise(ends)
        return [record.histogram(species, quantity, cause, start=a, end=b) for a, b in spans]

    def alive(quantity: str) -> list:
        return [record.histogram(species, quantity, end=time) for time in ends]

    def totals(histograms: list) -> np.ndarray:
        return np.array([histogram.total for histogram in histograms])

    def add(name: str, value: Estimate, tops: Iterable[float], bottoms: np.ndarray) -> None:
        """Seeds are pooled by a ratio's two sums, since a mean of ratios is biased."""
        summary.values[f"{name}_{species}"] = value
        summary.tallies[f"{name}_{species}"] = float(sum(tops)), float(sum(bottoms))

    ages = alive("age")
    for name, living in (("lifetime", ages), ("persistence", alive("persistence_age"))):
        lived = map(lifetimes.time_lived, ended := blocks(name), living, living[1:])
        add(name, lifetimes.mean_lifetime(ended, living), lived, totals(ended))
    lengths = blocks("length")
    forced = totals(blocks("lifetime", "forced")), totals(blocks("lifetime"))
    length = np.array([each.sum for each in lengths]), totals(lengths)
    add("forced", statistics.ratio(*forced), *forced)
    add("length", statistics.ratio(*length), *length)
    all_dead, all_lengths = (
        record.histogram(species, quantity, start=ends[0], end=ends[-1])
        for quantity in ("lifetime", "length")
    )
    # The last bin has no upper end, so it counts in the total and has no density.
    edges = all_lengths.edges[:-1]
    density = all_lengths.counts[:-1] / np.diff(edges) / (all_lengths.total or math.nan)
    survival = lifetimes.survival(all_dead, ages[0], ages[-1])
    summary.curves[f"survival_{species}"] = np.array(survival)
    summary.curves[f"lengths_{species}"] = np.array([(edges[1:] + edges[:-1]) / 2, density])


def geometry(model: object) -> dict[str, Estimate]:
    """Return for a Model the paper's volume fractions, and the bound on the number of links."""
    if not isinstance(model, Model):
        return {}
    polymer, sticky = model.n_polymers * model.polymer_length, model.n_bacteria * model.n_sticky
    cell, chain = (model.system().molecules[name].to_dict() for name in ("cell", "chain"))
    per_bead = chain["r0"] * math.pi * (chain["r0"] / 2 + _R_VOL) ** 2
    radius = cell["radius"] + _R_VOL
    per_cell = math.pi * radius**2 * (4 / 3 * radius + cell["length"])
    exact = {
        "volume_cells": model.n_bacteria * per_cell / model.L**3,
        "volume_chains": polymer * per_bead / model.L**3,
        "max_links": min(polymer, (polymer + sticky) // 2),
    }
    return {name: Estimate(value, 0) for name, value in exact.items()}
