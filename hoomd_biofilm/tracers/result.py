"""What a stage with tracers has measured."""

import math
from typing import Any

import numpy as np
import scipy

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.measure import statistics
from hoomd_biofilm.measure.quantities import Readout
from hoomd_biofilm.measure.statistics import Estimate, or_bound, with_error
from hoomd_biofilm.rheology.spectra import Band
from hoomd_biofilm.runs.drives import TooShort
from hoomd_biofilm.runs.storage.record import Record
from hoomd_biofilm.system import ball, channel
from hoomd_biofilm.system.tracers import has_matrix, the_tracers, why_not_stokes
from hoomd_biofilm.tracers import drives
from hoomd_biofilm.tracers.displacements import Displacements
from hoomd_biofilm.tracers.mobility import Mobility
from hoomd_biofilm.tracers.moduli import Moduli, NoBand
from hoomd_biofilm.walls.journals import FILM

_MOST_POINTS = 200  # of a curve in a summary


def _rows(record: Record, stage: int, journal: str) -> np.ndarray:
    """Return a journal since the drive began. Each stage repeats the row at which it starts."""
    rows = record.journals(stage).table_of_drive(journal)
    return rows[np.unique(rows[:, 0], return_index=True)[1]]


def _first_of_equals(record: Record, stage: int) -> int:
    """Return the stage since which neither the drive nor the material has been changed."""
    stages = record.stages
    while stage > 0:
        this, before = stages[stage], stages[stage - 1]
        is_changed = this.cut or record.system_in(stage) != record.system_in(stage - 1)
        if is_changed or (this.drive, this.links) != (before.drive, before.links):
            break
        stage -= 1
    return stage


class TracerResult:
    """A stage with tracers. Curves have three rows: abscissa, value and standard error.

    Equal stages just before it count as part of it, back to any that changed the material.

    Attributes:
        system: With its tracers.
        drive: The stage's.
        radius: A tracer's hydrodynamic one in the standard fluid. NaN where it is not known.
        times: (n,) The stage's start, and the end of each update.
        tracks: (n, tracers, 3) The unwrapped centres at those times.
        discard: The time that the results leave out. By default the first tenth.
        viscosity: The medium's; with ``viscosity_error``. NaN if the run does not show one.
        remarks: Sentences on why a value is missing.
    """

    drive: Any

    def __init__(self, record: Record, stage: int, discard: float | None) -> None:
        self.system = system = record.system_in(stage)
        self.drive, self._tracers = record.stages[stage].drive, the_tracers(system)[1]
        first = _first_of_equals(record, stage)
        begin = record.journals(first).steps_before
        self._since_drive = rows = _rows(record, stage, drives.TRACKS)
        rows = rows[rows[:, 0] >= begin]
        self.times = (rows[:, 0] - begin) * system.dt
        self.tracks = rows[:, 1:].reshape(len(rows), -1, 3)
        discard = drives.USUAL_DISCARD * self.times[-1] if discard is None else discard
        self.discard = checks.number("discard", discard, at_least=0)
        self._kept = self.tracks[self.times >= self.discard * (1 - 1e-9)]
        if len(self._kept) <= drives.FEWEST_UPDATES:
            raise TooShort(
                f"Stage {stage} of {record.folder} has run for {self.times[-1]:g}, which is too "
                f"short for a result once {self.discard:g} is discarded."
            )
        self.radius = self.viscosity = self.viscosity_error = math.nan
        self.remarks: list[str] = []
        self._mobility: Mobility | None = None
        if reason := why_not_stokes(system):
            self.remarks.append(f"The tracers give no moduli and no viscosity: {reason}.")
        else:
            self.radius, density = self._tracers.radius, channel.fluid_density(system)
            inertia, count = ball.inertia(self.radius, density), self._tracers.count
            recoil = (self._tracers.size - density * ball.volume(self.radius)) / system.n_beads
            stokes = ball.stokes_radius(self.radius, density)
            self._mobility = Mobility(stokes, system.frame_box, density, inertia, count, recoil)

    def _readout(self, values: dict[str, Estimate], curves: dict[str, np.ndarray]) -> Readout:
        values = {"tracer_radius": Estimate(self.radius, 0)} | values
        return Readout(
            {name: each for name, each in values.items() if math.isfinite(each.value)},
            curves={name: each for name, each in curves.items() if each.size},
            notes=self.remarks,
        )

    def _text(self, *lines: str) -> str:
        viscosity = with_error(Estimate(self.viscosity, self.viscosity_error))
        return "\n".join([*lines, f"viscosity: {viscosity}", *self.remarks])


class TrackResult(TracerResult):
    """Tracers that diffused. It has the attributes of a `TracerResult` too.

    Attributes:
        msd: The three-dimensional MSD against the lag, as measured in the box.
        is_followed: (tracers,) Which ones it is of. Between walls, those that stayed in the film.
        msd_by_tracer: (followed tracers, lags) Each one's.
        spread: Against the lag, the standard deviation of those over their mean, less the scatter
            that equal tracers would show. Empty for a single tracer. If very few tracers differ
            beyond chance, it is still within two errors of zero, and a remark has its lower limit.
        storage: G' against the angular frequency, in the band that can be trusted; and ``loss``.
        free_msd: The MSD without the box and inertia, kT J(t) / (pi radius), at the lags 1 / omega.
    """

    def __init__(self, record: Record, stage: int, discard: float | None) -> None:
        super().__init__(record, stage, discard)
        self.msd = self.spread = self.storage = self.loss = self.free_msd = np.zeros((3, 0))
        self.msd_by_tracer, self._least_spread = np.zeros((0, 0)), ""
        self.is_followed = np.ones(self._tracers.count, bool)
        if self.system.wall:
            self._follow_those_in_the_film(_rows(record, stage, FILM)[-len(self._kept) :])
        if not self.is_followed.any():
            return
        found = Displacements(self._kept[:, self.is_followed], self.system.tau_G)
        self.msd, self.msd_by_tracer, self.spread = found.msd, found.by_tracer, found.spread
        self._bound_spread(found)
        if self._mobility:
            self._find_moduli(found, self._mobility)

    def _bound_spread(self, found: Displacements) -> None:
        least = np.interp(drives.SPREAD_LAG, found.lags, found.least_spread, 0, 0)
        if least and statistics.upper_bound(self._spread()):
            self._least_spread = f"at least {least:.2g}"
            self.remarks.append(
                f"The tracers differ beyond chance: their spread is {self._least_spread}. More "
                "tracers or seeds would give its size."
            )

    def _find_moduli(self, found: Displacements, mobility: Mobility) -> None:
        kT = self.system.kT
        try:
            curves = np.vstack([found.msd[1], found.replicates])
            moduli = Moduli(found.lags, curves, kT, mobility)
        except NoBand as reason:
            self.remarks.append(str(reason))
            return
        self.storage, self.loss = moduli.storage, moduli.loss
        self.free_msd = moduli.compliance
        self.free_msd[1:] *= kT / (math.pi * self.radius)
        self.viscosity, self.viscosity_error = moduli.viscosity
        if not self.loss.size:
            self.remarks.append(
                "The moduli are lost in their noise, too near the box's first resonance, or too "
                "high for so soft a tracer. Run for longer, or in a larger box."
            )
        if math.isnan(self.viscosity):
            self.remarks.append("The lags show no steady flow, and so no viscosity.")

    def _follow_those_in_the_film(self, rows: np.ndarray) -> None:
        """Leave out the tracers that were ever above the attached film."""
        film, (_, attached, _, thickness) = self.system.film, rows.T
        if (attached >= 0.5).all() and not (film and film.radius):
            heights = self._kept[:, :, 1] + self.system.box[1] / 2
            self.is_followed = (heights < thickness[:, None]).all(axis=0)
            if gone := np.count_nonzero(~self.is_followed):
                self.remarks.append(
                    f"The MSD leaves out {gone} of {len(self.is_followed)} tracers, which rose "
                    "above the film. To keep more, make them sticky or the film thicker."
                )
        elif film:
            self.is_followed[:] = False
            self.remarks.append(
                "There is no MSD, since it is not known which tracers stayed in the film. That "
                "needs a layer, not a mound, of which half or more is linked to the lower wall."
            )

    def band(self) -> Band | None:
        """Return the moduli as a `Spectrum` takes them; None if there are none."""
        source = f"tracers of radius {self.radius:g}"
        return Band(source, 0, self.storage, self.loss) if self.loss.size else None

    def _spread(self) -> Estimate:
        lags, *spread = self.spread
        if not (len(lags) and lags[0] <= drives.SPREAD_LAG <= lags[-1]):
            return Estimate()
        return Estimate(*(float(np.interp(drives.SPREAD_LAG, lags, row)) for row in spread))

    def readout(self) -> Readout:
        """Return its values and curves by the names of their quantities."""
        viscosity = Estimate(self.viscosity, self.viscosity_error)
        curves = {f"tracer_{k}": getattr(self, k) for k in ("msd", "free_msd", "storage", "loss")}
        return self._readout(
            {"tracer_viscosity": viscosity, "tracer_spread": self._spread()}, curves
        )

    def __repr__(self) -> str:
        omega = self.loss[0]
        band = f"omega = {omega[0]:.2g} to {omega[-1]:.2g}" if len(omega) else "-"
        spread = self._least_spread or or_bound(self._spread())
        return self._text(f"band: {band}", f"spread: {spread}")


class PullResult(TracerResult):
    """A tracer that was pulled. It has the attributes of a `TracerResult` too.

    Attributes:
        displacement: (2, n) Time, and the way along the force since the stage began.
        velocity: The mean one; with ``velocity_error``.
    """

    def __init__(self, record: Record, stage: int, discard: float | None) -> None:
        super().__init__(record, stage, discard)
        way = self.tracks[:, int(self.drive.tracer), 0]
        self.displacement = np.array([self.times, way - way[0]])
        self._speeds = np.diff(way[-len(self._kept) :]) / self.system.tau_G
        self.velocity, self.velocity_error = statistics.mean(self._speeds)
        if self._mobility and (problem := self._find_viscosity(self._mobility)):
            self.remarks.append(f"The pulled tracer gives no viscosity: {problem}.")

    def _find_viscosity(self, mobility: Mobility) -> str:
        """Set the viscosity, or return why there is none."""
        system, speed = self.system, self.velocity
        if not speed > 4 * self.velocity_error:
            return "its velocity is lost in its thermal motion. Pull harder, or for longer"
        if statistics.verdict(self._speeds) == "drifting":
            return "its velocity still changes"
        start, end = self._since_drive[[0, -1], 1 + 3 * int(self.drive.tracer)]
        if has_matrix(system) and end - start > system.box[0] - 2 * self._tracers.extent:
            return "it has come round the box into its own wake. Pull less, or for a shorter time"
        # A mobility has the opposite force on all beads, and so a part of it on the tracer's.
        force = self.drive.pull / (1 - self._tracers.size / system.n_beads)
        stokes = force * mobility.moving(1, 0) / speed
        if mobility.density * speed * self.radius / stokes > drives.HIGHEST_REYNOLDS:
            return "it is too fast for Stokes' law. Pull less"
        self.viscosity = scipy.optimize.brentq(
            lambda each: force * mobility.moving(each, speed) - speed, stokes / 2, 2 * stokes
        )
        self.viscosity_error = stokes * self.velocity_error / speed
        return ""

    def readout(self) -> Readout:
        """Return its values and curves by the names of their quantities."""
        values = {
            "pull_velocity": Estimate(self.velocity, self.velocity_error),
            "pull_viscosity": Estimate(self.viscosity, self.viscosity_error),
        }
        thinned = [statistics.thin(row, _MOST_POINTS) for row in self.displacement]
        return self._readout(values, {"pull_displacement": np.array(thinned)})

    def __repr__(self) -> str:
        return self._text(f"velocity: {or_bound(Estimate(self.velocity, self.velocity_error))}")
