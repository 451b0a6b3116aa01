"""A job as filters and the dashboard's pages see it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from hoomd_biofilm.jobs.state import JobState
from hoomd_biofilm.results.job_values import Parameters, Results


@dataclass(eq=False)
class Entry:
    """One job. Its parameters and its results are read on first use.

    Attributes:
        has_left: Whether it has left every study, so that commands skip it.
        stamp: Changes when its files do.
        place: Its values of the parameters that differ among the jobs of its `kind`.
    """

    state: JobState
    has_left: bool = False
    stamp: list[int] = field(default_factory=list)
    title: str = ""
    place: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def parameters(self) -> Parameters:
        return Parameters(self.state)

    @cached_property
    def results(self) -> Results:
        return Results.read(self.state)

    @property
    def id(self) -> str:
        return self.state.folder.name

    @property
    def kind(self) -> tuple[str, ...]:
        """Jobs of one kind do the same to their parents, with other values; or have no parent."""
        return tuple(sorted(self.parameters.of_branch))
