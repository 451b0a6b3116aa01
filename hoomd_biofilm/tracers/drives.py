"""The drives of a system with tracers. Nothing here needs HOOMD."""

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.measure.quantities import Quantity, Readout
from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.rheology.timescales import possible_links
from hoomd_biofilm.runs.drives import Drive, drive_in_force, key
from hoomd_biofilm.runs.parts import Part, Setting
from hoomd_biofilm.system import channel
from hoomd_biofilm.system.tracers import check_filling, has_matrix, the_tracers, why_not_stokes
from hoomd_biofilm.system.walls import SITES
from hoomd_biofilm.units import solvent_viscosity

if TYPE_CHECKING:
    import gsd.hoomd

# The journal: the step, and then x, y and z of each tracer. Its first row is of the stage's start.
TRACKS = "tracks.csv"
FEWEST_UPDATES = 20  # for a result
USUAL_DISCARD = 0.1  # of a stage
SPREAD_LAG = 20
# Up to this density * speed * radius / viscosity, the drag is corrected for inertia.
HIGHEST_REYNOLDS = 0.5
# A force over the tracer's cross-section. This one strains it by about a tenth.
_HIGHEST_STRESS = 10

_response = partial(Quantity, is_response=True)
_RADIUS = Quantity("tracer_radius", "Hydrodynamic radius of a tracer", "length", is_exact=True)
_MSD, _MODULI, _OMEGA = "MSD of a tracer", "moduli from tracers", r"$\omega$"


class TracerDrive(Drive):
    """A drive that writes the tracks of a system's `Tracers`."""

    def check(self, system: System) -> None:
        the_tracers(system)

    def vet(self, system: System, has_live_links: bool, earlier: Sequence[Drive]) -> None:
        check_filling(system)

    def check_times(
        self, system: System, time: float, discard: float | None, is_new: bool = True
    ) -> None:
        left_out = USUAL_DISCARD * time if discard is None else discard
        left_out = checks.number("discard", left_out, at_least=0)
        if time - left_out < (needed := (FEWEST_UPDATES + 1) * system.tau_G):
            raise ValueError(
                f"time = {time:g} is too short for a result: {needed:g} must be left once "
                f"{left_out:g} is discarded. Run for longer."
            )

    def deform(self, frame: "gsd.hoomd.Frame") -> bool:
        # A drift of the whole box would pass for the tracers' own. Walls stop one by themselves.
        if not set(SITES) <= set(frame.particles.types):
            frame.particles.velocity -= frame.particles.velocity.mean(axis=0)
        return False

    def parts(self, setting: Setting) -> list[Part]:
        from hoomd_biofilm.tracers.probes import Tracks  # It loads HOOMD.

        at_rest = drive_in_force(None, setting.system)  # It keeps a wall's plate in place.
        return [*(at_rest.parts(setting) if at_rest else []), Tracks(setting)]

    def readout(self, record: Any, stage: int, discard: float | None, is_chosen: bool) -> Readout:
        return super().readout(record, stage, discard if is_chosen else None, is_chosen)


class Track(TracerDrive):
    """The tracers diffuse. Their MSD gives the moduli of the medium around them."""

    methods = r"""
        The tracers' centres were recorded at every update, and their mean-square displacement
        (MSD) was averaged over all origins of time. Its Laplace transform gives the mobility,
        $\mu(s) = s^2\, \mathrm{MSD}(s) / 6 k_B T$. In a periodic box this was solved for the
        viscosity $\eta(s)$, from $\mu = (2 / 3V) \sum_{k \neq 0} \mathrm{sinc}^2(k a) / (\eta k^2 +
        \rho s)$ with the hydrodynamic radius $a$, corrected for the tracer's excess mass and to
        first order for the other tracers. A sum of retardation modes was fitted to the compliance,
        and gave $G'$ and $G''$. These are given only below the box's first shear resonance, where
        the shear wave reaches further than $a$, and where their error is under a quarter of
        $|G^*|$. The spread is the relative standard deviation of the tracers' MSDs, less the
        variance that equal tracers show in a run of that length. Between walls, tracers that rose
        above the film's thickness were left out.
    """
    kind = "track"
    quantities = (
        _RADIUS,
        _response(
            "tracer_viscosity",
            "Viscosity from tracers",
            "viscosity",
            "viscosity from tracers",
            is_main=True,
        ),
        _response(
            "tracer_spread",
            f"Spread of the tracers' MSDs at a lag of {SPREAD_LAG}",
            panel="spread of tracers",
            is_main=True,
        ),
        _response("tracer_msd", "MSD of a tracer in the box", "area", _MSD, "in the box", "lag"),
        _response(
            "tracer_free_msd",
            "MSD of a tracer, without box or inertia",
            "area",
            _MSD,
            "corrected",
            "lag",
        ),
        _response("tracer_storage", "G' from tracers", "stress", _MODULI, "G'", _OMEGA),
        _response("tracer_loss", "G'' from tracers", "stress", _MODULI, "G''", _OMEGA),
    )

    def result(self, record: Any, stage: int, discard: float | None) -> Any:
        from hoomd_biofilm.tracers.result import TrackResult  # It loads much of SciPy.

        return TrackResult(record, stage, discard)


class Tweezers(TracerDrive):
    """A constant force along x on one tracer, as magnetic tweezers give.

    Args:
        pull: The force.
        tracer: Which one is pulled, from 0.
    """

    methods = """
        The beads of one tracer shared the constant force `pull` along $x$. In a periodic box all
        other beads shared the opposite force, and the tracer's mean velocity gave a viscosity by
        Stokes' law, corrected for the periodic images, for inertia in Oseen's approximation, and
        to first order for the other tracers.
    """
    kind = "tweezers"
    quantities = (
        _RADIUS,
        _response(
            "pull_viscosity",
            "Viscosity from the pulled tracer's drag",
            "viscosity",
            "viscosity from tracers",
            "pulled",
            is_main=True,
        ),
        _response(
            "pull_velocity", "Velocity of the pulled tracer", "velocity", "velocity", is_main=True
        ),
        _response(
            "pull_displacement",
            "Displacement of the pulled tracer",
            "length",
            "displacement",
            against="time",
        ),
    )
    pull: float = key(above=0, unit="force")
    tracer: float = key(0, at_least=0)

    def check(self, system: System) -> None:
        count = the_tracers(system)[1].count
        checks.whole("tracer", self.tracer, at_most=count - 1)

    def vet(self, system: System, has_live_links: bool, earlier: Sequence[Drive]) -> None:
        super().vet(system, has_live_links, earlier)
        tracers = the_tracers(system)[1]
        most, effect = _HIGHEST_STRESS * math.pi * tracers.radius**2, "deform the tracer"
        if not (has_matrix(system) or possible_links(system) or why_not_stokes(system)):
            drag = 6 * math.pi * solvent_viscosity(system) ** 2 / channel.fluid_density(system)
            most, effect = HIGHEST_REYNOLDS * drag, "be too fast for Stokes' law in this fluid"
        if self.pull > most:
            raise ValueError(f"pull = {self.pull:g} would {effect}. Use at most {most:.3g}.")

    def leaves_stress(self, time: float) -> bool:
        return True

    def parts(self, setting: Setting) -> list[Part]:
        from hoomd_biofilm.tracers.probes import Pulling

        return [*super().parts(setting), Pulling(setting, int(self.tracer), self.pull)]

    def result(self, record: Any, stage: int, discard: float | None) -> Any:
        from hoomd_biofilm.tracers.result import PullResult

        return PullResult(record, stage, discard)
