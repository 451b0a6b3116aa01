"""How a sample is deformed. Nothing here needs HOOMD."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.model.statepoints import Description, as_system
from hoomd_biofilm.rheology import timescales
from hoomd_biofilm.runs.schedule import STEP_LIMIT, Schedule
from hoomd_biofilm.system.consistency import R_CUT, widths

# By kind of protocol: its parameters.
KINDS = {
    "steady": ("rate",),
    "oscillate": ("amplitude", "period"),
    "step": ("strain",),
    "creep": ("stress",),
    "rest": (),
}
# Those that creep may have too, and their defaults.
CREEP_OPTIONS = {"release": math.inf, "inertia": 0.5}
_FEWEST_CYCLES = 3
_FAINTEST = 1e-9  # of a rate, an amplitude, a strain or a stress
LONGEST_ROW = 64
_FEWEST_ROWS = 10
_LEAST_INERTIA = 40  # over dt squared
_ROWS_PER_CYCLE = 48
_ROWS_PER_DOUBLING = 16  # of the time, in a transient
_FEWEST_STEPS_PER_CYCLE = 20
# Past this strain per step, pairs leave each other's range within a few steps.
LARGEST_STRAIN_PER_STEP = 0.1
_LARGEST_STEP_STRAIN = 2
# A network's stress overshoots, and has come down again by this strain.
_START_UP_STRAIN = 3


class TooShort(ValueError):
    """A run has not gone on for long enough to give a result."""


@dataclass(frozen=True)
class Protocol:
    """The strain is ``strain + rate t + amplitude sin(2 pi t / period)`` from time zero on.

    In creep it is whatever holds ``stress`` until the time ``release``, and no stress after that.

    Attributes:
        kind: ``"steady"``, ``"oscillate"``, ``"step"``, ``"creep"`` or ``"rest"``.
        frozen: Whether the links are permanent.
    """

    kind: str
    rate: float = 0
    amplitude: float = 0
    period: float = math.inf
    strain: float = 0
    frozen: bool = False
    stress: float = 0
    release: float = CREEP_OPTIONS["release"]
    inertia: float = CREEP_OPTIONS["inertia"]

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """Check and round what a user typed, or what `to_dict` gave."""
        kind = checks.choice("protocol", values["protocol"], KINDS)
        frozen = checks.flag("frozen", values.get("frozen", False))
        names = [*KINDS[kind], *(name for name in CREEP_OPTIONS if name in values)]
        numbers = {name: checks.rounded(name, values[name], above=0) for name in names}
        return cls(kind, **numbers, frozen=frozen)

    def numbers(self) -> dict[str, float]:
        """Return its parameters, but those that are at their defaults."""
        options = [name for name, usual in CREEP_OPTIONS.items() if getattr(self, name) != usual]
        return {name: getattr(self, name) for name in (*KINDS[self.kind], *options)}

    def to_dict(self) -> dict[str, Any]:
        """Return the canonical form, on which job ids rest."""
        return {"protocol": self.kind, **self.numbers(), "frozen": self.frozen}

    def __str__(self) -> str:
        numbers = [f"{name} = {value:.6g}" for name, value in self.numbers().items()]
        text = ", ".join(numbers) or "at rest"
        return f"{text}, frozen links" if self.frozen else text

    def check(self, model: Description) -> None:
        """Refuse a deformation that the model's time step cannot follow."""
        if as_system(model).wall:
            raise ValueError(
                "wall closes the box, so it cannot be sheared as a whole. Between walls, a stage's "
                "drive is a Flow (a force), a Slide (a speed) or a Press (a gap and a speed)."
            )
        if self.period < _FEWEST_STEPS_PER_CYCLE * model.dt:
            raise ValueError(
                f"period = {self.period:g} is under {_FEWEST_STEPS_PER_CYCLE} steps of dt = "
                f"{model.dt:g}. Use a longer period or a shorter dt."
            )
        name = next(iter(KINDS[self.kind]), "")
        if name and not _FAINTEST <= getattr(self, name) <= 1 / _FAINTEST:
            raise ValueError(
                f"{name} = {getattr(self, name):g} is outside what can be measured, which is "
                f"{_FAINTEST:g} to {1 / _FAINTEST:g} at most."
            )
        for key in ("period", "release", "inertia"):
            if STEP_LIMIT * model.dt < getattr(self, key) < math.inf:
                raise ValueError(f"{key} = {getattr(self, key):g} is too large for any run.")
        peak = self.rate + 2 * math.pi * self.amplitude / self.period
        if peak * model.dt > LARGEST_STRAIN_PER_STEP:
            raise ValueError(
                f"{name} = {getattr(self, name):g} shears by {peak * model.dt:.3g} in one step of "
                f"dt = {model.dt:g}, and the limit is {LARGEST_STRAIN_PER_STEP}. Lower it, or dt."
            )
        if self.release < (shortest := _FEWEST_ROWS * LONGEST_ROW * model.dt):
            raise ValueError(
                f"stress = {self.stress:g} would act for a time of {self.release:g}, which is too "
                f"short for a result. It needs {shortest:g} or more."
            )
        if self.kind == "creep" and self.inertia < (
            least := round(_LEAST_INERTIA * model.dt**2, 12)
        ):
            raise ValueError(
                f"inertia = {self.inertia:g} would make the controller unstable at dt = "
                f"{model.dt:g}. It must be at least {least:.3g}."
            )
        if self.amplitude > _LARGEST_STEP_STRAIN:
            warnings.warn(
                f"amplitude = {self.amplitude:g} is a strain of {self.amplitude:.0%}. For "
                f"{self.amplitude:g}%, write {self.amplitude / 100:g}.",
                stacklevel=2,
            )
        if self.strain > _LARGEST_STEP_STRAIN:
            raise ValueError(
                f"strain = {self.strain:g} is above {_LARGEST_STEP_STRAIN}, which would tear the "
                "molecules. It is a fraction: for 10%, write 0.1."
            )

    def check_box(self, box: Sequence[float]) -> None:
        """Refuse a box that this shear would make too thin, or that it cannot drive."""
        Lx, Ly, Lz, xy, xz, yz = (*map(float, box), 0, 0, 0)[:6]
        if yz and (self.rate or self.amplitude or self.stress):
            raise ValueError(f"box has the tilt yz = {yz:g}, and shear needs yz = 0.")
        # The box flips when its tilt is half an edge along x.
        reach = math.inf if self.rate or self.stress else self.amplitude + self.strain
        tilt = min(abs(xy) + reach, Lx / Ly / 2)
        if (width := widths((Lx, Ly, Lz, tilt, xz, yz))[0]) < 3 * R_CUT:
            raise ValueError(
                f"box is too thin for this shear: tilted, it is {width:.4g} across along x, and "
                f"DPD needs {3 * R_CUT:g}."
            )

    def duration(self, cycles: int) -> float:
        """Return the time of an oscillation's cycles."""
        return self.period * checks.whole(
            "cycles", cycles, at_least=_FEWEST_CYCLES, at_most=STEP_LIMIT
        )

    def with_recovery(self, time: float, recovery: float) -> tuple[Self, float]:
        """Return the creep that is released after ``time``, if it recovers, and its whole time."""
        time = checks.rounded("time", time, above=0)
        recovery = checks.number("recovery", recovery, at_least=0)
        return replace(self, release=time) if recovery else self, time + recovery

    def check_times(self, model: Description, time: float, discard: float | None) -> float:
        """Refuse a run that would be too short for a result. Return the time to discard."""
        time = checks.number("time", time, above=0)
        Schedule(model, time)  # It refuses a run that is too long.
        is_chosen = discard is not None
        discard = discard if is_chosen else self._first_fifth(time)
        discard = checks.number("discard", discard, at_least=0, at_most=time)
        if is_chosen and 0 < discard < 1 < time / 10:
            raise ValueError(
                f"discard = {discard:g} is a time, not a share. For that share, write "
                f"{discard * time:g}."
            )
        if self.kind == "oscillate":
            discard = self.period * math.ceil(discard / self.period - 1e-6)
            needed = 2 * self.period
        else:
            needed = _FEWEST_ROWS * LONGEST_ROW * model.dt
            if self.kind == "rest":
                needed = max(needed, 5 * model.tau_G)
        if time - discard < needed * (1 - 1e-9):
            raise ValueError(
                f"time = {time:g} is too short for an error bar: {needed:g} must be left once "
                f"{discard:g} is discarded. Run for longer."
            )
        return discard if is_chosen else self.usual_discard(as_system(model), time)

    def usual_discard(self, system: System, time: float, before: float = 0) -> float:
        """Return the time to leave out of the means, if the drive has acted for ``before`` already.

        It is a fifth of a driven run, in whole cycles; or the start-up, if the run outlasts that.
        """
        start_up = 0 if self.unsettled(system, before + time) else self.start_up(system)
        return max(self._first_fifth(time), start_up - before)

    def start_up(self, system: System) -> float:
        """Return the time for which the stress of a steady shear overshoots."""
        overshoots = self.kind == "steady" and not timescales.is_plain_fluid(system)
        return _START_UP_STRAIN / self.rate if overshoots else 0

    def unsettled(self, system: System, time: float) -> str:
        """Return why a steady shear of this time has no viscosity, with the cure; or ""."""
        if not (start_up := self.start_up(system)):
            return ""
        needed = (_START_UP_STRAIN + 1) / self.rate
        row = self.row_length(int(min(needed / system.dt, STEP_LIMIT)), system.dt) * system.dt
        needed = max(needed, start_up + _FEWEST_ROWS * row)
        if time >= needed * (1 - 1e-9):
            return ""
        return (
            f"time = {time:g} at rate = {self.rate:g} is too short for a viscosity, since the "
            f"stress overshoots until a strain of {_START_UP_STRAIN}. Run for {needed:.6g} or "
            "more; or give discard, if you know that the stress settles sooner."
        )

    def _first_fifth(self, time: float) -> float:
        if self.kind == "oscillate":
            return self.period * math.ceil(round(time / self.period, 6) // 1 / 5)
        return time / 5 if self.kind == "steady" else 0

    def row_length(self, first_step: int, dt: float) -> int:
        """Return how many steps the row of stress.csv that starts here averages: a power of 2."""
        if self.kind == "oscillate":
            wanted = int(self.period / dt / _ROWS_PER_CYCLE)
        else:
            wanted = first_step // _ROWS_PER_DOUBLING
        return min(1 << max(wanted.bit_length() - 1, 0), LONGEST_ROW)
