"""The dashboard's pages with 2000 finished jobs, while pictures are being drawn."""

import re
import signal
import subprocess
import sys
import tempfile
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import signac

import analysis
import hoomd_biofilm as hb
from benchmarks.common import seconds, table
from hoomd_biofilm import cli
from hoomd_biofilm.sweep import read_json, write_json

_MODEL = hb.Model(L=10, t_relax=0)
_TRIES = 5


def _fill(root: Path) -> list[str]:
    """Run one job, and let 2000 state points share its files."""
    run = root / "one"
    hb.run(_MODEL, run, 20, progress=False)
    wish = {"equilibration": 10, "production": 10}
    document = wish | {"studies": [{"name": "large", "branches": [], **wish}]}
    write_json(run / "signac_job_document.json", document)
    analysis.summarize(run)
    project, manifest, ids = signac.Project(root), read_json(run / "run.json"), []
    for k in range(2000):
        model = _MODEL.replace(
            r=k % 20 / 20, E_e=k // 20 % 5, K_CL=10 + k // 100 % 4, seed=k // 400
        )
        folder = Path(project.open_job(model.to_statepoint()).init().path)
        write_json(folder / "run.json", manifest | {"model": model.to_statepoint()}, durable=False)
        for file in run.glob("[!.]*"):
            if file.name != "run.json":
                (folder / file.name).symlink_to(file)
        ids.append(folder.name)
    return ids


def _time_pages(link: str, ids: list[str]) -> None:
    handlers = urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
    fetch, address = urllib.request.build_opener(*handlers).open, link.partition("/login")[0]

    def read(path: str) -> bytes:
        with fetch(address + path) as answer:
            return answer.read()

    fetch(link).close()
    pages = {
        "The study's grid": "/project/",
        "The list": "/jobs/",
        "A search": "/search?q=r%3D0.2+E_e%3E1+finished",
        "A job": f"/jobs/{ids[0]}",
        "12 jobs compared": "/compare?" + "&".join(f"job={id}" for id in ids[:12]),
    }
    with ThreadPoolExecutor(5) as browser:
        pictures = [browser.submit(read, f"/jobs/{id}/snapshot.png") for id in ids[:200]]
        rows = [
            (name, f"{max(seconds(partial(read, path)) for _ in range(_TRIES)):.2f}")
            for name, path in pages.items()
        ]
        for picture in pictures:
            picture.cancel()
    table(["Page", f"Seconds, the slowest of {_TRIES}"], rows)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        cli.new(Path(name))
        ids = _fill(Path(name))
        command = [sys.executable, "project.py", "dashboard", "--port", "0"]
        with subprocess.Popen(command, cwd=name, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout is not None
                _time_pages(re.findall(r"http\S+", server.stdout.readline())[0], ids)
            finally:
                server.send_signal(signal.SIGINT)
