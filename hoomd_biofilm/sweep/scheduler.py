"""Talking to SLURM: submitting a script, reading the queue, and going back into it."""

import atexit
import os
import re
import signal
import subprocess
import sys
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from hoomd_biofilm._files import read_json, write_json
from hoomd_biofilm.sweep import sbatch_options

# The job script sets it to its own path.
SCRIPT_VARIABLE = "HOOMD_BIOFILM_SCRIPT"
# The other clusters that a project has submitted to. squeue lists them only when asked.
_CLUSTERS = ".signac/clusters.json"
# squeue's reasons for which waiting does not help, and what does.
_HOPELESS = {
    "PartitionTimeLimit|MaxWall": "Ask for a shorter --walltime: jobs requeue themselves.",
    "DependencyNeverSatisfied": "A job that they wait for has failed.",
    "Partition(Node|Config)|BadConstraints|Max.*Per(Job|Node|Limit)|QOSMin": (
        "Ask for other --threads, --memory, --gpu or --pack, or for another --partition."
    ),
    "Grp.*Minutes|GrpWall": "The allocation is used up. Ask for more, or use another --account.",
    "Invalid|NotAllowed|Partition(Down|Inactive)|ReservationDeleted": (
        "Check the partition, account, QOS and reservation."
    ),
    "[Hh][eo]ld": "They are held. `scontrol release` frees them, unless the site has held them.",
}
_USUAL_WAITS = ("", "None", "Priority", "Resources", "Dependency", "BeginTime")


class Queued(NamedTuple):
    """A SLURM job's number, its state (such as PD or R), and why it is not running."""

    id: str
    state: str
    reason: str = ""
    packed: bool = False


def sbatch(script: str, environment: Mapping[str, str]) -> None:
    """Submit a script as it is written, and pass on what the site says.

    Raises:
        ChildProcessError: If sbatch fails.
    """
    ignored = sbatch_options.overriding(environment, script)
    if ignored:
        warnings.warn(f"The job script takes no notice of {', '.join(ignored)}.", stacklevel=1)
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=".sh") as file:
        file.write(script)
        file.flush()
        result = subprocess.run(
            ["sbatch", file.name],
            env={name: value for name, value in environment.items() if name not in ignored},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
        )
    if result.returncode:
        raise ChildProcessError(f"sbatch failed: {result.stdout.strip()}")
    print(result.stdout.strip(), file=sys.stderr, flush=True)


def remember_clusters(root: Path, script: str) -> None:
    """Note the other clusters that this script may go to, before it is submitted."""
    lists = [each.value for each in sbatch_options.of_script(script) if each.name == "clusters"]
    lists += [os.environ.get(name, "") for name in ("SBATCH_CLUSTERS", "SLURM_CLUSTERS")]
    known = read_json(root / _CLUSTERS) or []
    if new := {name for each in lists for name in each.split(",") if name} - set(known):
        write_json(root / _CLUSTERS, [*known, *sorted(new)])


def queue(root: Path, timeout: float) -> dict[str, Queued]:
    """Return this user's unfinished SLURM jobs by name, on all of the project's clusters."""
    found = _squeue([], timeout)
    if clusters := read_json(root / _CLUSTERS):
        try:
            found |= _squeue([f"--clusters={','.join(clusters)}"], timeout)
        except ConnectionError as error:
            advice = f"If no job is left on {', '.join(clusters)}, delete {_CLUSTERS}."
            raise ConnectionError(f"{error} {advice}") from None
    return found


def _squeue(options: list[str], timeout: float) -> dict[str, Queued]:
    command = ["squeue", "--all", "--noheader", "--user", str(os.getuid()), *options]
    # These variables would hide jobs, which would then be submitted twice.
    hiding = ("SQUEUE_", "SLURM_CLUSTERS")
    try:
        result = subprocess.run(
            [*command, "--format=%i %t %j %r"],
            env={name: value for name, value in os.environ.items() if not name.startswith(hiding)},
            capture_output=True,
            errors="replace",
            timeout=timeout,
        )
    except (OSError, subprocess.TimeoutExpired):
        raise ConnectionError(f"squeue gave no answer in {timeout:g} s.") from None
    if result.returncode:
        raise ConnectionError(f"squeue failed: {' '.join(result.stderr.split())}")
    rows = (line.split() for line in result.stdout.splitlines())
    return {row[2]: Queued(row[0], row[1], " ".join(row[3:])) for row in rows if len(row) > 2}


def hopeless(entries: Iterable[Queued]) -> list[str]:
    """Return a message for each reason that keeps some of these jobs from starting.

    Waiting for their turn is no such reason.
    """
    ids = defaultdict(set)
    for entry in entries:
        if entry.state == "PD" and entry.reason not in _USUAL_WAITS:
            ids[entry.reason].add(entry.id)
    messages = []
    for reason, numbers in ids.items():
        cure = next((text for sign, text in _HOPELESS.items() if re.search(sign, reason)), None)
        if cure:
            messages.append(
                f"{len(numbers)} SLURM job(s) cannot start ({reason}). {cure} Before you submit "
                f"them again: scancel {' '.join(sorted(numbers))}"
            )
        else:
            messages.append(f"{len(numbers)} SLURM job(s) wait, for this reason: {reason}.")
    return messages


def time_limit_warnings() -> list[int]:
    """Return a list that is filled, from now on, when SLURM warns of the time limit."""
    received: list[int] = []
    signal.signal(signal.SIGUSR1, lambda number, _: received.append(number))
    # The job script repeats the warning. As Python shuts down, that would kill it.
    atexit.register(signal.signal, signal.SIGUSR1, signal.SIG_IGN)
    return received


def requeue() -> None:
    """Put the SLURM job that this process is back in the queue, or else submit its script again."""
    path, job_id = os.environ.get(SCRIPT_VARIABLE), os.environ.get("SLURM_JOB_ID")
    if not (path and job_id):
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
    # What it waited for is over, and SLURM refuses a dependency on a job that it has forgotten.
    spent = ("dependency", "kill-on-invalid-dep", "hold")
    try:
        sbatch(sbatch_options.without(Path(path).read_text("utf-8"), *spent), environment)
    except OSError as error:
        sys.exit(f"{error}\nThis site lets a job neither requeue nor submit. Use `submit` again.")
