"""signac-flow, fitted to long jobs. This is the package's only module that imports it.

signac-flow is no longer maintained and is pinned, so overriding its private methods is safe.
"""

import argparse
import inspect
import itertools
import os
import re
import shutil
import sys
import warnings
from collections.abc import Container, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import flow
from flow.aggregates import _AggregatesCursor
from flow.scheduling.base import JobStatus
from signac.job import Job

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.helpers.cores import available_cores
from hoomd_biofilm.helpers.files import exclusive
from hoomd_biofilm.jobs.branches import is_child
from hoomd_biofilm.jobs.state import JobState, left_behind, one_moment, state_of
from hoomd_biofilm.jobs.workspace import SoundProject, why_no_job
from hoomd_biofilm.sweep import scheduler, slurm, status
from hoomd_biofilm.sweep.execution import local, packs, workers
from hoomd_biofilm.sweep.execution.submission import Submission, Task
from hoomd_biofilm.sweep.jobs import queueing
from hoomd_biofilm.sweep.scheduler import Queued

# signac-flow's options that mean nothing here: by name, the flag and the reason.
_IDLE_IN_RUN = {
    "order": ("--order", "the longest job always runs first"),
    "progress": ("--progress", "progress is always shown"),
}
_IDLE_IN_SUBMIT = {
    "parallel": ("--parallel", "use --pack"),
    "force": ("--force", "a job in the queue is never submitted again"),
    "ignore_conditions_on_execution": ("--ignore-conditions-on-execution", "jobs check themselves"),
}


class _Chosen(_AggregatesCursor):
    """Some jobs, in a form that signac-flow searches quickly.

    Attributes:
        skipped: The jobs that would be among them, had they not left every study.
    """

    def __init__(self, chosen: Iterable[Job], left: Container[str] = ()) -> None:
        found = {job.id: job for job in chosen}
        self._jobs = {id: job for id, job in found.items() if id not in left}
        self.skipped = [found[id] for id in sorted(found) if id in left]

    def __eq__(self, other: object) -> bool:
        return self is other

    def __contains__(self, aggregate: Any) -> bool:
        return len(aggregate) == 1 and aggregate[0].id in self._jobs

    def __len__(self) -> int:
        return len(self._jobs)

    def __iter__(self) -> Iterator[tuple[Job]]:
        return ((job,) for job in self._jobs.values())


class _Current(_Chosen):
    """All jobs but those that have left, also as `init` changes them between a `run`'s passes."""

    def __init__(self, project: "SweepProject") -> None:
        self._project = project
        self.renew()

    def renew(self) -> None:
        super().__init__(self._project, left_behind(self._project.states()))


class _AnySlurmSite(flow.environment.ComputeEnvironment):
    template = "slurm.sh"

    @classmethod
    def add_args(cls, parser: argparse.ArgumentParser) -> None:
        slurm.add_flags(parser)

    @classmethod
    def _get_scheduler_values(cls, context: dict[str, Any]) -> dict[str, Any]:
        return {}


# flow looks for templates in the package of every environment that it knows.
del flow.environment.ComputeEnvironment.registry[_AnySlurmSite.__name__]


class SweepProject(flow.FlowProject, SoundProject):
    """A FlowProject whose jobs are runs. Subclass it in project.py, beside workspace_templates/."""

    def __init__(self, path: str | None = None) -> None:
        self.script = Path(inspect.getfile(type(self))).resolve()
        super().__init__(path, environment=_AnySlurmSite, entrypoint={"path": str(self.script)})
        self.templates = self.script.parent / "workspace_templates"
        self._template_dir = str(self.templates)
        self._failures, self._worked = 0, False
        self._queued: dict[str, Queued] | None = None
        self._selection: Any = None
        self._python = [sys.executable, str(self.script)]

    def states(self, selected: Iterable[Job] | None = None) -> list[JobState]:
        """Return the states of some jobs, or of all."""
        return [state_of(job) for job in (self if selected is None else selected)]

    def select(self, args: argparse.Namespace) -> list[Job]:
        """Return the jobs that the flags -j, -f and --study name, or all.

        A job that has left every study is among them only if -j names it.
        """
        chosen = self._select_jobs_from_args(args)
        if chosen.skipped:
            message = status.skipped([job.id for job in chosen.skipped])
            if not len(chosen):
                raise ValueError(message)
            print(message, file=sys.stderr)
        return [job for (job,) in chosen]

    @classmethod
    def _add_job_selection_args(cls, parser: Any) -> None:
        add = parser.add_argument
        add("-j", "--job-id", nargs="+", action="extend", help="Only the jobs with these ids.")
        add("-f", "--filter", nargs="+", action="append", help="Such as: r 0.2 E_e 4")
        add("--study", action="append", help="Only the jobs of the study of this name.")

    @one_moment()
    def _select_jobs_from_args(self, args: argparse.Namespace) -> Any:
        filters, studies = getattr(args, "filter", None) or [], getattr(args, "study", None) or []
        if not (filters or studies or args.job_id):
            return _Current(self)
        by_id = argparse.Namespace(func=None, job_id=args.job_id, filter=None)
        chosen = [job for (job,) in super()._select_jobs_from_args(by_id)]
        for job in chosen if args.job_id else ():
            if problem := why_no_job(Path(job.path)):
                raise ValueError(f"workspace/{job.id} is not a job: {problem}.")
        if studies:
            known = sorted({name for state in self.states() for name in state.studies})
            names = {Path(study).name.removesuffix(".toml") for study in studies}
            for name in names:
                checks.choice("--study", name, known)
            chosen = [job for job in chosen if names.intersection(state_of(job).studies)]
        left = left_behind(self.states()) if filters or not args.job_id else set()
        for words in filters:
            ids = self._matching(words, left)
            chosen = [job for job in chosen if job.id in ids]
        if not chosen:
            words = " ".join(itertools.chain(studies, *filters))
            raise ValueError(f"No job matches the selection {words}.")
        return _Chosen(chosen, () if args.job_id else left)

    def _matching(self, words: list[str], left: set[str]) -> set[str]:
        # Imported here, so that a plain `status` does not wait for what reads results.
        from hoomd_biofilm.sweep import selection
        from hoomd_biofilm.sweep.entry import Entry

        entries = [Entry(state, state.folder.name in left) for state in self.states()]
        query = selection.query_of(words)
        return {entry.id for entry in selection.find(query, entries, self, may_run_code=True)}

    def _convert_jobs_to_aggregates(self, jobs: Any) -> Any:
        return _Current(self) if jobs is None else super()._convert_jobs_to_aggregates(jobs)

    def _next_operations(self, jobs: Any = None, *arguments: Any, **options: Any) -> Any:
        chosen = _Current(self) if jobs is None else jobs
        return super()._next_operations(chosen, *arguments, **options)

    def _gather_selected_flow_groups(self, names: Any = None, i_pass: int = 1) -> Any:
        for name in names or ():
            with suppress(re.error):
                if any(re.fullmatch(name, known) for known in self.groups):
                    continue
            checks.choice("The operation", name, self.groups)
        return super()._gather_selected_flow_groups(names, i_pass)

    @contextmanager
    def _buffered(self) -> Iterator[None]:
        with super()._buffered(), one_moment():
            yield

    @contextmanager
    def _update_cached_scheduler_status(self) -> Iterator[dict[str, Any]]:
        """Nothing reads signac-flow's copy of the queue, and `status` must not need to write."""
        yield {}

    def _command(self, operation: str, job_id: str) -> list[str]:
        return [*self._python, "exec", operation, job_id]

    def _read_queue(self, timeout: float) -> dict[str, Queued]:
        root = Path(self.path)
        return packs.unpacked(root, scheduler.queue(root, timeout))

    def _peek_at_queue(self) -> dict[str, Queued]:
        """Return the queue, or nothing if there is none or it does not answer at once."""
        try:
            return self._read_queue(timeout=5) if shutil.which("squeue") else {}
        except ConnectionError as error:
            print(f"warning: {error} The queue is not shown.", file=sys.stderr)
            return {}

    def _query_scheduler_status(self, err: Any = None, ignore_errors: bool = False) -> Any:
        queue = self._peek_at_queue() if self._queued is None else self._queued
        # Whatever squeue lists is still to run: suspended and requeueing jobs too.
        return {
            name: JobStatus.active if entry.state == "R" else JobStatus.queued
            for name, entry in queue.items()
        }

    def _in_queue(self, queue: dict[str, Queued], selected: list[Job]) -> list[Queued]:
        groups = self.groups.values() if queue else ()
        names = (group._generate_id((job,)) for group in groups for job in selected)
        return [queue[name] for name in names if name in queue]

    def _advice(
        self, queue: dict[str, Queued], selected: list[Job], skipped: list[Job]
    ) -> list[str]:
        """Return what to do about SLURM jobs that do not start, or that no study wants."""
        wanted = self._in_queue(queue, selected)
        return scheduler.hopeless(wanted) + scheduler.unwanted(self._in_queue(queue, skipped))

    def _main_status(self, args: argparse.Namespace) -> None:
        args.hide_progress = True
        with one_moment():
            chosen = self._select_jobs_from_args(args)
            selected, left = [job for (job,) in chosen], chosen.skipped
            states, self._queued = self.states(selected), self._peek_at_queue()
            if states or args.dump_json:
                super()._main_status(args)
            if args.job_id and any(state.document.get("studies") == [] for state in states):
                ids = left_behind(self.states())
                left = [job for job in selected if job.id in ids]
            if not args.dump_json:
                lines = status.report(states, args.detailed, self.states(left))
                print(lines, *self._advice(self._queued, selected, chosen.skipped), sep="\n\n")

    def print_status(self, *arguments: Any, study: list[str] | None = None, **options: Any) -> Any:
        """Print signac-flow's tables. The study has been used to select the jobs."""
        return super().print_status(*arguments, **options)

    def _main_next(self, args: argparse.Namespace) -> None:
        checks.choice("The operation", args.name, self.operations)
        super()._main_next(args)

    def run(self, jobs: Any = None, **options: Any) -> None:
        """Run eligible operations on this machine's cores. Exit with an error if any fails."""
        _name_idle(options, _IDLE_IN_RUN)
        self._failures, self._worked = 0, False
        self._selection = jobs = self._convert_jobs_to_aggregates(jobs)
        super().run(jobs, **options)
        if not self._worked:
            print("Nothing to run." if len(self) else status.NO_JOBS, file=sys.stderr)
        self._mention_skipped(jobs)
        if self._failures:
            sys.exit(f"{self._failures} job(s) did not finish. `status` says why.")

    def run_pack(self, name: str) -> None:
        """Run the jobs that `submit` packed into one SLURM job."""
        packs.run(Path(self.path), name, lambda each: self._command(each.operation, each.job_id))

    def _run_operations(
        self,
        operations: Iterable[Any],
        pretend: bool = False,
        np: int | None = None,
        timeout: float | None = None,
        progress: bool = False,
    ) -> None:
        self._worked = True
        if pretend:
            return super()._run_operations(operations, pretend=True)
        tasks, has_card = [], workers.uses_card()
        for operation in operations:
            (job,), name = operation._jobs, operation.name
            on_card = has_card and name == "simulate"
            tasks.append(local.Task(job, self._command(name, job.id), on_card))
        cores = available_cores()
        if tasks and os.environ.get("OMP_NUM_THREADS", "").strip() == str(cores):
            print(f"OMP_NUM_THREADS limits all jobs together to {cores} core(s).", file=sys.stderr)
        side_by_side = workers.JOBS_PER_CARD if any(task.on_card for task in tasks) else cores
        most_jobs = np if np and np > 0 else side_by_side
        timeout = timeout if timeout and timeout > 0 else None
        self._failures += local.Pool(tasks, cores, most_jobs, timeout).run()
        if isinstance(self._selection, _Current):
            self._selection.renew()
        return None

    def submit(self, bundle_size: int = 1, jobs: Any = None, **options: Any) -> None:
        """Submit each eligible operation that is not in the queue."""
        if bundle_size != 1:
            raise ValueError("Jobs cannot be bundled. Use --pack N in place of --bundle.")
        _name_idle(options, _IDLE_IN_SUBMIT)
        if options.get("num") is not None:
            checks.whole("--num", options["num"], at_most=sys.maxsize)
        root, pretend = Path(self.path), options.get("pretend", False)
        settings = slurm.read_settings(root, options)
        for program in () if pretend else ("sbatch", "squeue"):
            if shutil.which(program) is None:
                raise FileNotFoundError(
                    f"There is no {program} on this machine. Submit from a SLURM login node, or "
                    "use `run`."
                )
        template = None if options.get("template") == "script.sh" else options.get("template")
        show_help = options.get("show_template_help", False)

        def render(name: str, operations: list[Any], context: dict[str, Any]) -> str:
            return self._generate_submit_script(name, operations, template, show_help, **context)

        queue = None if pretend else lambda: self._read_queue(timeout=60)
        submission = Submission(root, settings, self._python, render, queue)
        jobs = self._convert_jobs_to_aggregates(jobs)
        selected, skipped = [job for (job,) in jobs], getattr(jobs, "skipped", [])
        try:
            with ExitStack() as stack:
                if queue:  # Two submits at once would each find the queue empty.
                    stack.enter_context(exclusive(root, patience=600, name=".signac/submit.lock"))
                self._queued = queue() if queue else None
                submission.submit(self._eligible_tasks(selected, options))
        except (ChildProcessError, ConnectionError) as error:
            raise OSError(f"{error}\n{len(submission.submitted)} job(s) went in.") from None
        finally:
            self._queued = None
        outcome = "to submit" if pretend else "submitted"
        print(f"{len(submission.submitted)} job(s) {outcome}.", file=sys.stderr)
        self._mention_skipped(jobs)
        for message in self._advice(self._peek_at_queue(), selected, skipped):
            print(message, file=sys.stderr)

    def _eligible_tasks(self, selected: list[Job], options: dict[str, Any]) -> list[Task]:
        parents_first = sorted(selected, key=lambda job: is_child(job.cached_statepoint))
        tasks = []
        with self._buffered():
            with queueing():
                operations = self._get_submission_operations(
                    [(job,) for job in parents_first],
                    self._get_default_directives(),
                    options.get("names"),
                    options.get("ignore_conditions", flow.IgnoreConditions.NONE),
                )
                operations = list(itertools.islice(operations, options.get("num")))
            for operation in operations:
                (job,) = operation._jobs
                state, parent = state_of(job), ""
                if state.awaited and state.model:
                    parent_job = self.open_job(state.model.to_statepoint())
                    parent = self.groups["simulate"]._generate_id((parent_job,))
                member = packs.Member(operation.id, operation.name, job.id)
                tasks.append(Task(member, state, operation, parent))
        return tasks

    def _mention_skipped(self, selection: Any) -> None:
        if skipped := getattr(selection, "skipped", []):
            print(status.skipped([job.id for job in skipped]), file=sys.stderr)
        with one_moment():
            states = self.states(job for (job,) in selection)
            stages = [state.status for state in states]
            if waiting := sum(state.awaited is not None for state in states):
                print(f"{waiting} job(s) wait for their parents.", file=sys.stderr)
        if running := stages.count("running"):
            words = "are running in another process. `status` lists them"
            print(f"{running} job(s) {words}.", file=sys.stderr)
        if failed := stages.count("failed"):
            print(f"{failed} job(s) have failed and wait for `retry`.", file=sys.stderr)


def _name_idle(options: dict[str, Any], idle: dict[str, tuple[str, str]]) -> None:
    for name, (flag, reason) in idle.items():
        if options.get(name):
            warnings.warn(f"{flag} has no effect: {reason}.", stacklevel=1)
