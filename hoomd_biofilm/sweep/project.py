"""signac-flow, fitted to long jobs. This is the package's only module that imports it.

signac-flow is no longer maintained and is pinned, so overriding its private methods is safe.
"""

import argparse
import inspect
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import flow
from flow.errors import NoSchedulerError, SubmitError
from flow.scheduling.base import ClusterJob, JobStatus
from flow.scheduling.slurm import SlurmScheduler
from signac.job import Job

from hoomd_biofilm._cores import available_cores
from hoomd_biofilm._files import exclusive
from hoomd_biofilm.sweep import jobs, local, slurm, status
from hoomd_biofilm.sweep.jobs import JobState, queueing


class _Queue(SlurmScheduler):
    timeout: float = 60

    def jobs(self) -> Iterator[ClusterJob]:
        # Whatever squeue lists is still to run: suspended and requeueing jobs too.
        for name, entry in slurm.queue(self.timeout).items():
            yield ClusterJob(name, JobStatus.active if entry.state == "R" else JobStatus.queued)


class _AnySlurmSite(flow.environment.ComputeEnvironment):
    template = "slurm.sh"

    @classmethod
    def get_scheduler(cls) -> _Queue:
        return _Queue()

    @classmethod
    def add_args(cls, parser: argparse.ArgumentParser) -> None:
        slurm.add_flags(parser)

    @classmethod
    def _get_scheduler_values(cls, context: dict[str, Any]) -> dict[str, Any]:
        return {}


# flow looks for templates in the package of every environment that it knows.
del flow.environment.ComputeEnvironment.registry[_AnySlurmSite.__name__]


class SweepProject(flow.FlowProject):
    """A FlowProject whose jobs are runs. Subclass it in project.py, beside workspace_templates/."""

    def __init__(self, path: str | None = None) -> None:
        self.script = Path(inspect.getfile(type(self))).resolve()
        super().__init__(path, environment=_AnySlurmSite, entrypoint={"path": str(self.script)})
        self.templates = self.script.parent / "workspace_templates"
        self._template_dir = str(self.templates)
        self._failures = 0
        self._queue_is_vital = False

    def states(self, selected: Iterable[Job] | None = None) -> list[JobState]:
        """Return the states of some jobs, or of all."""
        return [jobs.state(job) for job in (self if selected is None else selected)]

    def select(self, args: argparse.Namespace) -> list[Job]:
        """Return the jobs that the flags -j and -f name, or all."""
        return [job for (job,) in self._select_jobs_from_args(args)]

    @contextmanager
    def _buffered(self) -> Iterator[None]:
        with super()._buffered(), jobs.one_moment():
            yield

    def _command(self, name: str, job: Job) -> list[str]:
        return [sys.executable, str(self.script), "exec", name, job.id]

    def _query_scheduler_status(self, err: Any = None, ignore_errors: bool = False) -> Any:
        if shutil.which("squeue") is None:
            return {}
        queue = _Queue()
        queue.timeout = 60 if self._queue_is_vital else 5
        try:
            return {entry.name(): entry.status() for entry in self.scheduler_jobs(queue)}
        except ConnectionError as error:
            if self._queue_is_vital:
                raise ConnectionError(f"{error} Nothing was submitted; try again later.") from None
            print(f"warning: {error} The queue is not shown.", file=sys.stderr)
            return {}

    def _main_status(self, args: argparse.Namespace) -> None:
        args.hide_progress = True
        with jobs.one_moment():
            states = self.states(self.select(args))
            if states or args.dump_json:
                super()._main_status(args)
            if not args.dump_json:
                print(status.report(states, every_job=args.detailed))

    def run(self, jobs: Any = None, **options: Any) -> None:
        """Run eligible operations on this machine's cores. Exit with an error if any fails."""
        self._failures = 0
        super().run(jobs, **options)
        self._mention_skipped(jobs)
        if self._failures:
            sys.exit(f"{self._failures} job(s) did not finish. `status` says why.")

    def _run_operations(
        self,
        operations: Iterable[Any],
        pretend: bool = False,
        np: int | None = None,
        timeout: float | None = None,
        progress: bool = False,
    ) -> None:
        if pretend:
            return super()._run_operations(operations, pretend=True)
        tasks = [local.Task(op._jobs[0], self._command(op.name, op._jobs[0])) for op in operations]
        cores = available_cores()
        if tasks and os.environ.get("OMP_NUM_THREADS", "").strip() == str(cores):
            print(f"OMP_NUM_THREADS limits all jobs together to {cores} core(s).", file=sys.stderr)
        most_jobs = np if np and np > 0 else cores
        timeout = timeout if timeout and timeout > 0 else None
        self._failures += local.Pool(tasks, cores, most_jobs, timeout).run()
        return None

    def submit(self, bundle_size: int = 1, jobs: Any = None, **options: Any) -> None:
        """Submit each eligible operation that is not in the queue as one SLURM job."""
        if bundle_size != 1:
            raise ValueError("Jobs cannot be bundled, since each requeues itself. Drop --bundle.")
        self._settings = slurm.read_settings(Path(self.path), options)
        pretend = options.get("pretend", False)
        if not pretend and shutil.which("sbatch") is None:
            raise FileNotFoundError(
                "There is no sbatch on this machine. Submit from a SLURM login node, or use `run`."
            )
        if options.get("template", "script.sh") == "script.sh":
            options["template"] = _AnySlurmSite.template
        self._queue_is_vital, self._submitted = not pretend, 0
        self._queued: dict[str, slurm.Queued] | None = None
        selected = [job for (job,) in self._convert_jobs_to_aggregates(jobs)]
        parents_first = sorted(selected, key=lambda job: "shear" in job.cached_statepoint)
        try:
            # Two submits at once would each find the queue empty.
            with exclusive(Path(self.path), patience=600, name=".signac/submit.lock"), queueing():
                super().submit(jobs=parents_first, **options | {"flags": None})
        except (NoSchedulerError, SubmitError) as error:
            raise OSError(f"{str(error).strip()}\n{self._submitted} job(s) went in.") from None
        finally:
            self._queue_is_vital = False
        print(
            f"{self._submitted} job(s) {'to submit' if pretend else 'submitted'}.", file=sys.stderr
        )
        self._mention_skipped(jobs)

    def _submit_operations(self, operations: list[Any], **options: Any) -> Any:
        (operation,) = operations
        state, after = JobState.read(operation._jobs[0]), None
        if state.awaited:
            after = self._slurm_id(state.awaited, options.get("pretend", False))
            # Without a place in the queue, the parent may also have just finished.
            if after is None and JobState.read(state.awaited.folder).work_left:
                return None
        # Shear runs on the CPU.
        folder, settings = state.folder, self._settings | ({"gpu": False} if state.branch else {})
        script = settings | {
            "sbatch_lines": slurm.sbatch_lines(settings, operation.id, folder / jobs.LOG, after),
            "log": str(folder / jobs.LOG),
            "failure": str(folder / jobs.FAILURE),
            "command": self._command(operation.name, operation._jobs[0]),
        }
        result = super()._submit_operations(operations, **options | script)
        self._submitted += 1
        return result

    def _slurm_id(self, parent: JobState, pretend: bool) -> str | None:
        if pretend:
            return "PARENT"
        if self._queued is None:
            self._queued = slurm.queue(timeout=60)
        job = self.open_job(id=parent.folder.name) if parent.model else None
        entry = job and self._queued.get(self.groups["simulate"]._generate_id((job,)))
        return entry.id if entry else None

    def _mention_skipped(self, selection: Any) -> None:
        selected = (job for (job,) in self._convert_jobs_to_aggregates(selection))
        with jobs.one_moment():
            states = self.states(selected)
            stages = [state.stage for state in states]
            if waiting := sum(state.awaited is not None for state in states):
                print(f"{waiting} shear job(s) wait for their parents.", file=sys.stderr)
        for stage, advice in (
            ("running", "in another process"),
            ("failed", "and wait for `retry`"),
        ):
            if stage in stages:
                verb = "are" if stage == "running" else "have"
                print(f"{stages.count(stage)} job(s) {verb} {stage} {advice}.", file=sys.stderr)
