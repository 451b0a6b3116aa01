"""The tables of the competition fit and of the verdicts."""

import math
from typing import Any

import pandas as pd

from hoomd_biofilm.paper import verdicts
from hoomd_biofilm.paper.evidence import UNDECIDED
from hoomd_biofilm.paper.readings import Reading
from hoomd_biofilm.paper.sweeps import PaperStudy, shown
from hoomd_biofilm.paper.verdicts import Verdict
from hoomd_biofilm.report.tables import model_columns
from hoomd_biofilm.results.pooling.points import interval, with_interval
from hoomd_biofilm.results.pooling.settings import as_text, labels_of, without

_FITTED = ("r_star", "r_star_fit", "r0", "alpha", "beta")
_POWER_LAW = "c = {c:.3g}, beta = {beta:.3g}, chi2 = {chi2:.3g} on {n}"
_VERDICT_COLUMNS = [
    "claim", "reading", "variant", "beyond_paper", "verdict", "cases", "box", "seeds", "window",
    "young", "drifting", "temperature", "evidence",
]  # fmt: skip


def of_fits(study: PaperStudy) -> pd.DataFrame:
    """Return a row for each curve x(r): its crossing, and its fit or the refusal."""
    rows = []
    for sweep, fit in study.competitions:
        row = without(model_columns(sweep.points[0].model), "r")
        row["seeds"] = min(len(point.seeds) for point in sweep.points)
        row["young"] = any(point.young for point in sweep.points)
        for name in _FITTED:
            draws = fit.draws.get(name)
            numbers = (math.nan,) * 3 if draws is None else (draws[0], *interval(draws))
            row |= dict(zip((name, f"{name}_low", f"{name}_high"), numbers, strict=True))
        row |= {"fit": fit.verdict, "chi2": fit.chi2, "freedom": fit.freedom, "p": fit.p_value}
        rows.append(row | {f"power_law_{name}": value for name, value in fit.comparison.items()})
    return pd.DataFrame(rows)


def of_verdicts(judged: list[Verdict]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a row for each verdict, and a row for each case behind them."""
    rows: list[dict[str, Any]] = []
    details = []
    for claim, _, cells in verdicts.side_by_side(judged):
        if not cells:
            untested = f"none: it needs a sweep of {claim.needs}"
            rows.append({"claim": claim.statement, "verdict": UNDECIDED, "cases": untested})
        for verdict in cells.values():
            head = {
                "claim": claim.statement,
                "reading": verdict.reading.name,
                "variant": as_text(verdict.variant),
                "beyond_paper": verdict.beyond_paper,
            }
            row = head | {"verdict": verdict.word, "cases": verdict.tally} | verdict.conditions
            rows.append(row | {"evidence": " | ".join(verdict.evidence)})
            details += [
                head
                | {"case": verdicts.case_name(case), "verdict": case.verdict}
                | verdicts.conditions(claim, case.points)
                | {"evidence": case.evidence, "rule": claim.rule}
                for case in verdict.cases
            ]
    return pd.DataFrame(rows, columns=_VERDICT_COLUMNS), pd.DataFrame(details)


def by_reading(held: list[Reading], judged: list[Verdict]) -> pd.DataFrame:
    """Return the verdicts side by side: a row for each claim, and a column for each reading."""
    return pd.DataFrame(
        {"claim": claim.statement, "variant": heading}
        | {reading.name: str(cells.get(reading, "-")) for reading in held}
        for claim, heading, cells in verdicts.side_by_side(judged)
    )


def fits_overview(study: PaperStudy) -> pd.DataFrame:
    """Return the main columns of `of_fits` as text."""
    _, names = labels_of([shown(sweep) for sweep in study.along_r])
    rows = []
    for name, (_, fit) in zip(names, study.competitions, strict=True):
        row = {"curve": name}
        for key in _FITTED:
            row[key] = with_interval(fit.draws[key]) if key in fit.draws else "-"
        row["chi2"] = f"{fit.chi2:.3g} on {fit.freedom}" if fit.freedom else "-"
        row["fit"] = fit.verdict
        plain = _POWER_LAW.format(**fit.comparison, n=fit.freedom + 1) if fit.comparison else "-"
        row["logit x = c - beta ln r"] = plain
        rows.append(row)
    return pd.DataFrame(rows)
