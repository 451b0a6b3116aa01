"""What an indentation has measured. docs/reference/indenter.md has the methods."""

import math

import numpy as np

from hoomd_biofilm.indenter import limits
from hoomd_biofilm.indenter.contact import Layer, hertz
from hoomd_biofilm.indenter.drives import CLEARANCE, JOURNAL, solid_beads, stiffness
from hoomd_biofilm.indenter.fit import Fit, compression, fit
from hoomd_biofilm.indenter.noise import binned, regression
from hoomd_biofilm.measure import statistics
from hoomd_biofilm.measure.quantities import Readout
from hoomd_biofilm.measure.statistics import Estimate, with_error
from hoomd_biofilm.runs.storage.record import Record
from hoomd_biofilm.walls.result import ChannelResult

_WAY = 0.1  # A point of a force curve is the mean over this much of the tip's way.
_HELD_POINTS = 20


def _halfway(ends: np.ndarray) -> np.ndarray:
    """Return the values in the middle of each update, from those at its end."""
    return (ends + np.append(ends[0], ends[:-1])) / 2


class IndentResult(ChannelResult):
    """An indentation. It has all that a `ChannelResult` has too.

    Curves have three rows: abscissa, force and standard error. A force is positive if it pushes
    the tip up, and depths count down from ``contact``. Each number has an error too, such as
    ``modulus_error``, and is NaN if the run cannot give it. Errors are those of thermal noise:
    another spot of an uneven film may differ by more.

    Attributes:
        force: Against the depth, during the approach; and likewise ``retraction``.
        free_force: The part of ``force`` that is in contact, as a thick and wide sample with a
            sharp surface would give it under a rigid tip. Its errors include that of ``young``. It
            is empty if ``young`` is NaN.
        relaxation: Against the time for which the tip has been held.
        modulus: The shear modulus G, at the pace of the approach.
        poisson: The Poisson ratio nu, from 0 to 1/2. Young's modulus is 2 G (1 + nu).
        young: What Hertz's law with nu = 1/2, as is usual in AFM, would report as Young's modulus:
            3 G / (2 - 2 nu). That is 3 G only if the film keeps its volume.
        contact: The fitted height at which the tip touches the film. For a fuzzy film, or without
            a fit, it is the film's mean surface under the tip.
        first_thickness: The attached film's before the tip touches it: twice its mean height.
        relaxed: The share of the last force of the approach that is gone in the hold's second half.
            It needs ``depth / speed`` of 20 updates or more.
        adhesion: The pull-off force: the highest pull of ``retraction``.
    """

    _layer: Layer | None = None

    def __init__(self, record: Record, stage: int, discard: float | None) -> None:
        super().__init__(record, stage, discard)
        drive, system = self.drive, self._system
        rows = record.journals(stage).table_of_drive(JOURNAL)
        steps, ends, self._force, self._attached, self._thickness, bump = rows.T
        # A force is the mean over an update, so it belongs to that update's middle.
        self._times = times = steps * system.dt - system.tau_G / 2
        self._height = _halfway(ends)
        turns = drive.turns(system)
        entering, self._down, held, up = np.digitize(times, turns[:3]) == np.arange(4)[:, None]
        self._cycle, is_whole = ~entering, times[-1] + system.tau_G >= turns[-1]
        self._surface = ends[entering][-1] - CLEARANCE if self._down.any() else math.nan
        untouched = self._down & (self._height > self._surface)
        self._first_thickness = statistics.mean(self._thickness[untouched])
        self._level = self._first_thickness.value + bump[0]

        if not is_whole:
            self.remarks.append(f"The tip's cycle is cut short. It needs a time of {turns[-1]:g}.")
        is_held = (self._attached >= 0.5).all() and math.isfinite(self._level)
        self._fit = Fit(contact=Estimate(self._level if is_held else self._surface))
        if times[-1] + system.tau_G >= turns[1] and (reason := self._fit_modulus()):
            self.remarks.append(f"There is no modulus: {reason}")
        self.force, self.retraction = self._against_depth(self._down), self._against_depth(up)
        self.free_force = self._freed()
        if self._layer and (reason := limits.of_noise("G =", self._fit.modulus)):
            self.remarks.append(f"There is only an apparent Young's modulus: {reason}")
            self._fit = self._fit._replace(modulus=Estimate(), poisson=Estimate())
        since = times[held] - turns[1]
        bins = np.floor(_HELD_POINTS * np.sqrt(since / (drive.hold or 1)))
        self.relaxation = binned(since, self._force[held], bins)

        self.modulus, self.modulus_error = self._fit.modulus
        self.poisson, self.poisson_error = self._fit.poisson
        self.young, self.young_error = self._fit.young
        self.contact, self.contact_error = self._fit.contact
        self.first_thickness, self.first_thickness_error = self._first_thickness
        self.relaxed, self.relaxed_error = self._relaxed(held) if up.any() else Estimate()
        self.adhesion, self.adhesion_error = self._pull_off() if is_whole else Estimate()

    def __repr__(self) -> str:
        found = f"G = {with_error(self._fit.modulus)}, nu = {with_error(self._fit.poisson)}"
        found += f", young = {with_error(self._fit.young)}"
        return " ".join([f"<{self.drive}: {found}>", *self.remarks])

    def _fit_modulus(self) -> str:
        """Keep the fit and its layer if the law of contact holds; else return why it does not."""
        system, drive, down = self._system, self.drive, self._down
        room, attached = self.gaps[-1] - self._surface, self._attached[self._cycle]
        if reason := limits.of_film(system, drive, attached.min(), room, self._force[down]):
            return reason
        widths, h = system.box[::2], self._first_thickness.value
        # One layer of beads bears the tip's pressure.
        density = attached.mean() * sum(solid_beads(system).values()) / (math.prod(widths) * h)
        layer = Layer(h, widths, drive.radius, 1 / (stiffness(system) * density ** (2 / 3)))
        dent = np.maximum(self._surface - self._height, 0)
        series = self._times, self._thickness, self._force / math.prod(widths), dent
        squeezed = compression(*(each[self._cycle] for each in series))
        # The law's heights count as if the film had kept its mean thickness.
        self._sunk, level = h - _halfway(self._thickness), self._level
        height = (self._height + self._sunk)[down]
        if reason := limits.of_spot(drive, h, level, height[-1]):
            return reason
        found = fit(layer, height, self._force[down], squeezed.compliance, level)
        if not (reason := limits.of_fit(system, drive, height, squeezed, layer, found)):
            self._fit, self._layer = found, layer
        return reason

    def _against_depth(self, chosen: np.ndarray, sunk: np.ndarray | float = 0) -> np.ndarray:
        height, depth = self._height[chosen], self._fit.contact.value - self._height - sunk
        if not len(height):
            return np.zeros((3, 0))
        bins = np.floor((height - height.min()) / min(_WAY, self.drive.depth / 10) + 1e-6)
        curve = binned(depth[chosen], self._force[chosen], bins)
        return curve[:, curve[0].argsort()]

    def _freed(self) -> np.ndarray:
        if not self._layer:
            return np.zeros((3, 0))
        curve = self._against_depth(self._down, self._sunk)
        depth, force, error = curve[:, curve[0] > 0]
        G, nu, blur = self._fit.modulus.value, self._fit.poisson.value, self._fit.blur
        factor = self._layer.blurred(depth, G, nu, blur) / hertz(depth, self.drive.radius, G, nu)
        # The factor depends on nu and on the point of contact, and so has the error of the fit.
        error = np.hypot(error, force * self._fit.young.error / self._fit.young.value)
        return np.array([depth, force / factor, error / factor])

    def _relaxed(self, held: np.ndarray) -> Estimate:
        """The last force of the approach is the end of a line through a quarter of the depth."""
        count = round(self.drive.depth / 4 / self.drive.speed / self._system.tau_G)
        if count < 5:
            return Estimate()
        force = self._force[self._down][-count:]
        peak = regression(np.vander(np.arange(count)[::-1] + 0.5, 2), force)[1]
        late = statistics.mean(self._force[held][held.sum() // 2 :])
        if not peak.value > 3 * peak.error:
            return Estimate()
        left = late.value / peak.value
        return Estimate(1 - left, math.hypot(late.error, left * peak.error) / peak.value)

    def _pull_off(self) -> Estimate:
        if not self.drive.adhesion:
            return Estimate(0, 0)  # Such a tip only pushes.
        _, force, error = self.retraction
        if force[0] < force.min() / 2 < 0:
            self.remarks.append(
                "There is no pull-off force: the film still holds the tip. Give a longer time, in "
                "which the tip is drawn back further."
            )
            return Estimate()
        highest = Estimate(-float(force.min()), float(error[force.argmin()]))
        # The lowest of many noisy points would be mostly noise.
        if not highest.error < highest.value / 4:
            self.remarks.append(
                f"There is no pull-off force: the highest pull, {with_error(highest)}, is lost in "
                "the noise. Use a lower speed, or a larger tip."
            )
            return Estimate()
        return highest

    def readout(self) -> Readout:
        """Return what a summary keeps."""
        found = super().readout()
        for name in ("modulus", "poisson", "young", "relaxed", "adhesion"):
            value, error = getattr(self, name), getattr(self, f"{name}_error")
            found.values[f"indent_{name}"] = Estimate(value, error)
        found.values["indent_thickness"] = self._first_thickness
        for name in ("force", "free_force", "retraction", "relaxation"):
            if (curve := getattr(self, name)).size:
                found.curves[f"indent_{name}"] = curve
        return found
