"""Names for jobs that people can read."""

from collections.abc import Iterable, Mapping

from hoomd_biofilm.model.parameters import Model
from hoomd_biofilm.sweep.jobs import JobState

_ALWAYS = ("r", "E_e", "K_CL")


def value_text(value: object) -> str:
    """Return a parameter's value in few characters: 4, 0.2, or pp 1 / pb 4."""
    if isinstance(value, Mapping):
        texts = {species: value_text(each) for species, each in value.items()}
        if len(set(texts.values())) == 1:
            return texts["pp"]
        return " / ".join(f"{species} {text}" for species, text in texts.items())
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _model_titles(models: Iterable[Model]) -> dict[Model, str]:
    """Name models as in "r = 0.2, E_e = 4, K_CL = 30".

    A parameter that differs between them is added where it is not at its default.
    """
    unusual = {model: model.unusual() for model in models}
    names = {name for each in unusual.values() for name in each}
    varied = {n for n in names if len({repr(each.get(n)) for each in unusual.values()}) > 1}
    return {
        model: ", ".join(
            f"{name} = {value_text(getattr(model, name))}"
            for name in dict.fromkeys([*_ALWAYS, *(name for name in own if name in varied)])
        )
        for model, own in unusual.items()
    }


def job_titles(states: Iterable[JobState]) -> dict[str, str]:
    """Return the jobs' titles by id."""
    states = list(states)
    named = _model_titles(state.model for state in states if state.model)
    several_starts = len({state.branch.time for state in states if state.branch}) > 1

    def title(state: JobState) -> str:
        text = named[state.model] if state.model else "unreadable job"
        if state.branch:
            text += (
                f"; {state.branch.protocol}" + f", from t = {state.branch.time:g}" * several_starts
            )
        return text

    return {state.folder.name: title(state) for state in states}
