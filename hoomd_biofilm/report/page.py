"""The report: from jobs' folders to tables, figures and one page in results/."""

import base64
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from hoomd_biofilm.helpers.files import write_json
from hoomd_biofilm.helpers.version import VERSION
from hoomd_biofilm.jobs.state import JobState
from hoomd_biofilm.jobs.titles import job_titles
from hoomd_biofilm.jobs.workspace import scan
from hoomd_biofilm.report import (
    advice,
    comparison,
    mechanics,
    methods,
    opening,
    reptate,
    settling,
    symbols,
    tables,
)
from hoomd_biofilm.report.figures import catalogue
from hoomd_biofilm.report.findings import controls, effects
from hoomd_biofilm.report.output import CAPTIONS, PAGE, replacing_report, save_table
from hoomd_biofilm.report.parts import NothingToDrawError, Paragraph, Supplement, Table, render
from hoomd_biofilm.results.job_values import Results
from hoomd_biofilm.results.pooling.gathering import gather, points_of, shared_units
from hoomd_biofilm.results.pooling.points import Job, without_data
from hoomd_biofilm.results.pooling.rows import of_points
from hoomd_biofilm.results.pooling.study import PooledStudy
from hoomd_biofilm.results.table import table_of

_MOST_PRINTED = 120
_NO_UNITS = "Give the study a table [units], and `init` it again: its jobs stay as they are."


def write(
    results: Path,
    folders: list[Path],
    compare: Sequence[Path],
    supplement: Callable[[PooledStudy], Supplement],
) -> None:
    """Report on whatever the jobs have computed, and name what they have not."""
    states = {folder: JobState.read(folder) for folder in folders}
    measurements = comparison.read(compare)
    units, on_units = shared_units(list(states.values()))
    if measurements and not units:
        raise ValueError(f"--compare needs physical units. {on_units or _NO_UNITS}")
    parents = {state.parent for state in states.values() if state.parent}
    states |= {folder: JobState.read(folder) for folder in parents - set(states)}
    jobs, names = gather(states), job_titles(states.values())
    pooled = points_of(jobs)
    verdicts = settling.paragraphs(pooled, states.values())
    gaps = [f"{j.folder.name[:8]}  {names[j.folder.name]}: {j.note}" for j in jobs if j.note]
    study = PooledStudy(pooled, without_data(jobs), units)
    if not study.at_rest:
        listed = "".join(f"\n  {gap}" for gap in gaps[:5])
        raise ValueError(
            f"No job has data past its equilibration yet. Use `run` or `submit`.{listed}"
        )

    (rankings, left_out), added = comparison.compare(study, measurements, jobs), supplement(study)
    notes = tables.notes_on(study.at_rest + study.sheared + study.stages)
    common, at_rest = tables.overview(study.at_rest, notes)
    sections, contents = tables_of(study, added, rankings)
    contents = {"jobs": _of_jobs(jobs, states)} | contents
    driven, resting = controls.effects_of(study)
    contents["effects"] = effects.table_of(driven + resting)
    job_ids, strays = scan(folders[0].parent)
    n_all, n_used = len(job_ids), sum(len(point.seeds) for point in pooled)
    headlines = [ranking.headline for ranking in rankings]
    on_data = {"Beside your data:": headlines, "Left out of the comparison:": left_out}
    paragraphs = [Paragraph(text, items) for text, items in on_data.items() if items]
    findings = opening.of(study, added, driven, resting)
    if verdicts and all(each.doubt for each in driven + resting):  # Noise makes no headline.
        paragraphs += [each._replace(is_lead=True) for each in verdicts]
        paragraphs += [each._replace(is_lead=False) for each in findings]
    else:
        paragraphs += findings + verdicts
    next_steps = advice.of(study, states, driven + resting, n_all > len(jobs))
    title = ", ".join(sorted({name for folder in folders for name in states[folder].studies}))
    with replacing_report(results, contents) as new:
        reptate.write(study, new / "reptate")
        methods.write(study, states, new, has_effects=bool(driven or resting))
        for name, table in contents.items():
            if len(table):
                save_table(table, new / f"{name}.csv")
        figures, absent = _draw(study, added, rankings, contents, new)
        page = render(
            __package__, PAGE, version=VERSION, n_jobs=len(jobs), n_used=n_used, n_all=n_all,
            common=common, on_units=on_units, opening=paragraphs, supplement=added.html,
            figures=figures, absent=absent, gaps=gaps, strays=strays,
            title=title, next_steps=next_steps, files=[k for k in contents if len(contents[k])],
            sections=[*added.sections, *sections.values(), at_rest],
        )  # fmt: skip
        (new / PAGE).write_text(symbols.explained(page), encoding="utf-8")
        write_json(new / CAPTIONS, {each["name"]: each["caption"] for each in figures})

    print(f"\n{n_used} of {len(jobs)} job(s) have data in this report.")
    print(*(f"\n{paragraph}" for paragraph in paragraphs + next_steps), sep="\n")
    print(f"\n{common}\n{textwrap.fill(on_units)}".rstrip())
    for heading, caption, text, _ in (at_rest, *sections.values()):
        if len(text):
            print(f"\n{heading}\n{text.to_string(index=False, max_rows=_MOST_PRINTED)}")
            print(textwrap.fill(caption))
    print(*added.printed, sep="\n")
    if gaps:
        print(f"{len(gaps)} of {len(jobs)} job(s) need attention:", *gaps[:10], sep="\n  ")
    if n_all > len(jobs):
        print(f"This report covers {len(jobs)} of the workspace's {n_all} jobs.")
    print(f"Figures and tables are in {results}. Open report.html there to see them all.")


def tables_of(
    study: PooledStudy, added: Supplement, rankings: list[comparison.Ranking]
) -> tuple[dict[str, Table], dict[str, pd.DataFrame]]:
    """Return by name the page's tables, and the numbers of the points for the CSV files."""
    units = study.units
    sections = {"rheology": tables.of_rheology(study.sheared, units)} | mechanics.tables_of(study)
    sections |= {"films": tables.of_films(study), "stages": tables.of_stages(study.stages, units)}
    sections |= {f"ranking_{n}": comparison.table_of(each) for n, each in enumerate(rankings, 1)}
    contents = {"points": of_points(study.at_rest, units)}
    contents |= {name: table.numbers for name, table in sections.items()} | added.tables
    return sections, contents


def _of_jobs(jobs: list[Job], states: dict[Path, JobState]) -> pd.DataFrame:
    """Return the table of `hoomd_biofilm.load`, with what the report has found out since."""
    table = table_of((states[job.folder] for job in jobs), (Results(job.summary) for job in jobs))
    return table.drop(columns="folder").assign(note=[" ".join(job.note.split()) for job in jobs])


def _draw(
    study: PooledStudy,
    added: Supplement,
    rankings: list[comparison.Ranking],
    contents: dict[str, pd.DataFrame],
    results: Path,
) -> tuple[list[dict[str, Any]], dict[str, str]]:
    """Save the figures. Return them for the page, and what each of the absent ones needs."""
    figures, absent = [], dict[str, str]()
    for name, (draw, needs) in catalogue.of(study, added, rankings, contents).items():
        try:
            plot = draw()
        except NothingToDrawError:
            absent |= {name: needs} if needs else {}
            continue
        catalogue.save(plot, name, results)
        image = base64.b64encode((results / f"{name}.png").read_bytes()).decode()
        inches = plot.figure.get_figwidth()
        figures.append({"name": name, "caption": plot.caption, "png": image, "inches": inches})
    return figures, absent if study.of_preset else {}
