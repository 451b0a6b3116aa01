"""All that the paper adds to a report."""

import re
import textwrap
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
import pandas as pd

from hoomd_biofilm.helpers.data import grouped
from hoomd_biofilm.model.parameters import Model
from hoomd_biofilm.paper import ageing, claims, verdicts
from hoomd_biofilm.paper.competition import FITTED
from hoomd_biofilm.paper.evidence import UNDECIDED
from hoomd_biofilm.paper.figures import FIGURES
from hoomd_biofilm.paper.readings import LETTERS
from hoomd_biofilm.paper.sweeps import PaperStudy, shown
from hoomd_biofilm.paper.verdicts import Verdict
from hoomd_biofilm.report.parts import Paragraph, Plot, Supplement, Table, render
from hoomd_biofilm.report.symbols import MEANINGS
from hoomd_biofilm.results.pooling.axes import Sweep
from hoomd_biofilm.results.pooling.points import interval, window, with_interval
from hoomd_biofilm.results.pooling.settings import labels_of
from hoomd_biofilm.results.pooling.study import PooledStudy

_AXES = re.compile(r"(r|K_CL|E_e|E_a|tau_G|scheme)(\.p[pb])?")
_ON_CROSSOVERS = (
    f"There are {MEANINGS['pp']} (pp), and {MEANINGS['pb']} (pb). The crossover r* is "
    f"{MEANINGS['r*']}."
)
_ON_FITS = (
    "Brackets are 95% bootstrap intervals. One from a single seed omits the scatter between "
    "packings."
)
_POWER_LAW = "c = {c:.3g}, beta = {beta:.3g}, chi2 = {chi2:.3g} on {n}"
_MARKS = (
    "young: the runs are younger than the paper's. mixed ages: points of different time windows "
    "are compared. dt varies: so are points of different time steps. hot: at some point the time "
    "step is unstable, or beads are hot. A dash: there is no such sweep. The report has each "
    "verdict's evidence, box, time window and temperature."
)


def supplement(pooled: PooledStudy) -> Supplement:
    """Return the paper's figures, fits and verdicts for these points."""
    study = PaperStudy(pooled)
    added = Supplement(draws=partial(_is_in_the_figures, study))
    for name, (draw, needs) in FIGURES.items():
        added.figures[name] = partial(_with_readings, draw, study), needs
    if study.along_r:
        added.findings = [Paragraph(_ON_CROSSOVERS, crossovers(study))]
        added.sections = [Table("The competition model", _ON_FITS, fits_overview(study))]

    if lines := ageing.in_words(study.points):
        text = f"Ageing of x, {MEANINGS['x']}. The figure ageing has every point:"
        added.findings = [*added.findings, Paragraph(text, lines[:2])]

    held, judged = verdicts.judge(study)
    if _is_decided(judged):
        counts = Counter(each.word for each in judged)
        tally = ", ".join(f"{word}: {count}" for word, count in sorted(counts.items()))
        text = f"Verdicts on the paper's claims, which are listed below: {tally}."
        added.findings = [*added.findings, Paragraph(text)]
    added.tables = dict.fromkeys(("claims", "claim_cases", "claims_by_reading"), pd.DataFrame())
    is_plain = not pooled.staged and all(isinstance(each.model, Model) for each in pooled.at_rest)
    if judged or is_plain:
        added.tables["claims"], added.tables["claim_cases"] = verdicts.tables_of(judged)
        added.tables["claims_by_reading"] = by_reading = verdicts.by_reading(held, judged)
        rows = grouped(verdicts.side_by_side(judged), lambda row: _is_decided(row[2].values()))
        values = {"readings": held, "rows": rows.get(True), "open_rows": rows.get(False)}
        added.html = render("hoomd_biofilm.paper", "claims.html", claims=claims.CLAIMS, **values)
        meanings = [f"Reading {each.name}: {each.meaning}" for each in held if each in LETTERS]
        added.printed = ["", *meanings, _in_short(judged, by_reading)]
    return added


def _with_readings(draw: Callable[[PaperStudy], Plot], study: PaperStudy) -> Plot:
    """Draw a figure, and explain in its caption the readings that its titles name."""
    plot = draw(study)
    named = {title.get("reading") for title in plot.titles}
    notes = [f"Reading {name}: {each.meaning}." for each, name in LETTERS.items() if name in named]
    return plot._replace(caption=" ".join([plot.caption, *notes]))


def _is_decided(judged: Iterable[Verdict]) -> bool:
    return any(verdict.word != UNDECIDED for verdict in judged)


def _in_short(judged: list[Verdict], by_reading: pd.DataFrame) -> str:
    if _is_decided(judged):
        return f"\n{by_reading.to_string(index=False)}\n{textwrap.fill(_MARKS)}\n"
    if judged and all(verdict.conditions["seeds"] == "1" for verdict in judged):
        return "A verdict on the paper's claims needs two seeds or more."
    return "These jobs decide none of the paper's claims. The report says what each needs."


def _is_in_the_figures(study: PaperStudy, sweep: Sweep) -> bool:
    has_its_species = all(list(point.names.species) == ["pp", "pb"] for point in sweep.points)
    if not (has_its_species and _AXES.fullmatch(sweep.axis)):
        return False
    drawn = study.along_r + study.along_K + study.along_tau_G + study.along_E_a + study.maps
    points = study.points if sweep.axis == "scheme" else [p for each in drawn for p in each.points]
    return set(sweep.points) <= set(points)


def crossovers(study: PaperStudy) -> list[str]:
    """Return a line for each curve x(r): where it falls through 1/2, or that it does not."""
    common, names = labels_of([each.settings() for each in study.along_r])
    lines = []
    for name, (sweep, fit) in zip(names, study.competitions, strict=True):
        r, r_star = sweep.values, fit.draws["r_star"]
        where = f"At {name or common}"
        if np.isnan(r_star[0]):
            lines.append(f"{where}, there is no crossover between r = {r[0]:g} and {r[-1]:g}.")
            continue
        caveats = [f"means over {window(sweep.points)}"]
        if sweep.has_a_lone_seed:
            caveats.append("one seed, so no error")
            value = f"about {r_star[0]:.2g}"
        else:
            low, high = interval(r_star)
            value = f"{r_star[0]:.3g}, with a 95% interval of {low:.3g} to {high:.3g}"
        if sweep.gaps or not all(point.finished for point in sweep.points):
            caveats.append("unfinished")
        above = max(np.searchsorted(r, r_star[0]), 1)
        lines.append(
            f"{where}, r* is {value}. It lies between the points at r = {r[above - 1]:g} and "
            f"{r[above]:g} ({'; '.join(caveats)})."
        )
    return lines


def fits_overview(study: PaperStudy) -> pd.DataFrame:
    """Return each curve's crossing and fit as text."""
    _, names = labels_of([shown(sweep) for sweep in study.along_r])
    rows = []
    for name, (_, fit) in zip(names, study.competitions, strict=True):
        row = {"curve": name}
        for key in FITTED:
            row[key] = with_interval(fit.draws[key]) if key in fit.draws else "-"
        row["chi2"] = f"{fit.chi2:.3g} on {fit.freedom}" if fit.freedom else "-"
        row["fit"] = fit.verdict
        plain = _POWER_LAW.format(**fit.comparison, n=fit.freedom + 1) if fit.comparison else "-"
        row["logit x = c - beta ln r"] = plain
        rows.append(row)
    return pd.DataFrame(rows)
