"""The dashboard's pages. Every text in them is escaped by their templates."""

import csv
import math
import sys
import textwrap
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import signac
from flask import Response, abort, g, render_template, request, send_from_directory

from hoomd_biofilm.helpers.data import grouped
from hoomd_biofilm.helpers.files import read_json
from hoomd_biofilm.report import pictures
from hoomd_biofilm.results.pooling.settings import as_text, in_short
from hoomd_biofilm.results.quantities import count_of, of_drives
from hoomd_biofilm.results.summaries import CURVES
from hoomd_biofilm.runs.storage import layout
from hoomd_biofilm.sweep import selection, status
from hoomd_biofilm.sweep.dashboard import drawing, scene
from hoomd_biofilm.sweep.dashboard.catalogue import Catalogue, afresh, short, text
from hoomd_biofilm.sweep.dashboard.drawing import Painters
from hoomd_biofilm.sweep.dashboard.grid import Grid, labels_of, neighbours
from hoomd_biofilm.sweep.entry import Entry, read_results

Summary = Callable[[Path], Iterable[tuple[str, str]]]
# What reading a damaged job can raise.
DAMAGE = (OSError, ValueError, LookupError, RuntimeError, TypeError)

_PER_PAGE = {"list": 50, "grid": 12}
_COURSES = ("cycles_storage", "cycles_loss", "film_attached", "strain")  # atop a job's page
_THREE = Path(sys.base_prefix, "share/threejs")  # where conda-forge's package puts it
_SCRIPTS = {
    "three": _THREE / "build/three.min.js",
    "orbit": _THREE / "examples/js/controls/OrbitControls.js",
    "viewer": Path(__file__).with_name("viewer.js"),
}


class Pages:
    """Each public method answers one route."""

    def __init__(self, project: signac.Project, summary: Summary, painters: Painters) -> None:
        self._project, self._summary, self._painters = project, summary, painters
        self._root, self._catalogue = Path(project.path), Catalogue(Path(project.workspace))

    def _jobs(self) -> dict[str, Entry]:
        if "jobs" not in g:
            g.jobs, g.strays, g.is_stale = self._catalogue.listing()
        return g.jobs

    def _named(self, *ids: str) -> list[Entry]:
        """Return the jobs that some ids or their starts name, as they are now."""
        entries = []
        for id in ids:
            found = [each for key, each in self._jobs().items() if key.startswith(id.lower())]
            if not found:
                abort(404, f"There is no job {id}.")
            if len(found) > 1:
                abort(400, f"{len(found)} jobs have an id that starts with {id}. Give more of it.")
            entries.append(afresh(found[0].state.folder, found[0]))
        return read_results(entries)

    def study(self) -> str:
        """The grid of one study, and the last report's figures."""
        entries, chosen = list(self._jobs().values()), request.args
        studies = sorted({name for each in entries for name in each.state.studies})
        with_data = [name for each in entries if each.results.values for name in each.state.studies]
        study = chosen.get("study", next(iter(with_data or studies), ""))
        if study and study not in studies:
            abort(404, f"There is no study {study}.")
        current = [each for each in entries if not each.has_left]
        shown = [each for each in current if not study or study in each.state.studies]
        x, y, result = (chosen.get(key, "") for key in ("x", "y", "result"))
        by_study = {name: [e for e in shown if name in e.state.studies] for name in studies}
        by_study[""] = [each for each in shown if not each.state.studies]
        grids = [
            (name, Grid(alike, x, y, result))
            for name in ([study] if study else by_study)
            for alike in grouped(by_study[name], lambda entry: entry.kind).values()
        ]
        reported = self._reported()
        others = sorted({name for e in entries if e.id in reported for name in e.state.studies})
        # The figures would pass for this study's, if they had jobs from outside it.
        is_its_report = not study or reported <= {each.id for each in by_study[study]}
        progress = status.overview([each.state for each in shown]) if shown else []
        return render_template(
            "study.html",
            study=study,
            studies=studies,
            progress=progress,
            n_left=len(entries) - len(current),
            n_stale=sum(bool(each.state.finished and each.results.problem) for each in shown),
            grids=grids,
            axes=list(dict.fromkeys(key for _, each in grids for key in each.axes)),
            results=labels_of(shown),
            has_report=(self._root / "results/report.html").exists(),
            has_fit=(self._root / "results/fit.html").exists(),
            figures=self._figures() if is_its_report else {},
            report_is_of=[] if is_its_report else others,
        )

    def _reported(self) -> set[str]:
        """Return the ids of the last report's jobs that the workspace still has."""
        with suppress(*DAMAGE), (self._root / "results/jobs.csv").open(encoding="utf-8") as file:
            return {row["job"] for row in csv.DictReader(file)} & self._jobs().keys()
        return set()

    def _figures(self) -> dict[str, str]:
        """Return the report's captions by name. One of version 0.1 has none."""
        results, captions = self._root / "results", {}
        with suppress(*DAMAGE):
            captions = dict(read_json(results / "captions.json") or {})
        names = sorted(path.stem for path in results.glob("*.png"))
        names = [name for name in names if not name.startswith("fit_")]
        return {name: captions.get(name, "") for name in (*captions, *names) if name in names}

    def jobs(self) -> str:
        """The jobs that a query finds, or all."""
        query, view = request.args.get("q", ""), request.args.get("view", "list")
        if view not in _PER_PAGE:
            abort(400, f"There is no view {view}. Choose list or grid.")
        found = entries = list(self._jobs().values())
        try:
            if query:
                ids = selection.Search(entries, self._project, may_run_code=False).by_query(query)
                found = [entry for entry in entries if entry.id in ids]
        except (ValueError, TypeError, LookupError, RecursionError) as error:
            return render_template("unread.html", reason=error, example=selection.EXAMPLE)
        size, page = _PER_PAGE[view], request.args.get("page", 1, type=int)
        pages = max(math.ceil(len(found) / size), 1)
        if not 1 <= page <= pages:
            abort(404, f"There is no page {page}. The last is {pages}.")
        return render_template(
            "jobs.html",
            entries=found[(page - 1) * size : page * size],
            count=len(found),
            total=len(entries),
            page=page,
            pages=pages,
            view=view,
            ticked=list(dict.fromkeys(request.args.getlist("job"))),
            has_picture=_has_snapshot,
        )

    def job(self, jobid: str) -> str:
        """One job, with the ways to its neighbours."""
        (entry,), others = self._named(jobid), self._jobs()
        state = entry.state
        try:
            summary = list(self._summary(state.folder))
        except Exception as error:  # It is the user's own code.
            summary = [("Analysis", f"cannot be read: {error}")]
        if len(summary) == 1 and (found := entry.results).values:
            # The job's files have changed since, or its run has been left out of an archive.
            summary = [("Analysis", "an earlier one; `python project.py run` renews it")]
            summary += [(label, found.text(name)) for name, label in found.labels.items()]
        files = [path for path in sorted(state.folder.glob("[!.]*")) if path.is_file()]
        system = state.model and state.model.system()
        return render_template(
            "job.html",
            entry=entry,
            progress=status.describe(state),
            neighbours=neighbours(entry, list(others.values())),
            parent=others.get(entry.parameters.parent),
            children=[each for each in others.values() if each.parameters.parent == entry.id],
            summary=_by_stage(summary),
            course=_course(entry),
            curves=[name for name in drawing.curves_of(_sources([entry])) if name in _COURSES],
            has_frames=scene.source_of(state.folder).exists(),
            has_snapshot=_has_snapshot(entry),
            has_series=(state.folder / layout.SERIES).exists(),
            legend=system and (pictures.SIDE_VIEW if system.wall else pictures.legend(system)),
            files=[(each.name, _size(each)) for each in files if "signac_" not in each.name],
        )

    def compare(self) -> str:
        """Several jobs side by side."""
        entries = self._compared()
        keys = dict.fromkeys(key for entry in entries for key in entry.parameters.own)
        values = {}
        if any(each.state.branch for each in entries):
            values["does"] = [str(each.state.branch or "at rest") for each in entries]
        for key in keys:  # What all branches share is told by "does".
            own = [each.parameters.of_branch for each in entries]
            if key == "branch" or len({text(each[key]) for each in own if key in each}) != 1:
                values[short(key)] = [text(each.parameters.get(key)) for each in entries]
        for key in ("equilibration", "production"):
            values[key] = [text(each.state.document.get(key)) for each in entries]
        labels = labels_of(entries).items()
        results = {label: [each.results.text(name) for each in entries] for name, label in labels}
        return render_template(
            "compare.html",
            entries=entries,
            colours=drawing.COLOURS,
            differing={key: texts for key, texts in values.items() if len(set(texts)) > 1},
            results=results,
            curves=drawing.curves_of(_sources(entries)),
        )

    def _compared(self, fewest: int = 2) -> list[Entry]:
        ids, most = list(dict.fromkeys(request.args.getlist("job"))), len(drawing.COLOURS)
        if not fewest <= len(ids) <= most:
            abort(400, f"Choose {fewest} to {most} jobs to compare, and not {len(ids)}.")
        return self._named(*ids)

    def viewer(self, jobid: str) -> str:
        """The 3D view."""
        (entry,), problem, described = self._named(jobid), "", dict[str, Any]()
        if not _SCRIPTS["three"].exists():
            problem = "The 3D view needs three.js: conda install -c conda-forge three.js=122"
        elif not scene.source_of(entry.state.folder).exists():
            problem = "This job has no frame yet."
        else:
            try:
                described = scene.description(entry.state.folder)
            except DAMAGE as error:
                problem = f"Its frames cannot be read: {error}"
        return render_template("viewer.html", entry=entry, job=described, problem=problem)

    def script(self, name: str) -> Response:
        return send_from_directory(_SCRIPTS[name].parent, _SCRIPTS[name].name)

    def frame(self, jobid: str, number: int) -> Response:
        folder = self._named(jobid)[0].state.folder
        try:
            return Response(scene.frame(folder, number), mimetype="application/octet-stream")
        except DAMAGE as error:
            return Response(str(error) or "There is none.", 404, mimetype="text/plain")

    def snapshot(self, jobid: str) -> Response:
        folder = self._named(jobid)[0].state.folder
        return self._picture([scene.source_of(folder)], drawing.snapshot, folder)

    def series(self, jobid: str) -> Response:
        state = self._named(jobid)[0].state
        start = state.document.get("equilibration", 0)
        return self._picture([state.folder / layout.SERIES], drawing.series, state.folder, start)

    def overlay(self) -> Response:
        sources = _sources(self._compared(fewest=1))
        files = [each.folder / (CURVES if each.is_analysed else layout.SERIES) for each in sources]
        files = [each for each in files if each.exists()]
        return self._picture(files, drawing.overlay, request.args["curve"], *sources)

    def _picture(self, sources: list[Path], *drawn: Any) -> Response:
        """Return a picture, or one that says why there is none."""
        try:
            stamp = tuple((each.st_size, each.st_mtime_ns) for each in map(Path.stat, sources))
            return Response(self._painters.draw(stamp, *drawn), mimetype="image/png")
        except Exception as error:  # Damage can make a reader raise nearly anything.
            lines = textwrap.wrap(f"No picture: {error}", 48, max_lines=12)
            excuse = render_template("no_picture.html", lines=lines)
            return Response(excuse, mimetype="image/svg+xml")


def _sources(entries: list[Entry]) -> list[drawing.Source]:
    """Label each job by its id, and by what tells it from the others of its kind."""
    sources = []
    for entry in entries:
        alike, branch = [each for each in entries if each.kind == entry.kind], entry.state.branch
        own = {
            key: text(value)
            for key, value in entry.place.items()
            if any(each.place.get(key) != value for each in alike)
        }
        words = as_text(in_short(own)) or str(branch or "at rest")
        start, is_analysed = branch.time if branch else 0, bool(entry.results.values)
        label = f"{entry.id[:8]}: {words}"
        sources.append(drawing.Source(entry.state.folder, label, start, is_analysed))
    return sources


def _course(entry: Entry) -> list[dict[str, str]]:
    """Return a row for each stage of a job, with its main values."""
    summary, branch = entry.results.summary, entry.state.branch
    if not (summary and summary.stages):
        return []
    names = [name for name, each in of_drives().items() if each.phrase or name == "attached"]
    names += map(count_of, summary.names.species)
    labels = {
        k: own.quantities[k].label for k in names for own in summary.stages if k in own.values
    }
    start = branch.time if branch else 0
    return [
        {
            "Stage": str(number),
            "From t": f"{start + (stage.begin or 0):g}",
            "Does": stage.description,
        }
        | {label: entry.results.text(f"stage{number}.{name}") for name, label in labels.items()}
        for number, stage in enumerate(summary.stages)
    ]


def _by_stage(rows: list[tuple[str, str]]) -> list[tuple[str, str, list[tuple[str, str]]]]:
    """Return each row of a summary with the indented ones below it, which the page folds away."""
    nested: list[tuple[str, str, list[tuple[str, str]]]] = []
    for name, value in rows:
        if nested and str(name).startswith(" "):
            nested[-1][2].append((name, value))
        else:
            nested.append((name, value, []))
    return nested


def _has_snapshot(entry: Entry) -> bool:
    can_draw = pictures.HAS_FRESNEL or "system.wall.sticky" in entry.parameters.own
    return can_draw and scene.source_of(entry.state.folder).exists()


def _size(path: Path) -> str:
    try:
        return f"{math.ceil(path.stat().st_size / 1e3):,} kB"
    except FileNotFoundError:  # A running job has just removed it.
        return ""
