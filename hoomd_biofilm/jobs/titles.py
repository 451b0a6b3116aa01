"""Names for jobs that people can read."""

import itertools
from collections.abc import Iterable, Mapping

from hoomd_biofilm.helpers.files import claim_advice
from hoomd_biofilm.helpers.progress import duration
from hoomd_biofilm.jobs.state import JobState
from hoomd_biofilm.model.statepoints import Description

SHOWN_AT_DEFAULT = ("r", "E_e", "K_CL")


def value_text(value: object) -> str:
    """Return a parameter's value in few characters: 4, 0.2, pp 1 / pb 4, or [30 20 20]."""
    if isinstance(value, Mapping):
        texts = {species: value_text(each) for species, each in value.items()}
        if len(set(texts.values())) == 1:
            return texts.popitem()[1]
        return " / ".join(f"{species} {text}" for species, text in texts.items())
    if isinstance(value, list | tuple):
        runs = [(each, len(list(same))) for each, same in itertools.groupby(value)]
        words = [
            " ".join([value_text(each)] * n) if n < 4 else f"{value_text(each)}*{n}"
            for each, n in runs
        ]
        return f"[{' '.join(words)}]"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _model_titles(models: Iterable[Description]) -> dict[Description, str]:
    """Name models as in "r = 0.2, E_e = 4, K_CL = 30", and add what differs between them."""
    unusual = {model: model.unusual() for model in models}
    names = {name for each in unusual.values() for name in each}
    varied = {n for n in names if len({repr(each.get(n)) for each in unusual.values()}) > 1}
    paths = sorted(name.removeprefix("system.") for name in varied if name.startswith("system."))
    titles = {}
    for model, own in unusual.items():
        preset = model.preset
        shown = {name: getattr(preset, name) for name in SHOWN_AT_DEFAULT} if preset else {}
        shown |= {name: value for name, value in own.items() if name in varied and "." not in name}
        if "system.box" in own:
            shown.pop("L", None)  # That is no edge of such a box.
        if paths:
            parameters = model.system().parameters()
            shown |= {path: parameters[path] for path in paths if path in parameters}
        words = [f"{name} = {value_text(value)}" for name, value in shown.items()]
        if not preset:
            words.insert(0, " and ".join(model.system().molecules))
        titles[model] = ", ".join(words)
    return titles


def job_titles(states: Iterable[JobState]) -> dict[str, str]:
    """Return the jobs' titles by id."""
    states = list(states)
    named = _model_titles(state.model for state in states if state.model)
    several_starts = len({state.branch.time for state in states if state.branch}) > 1

    def title(state: JobState) -> str:
        text = named[state.model] if state.model else "unreadable job"
        if state.branch:
            text += f"; {state.branch}"
            if several_starts:
                text += f", from t = {state.branch.time:g}"
        return text

    return {state.folder.name: title(state) for state in states}


def describe(state: JobState) -> str:
    """Return how far one job is, or why it failed."""
    if state.status == "failed":
        return " ".join(str(state.failure).split())
    parts = [percent(state.steps_done / state.total_steps), state.live.get("text")]
    if state.pace and state.work_left:
        parts.append(f"{duration(state.pace * state.work_left)} left")
    text = ", ".join(filter(None, parts))
    advice = state.busy and claim_advice(state.folder)
    return f"{text}. {advice}" if advice else text


def percent(share: float) -> str:
    """Return a share, rounded down."""
    return f"{int(100 * share + 1e-9)}%"  # never 100% before the end
