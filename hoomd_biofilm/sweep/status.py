"""The part of `status` that signac-flow lacks: progress, time left and failures."""

import statistics
from collections import Counter

from hoomd_biofilm.runs.progress import duration
from hoomd_biofilm.sweep.jobs import JobState
from hoomd_biofilm.sweep.titles import job_titles

NO_JOBS = "There are no jobs. Add some with `python project.py init STUDY`."
_MOST_LINES = 20


def overview(states: list[JobState]) -> list[str]:
    """Return lines on how far the jobs are."""
    if not states:
        return [NO_JOBS]
    stages = Counter(state.stage for state in states)
    total = sum(state.total_steps * state.model.n_beads for state in states if state.model)
    done = 1 - sum(state.work_left for state in states) / max(total, 1)
    counts = ", ".join(f"{count} {stage}" for stage, count in stages.most_common())
    lines = [f"Progress: {_percent(done)} of all steps. Jobs: {counts}."]

    unfinished = [state for state in states if state.work_left and state.failure is None]
    paces = [state.pace for state in states if state.pace]
    if unfinished and paces:
        typical = statistics.median(paces)
        left = [state.work_left * (state.pace or typical) for state in unfinished]
        lines.append(
            f"Time left at the speed so far: {duration(sum(left))} summed over the jobs, "
            f"{duration(max(left))} for the longest."
        )
    elif unfinished:
        lines.append("Time left: not known until a job has run. `estimate` measures it.")
    return lines


def describe(state: JobState) -> str:
    """Return how far one job is, or why it failed."""
    if state.stage == "failed":
        return " ".join(str(state.failure).split())
    parts = [_percent(state.steps_done / state.total_steps), state.live.get("text")]
    if state.pace and state.work_left:
        parts.append(f"{duration(state.pace * state.work_left)} left")
    return ", ".join(filter(None, parts))


def report(states: list[JobState], every_job: bool) -> str:
    """Return the overview, and a line for each job that has started and not finished."""
    lines = overview(states)
    headings = {
        "running": "Running",
        "paused": "Paused (`run` or `submit` resumes them)",
        "killed": "Killed (`run` or `submit` resumes them from their checkpoints)",
        "failed": "Failed (job.log has details; after mending, use `retry`)",
    }
    listed = [state for state in states if state.stage in headings]
    names = job_titles(states) if listed else {}
    for stage, heading in headings.items():
        group = [state for state in listed if state.stage == stage]
        shown = group if every_job else group[:_MOST_LINES]
        lines += ["", f"{heading}:"] if group else []
        lines += [f"  {s.folder.name[:8]}  {names[s.folder.name]}: {describe(s)}" for s in shown]
        if len(group) > len(shown):
            lines.append(f"  ... and {len(group) - len(shown)} more; --detailed lists all")
    return "\n".join(lines)


def _percent(share: float) -> str:
    return f"{int(100 * share + 1e-9)}%"  # never 100% before the end
