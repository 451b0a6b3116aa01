"""signac-dashboard for a sweep, on the loopback interface and behind its token."""

import io
import shutil
import socket
import tempfile
import threading
from collections.abc import Callable, Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any

import flask
import flask_login
import signac
from markupsafe import Markup
from matplotlib.image import imsave
from signac.job import Job
from signac_dashboard import Dashboard
from signac_dashboard.module import Module
from werkzeug.serving import make_server

from hoomd_biofilm._data import flatten, from_json
from hoomd_biofilm.model import statepoints
from hoomd_biofilm.runs import layout
from hoomd_biofilm.runs.record import Record
from hoomd_biofilm.sweep import pictures, status
from hoomd_biofilm.sweep.jobs import JobState, read_document
from hoomd_biofilm.sweep.titles import job_titles, value_text
from hoomd_biofilm.sweep.workspace import SoundProject

Rows = Iterable[tuple[str, str]]
Summary = Callable[[Path], Rows]
Cards = dict[str, Markup]

_LOOPBACK = "127.0.0.1"
_USUAL_PORT = 8888


def serve(root: Path, summary: Summary, port: int | None) -> None:
    """Serve the project until interrupted."""
    with tempfile.TemporaryDirectory() as assets, _listen(port) as listener:
        dashboard = _SweepDashboard(root, summary, Path(assets))
        port = listener.getsockname()[1]
        server = make_server(_LOOPBACK, port, dashboard.app, threaded=True, fd=listener.fileno())
        print(
            f"Open http://{_LOOPBACK}:{port}/login?token={dashboard.config['ACCESS_TOKEN']}\n"
            f"From another machine, first: ssh -N -L {port}:{_LOOPBACK}:{port} "
            f"{socket.gethostname()}\nCtrl-C ends it.",
            flush=True,
        )
        server.serve_forever()


def _listen(port: int | None) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, _USUAL_PORT if port is None else port))
    except (OSError, OverflowError) as error:
        if port is None:
            return _listen(0)
        raise OSError(f"Port {port} cannot be used ({error}). Leave --port out.") from None


class _Cards(Module):
    """Shows the cards that a function makes of a job or of the project."""

    _supported_contexts = frozenset({"JobContext", "ProjectContext"})

    def __init__(self, name: str, context: str, make: Callable[[Any], Cards]) -> None:
        super().__init__(name=name, context=context, template=None)
        self._make = make

    def get_cards(self, subject: Any) -> list[dict[str, str]]:
        try:
            cards = self._make(subject)
        except (OSError, ValueError) as error:  # One damaged job must not take the page down.
            cards = {self.name: Markup.escape(error)}
        return [{"name": name, "content": content} for name, content in cards.items()]


class _SweepDashboard(Dashboard):
    project: signac.Project

    def __init__(self, root: Path, summary: Summary, assets: Path) -> None:
        self._root, self._summary, self._assets = root, summary, assets
        self._ids: set[str] = set()
        self._titles: dict[str, str] = {}
        self._refreshing, self._drawing = threading.Lock(), threading.Lock()
        self._draw = lru_cache(maxsize=200)(_draw)
        modules = [
            _Cards("Pictures", "JobContext", _pictures),
            _Cards("Files", "JobContext", _files),
            _Cards("Summary", "JobContext", self._job_summary),
            _Cards("Parameters", "JobContext", _parameters),
            _Cards("Progress", "ProjectContext", _progress),
            _Cards("Figures", "ProjectContext", _figures),
        ]
        super().__init__({"PER_PAGE": 25}, SoundProject(root), modules)
        self.app.before_request(self._notice_new_jobs)
        self.app.add_url_rule(
            "/jobs/<job_id>/<any(snapshot, series):kind>.png",
            "picture",
            flask_login.login_required(self._picture),
        )

    def _create_app(self, config: dict[str, Any]) -> flask.Flask:
        # The dashboard compiles its style sheets into this folder, and site-packages may be
        # read-only.
        app = super()._create_app(config)
        app.static_folder = shutil.copytree(
            app.static_folder, self._assets / "static", copy_function=shutil.copyfile
        )
        for folder, _, _ in self._assets.walk():
            folder.chmod(0o700)
        return app

    def _notice_new_jobs(self) -> None:
        """Poll, since a login node gets no file events for what other nodes write."""
        with self._refreshing:
            ids = {job.id for job in self.project}
            if ids != self._ids:
                self._titles = job_titles(map(JobState.read, self.project))
                self._ids = ids
                self.update_cache()

    def _job_search(self, query: str | None) -> list[Job]:
        # The stock pages show messages as HTML, and a search's messages quote what was typed.
        try:
            return super()._job_search.__wrapped__(self, query)
        finally:
            messages = flask.session.pop("_flashes", [])
            for category, message in messages:
                flask.flash(str(Markup.escape(message)), category)

    def _render_error(self, error: object) -> str:
        return super()._render_error(str(Markup.escape(error)))

    def job_title(self, job: Job) -> str:
        return self._titles.get(job.id, job.id)

    def _job_summary(self, job: Job) -> Cards:
        state = JobState.read(job)
        rows = [
            ("State", f"{state.stage}: {status.describe(state)}"),
            ("Studies", ", ".join(state.studies)),
            *((name.capitalize(), value_text(state.document[name]))
              for name in ("equilibration", "production") if name in state.document),
            *self._summary(state.folder),
        ]  # fmt: skip
        return {"Summary": _table(rows)}

    def _picture(self, job_id: str, kind: str) -> flask.Response:
        if job_id not in self._ids:
            flask.abort(404)
        folder = Path(self.project.workspace, job_id)
        try:
            source = (folder / _SOURCES[kind]).stat()
            stamp = (source.st_size, source.st_mtime_ns, read_document(folder)["equilibration"])
            with self._drawing:
                return flask.Response(self._draw(folder, kind, stamp), mimetype="image/png")
        except (OSError, ValueError, LookupError, RuntimeError) as error:
            return flask.Response(str(error), status=404, mimetype="text/plain")


_SOURCES = {"snapshot": layout.TRAJECTORY, "series": layout.SERIES}


def _draw(folder: Path, kind: str, stamp: tuple[int, int, float]) -> bytes:
    record, image = Record(folder), io.BytesIO()
    if kind == "series":
        pictures.time_series(record, equilibration=stamp[2]).savefig(image, format="png", dpi=130)
    else:
        with record.trajectory() as frames:
            imsave(image, pictures.snapshot(frames[-1], system=record.system), format="png")
    return image.getvalue()


def _table(rows: Rows) -> Markup:
    cells = Markup().join(Markup("<tr><th>{}</th><td>{}</td></tr>").format(*row) for row in rows)
    return Markup('<table class="table is-narrow is-fullwidth is-size-7">{}</table>').format(cells)


def _image(url: str, text: str) -> Markup:
    link = '<a href="{0}" data-turbolinks="false"><img src="{0}" alt="{1}" loading="lazy"></a>'
    return Markup(link).format(url, text)


def _pictures(job: Job) -> Cards:
    def card(kind: str, caption: str) -> Markup:
        if not job.isfile(_SOURCES[kind]):
            return Markup("Nothing to show until the relaxation has ended.")
        if kind == "snapshot" and not pictures.HAS_FRESNEL:
            return Markup("This needs fresnel: conda install -c conda-forge fresnel")
        url = flask.url_for("picture", job_id=job.id, kind=kind)
        return _image(url, kind) + Markup("<p>{}</p>").format(caption)

    legend = pictures.legend(
        statepoints.as_system(statepoints.read(job.cached_statepoint, Path(job.path)))
    )
    return {"Last frame": card("snapshot", legend), "Time series": card("series", "")}


def _files(job: Job) -> Cards:
    rows = []
    for path in sorted(Path(job.path).glob("[!.]*")):
        if path.is_file() and not path.name.startswith("signac_"):
            name = f"{job.id[:8]}_{path.name}"
            url = flask.url_for("get_file", jobid=job.id, filename=path.name, download_name=name)
            link = Markup('<a href="{}" download="{}">{}</a>').format(url, name, path.name)
            rows.append((link, f"{path.stat().st_size / 1e6:.2f} MB"))
    return {"Files": _table(rows)}


def _parameters(job: Job) -> Cards:
    values = from_json(job.cached_statepoint)
    values |= values.pop("shear", {})
    values |= flatten({key: values.pop(key) for key in ("system", "stages") if key in values})
    texts = (f"{name} = {value_text(value)}" for name, value in sorted(values.items()))
    return {"Parameters": Markup.escape(", ".join(texts))}


def _progress(project: signac.Project) -> Cards:
    lines = status.overview([JobState.read(job) for job in project])
    if project.isfile("results/report.html"):
        url = flask.url_for("get_file", filename="results/report.html")
        lines.append(Markup('<a href="{}" data-turbolinks="false">The last report</a>').format(url))
    else:
        lines.append("`python project.py report` makes the study's figures.")
    return {"Progress": Markup().join(Markup("<p>{}</p>").format(line) for line in lines)}


def _figures(project: signac.Project) -> Cards:
    return {
        path.stem: _image(flask.url_for("get_file", filename=f"results/{path.name}"), path.stem)
        for path in sorted(Path(project.path, "results").glob("*.png"))
    }
