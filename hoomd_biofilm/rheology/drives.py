"""The drives that a stage can have. Nothing here needs HOOMD."""

import math
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.helpers.data import data, from_table, parameter
from hoomd_biofilm.measure.quantities import Readout
from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.rheology import quantities
from hoomd_biofilm.rheology.protocol import KINDS, Protocol
from hoomd_biofilm.runs.parts import Drive, Part, Setting
from hoomd_biofilm.runs.stages import Stage
from hoomd_biofilm.walls import drives as between_walls

if TYPE_CHECKING:
    import gsd.hoomd

    from hoomd_biofilm.runs.storage.record import Record


class Strain(Drive):
    """A drive that shears the whole box, and measures the stress."""

    __slots__ = ()
    kind: ClassVar[str]

    @property
    def protocol(self) -> Protocol:
        """The strain as a function of time."""
        return Protocol(self.kind, **self.given())

    def to_dict(self) -> dict[str, Any]:
        return {"protocol": self.kind} | self.protocol.numbers()

    def __str__(self) -> str:
        return str(self.protocol)

    def readout(
        self, record: "Record", stage: int, discard: float | None, is_chosen: bool
    ) -> Readout:
        from hoomd_biofilm.rheology.readout import readout

        return readout(record, stage, discard, is_chosen)

    def check(self, system: System) -> None:
        self.protocol.check(system)
        self.protocol.check_box(system.box)

    def parts(self, setting: Setting) -> list[Part]:
        from hoomd_biofilm.rheology.probes import Correlation, Flow, Shearing, Stress

        shearing = Shearing(self.protocol, setting)
        probes = [Stress, Flow, Correlation] if self.kind == "rest" else [Stress, Flow]
        return [shearing, *(probe(shearing) for probe in probes)]


@data()
class SteadyShear(Strain):
    """Shear along x at a constant ``rate``, with the gradient along y."""

    kind = "steady"
    quantities = quantities.OF_STEADY_SHEAR
    rate: float = parameter(checks.rounded, above=0)


@data()
class Oscillation(Strain):
    """The shear strain ``amplitude * sin(2 pi t / period)``.

    Its phase goes on through successive stages that have an equal drive.
    """

    kind = "oscillate"
    quantities = quantities.OF_OSCILLATION
    amplitude: float = parameter(checks.rounded, above=0)
    period: float = parameter(checks.rounded, above=0)

    def check_end(self, time: float) -> None:
        strain = self.amplitude * math.sin(2 * math.pi * time / self.period)
        if abs(strain) > 0.01 * self.amplitude:
            warnings.warn(
                f"The oscillation stops after a time of {time:g}, in whole updates, and leaves "
                f"the sample at a strain of {strain:.2g}. Give it whole cycles that are whole "
                "updates too.",
                stacklevel=2,
            )


@data()
class StepStrain(Strain):
    """An affine shear ``strain`` as the stage begins. Equal drives after it only hold it."""

    kind = "step"
    quantities = (quantities.TEMPERATURE,)
    strain: float = parameter(checks.rounded, above=0)

    def deform(self, frame: "gsd.hoomd.Frame") -> bool:
        from hoomd_biofilm.helpers import gsd_frames

        beads, box = frame.particles, frame.configuration.box
        unwrapped = beads.position + beads.image @ gsd_frames.lattice(box).T
        unwrapped[:, 0] += self.strain * unwrapped[:, 1]
        box[3:5] += self.strain * np.array([1, box[5]])
        box[3] -= np.round(box[3] * box[1] / box[0]) * box[0] / box[1]
        beads.position, beads.image = gsd_frames.wrap(unwrapped, box)
        return True


@data()
class Creep(Strain):
    """Shear at the rate that holds a shear ``stress``.

    Args:
        stress: The target.
        release: The time, from the drive's start, after which the target is zero and the sample
            recovers. By default there is none.
        inertia: Of the controller, for which ``inertia d(rate)/dt = target - stress``. By default
            0.5. A smaller one rings for a shorter time, but needs a shorter dt.
    """

    kind = "creep"
    quantities = quantities.OF_CREEP
    stress: float = parameter(checks.rounded, above=0)
    release: float | None = parameter(checks.rounded, None, above=0)
    inertia: float | None = parameter(checks.rounded, None, above=0)

    def parts(self, setting: Setting) -> list[Part]:
        from hoomd_biofilm.rheology.probes import Control, Flow, Stress

        control = Control(self.protocol, setting)
        return [control, Stress(control), Flow(control)]


@data()
class Rest(Strain):
    """No deformation. The stress and its correlation in time are measured."""

    kind = "rest"
    quantities = (quantities.VISCOSITY, quantities.TEMPERATURE)


ANY_KIND = 'a rate, an amplitude, a strain, a stress or protocol = "rest"'
_BY_KIND: dict[str, type[Drive]] = {
    **{cls.kind: cls for cls in (SteadyShear, Oscillation, StepStrain, Creep, Rest)},
    **between_walls.BY_KIND,
}


def kind_of(table: Mapping[str, Any]) -> str:
    """Return the protocol that a table names, or that its keys imply; empty if neither."""
    implied = next((kind for kind, names in KINDS.items() if set(names) & set(table)), "")
    return str(table.get("protocol", implied)).lower().replace("green_kubo", "rest")


def drive_from_table(name: str, table: Mapping[str, Any]) -> Drive:
    """Return the drive that a study's or a stored run's table describes."""
    implied = [kind for kind, cls in between_walls.BY_KIND.items() if cls.names()[0] in table]
    kind = kind_of(table) or next(iter(implied), "")
    if not kind:
        raise ValueError(f"{name} needs {ANY_KIND}; or between walls a force, a speed or a gap.")
    kind = checks.choice(f"{name}.protocol", kind, _BY_KIND)
    return from_table(_BY_KIND[kind], name, {k: v for k, v in table.items() if k != "protocol"})


def is_one_drive(table: Mapping[str, Any]) -> bool:
    """Return whether all the keys of a table belong to one kind of drive."""
    return any(
        set(table) <= {"protocol", *cls.names()}
        for kind, cls in _BY_KIND.items()
        if "protocol" not in table or kind == kind_of(table)
    )


def stage_of(protocol: Protocol, time: float) -> Stage:
    """Return the one stage of a shear run."""
    drive = {key: value for key, value in protocol.to_dict().items() if key != "frozen"}
    return Stage(time, drive, links="frozen" if protocol.frozen else "live")
