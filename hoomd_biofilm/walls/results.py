"""What a stage between walls has measured. docs/walls.md has the methods."""

import math
from itertools import pairwise

import numpy as np

from hoomd_biofilm import _checks
from hoomd_biofilm.measure import statistics
from hoomd_biofilm.measure.statistics import Estimate
from hoomd_biofilm.rheology.protocol import TooShort
from hoomd_biofilm.runs.record import Record
from hoomd_biofilm.walls import journals, profiles
from hoomd_biofilm.walls.detachment import History
from hoomd_biofilm.walls.drives import Flow, Press, Slide
from hoomd_biofilm.walls.profiles import Pace, Sums

FEWEST_UPDATES = 4
_BLOCKS = 10
# The peak of a stress is that of its means over this time.
_SMOOTHING = 20


class Channel:
    """A stage between walls. Curves have three rows: abscissa, value and standard error.

    Heights count from the lower wall, and times from the stage's start. A stress is the force of
    the beads on a wall over its area. A normal one is positive if it pushes the wall outwards.

    Attributes:
        drive: The stage's; or None.
        start: The run's time at which the stage began.
        discard: The time that means and profiles leave out. By default the first half.
        gap: Between the walls. ``gaps`` has the plate's height at the `times`.
        times: (n,) The end of each update.
        stress: By "lower" and "upper", and then by origin and as "total": (n, 3) along x, y and z.
        shear_stress: Likewise, its mean along x as an `Estimate`; and ``normal_stress``.
        velocity: Along x, against the height; and likewise ``density``, ``film_density``, of the
            attached film, ``temperature_profile``, and by species ``link_density``.
        temperature: The mean one; with ``temperature_error``.
        reynolds: Of the mean velocity and the gap. NaN if the flow is lost in its noise.
        too_fast: A sentence if the flow became too fast, at the time ``too_fast_from``; else "".
        attached: (2, n + 1) Time, and the share of all cells' and chains' mass that is joined to
            the lower wall; and likewise ``washed_out``, and the attached film's ``thickness``.
        pieces: A structured array of what came off for good: ``time``, ``mass``, ``molecules``.
        failure: "held", "at the wall" or "inside the film"; or "not attached" if under a tenth of
            the mass was attached at the start.
        detachment_time: From which on under half of the film at the start was attached; or NaN.
        detachment_stress: The highest stress that the lower wall bore until then; or NaN. Under a
            `Press` it is the pull of its links, and else its whole shear stress.
        peak_stress: The same until then, or until the end if the film held.
        attached_by_stress: (2, n) The highest such stress so far, and the share that is attached.
        tack: The highest pull of the links on the upper wall.
        steady: The verdict on the lower wall's shear stress in a flow, and else on the mass.
    """

    def __init__(self, record: Record, discard: float | None, stage: int) -> None:
        self._system = system = record.system_in(stage)
        self.drive, self.start = record.stages[stage].drive, float(record.stage_times[stage])
        saved = journals.read(record.folder, stage)
        self.gap, self.gaps = system.box[1], saved.walls[:, 1]
        self.times = np.arange(1, len(saved.walls) + 1) * system.tau_G
        if discard is None:
            discard = len(self.times) // 2 * system.tau_G
        self.discard = _checks.number("discard", discard, at_least=0)
        self._kept = self.times > self.discard * (1 + 1e-9)
        totals = [Sums(), *map(Sums.from_json, saved.profiles)]
        later = [each for each in totals if each.updates >= np.count_nonzero(~self._kept)]
        if len(later) <= FEWEST_UPDATES:
            raise TooShort(
                f"Stage {stage} of {record.folder} has run for {self.times[-1]:g}, which is too "
                f"short for a result once {self.discard:g} is discarded."
            )
        self._read_stress(saved.walls)
        self._read_profiles(later)
        self._read_pace(totals)
        self._read_film(saved)

    def _read_stress(self, rows: np.ndarray) -> None:
        by_side = rows[:, 2:].reshape(len(rows), 2, -1, 3).transpose(1, 2, 0, 3)
        self.stress = {
            side: dict(zip(journals.ORIGINS, parts, strict=True), total=parts.sum(axis=0))
            for side, parts in zip(journals.SIDES, by_side, strict=True)
        }
        self.shear_stress, self.normal_stress = {}, {}
        for side, outwards in zip(journals.SIDES, (-1, 1), strict=True):
            parts = {origin: each[self._kept] for origin, each in self.stress[side].items()}
            self.shear_stress[side] = {k: _mean_of_blocks(v[:, 0]) for k, v in parts.items()}
            self.normal_stress[side] = {
                k: _mean_of_blocks(outwards * v[:, 1] + 0.0) for k, v in parts.items()
            }
        self.tack = self._peak(-self.stress["upper"]["links"][:, 1])

    def _peak(self, stress: np.ndarray) -> float:
        return float(self._peaks(stress)[-1])

    def _peaks(self, stress: np.ndarray) -> np.ndarray:
        """Return at each update the highest mean so far. The first few share the first mean."""
        width = min(max(round(_SMOOTHING / self._system.tau_G), 1), len(stress))
        means = np.convolve(stress, np.ones(width) / width, "valid")
        return np.maximum.accumulate(np.pad(means, (width - 1, 0), "edge")) + 0.0

    def _read_profiles(self, totals: list[Sums]) -> None:
        system, updates = self._system, np.array([each.updates for each in totals])
        wanted = np.linspace(updates[0], updates[-1], _BLOCKS + 1)
        ends = np.unique(abs(updates - wanted[:, None]).argmin(axis=1))
        blocks = [totals[b] - totals[a] for a, b in pairwise(ends)]
        y = profiles.heights(system)

        def by_block(name: str) -> np.ndarray:
            return np.array([getattr(block, name) for block in blocks])

        def curve(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
            ratios = map(statistics.ratio, top.T, np.broadcast_to(bottom, top.shape).T)
            return np.column_stack([y, list(ratios)]).T

        beads, volume = (
            by_block("beads"),
            by_block("updates")[:, None] * math.prod(system.box) / len(y),
        )
        self.velocity = curve(by_block("velocity"), beads)
        self.temperature_profile = curve(by_block("heat"), beads)
        self.density, self.film_density = curve(beads, volume), curve(by_block("film"), volume)
        links = by_block("links").reshape(len(blocks), len(system.links), len(y))
        self.link_density = {
            name: curve(links[:, k], volume) for k, name in enumerate(system.links)
        }
        self.temperature, self.temperature_error = statistics.ratio(
            by_block("heat").sum(axis=1), beads.sum(axis=1)
        )
        self.reynolds = Pace.of(totals[-1] - totals[0], system).reynolds

    def _read_pace(self, totals: list[Sums]) -> None:
        self.too_fast, self.too_fast_from, earlier = "", math.nan, totals[0]
        for each in totals:
            if each.updates - earlier.updates >= profiles.UPDATES_PER_PACE:
                pace = Pace.of(each - earlier, self._system)
                since = self.start + earlier.updates * self._system.tau_G
                if pace.is_too_fast and profiles.has_cooled(self._system, since):
                    self.too_fast_from = float(each.updates * self._system.tau_G)
                    self.too_fast = pace.warning(self.start + self.too_fast_from, self._system.kT)
                    return
                earlier = each

    def _read_film(self, saved: journals.Journals) -> None:
        times, history = np.append(0, self.times), History(saved.pieces)
        self.attached, self.washed_out, self.thickness = (
            np.array([times, column]) for column in saved.film[:, 1:].T
        )
        period = self._system.steps_per_update
        self.pieces = np.array(
            [(times[step // period], mass, count) for step, mass, count in history.pieces()],
            [("time", float), ("mass", int), ("molecules", int)],
        )
        share, lower = self.attached[1], self.stress["lower"]
        load = lower["links"][:, 1] if isinstance(self.drive, Press) else lower["total"][:, 0]
        self.attached_by_stress = np.array([self._peaks(load), share[1:]])
        self.detachment_time = self.detachment_stress = math.nan
        self.failure, self.peak_stress = "held", self._peak(load)
        if not share[0] >= 0.1:
            self.failure = "not attached"
        elif share[-1] < share[0] / 2:
            update = np.flatnonzero(share >= share[0] / 2)[-1] + 1
            self.failure, self.detachment_time = history.failure(update * period), times[update]
            self.detachment_stress = self.peak_stress = self._peak(load[:update])
        judged = load if isinstance(self.drive, Flow | Slide) else np.nan_to_num(share[1:])
        self.steady = statistics.verdict(judged[self._kept])

    def mean(self, curve: np.ndarray) -> Estimate:
        """Return the mean of `attached`, `washed_out` or `thickness` after ``discard``."""
        return statistics.mean(curve[1, 1:][self._kept])


def _mean_of_blocks(stress: np.ndarray) -> Estimate:
    """A wall soon gives back the momentum of a fluctuation, so single rows overstate the error."""
    blocks = np.array_split(stress, min(len(stress), _BLOCKS))
    return Estimate(float(stress.mean()), statistics.mean(np.array([*map(np.mean, blocks)])).error)
