"""Runs project.py in a fork of a server that has done the imports, which take most of its time."""

import multiprocessing
import os
import runpy
import sys
import tempfile

from tests import drafts

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    [
        "pytest",
        "tests.forked",
        "hoomd_biofilm.sweep.commands",
        "hoomd_biofilm.sweep.export",
        "hoomd_biofilm.sweep.selection",
        "hoomd_biofilm.runs.runner",
        "hoomd_biofilm.report.page",
    ]
)


def run(root, arguments, environment):
    """Return the exit status and all output of `python project.py ARGUMENTS` in a folder."""
    with tempfile.NamedTemporaryFile("r") as output:
        process = _CONTEXT.Process(target=_main, args=(root, arguments, environment, output.name))
        process.start()
        process.join()
        return process.exitcode, output.read()


def _main(root, arguments, environment, output):
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(root)
    descriptor = os.open(output, os.O_WRONLY | os.O_APPEND)
    for stream in (1, 2):
        os.dup2(descriptor, stream)
    sys.path.insert(0, str(root))
    sys.dont_write_bytecode = bool(environment.get("PYTHONDONTWRITEBYTECODE"))
    sys.argv = ["project.py", *arguments]
    drafts.draw_drafts(setattr)
    runpy.run_path("project.py", run_name="__main__")
