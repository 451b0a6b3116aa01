"""A SLURM site's settings, and the #SBATCH lines that follow from them."""

import argparse
import math
import os
import re
import shlex
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from hoomd_biofilm import _checks
from hoomd_biofilm.sweep import sbatch_options
from hoomd_biofilm.sweep.toml_file import TomlFile

SETTINGS_FILE = "cluster.toml"
# The job script sets it.
DEVICE_VARIABLE = "HOOMD_BIOFILM_DEVICE"
_WARNING_SECONDS = 300
# With `gpu`, these options are taken to be about the GPU, and work that needs none drops them.
GPU_OPTIONS = ("gres", "partition", "constraint")
_LONGEST_DAYS = 365
_MOST_TERABYTES = 100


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
    if seconds > _LONGEST_DAYS * 86400:
        raise ValueError(f"{key} = {value!r} is above the limit of {_LONGEST_DAYS} days.")
    return 60 * math.ceil(seconds / 60)


def _megabytes(key: str, value: object) -> int:
    found = re.fullmatch(r"(\d+(?:\.\d+)?)\s*(?:([mgt])i?b?)?", str(value).strip().lower())
    if not found or float(found[1]) == 0 or (not found[2] and float(found[1]) >= 256):
        raise ValueError(f'{key} = {value!r} is not a clear size. Write it as "2G" or "800M".')
    megabytes = float(found[1]) * 1024 ** "mgt".index(found[2] or "g")
    if megabytes > _MOST_TERABYTES * 1024**2:
        raise ValueError(f"{key} = {value!r} is above the limit of {_MOST_TERABYTES}T.")
    return math.ceil(megabytes)


def _gpu(key: str, value: object) -> bool | str:
    switches = {"true": True, "1": True, "false": False, "0": False}
    if (text := str(value).lower()) in switches:
        return switches[text]
    if re.fullmatch(r"[\d.]{1,2}|.*:.*", text):
        raise ValueError(f'{key} = {value!r}: a job takes one GPU. Give true, or a type: "a100".')
    return _name(key, value)


def _options(key: str, value: object) -> list[str]:
    return sbatch_options.check([word for line in _lines(key, value) for word in shlex.split(line)])


def _lines(key: str, value: object) -> list[str]:
    lines = [value] if isinstance(value, str) else value
    if not isinstance(lines, list) or not all(isinstance(line, str) for line in lines):
        raise TypeError(f"{key} = {value!r} is neither text nor a list of texts.")
    return [part for line in lines for part in line.splitlines() if part.strip()]


_SETTINGS: dict[str, Callable[[str, Any], Any]] = {
    "partition": _name,
    "cpu_partition": _name,
    "account": _name,
    "walltime": _seconds,
    "memory": _megabytes,
    "threads": partial(_checks.whole, at_least=1, at_most=1024),
    "pack": partial(_checks.whole, at_least=1, at_most=1024),
    "gpu": _gpu,
    "setup": _lines,
    "sbatch": _options,
}


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each setting."""
    add = parser.add_argument
    add("--settings", type=Path, metavar="FILE", help=f"Default: {SETTINGS_FILE}. Flags win.")
    add("--partition")
    add("--cpu-partition", help="With --gpu, the partition of the jobs that need none.")
    add("--account")
    add("-w", "--walltime", help="Hours, or 30m, 2d, 12:00:00. A job requeues itself at the end.")
    add("--memory", help="Per job, such as 2G.")
    add("--threads", type=int, help="Cores per job. Default: 1.")
    add("--pack", type=int, metavar="N", help="Run N jobs side by side in each SLURM job.")
    add("--gpu", nargs="?", const=True, metavar="TYPE", help="Run each job or pack on one GPU.")
    add("--no-gpu", dest="gpu", action="store_const", const=False)
    add("--setup", action="append", metavar="LINE", help="Run first, such as 'module load gcc'.")


def read_settings(root: Path, flags: Mapping[str, Any]) -> dict[str, Any]:
    """Return the checked settings: those of the file, under those of the flags."""
    path = flags.get("settings") or root / SETTINGS_FILE
    settings: dict[str, Any] = {"threads": 1, "pack": 1, "gpu": False, "setup": [], "sbatch": []}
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
    settings["sbatch"] += sbatch_options.check(list(flags.get("flags") or []))
    if "cpu_partition" in settings and not settings["gpu"] and flags.get("gpu") is None:
        warnings.warn("cpu_partition has no effect without gpu.", stacklevel=1)
    for line in settings["setup"]:
        if line.lstrip().startswith("#SBATCH") or "OMP_NUM_THREADS=" in line:
            advice = "Give options as `sbatch`, and cores as `threads`."
            warnings.warn(f"The setup line {line!r} has no effect. {advice}", stacklevel=1)
    return settings


def on_cpu(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings for work that needs no GPU. A GPU partition may refuse such a job."""
    if not settings["gpu"]:
        return dict(settings)
    if "partition" in settings and "cpu_partition" not in settings:
        warnings.warn(
            "Jobs that need no GPU go to the site's default partition. "
            "cpu_partition names another.",
            stacklevel=1,
        )
    options = sbatch_options.parse(settings["sbatch"])
    kept = [each for each in options if each.name not in GPU_OPTIONS]
    return {
        **settings,
        "gpu": False,
        "partition": settings.get("cpu_partition"),
        "sbatch": [word for option in kept for word in option.words],
    }


def sbatch_lines(
    settings: Mapping[str, Any], name: str, log: Path, dependency: str | None, n_jobs: int
) -> list[str]:
    """Return what follows each #SBATCH of the script of a SLURM job that holds ``n_jobs``."""
    walltime, memory, gpu = (settings.get(key) for key in ("walltime", "memory", "gpu"))
    # SLURM cannot name a file with these characters. The script still writes its own log there.
    output = os.devnull if re.search(r"[\\\n\r]", str(log)) else str(log).replace("%", "%%")
    options = {
        "job-name": name,
        "partition": settings.get("partition"),
        "account": settings.get("account"),
        "time": walltime and f"{walltime // 3600}:{walltime // 60 % 60:02}:00",
        "mem": memory and f"{n_jobs * memory}M",
        "nodes": 1,
        "ntasks": 1,
        "cpus-per-task": n_jobs * settings["threads"],
        "gres": gpu and ("gpu:1" if gpu is True else f"gpu:{gpu}:1"),
        "dependency": dependency,
        "kill-on-invalid-dep": dependency and "yes",
        "output": output,
        "open-mode": "append",
        "signal": f"B:USR1@{min(_WARNING_SECONDS, (walltime or math.inf) / 4):.0f}",
    }
    extra = sbatch_options.parse(settings["sbatch"])
    if dependency:  # The user's own must not replace the wait for the parent.
        more = [each.value for each in extra if each.name == "dependency"]
        options["dependency"] = ",".join([dependency, *more])
        extra = [each for each in extra if each.name != "dependency"]
    lines = [f"--{key}={_word(value)}" for key, value in options.items() if value]
    lines.append("--requeue")
    for option in extra:
        lines.append(" ".join(map(_word, option.words)))
        if options.get(option.name) or option.name == "requeue":
            warnings.warn(
                f"The sbatch option {lines[-1]} replaces the job script's own --{option.name}.",
                stacklevel=1,
            )
        elif option.name == "time":
            warnings.warn(
                f"With {lines[-1]} a job saves five minutes before its limit, however short that "
                "is. Use walltime.",
                stacklevel=1,
            )
    return lines


def _word(value: object) -> str:
    """Quote a value as sbatch reads it, which is not as a shell does."""
    text = str(value)
    if re.search(r"[\n\r]", text):
        raise ValueError(f"The sbatch option {text!r} must not have a line break.")
    if re.fullmatch(r"[\w.,:@/+=%-]+", text):
        return text
    return '"' + re.sub(r'(["\\])', r"\\\1", text) + '"'
