"""signac-dashboard for a sweep, on the loopback interface and behind its token.

It brings the token and the downloads. The pages are our own.
"""

import logging
import secrets
import socket
import sys
import textwrap
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

import flask
import flask_login
import jinja2
from markupsafe import Markup
from signac_dashboard import Dashboard
from signac_dashboard.dashboard import User
from werkzeug.exceptions import HTTPException
from werkzeug.serving import make_server
from werkzeug.wrappers import Response

from hoomd_biofilm.jobs.workspace import SoundProject
from hoomd_biofilm.results.summaries import CURVES
from hoomd_biofilm.runs.storage import layout
from hoomd_biofilm.sweep.dashboard import catalogue, drawing, scene
from hoomd_biofilm.sweep.dashboard.pages import DAMAGE, Pages, Summary

_LOOPBACK = "127.0.0.1"
_USUAL_PORT = 8888
_OWN = Path(__file__).parent
_THREE = Path(sys.base_prefix, "share/threejs")  # where conda-forge's package puts it
_SCRIPTS = {
    "three": _THREE / "build/three.min.js",
    "orbit": _THREE / "examples/js/controls/OrbitControls.js",
    "viewer": _OWN / "viewer.js",
}
_NOTHING_FROM_OUTSIDE = "default-src 'self'; style-src 'unsafe-inline'; img-src 'self' data:"


def serve(root: Path, summary: Summary, port: int | None) -> None:
    """Serve the project until interrupted."""
    logging.getLogger("werkzeug").setLevel(logging.WARNING)  # Requests would bury the link.
    with _listen(port) as listener, closing(drawing.Painters()) as painters:
        port = listener.getsockname()[1]
        dashboard = _SweepDashboard(root, summary, painters, port)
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


class _ReadProject(SoundProject):
    def update_cache(self) -> None:
        """The dashboard writes nothing, so that it can show another user's project."""


class _SweepDashboard(Dashboard):
    def __init__(self, root: Path, summary: Summary, painters: drawing.Painters, port: int) -> None:
        # Browsers share cookies between ports, so two dashboards need different names for theirs.
        super().__init__({"SESSION_COOKIE_NAME": f"biofilm-{port}"}, _ReadProject(root), [])
        self._painters, app = painters, self.app
        self._pages = pages = Pages(self.project, summary, _SCRIPTS["three"].exists())
        app.jinja_loader = jinja2.FileSystemLoader(_OWN / "templates")
        app.jinja_env.filters |= {"short": catalogue.short, "text": catalogue.text}
        app.after_request(_keep_within)
        for refusal in (404, HTTPException):
            app.register_error_handler(refusal, _explain)
        self.login_manager.unauthorized_handler(_ask_for_the_token)
        # signac's cookie holds the token itself, and so would outlast a logout.
        self._logins: dict[str, User] = {}
        self.login_manager.user_loader(self._logins.get)
        app.view_functions |= {"login": self.login, "logout": self.logout}

        in_place_of_signacs: dict[str, Callable[..., Any]] = {
            "project_info": pages.study,
            "jobs_list": pages.jobs,
            "search": pages.jobs,
            "show_job": pages.job,
            "settings": lambda: flask.abort(404),
            "change_modules": lambda: flask.abort(404),
        }
        for endpoint, view in in_place_of_signacs.items():
            app.view_functions[endpoint] = flask_login.login_required(view)
        more: dict[str, Callable[..., Any]] = {
            "/compare": pages.compare,
            "/compare.png": self.overlay,
            "/jobs/<jobid>/3d": pages.viewer,
            "/jobs/<jobid>/frames/<int:number>": self.frame,
            "/jobs/<jobid>/snapshot.png": self.snapshot,
            "/jobs/<jobid>/series.png": self.series,
            "/scripts/<any(three, orbit, viewer):name>.js": self.script,
        }
        for rule, view in more.items():
            app.add_url_rule(rule, view.__name__, flask_login.login_required(view))

    def login(self) -> Response | str:
        token, right = flask.request.values.get("token", ""), self.config["ACCESS_TOKEN"]
        if not flask_login.current_user.is_authenticated:
            if not secrets.compare_digest(token.encode(), right.encode()):
                if token:
                    flask.flash("Incorrect token")
                return flask.render_template("login.html")
            user = User(secrets.token_hex(24))
            self._logins[user.id] = user
            flask_login.login_user(user)
        return flask.redirect("/")

    def logout(self) -> Response:
        self._logins.pop(flask_login.current_user.get_id(), None)
        flask_login.logout_user()
        return flask.redirect(flask.url_for("login"))

    def script(self, name: str) -> flask.Response:
        return flask.send_from_directory(_SCRIPTS[name].parent, _SCRIPTS[name].name)

    def frame(self, jobid: str, number: int) -> flask.Response:
        folder = self._pages.entry(jobid).state.folder
        try:
            return flask.Response(scene.frame(folder, number), mimetype="application/octet-stream")
        except DAMAGE as error:
            return flask.Response(str(error) or "There is none.", 404, mimetype="text/plain")

    def snapshot(self, jobid: str) -> flask.Response:
        folder = self._pages.entry(jobid).state.folder
        return self._picture([scene.source_of(folder)], drawing.snapshot, folder)

    def series(self, jobid: str) -> flask.Response:
        state = self._pages.entry(jobid).state
        start = state.document.get("equilibration", 0)
        return self._picture([state.folder / layout.SERIES], drawing.series, state.folder, start)

    def overlay(self) -> flask.Response:
        folders = [e.state.folder if e.results.values else None for e in self._pages.compared()]
        sources = [path for each in folders if each and (path := each / CURVES).exists()]
        return self._picture(sources, drawing.overlay, flask.request.args["curve"], *folders)

    def _picture(self, sources: list[Path], *drawn: Any) -> flask.Response:
        """Return a picture, or one that says why there is none."""
        try:
            stamp = tuple((each.st_size, each.st_mtime_ns) for each in map(Path.stat, sources))
            return flask.Response(self._painters.draw(stamp, *drawn), mimetype="image/png")
        except Exception as error:  # Damage can make a reader raise nearly anything.
            lines = textwrap.wrap(f"No picture: {error}", 48, max_lines=12)
            spans = Markup().join(map(Markup('<tspan x="8" dy="18">{}</tspan>').format, lines))
            picture = Markup(
                '<svg xmlns="http://www.w3.org/2000/svg" width="400" height="240" '
                'style="background: #fdf0c8; font: 13px sans-serif"><text>{}</text></svg>'
            )
            return flask.Response(picture.format(spans), mimetype="image/svg+xml")


def _ask_for_the_token() -> flask.Response:
    return flask.Response(flask.render_template("login.html"), 401)


def _explain(error: HTTPException) -> tuple[str, int]:
    return flask.render_template("error.html", error=error), error.code or 500


def _keep_within(response: flask.Response) -> flask.Response:
    response.headers["Content-Security-Policy"] = _NOTHING_FROM_OUTSIDE
    return response
