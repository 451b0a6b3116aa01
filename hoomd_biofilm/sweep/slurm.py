"""Talking to SLURM: a site's settings, the lines of a job script, the queue, and requeueing."""

import argparse
import getpass
import math
import os
import re
import shlex
import subprocess
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from hoomd_biofilm import _checks
from hoomd_biofilm.sweep.toml_file import TomlFile

SETTINGS_FILE = "cluster.toml"
# The job script sets these two.
DEVICE_VARIABLE = "HOOMD_BIOFILM_DEVICE"
SCRIPT_VARIABLE = "HOOMD_BIOFILM_SCRIPT"
_WARNING_SECONDS = 300


def _name(key: str, value: object) -> str:
    if isinstance(value, bool) or not re.fullmatch(r"[\w.,:@/+-]+", str(value)):
        raise ValueError(f"{key} = {value!r} is not a SLURM name: use letters, digits and _.,:@/+-")
    return str(value)


def _seconds(key: str, value: object) -> int:
    text = str(value).strip().lower()
    seconds = 0.0
    if found := re.fullmatch(r"(\d+(?:\.\d+)?)\s*(m|min|h|d|)", text):
        seconds = float(found[1]) * {"m": 60, "d": 86400}.get(found[2][:1], 3600)
    elif found := re.fullmatch(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)", text):
        days, hours, minutes, rest = (int(part or 0) for part in found.groups())
        seconds = ((days * 24 + hours) * 60 + minutes) * 60 + rest
    if seconds < 60:
        raise ValueError(
            f"{key} = {value!r} is not a time of a minute or more. Give hours, such as 12, or "
            'one of "30m", "12h", "2d", "12:00:00" and "1-12:00:00".'
        )
    return 60 * math.ceil(seconds / 60)


def _megabytes(key: str, value: object) -> int:
    found = re.fullmatch(r"(\d+(?:\.\d+)?)\s*(?:([mgt])i?b?)?", str(value).strip().lower())
    if not found or float(found[1]) == 0 or (not found[2] and float(found[1]) >= 256):
        raise ValueError(f'{key} = {value!r} is not a clear size. Write it as "2G" or "800M".')
    return math.ceil(float(found[1]) * 1024 ** "mgt".index(found[2] or "g"))


def _lines(key: str, value: object) -> list[str]:
    lines = [value] if isinstance(value, str) else value
    if not isinstance(lines, list) or not all(isinstance(line, str) for line in lines):
        raise TypeError(f"{key} = {value!r} is neither text nor a list of texts.")
    return [part for line in lines for part in line.splitlines() if part.strip()]


_SETTINGS: dict[str, Callable[[str, Any], Any]] = {
    "partition": _name,
    "account": _name,
    "walltime": _seconds,
    "memory": _megabytes,
    "threads": lambda key, value: _checks.whole(key, value, at_least=1),
    "gpu": lambda key, value: value if isinstance(value, bool) else _name(key, value),
    "setup": _lines,
    "sbatch": lambda key, value: [w for line in _lines(key, value) for w in shlex.split(line)],
}


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each setting."""
    add = parser.add_argument
    add("--settings", type=Path, metavar="FILE", help=f"Default: {SETTINGS_FILE}. Flags win.")
    add("--partition")
    add("--account")
    add("-w", "--walltime", help="Hours, or 30m, 2d, 12:00:00. A job requeues itself at the end.")
    add("--memory", help="Per job, such as 2G.")
    add("--threads", type=int, help="Cores per job. Default: 1.")
    add("--gpu", nargs="?", const=True, metavar="TYPE", help="Run each job on one GPU.")
    add("--no-gpu", dest="gpu", action="store_const", const=False)
    add("--setup", action="append", metavar="LINE", help="Run first, such as 'module load gcc'.")


def read_settings(root: Path, flags: Mapping[str, Any]) -> dict[str, Any]:
    """Return the checked settings: those of the file, under those of the flags."""
    path = flags.get("settings") or root / SETTINGS_FILE
    settings: dict[str, Any] = {"threads": 1, "gpu": False, "setup": [], "sbatch": []}
    if flags.get("settings") or path.exists():
        file = TomlFile(Path(path))
        for key, value in file.table("the settings", file.content, _SETTINGS).items():
            try:
                settings[key] = _SETTINGS[key](key, value)
            except (TypeError, ValueError) as error:
                raise file.error(key, error) from None
    for key, check in _SETTINGS.items():
        if flags.get(key) is not None:
            settings[key] = check(key, flags[key])
    settings["sbatch"] += flags.get("flags") or []
    return settings


def sbatch_lines(settings: Mapping[str, Any], name: str, log: Path, after: str | None) -> list[str]:
    """Return what follows each #SBATCH of the script of a job that may wait for another."""
    walltime, memory, gpu = (settings.get(key) for key in ("walltime", "memory", "gpu"))
    # SLURM cannot name a file with these characters. The script still writes its own log there.
    output = os.devnull if re.search(r"[\\\n\r]", str(log)) else str(log).replace("%", "%%")
    options = {
        "job-name": name,
        "partition": settings.get("partition"),
        "account": settings.get("account"),
        "time": walltime and f"{walltime // 3600}:{walltime // 60 % 60:02}:00",
        "mem": memory and f"{memory}M",
        "nodes": 1,
        "ntasks": 1,
        "cpus-per-task": settings["threads"],
        "gres": gpu and ("gpu:1" if gpu is True else f"gpu:{gpu}:1"),
        "dependency": after and f"afterok:{after}",
        "kill-on-invalid-dep": after and "yes",
        "output": output,
        "open-mode": "append",
        "signal": f"B:USR1@{min(_WARNING_SECONDS, (walltime or math.inf) / 4):.0f}",
    }
    lines = [f"--{key}={_word(value)}" for key, value in options.items() if value]
    return [*lines, "--requeue", *filter(None, [" ".join(map(_word, settings["sbatch"]))])]


def _word(value: object) -> str:
    """Quote a value as sbatch reads it, which is not as a shell does."""
    text = str(value)
    if re.search(r"[\n\r]", text):
        raise ValueError(f"The sbatch option {text!r} must not have a line break.")
    if re.fullmatch(r"[\w.,:@/+=%-]+", text):
        return text
    return '"' + re.sub(r'(["\\])', r"\\\1", text) + '"'


class Queued(NamedTuple):
    """A SLURM job's number, and its state, such as PD or R."""

    id: str
    state: str


def queue(timeout: float) -> dict[str, Queued]:
    """Return this user's unfinished SLURM jobs by name."""
    command = ["squeue", "--all", "--noheader", "--user", getpass.getuser(), "--format=%i %t %j"]
    # These variables would hide jobs, which would then be submitted twice.
    environment = {k: v for k, v in os.environ.items() if not k.startswith("SQUEUE_")}
    try:
        result = subprocess.run(
            command, capture_output=True, text=True, timeout=timeout, env=environment
        )
    except (OSError, subprocess.TimeoutExpired):
        raise ConnectionError(f"squeue gave no answer in {timeout:g} s.") from None
    if result.returncode:
        raise ConnectionError(f"squeue failed: {' '.join(result.stderr.split())}")
    rows = (line.split(maxsplit=2) for line in result.stdout.splitlines())
    return {row[2].strip(): Queued(*row[:2]) for row in rows if len(row) == 3}


def requeue() -> None:
    """Put the SLURM job that this process is back in the queue, or else submit its script again."""
    script, job_id = os.environ.get(SCRIPT_VARIABLE), os.environ.get("SLURM_JOB_ID")
    if not (script and job_id):
        return
    print(
        "The time limit is near: saved, and going back to the queue.", file=sys.stderr, flush=True
    )
    if subprocess.run(["scontrol", "requeue", job_id]).returncode == 0:
        return
    # This job's own allocation must not leak into the request.
    environment = {
        k: v for k, v in os.environ.items() if k == "SLURM_CONF" or not k.startswith("SLURM_")
    }
    if subprocess.run(["sbatch", script], env=environment).returncode:
        sys.exit("This site lets a job neither requeue nor submit. Use `submit` again to go on.")
