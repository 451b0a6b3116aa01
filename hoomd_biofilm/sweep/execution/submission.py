"""Putting operations in SLURM's queue, one to a SLURM job or packed."""

import itertools
import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from hoomd_biofilm.helpers.cores import has_gpu_engine
from hoomd_biofilm.jobs.state import FAILURE, LOG, JobState
from hoomd_biofilm.sweep import scheduler, slurm
from hoomd_biofilm.sweep.execution import sbatch_options
from hoomd_biofilm.sweep.execution.packs import Member, Pack
from hoomd_biofilm.sweep.scheduler import Queued


class Task(NamedTuple):
    """An operation to submit.

    Attributes:
        operation: signac-flow's, for the script's template.
        parent: The name in the queue of the job that this one must wait for; empty if none.
    """

    member: Member
    state: JobState
    operation: Any
    parent: str

    @property
    def kind(self) -> tuple[bool, bool]:
        """Whether it waits, and whether it needs no GPU. A pack holds one kind."""
        # Stock HOOMD cannot shear on a GPU.
        is_for_cpu = any(stage.drive for stage in self.state.stages) and not has_gpu_engine()
        return bool(self.parent), is_for_cpu or self.member.operation == "analyze"


@dataclass
class Submission:
    """One call of `submit`.

    Attributes:
        python: What starts project.py.
        queue: Reads SLURM's. Without it, scripts are only printed.
        submitted: The tasks that have gone in so far.
    """

    root: Path
    settings: Mapping[str, Any]
    python: list[str]
    render: Callable[[str, list[Any], dict[str, Any]], str]
    queue: Callable[[], dict[str, Queued]] | None
    submitted: list[Task] = field(default_factory=list)

    def submit(self, tasks: list[Task]) -> None:
        """Submit parents before their children. Jobs of like length share a pack."""
        tasks = sorted(tasks, key=lambda task: (task.kind, -task.state.work_left))
        for (waits, needs_no_gpu), of_kind in itertools.groupby(tasks, lambda task: task.kind):
            settings = slurm.on_cpu(self.settings) if needs_no_gpu else self.settings
            ready, parents = list(of_kind), dict[str, Queued]()
            if waits:
                ready, parents = self._with_parents(ready)
            for batch in itertools.batched(ready, settings["pack"]):
                self._submit(batch, settings, _dependency(batch, parents))

    def _with_parents(self, tasks: list[Task]) -> tuple[list[Task], dict[str, Queued]]:
        """Return the tasks whose parents are queued, or have just finished; and the queue."""
        if self.queue is None:
            return tasks, {task.parent: Queued("PARENT", "PD") for task in tasks}
        queue = self.queue()
        ready = [t for t in tasks if t.parent in queue or not JobState.read(t.state.folder).awaited]
        return ready, queue

    def _submit(
        self, batch: tuple[Task, ...], settings: Mapping[str, Any], dependency: str | None
    ) -> None:
        members, folders = [task.member for task in batch], [task.state.folder for task in batch]
        pack = Pack(self.root) if len(batch) > 1 else None
        if pack:
            name, log, arguments = pack.name, pack.log, ["run-pack", pack.name]
        else:
            name, operation, job_id = members[0]
            log, arguments = folders[0] / LOG, ["exec", operation, job_id]
        context = {
            **settings,
            "sbatch_lines": slurm.sbatch_lines(settings, name, log, dependency, len(batch)),
            "log": str(log),
            "failures": [str(folder / FAILURE) for folder in folders],
            "pack_list": str(pack.path) if pack else None,
            "command": [*self.python, *arguments],
        }
        script = self.render(name, [task.operation for task in batch], context)
        print(f"Submitting {', '.join(member.job_id[:8] for member in members)}", file=sys.stderr)
        if self.queue is None:
            print(script, end="\n\n")
        else:
            if pack:
                pack.write(members)
            scheduler.remember_clusters(self.root, script)
            environment = dict(os.environ)
            if settings.get("spares_gpu"):
                environment = sbatch_options.environment_without_gpu(environment)
            scheduler.sbatch(script, environment)
        self.submitted += batch


def _dependency(batch: tuple[Task, ...], queue: Mapping[str, Queued]) -> str | None:
    parents = {queue[task.parent] for task in batch if task.parent in queue}
    if not parents:
        return None
    # With packs, one job's failure must not cancel the others. Each checks its parent as it starts.
    alone = len(batch) == 1 and not any(parent.packed for parent in parents)
    ids = sorted({parent.id for parent in parents})
    return ":".join(["afterok" if alone else "afterany", *ids])
