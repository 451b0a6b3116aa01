"""The measurements of one run that need no frames: counts, lifetimes and the stress."""

import math
from itertools import pairwise

import numpy as np

from hoomd_biofilm.measure import lifetimes, statistics
from hoomd_biofilm.measure.statistics import Estimate, thin
from hoomd_biofilm.model.parameters import Model
from hoomd_biofilm.results.quantities import Names, count_of
from hoomd_biofilm.results.stages_bridge import measure_shear
from hoomd_biofilm.runs.storage.record import Record

Values = dict[str, Estimate]
Curves = dict[str, np.ndarray]

_ERROR_BLOCKS = 10
# The paper's excluded radius around a bead.
_R_VOL = 0.5


def measure(
    record: Record, names: Names, start: float, notes: list[str]
) -> tuple[tuple[float, float], Values, dict[str, str], Curves]:
    """Return the span from ``start`` to the last checkpoint, with values, verdicts, curves.

    Add to ``notes`` why a value is missing.
    """
    if not 0 <= start < math.inf:
        raise ValueError(f"equilibration = {start} is not a time from 0 on.")
    end = record.time
    values, steady, curves = measure_span(record, names, start, end)
    curves |= series_curves(record.series[record.series["time"] < end * (1 - 1e-12)], names)
    if record.shear:
        more_values, verdicts, more_curves = measure_shear(record, start, None, notes)
        values, steady, curves = values | more_values, steady | verdicts, curves | more_curves
    if isinstance(record.model, Model):
        values |= _geometry(record.model)
    return (float(start), end), values, steady, curves


def _columns(rows: np.ndarray, names: Names) -> dict[str, np.ndarray]:
    columns = {count_of(species): rows[species] for species in names.species}
    if names.chains:
        columns |= {name: rows[name] for name in (*names.radii, "rg_all")}
    if names.species:
        columns["total"] = np.sum([rows[species] for species in names.species], axis=0)
    return columns


def series_curves(rows: np.ndarray, names: Names, most: int = 500) -> Curves:
    """Return the counts and the radii of some rows of the series, thinned."""
    time = thin(rows["time"], most)
    return {
        f"series_{name}": np.array([time, thin(column, most)])
        for name, column in _columns(rows, names).items()
    }


def measure_span(
    record: Record, names: Names, start: float, end: float, has_lifetimes: bool = True
) -> tuple[Values, dict[str, str], Curves]:
    """Return the links' and the chains' values, verdicts and curves between two times."""
    first, last = record.series["time"].searchsorted(np.multiply([start, end], 1 - 1e-12))
    kept = record.series[first:last]
    if not len(kept):
        raise ValueError(
            f"{record.folder} has no update after its equilibration of {start:g}: the run has "
            f"reached t = {end:g}. Run it for longer."
        )
    columns = _columns(kept, names)
    values = {name: statistics.mean(column) for name, column in columns.items()}
    if {"pp", "pb"} <= set(names.species):
        values["x"] = statistics.ratio(kept["pp"], kept["pp"] + kept["pb"])
        values["y"] = statistics.ratio(kept["pb"], kept["pp"] + kept["pb"])
    values |= {f"drift_{name}": statistics.drift(column) for name, column in columns.items()}
    steady = {
        name: statistics.verdict(column)
        for name, column in columns.items()
        if np.isfinite(column).all()
    }
    curves: Curves = {}
    if has_lifetimes:
        for species in names.species:
            more_values, more_curves = _links(record, species, start, end)
            values, curves = values | more_values, curves | more_curves
    return values, steady, curves


def _links(record: Record, species: str, start: float, end: float) -> tuple[Values, Curves]:
    times = record.block_times
    times = times[(times >= start * (1 - 1e-12)) & (times <= end)]
    if len(times) < 2:
        return {}, {}
    wanted = np.linspace(times[0], times[-1], _ERROR_BLOCKS + 1)
    ends = np.unique(times[np.abs(times - wanted[:, None]).argmin(axis=1)]).tolist()

    def blocks(quantity: str, cause: str | None = None) -> list:
        spans = pairwise(ends)
        return [record.histogram(species, quantity, cause, start=a, end=b) for a, b in spans]

    def alive(quantity: str) -> list:
        return [record.histogram(species, quantity, end=time) for time in ends]

    def totals(histograms: list) -> np.ndarray:
        return np.array([histogram.total for histogram in histograms])

    dead, ages, lengths = blocks("lifetime"), alive("age"), blocks("length")
    ended, lasting = blocks("persistence"), alive("persistence_age")
    torn, length_sums = totals(blocks("lifetime", "forced")), [each.sum for each in lengths]
    values = {
        "lifetime": lifetimes.mean_lifetime(dead, ages),
        "persistence": lifetimes.mean_lifetime(ended, lasting),
        "forced": statistics.ratio(torn, totals(dead)),
        "length": statistics.ratio(np.array(length_sums), totals(lengths)),
    }
    # Each is a ratio of two sums. Seeds are pooled by those, since a mean of ratios is biased.
    ratios = {
        "lifetime": (sum(map(lifetimes.time_lived, dead, ages, ages[1:])), totals(dead).sum()),
        "persistence": (
            sum(map(lifetimes.time_lived, ended, lasting, lasting[1:])),
            totals(ended).sum(),
        ),
        "forced": (torn.sum(), totals(dead).sum()),
        "length": (sum(length_sums), totals(lengths).sum()),
    }
    for name, (top, bottom) in ratios.items():
        values[f"tally_top_{name}"] = Estimate(float(top), 0)
        values[f"tally_bottom_{name}"] = Estimate(float(bottom), 0)
    all_dead, all_lengths = (
        record.histogram(species, quantity, start=ends[0], end=ends[-1])
        for quantity in ("lifetime", "length")
    )
    # The last bin has no upper end, so it counts in the total and has no density.
    edges = all_lengths.edges[:-1]
    density = all_lengths.counts[:-1] / np.diff(edges) / (all_lengths.total or math.nan)
    curves = {
        "survival": np.array(lifetimes.survival(all_dead, ages[0], ages[-1])),
        "lengths": np.array([(edges[1:] + edges[:-1]) / 2, density]),
    }
    return (
        {f"{name}_{species}": value for name, value in values.items()},
        {f"{name}_{species}": curve for name, curve in curves.items()},
    )


def _geometry(model: Model) -> Values:
    """The paper's volume fractions, by its formulas, and the bound on the number of links."""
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
