"""What a quantity is. Its one declaration serves the summary, the tables and the figures."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.measure.statistics import Estimate, or_bound, with_error

# By kind of unit: the one in which a study with [units] gives it.
SI = {
    "time": "s", "stress": "Pa", "viscosity": "Pa s", "compliance": "1/Pa", "rate": "1/s",
    "frequency": "rad/s", "length": "m", "area": "m^2", "force": "N", "energy": "J",
    "velocity": "m/s",
}  # fmt: skip


@dataclass(frozen=True)
class Quantity:
    """A number, or a curve, that is measured in every run that has it.

    Args:
        name: Its column in `hoomd_biofilm.load` and in the report's tables.
        label: What it is, in a few words.
        unit: ``"length"``, ``"time"``, ``"stress"``, ``"viscosity"``, ``"compliance"``, ``"rate"``,
            ``"frequency"``, ``"area"``, ``"force"``, ``"energy"`` or ``"velocity"``. By default
            it is a pure number.
        panel: The vertical axis on which the report draws it. Quantities with the same one share
            a panel, and one without any is not drawn.
        legend: Its name within that panel. By default the label.
        against: For a curve, its horizontal axis.
        is_exact: Whether it is counted or computed, and so needs no error.
        is_response: Whether it is a response to a drive. Its error then tells it from thermal
            noise, and so is given even for a run that is not steady.
        has_origins: Whether each origin of the stress has a share of it, such as ``storage_pb``.
        is_own: Whether the project's analysis/ declares it.
        is_main: Whether the report prints this value of a drive in its tables, under its name.
        phrase: For one that the report's opening tells of too, its words: "the viscosity".
    """

    name: str
    label: str
    unit: str = ""
    panel: str = ""
    legend: str = ""
    against: str = ""
    is_exact: bool = False
    is_response: bool = False
    has_origins: bool = False
    is_own: bool = False
    is_main: bool = False
    phrase: str = ""

    def __post_init__(self) -> None:
        if self.unit and self.unit not in SI:
            raise ValueError(
                f"unit = {self.unit!r} of {self.name} is no kind of unit. "
                f"{checks.suggestion(self.unit, list(SI))}"
            )

    def of_each(self, parts: Iterable[str], label: str = "{}, {}") -> list[Self]:
        """Return one for each part of a system, such as ``lifetime_pb`` for the species pb."""
        return [
            replace(
                self, name=f"{self.name}_{part}", label=label.format(self.label, part), legend=part
            )
            for part in parts
        ]

    def text(self, estimate: Estimate) -> str:
        """Return a value with its error. A response below its noise is given as a bound."""
        return or_bound(estimate) if self.is_response else with_error(estimate)


@dataclass
class Readout:
    """What was measured over one span of a run.

    Attributes:
        values: By the name of their `Quantity`.
        verdicts: Words by their subject, such as ``{"stress": "steady"}``.
        curves: By name, (2, n) abscissae and values, or (3, n) with their errors.
        notes: Why a value is missing, or cannot be trusted.
    """

    values: dict[str, Estimate] = field(default_factory=dict)
    verdicts: dict[str, str] = field(default_factory=dict)
    curves: dict[str, np.ndarray] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
