"""The report's tables."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

import pandas as pd

import hoomd_biofilm as hb
from analysis import claims, families
from analysis.findings import Findings
from analysis.points import Job, Point, interval, with_interval
from analysis.quantities import LABELS, SHEAR_LABELS
from hoomd_biofilm.measure.statistics import Estimate, or_bound, with_error
from hoomd_biofilm.model.parameters import PARAMETERS
from hoomd_biofilm.rheology.protocol import Protocol
from hoomd_biofilm.sweep.titles import value_text

# What the paper itself varies. Any other parameter makes a variant, with a verdict of its own.
_SWEPT = ("r", "E_e", "K_CL", "tau_G", "E_a")


def parameter_columns(model: hb.Model, seed: bool = False) -> dict[str, Any]:
    """Return every parameter, with a column for each species."""
    columns: dict[str, Any] = {}
    for name in PARAMETERS:
        value = getattr(model, name)
        if isinstance(value, Mapping):
            columns |= {f"{name}_{species}": each for species, each in value.items()}
        elif seed or name != "seed":
            columns[name] = value
    return columns


def _with_errors(values: Mapping[str, Estimate]) -> dict[str, float]:
    return {
        name + suffix: number
        for name, estimate in values.items()
        for suffix, number in zip(("", "_error"), estimate, strict=True)
    }


def point_row(point: Point, *names: str) -> dict[str, Any]:
    """Return a point's parameters and the named values."""
    head = (
        parameter_columns(point.model)
        | point.shear
        | {"seeds": len(point.seeds), "state": point.state}
    )
    starts, ends = zip(*(summary.span for summary in point.seeds.values()), strict=True)
    head |= {"latest_start": max(starts), "earliest_end": min(ends)}
    return head | _with_errors({name: point[name] for name in names})


def of_jobs(jobs: list[Job]) -> pd.DataFrame:
    """Return a row for each job, with or without data."""
    rows = []
    for job in jobs:
        row = {"job": job.folder.name, "finished": job.finished, "note": job.note}
        row |= parameter_columns(job.model, seed=True) if job.model else {}
        row |= job.shear
        if summary := job.summary:
            row |= {"start": summary.span[0], "end": summary.span[1]}
            row |= {f"steady_{name}": word for name, word in summary.steady.items()}
            row |= _with_errors(dict.fromkeys(LABELS, Estimate()) | summary.values)
        rows.append(row)
    return pd.DataFrame(rows)


def of_points(points: list[Point]) -> pd.DataFrame:
    """Return a row for each point."""
    return pd.DataFrame([point_row(point, *LABELS) for point in points])


def of_sheared(points: list[Point]) -> pd.DataFrame:
    """Return a row for each point under shear."""
    names = [*SHEAR_LABELS, *(name for name in LABELS if any(p.has(name) for p in points))]
    return pd.DataFrame([point_row(point, *names) for point in points])


def sheared_overview(points: list[Point]) -> pd.DataFrame:
    """Return the main columns of `of_sheared` as text."""
    if not points:
        return pd.DataFrame()
    _, models = families.labels([{"K_CL": p.model.K_CL} | p.model.unusual() for p in points])
    rows = [
        {"model": model, "protocol": str(Protocol.from_dict(point.shear))}
        | {"from": f"{point.shear['branch']:g}", "seeds": len(point.seeds)}
        | {SHEAR_LABELS[name]: or_bound(point[name]) for name in ("storage", "loss", "viscosity")}
        | {"links": with_error(point["total"]), "kT": with_error(point["kT"])}
        | {"stress": point.steady_stress if point.finished else "unfinished"}
        for model, point in zip(models, points, strict=True)
    ]
    return pd.DataFrame(rows)


def overview(points: list[Point]) -> tuple[str, pd.DataFrame]:
    """Return the parameters that all points share, and the main values as text."""
    unusual = [point.model.unusual() for point in points]
    names = [n for n in PARAMETERS if n in _SWEPT[:3] or any(n in each for each in unusual)]
    table = pd.DataFrame([{n: value_text(getattr(p.model, n)) for n in names} for p in points])
    shared = [name for name in names if table[name].nunique() == 1]
    common = families.text(dict(table.loc[0, shared]), exact=False)
    table = table.drop(columns=shared).assign(seeds=[len(point.seeds) for point in points])
    headings = {
        "N_pp": "pp",
        "N_pb": "pb",
        "x": "x",
        "life pp": "lifetime_pp",
        "life pb": "lifetime_pb",
    }
    for heading, name in headings.items():
        table[heading] = [with_error(point[name]) for point in points]
    return common, table.assign(state=[point.state for point in points])


def of_fits(found: Findings) -> pd.DataFrame:
    """Return a row for each curve x(r): its crossing, and its fit or the refusal."""
    rows = []
    for family, fit in found.competitions:
        row = parameter_columns(family.points[0].model)
        del row["r"]
        row["seeds"] = min(len(point.seeds) for point in family.points)
        for name in ("r_star", "r_star_fit", "r0", "alpha", "beta"):
            draws = fit.draws.get(name)
            numbers = (math.nan,) * 3 if draws is None else (draws[0], *interval(draws))
            row |= dict(zip((name, f"{name}_low", f"{name}_high"), numbers, strict=True))
        row |= {"fit": fit.verdict, "chi2": fit.chi2, "freedom": fit.freedom, "p": fit.p_value}
        rows.append(row | {f"power_law_{name}": value for name, value in fit.comparison.items()})
    return pd.DataFrame(rows)


def of_claims(found: Findings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the verdict on each claim in each variant of the model, and the cases behind them."""
    everywhere = [point.model.unusual() for point in found.points]
    shared = {k for k, v in everywhere[0].items() if all(each.get(k) == v for each in everywhere)}
    verdicts, details = [], []
    for claim in claims.CLAIMS:
        variants = defaultdict(list)
        for case in claim.cases(found):
            own = {k: v for k, v in case.settings.items() if k in _SWEPT}
            rest = {k: v for k, v in case.settings.items() if k not in own and k not in shared}
            variant = families.text(rest, exact=False)
            variants[variant].append(case)
            details.append(
                {
                    "claim": claim.statement,
                    "variant": variant,
                    "case": families.text(own, exact=False),
                    "verdict": case.verdict,
                    "evidence": case.evidence,
                    "drifting": _drifting(case.points),
                    "rule": claim.rule,
                }
            )
        for variant, cases in sorted(variants.items()) or [("", [])]:
            counts = Counter(case.verdict for case in cases)
            verdicts.append(
                {
                    "claim": claim.statement,
                    "variant": variant,
                    "verdict": claims.combine(list(counts)),
                    "cases": ", ".join(f"{word}: {n}" for word, n in sorted(counts.items()))
                    or f"none: it needs a sweep of {claim.needs}",
                    "drifting": _drifting([point for case in cases for point in case.points]),
                }
            )
    return pd.DataFrame(verdicts), pd.DataFrame(details)


def _drifting(points: list[Point]) -> str:
    distinct = {id(point): point for point in points}.values()
    count = sum(point.steady == "drifting" for point in distinct)
    return f"{count} of {len(distinct)} points" if distinct else ""


def fits_overview(found: Findings) -> pd.DataFrame:
    """Return the main columns of `of_fits` as text."""
    if not found.competitions:
        return pd.DataFrame()
    _, names = families.labels([family.settings() for family in found.along_r])
    rows = []
    for name, (_, fit) in zip(names, found.competitions, strict=True):
        row = {"curve": name}
        for key in ("r_star", "r_star_fit", "r0", "alpha", "beta"):
            row[key] = with_interval(fit.draws[key]) if key in fit.draws else "-"
        plain = fit.comparison
        row["chi2"] = f"{fit.chi2:.3g} on {fit.freedom}" if fit.freedom else "-"
        row["fit"] = fit.verdict
        row["logit x = c - beta ln r"] = (
            "c = {c:.3g}, beta = {beta:.3g}, chi2 = {chi2:.3g} on {n}".format(
                **plain, n=fit.freedom + 1
            )
            if plain
            else "-"
        )
        rows.append(row)
    return pd.DataFrame(rows)
