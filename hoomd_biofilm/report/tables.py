"""The report's tables."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from hoomd_biofilm.jobs.titles import value_text
from hoomd_biofilm.measure.statistics import or_bound, with_error
from hoomd_biofilm.model.parameters import Model
from hoomd_biofilm.paper import families, verdicts
from hoomd_biofilm.paper.evidence import UNDECIDED
from hoomd_biofilm.paper.readings import Reading
from hoomd_biofilm.paper.verdicts import Verdict
from hoomd_biofilm.results.pooling import axes, models
from hoomd_biofilm.results.pooling.points import Point, interval, window, with_interval
from hoomd_biofilm.results.pooling.study import PooledStudy
from hoomd_biofilm.results.quantities import count_of
from hoomd_biofilm.results.table import columns_of, in_si
from hoomd_biofilm.units import Units

_VERDICT_COLUMNS = [
    "claim", "reading", "variant", "beyond_paper", "verdict", "cases", "box", "seeds", "window",
    "young", "drifting", "temperature", "evidence",
]  # fmt: skip


_PARAMETERS = Model.names()


def parameter_columns(model: Any, seed: bool = False) -> dict[str, Any]:
    """Return every parameter, with a column for each species, and for each path of a System."""
    names = [name for name in _PARAMETERS if hasattr(model, name) and (seed or name != "seed")]
    columns: dict[str, Any] = {}
    for name in names:
        value = getattr(model, name)
        if isinstance(value, Mapping):
            columns |= {f"{name}_{species}": each for species, each in value.items()}
        else:
            columns[name] = value
    if not isinstance(model, Model):
        for path, value in models.system_of(model).parameters().items():
            if path not in _PARAMETERS:
                columns[models.SYSTEM + path] = (
                    value_text(value) if isinstance(value, tuple) else value
                )
    return columns


def _table(rows: list[dict[str, Any]], owners: Sequence[Any]) -> pd.DataFrame:
    """Return rows as a table. A Model has values at the paths of the Systems beside it too."""
    paths = list(dict.fromkeys(k for row in rows for k in row if k.startswith(models.SYSTEM)))
    for row, model in zip(rows, owners, strict=True):
        if paths and isinstance(model, Model):
            row |= parameter_columns(models.Amended(model.system()), seed="seed" in row)
    return pd.DataFrame(rows)


def point_row(point: Point, *names: str) -> dict[str, Any]:
    """Return a point's parameters and the named values."""
    start, end = point.span
    head = parameter_columns(point.model_in_force) | point.shear | point.experiment
    head |= {"seeds": len(point.seeds), "state": point.state, "young": point.young}
    head |= {"errors": point.errors, "latest_start": start, "earliest_end": end}
    return head | columns_of({name: point[name] for name in names}, head)


def of_points(points: list[Point], units: Units | None = None) -> pd.DataFrame:
    """Return a row for each point."""
    quantities = {k: v for point in points for k, v in point.quantities.items() if not v.against}
    rows = [point_row(point, *quantities) for point in points]
    kinds = {name: each.unit for name, each in quantities.items()}
    return _table([row | in_si(row, kinds, units) for row in rows], [each.model for each in points])


def of_sheared(points: list[Point], units: Units | None = None) -> pd.DataFrame:
    """Return a row for each point under a drive."""
    return of_points(points, units).assign(
        outcome=[point.outcome or None for point in points],
        links_state=[point.state_of("total") for point in points],
    )


def of_stages(stages: list[Point], units: Units | None = None) -> pd.DataFrame:
    """Return a row for each stage of each point that has stages."""
    table = of_sheared(stages, units).dropna(axis="columns", how="all")
    return table.assign(does=[stage.description for stage in stages])


def _mechanics(point: Point) -> dict[str, str]:
    names = {"G'": "storage", "G''": "loss", "Viscosity": "viscosity"}
    return {heading: or_bound(point[name]) for heading, name in names.items()}


def _states(point: Point) -> dict[str, str]:
    """Return the verdict on the response to a drive, and the one on links and chains."""
    has_outcome = point.outcome and point.finished and not point.ran_hot
    state = point.outcome if has_outcome else point.state
    return {"state": state, "state of links": point.state_of("total")}


def model_labels(points: list[Point]) -> list[str]:
    """Name the points by what differs between them, apart from their shear and their stage."""
    settings = []
    for row, point in zip(axes.brief_settings(points), points, strict=True):
        own = families.without(row, *point.shear, "stage", "branch")
        settings.append({axes.short_name(name): value for name, value in own.items()})
    return families.labels(settings)[1]


def sheared_overview(points: list[Point]) -> pd.DataFrame:
    """Return the main columns of `of_sheared` as text."""
    if not points:
        return pd.DataFrame()
    rows = [
        {"model": model, "protocol": point.description}
        | {"from": f"{point.shear['branch']:g}", "seeds": len(point.seeds)}
        | _mechanics(point)
        | {"links": with_error(point["total"]), "measured kT": with_error(point["kT"])}
        | _states(point)
        for model, point in zip(model_labels(points), points, strict=True)
    ]
    return pd.DataFrame(rows)


def stages_overview(stages: list[Point]) -> pd.DataFrame:
    """Return the main columns of `of_stages` as text."""
    if not stages:
        return pd.DataFrame()
    species = dict.fromkeys(name for stage in stages for name in stage.names.species)
    rows = [
        {"job": model, "from": f"{stage.experiment['branch']:g}"}
        | {"stage": stage.experiment["stage"], "does": stage.description}
        | {"means": "{:g} to {:g}".format(*stage.span), "seeds": len(stage.seeds)}
        | {f"N_{name}": with_error(stage[count_of(name)]) for name in species}
        | _mechanics(stage)
        | {"J": with_error(stage["compliance"])}
        | _states(stage)
        for model, stage in zip(model_labels(stages), stages, strict=True)
    ]
    table = pd.DataFrame(rows)
    return table.loc[:, ~table.isin(["", "-"]).all()]


def overview(points: list[Point]) -> tuple[str, pd.DataFrame]:
    """Return the parameters that all points share, and the main values as text."""
    unusual = list(dict.fromkeys(name for point in points for name in point.model.unusual()))
    if any(models.is_papers(point.model) for point in points):
        unusual += families.SHOWN_AT_DEFAULT
    if all("system.box" in point.model.unusual() for point in points):
        unusual = [name for name in unusual if name != "L"]  # That is no edge of such a box.
    if len(models.time_steps(point.model for point in points)) > 1:
        unusual.append("dt")
    names = [name for name in _PARAMETERS if name in unusual]
    names += sorted(name for name in unusual if name not in _PARAMETERS)
    rows = [models.values_of(point.model, names) for point in points]
    table = pd.DataFrame({name: value_text(row.get(name, "-")) for name in names} for row in rows)
    shared = [name for name in names if table[name].nunique() == 1]
    common = families.text(dict(table.loc[0, shared]), exact=False)
    table = table.drop(columns=shared).rename(columns=lambda name: name.removeprefix(models.SYSTEM))
    if len({window([point]) for point in points}) > 1:
        table["means"] = [window([point]) for point in points]
    table["seeds"] = [len(point.seeds) for point in points]
    species = dict.fromkeys(name for point in points for name in point.names.species)
    headings = {f"N_{name}": count_of(name) for name in species}
    if {"pp", "pb"} <= set(species):
        headings["x"] = "x"
    headings |= {f"life {name}": f"lifetime_{name}" for name in species}
    if not species:
        headings = {name: name for point in points for name in point.names.radii}
    for heading, name in headings.items():
        table[heading] = [with_error(point[name]) for point in points]
    states = [
        "steady, but young" if point.state == "steady" and point.young else point.state
        for point in points
    ]
    return common, table.assign(state=states)


def of_fits(found: PooledStudy) -> pd.DataFrame:
    """Return a row for each curve x(r): its crossing, and its fit or the refusal."""
    rows = []
    for family, fit in found.competitions:
        row = parameter_columns(family.points[0].model)
        del row["r"]
        row["seeds"] = min(len(point.seeds) for point in family.points)
        row["young"] = any(point.young for point in family.points)
        for name in ("r_star", "r_star_fit", "r0", "alpha", "beta"):
            draws = fit.draws.get(name)
            numbers = (math.nan,) * 3 if draws is None else (draws[0], *interval(draws))
            row |= dict(zip((name, f"{name}_low", f"{name}_high"), numbers, strict=True))
        row |= {"fit": fit.verdict, "chi2": fit.chi2, "freedom": fit.freedom, "p": fit.p_value}
        rows.append(row | {f"power_law_{name}": value for name, value in fit.comparison.items()})
    return pd.DataFrame(rows)


def of_claims(found: PooledStudy) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return `of_verdicts` for these findings."""
    return of_verdicts(verdicts.judge(found)[1])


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
                "variant": families.text(verdict.variant, exact=False),
                "beyond_paper": verdict.beyond_paper,
            }
            rows.append(
                head
                | {"verdict": verdict.word, "cases": verdict.tally}
                | verdict.conditions
                | {"evidence": " | ".join(verdict.evidence)}
            )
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


def fits_overview(found: PooledStudy) -> pd.DataFrame:
    """Return the main columns of `of_fits` as text."""
    if not found.competitions:
        return pd.DataFrame()
    _, names = families.labels([family.shown() for family in found.along_r])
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
