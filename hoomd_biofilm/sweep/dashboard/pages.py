"""The dashboard's pages. Every text in them is escaped by their templates."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import flask
import signac
from flask import abort, render_template, request

from hoomd_biofilm.helpers.files import read_json
from hoomd_biofilm.report import pictures
from hoomd_biofilm.runs.storage import layout
from hoomd_biofilm.sweep import selection, status
from hoomd_biofilm.sweep.dashboard import catalogue, drawing, grid, scene
from hoomd_biofilm.sweep.dashboard.catalogue import Catalogue, Listing, short, text
from hoomd_biofilm.sweep.entry import Entry

Summary = Callable[[Path], Iterable[tuple[str, str]]]
# What reading a damaged job can raise.
DAMAGE = (OSError, ValueError, LookupError, RuntimeError, TypeError)

_PER_PAGE = {"list": 50, "grid": 12}


class Pages:
    """Each public method answers one route."""

    def __init__(self, project: signac.Project, summary: Summary, has_three: bool) -> None:
        self._project, self._summary, self._has_three = project, summary, has_three
        self._root, self._catalogue = Path(project.path), Catalogue(Path(project.workspace))

    def _listing(self) -> Listing:
        if "listing" not in flask.g:
            flask.g.listing, is_current = self._catalogue.listing()
            flask.g.is_stale = not is_current
        return flask.g.listing

    def entry(self, id: str) -> Entry:
        """Return the job that an id or its start names, as it is now."""
        found = [each for key, each in self._listing().jobs.items() if key.startswith(id.lower())]
        if not found:
            abort(404, f"There is no job {id}.")
        if len(found) > 1:
            abort(400, f"{len(found)} jobs have an id that starts with {id}. Give more of it.")
        return catalogue.read(found[0].state.folder, [], found[0])

    def study(self) -> str:
        """The grid of one study, and the last report's figures."""
        entries, chosen = list(self._listing().jobs.values()), request.args
        studies = sorted({name for each in entries for name in each.state.studies})
        with_data = [name for each in entries if each.results.values for name in each.state.studies]
        study = chosen.get("study", next(iter(with_data or studies), ""))
        if study and study not in studies:
            abort(404, f"There is no study {study}.")
        current = [each for each in entries if not each.has_left]
        shown = [each for each in current if not study or study in each.state.studies]
        grids = grid.grids(shown, *(chosen.get(key, "") for key in ("x", "y", "result")))
        progress = status.overview([each.state for each in shown]) if shown or not entries else []
        return render_template(
            "study.html",
            study=study,
            studies=studies,
            progress=progress,
            n_left=len(entries) - len(current),
            grids=grids,
            axes=list(dict.fromkeys(key for each in grids for key in each.axes)),
            results={name: label for each in grids for name, label in each.results.items()},
            has_report=(self._root / "results/report.html").exists(),
            figures=self._figures(),
        )

    def _figures(self) -> dict[str, str]:
        """Return the captions by name. A report of version 0.1 has none."""
        results, captions = self._root / "results", {}
        with suppress(*DAMAGE):
            captions = dict(read_json(results / "captions.json") or {})
        names = sorted(path.stem for path in results.glob("*.png"))
        return {name: captions.get(name, "") for name in (*captions, *names) if name in names}

    def jobs(self) -> str:
        """The jobs that a query finds, or all."""
        query, view = request.args.get("q", ""), request.args.get("view", "list")
        if view not in _PER_PAGE:
            abort(400, f"There is no view {view}. Choose list or grid.")
        entries = list(self._listing().jobs.values())
        try:
            found = selection.find(query, entries, self._project)
        except (ValueError, TypeError, LookupError, RecursionError) as error:
            return render_template("unread.html", reason=error, example=selection.EXAMPLE)
        is_all = request.args.get("per_page") == "all"
        size = max(len(found), 1) if is_all else _whole("per_page", _PER_PAGE[view])
        pages, page = max(math.ceil(len(found) / size), 1), _whole("page", 1)
        if page > pages:
            abort(404, f"There is no page {page}. The last is {pages}.")
        return render_template(
            "jobs.html",
            entries=found[(page - 1) * size : page * size],
            count=len(found),
            total=len(entries),
            page=page,
            pages=pages,
            view=view,
            has_picture=_has_snapshot,
        )

    def job(self, jobid: str) -> str:
        """One job, with the ways to its neighbours."""
        entry, others = self.entry(jobid), self._listing().jobs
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
            neighbours=grid.neighbours(entry, list(others.values())),
            parent=others.get(entry.parameters.parent),
            children=[each for each in others.values() if each.parameters.parent == entry.id],
            summary=summary,
            has_frames=scene.source_of(state.folder).exists(),
            has_snapshot=_has_snapshot(entry),
            has_series=(state.folder / layout.SERIES).exists(),
            legend=system and (pictures.SIDE_VIEW if system.wall else pictures.legend(system)),
            files=[(each.name, _size(each)) for each in files if "signac_" not in each.name],
        )

    def compare(self) -> str:
        """Several jobs side by side."""
        entries = self.compared()
        keys = dict.fromkeys(key for entry in entries for key in entry.parameters.own)
        values = {short(key): [text(each.parameters.get(key)) for each in entries] for key in keys}
        for key in ("equilibration", "production"):
            values[key] = [text(each.state.document.get(key)) for each in entries]
        labels = {name: label for each in entries for name, label in each.results.labels.items()}
        results = {
            label: [each.results.text(name) for each in entries] for name, label in labels.items()
        }
        return render_template(
            "compare.html",
            entries=entries,
            colours=drawing.COLOURS,
            differing={key: texts for key, texts in values.items() if len(set(texts)) > 1},
            results=results,
            curves=drawing.curve_titles([e.state.folder for e in entries if e.results.values]),
        )

    def compared(self) -> list[Entry]:
        """Return the jobs that a request names."""
        ids, most = list(dict.fromkeys(request.args.getlist("job"))), len(drawing.COLOURS)
        if not 2 <= len(ids) <= most:
            abort(400, f"Choose 2 to {most} jobs to compare, and not {len(ids)}.")
        return list(map(self.entry, ids))

    def viewer(self, jobid: str) -> str:
        """The 3D view."""
        entry, problem, described = self.entry(jobid), "", dict[str, Any]()
        if not self._has_three:
            problem = "The 3D view needs three.js: conda install -c conda-forge three.js=122"
        elif not scene.source_of(entry.state.folder).exists():
            problem = "This job has no frame yet."
        else:
            try:
                described = scene.description(entry.state.folder)
            except DAMAGE as error:
                problem = f"Its frames cannot be read: {error}"
        return render_template("viewer.html", entry=entry, job=described, problem=problem)


def _whole(name: str, default: int) -> int:
    typed = request.args.get(name, str(default))
    if not (typed.isdecimal() and len(typed) < 10 and int(typed) > 0):
        abort(400, f"{name} = {typed} is not a whole number above 0.")
    return int(typed)


def _has_snapshot(entry: Entry) -> bool:
    can_draw = pictures.HAS_FRESNEL or "system.wall.sticky" in entry.parameters.own
    return can_draw and scene.source_of(entry.state.folder).exists()


def _size(path: Path) -> str:
    try:
        return f"{path.stat().st_size / 1e6:.2f} MB"
    except FileNotFoundError:  # A running job has just removed it.
        return ""
