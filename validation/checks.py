"""How a measurement is compared with what it should be."""

import math
from dataclasses import dataclass

from hoomd_biofilm.measure.statistics import Estimate, with_error


@dataclass
class Check:
    """Passes if the two agree within four errors, or within ``tolerance`` if that is given.

    A measurement whose relative error is above ``precision`` shows nothing, and fails. If zero is
    expected, its error must be under a quarter of the tolerance.
    """

    name: str
    measured: Estimate
    expected: Estimate
    source: str
    precision: float = 0.05
    tolerance: float | None = None

    @property
    def passed(self) -> bool:
        error = math.hypot(self.measured.error, self.expected.error)
        allowed = 4 * error if self.tolerance is None else self.tolerance
        sharp = self.measured.error <= (self.precision * abs(self.expected.value) or allowed / 4)
        return sharp and abs(self.measured.value - self.expected.value) <= allowed

    def __str__(self) -> str:
        expected = f"{with_error(self.expected)} ({self.source})"
        verdict = "pass" if self.passed else "FAIL"
        return f"| {self.name} | {with_error(self.measured)} | {expected} | {verdict} |"
