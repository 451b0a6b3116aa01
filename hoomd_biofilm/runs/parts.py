"""What a run is made of. The runner holds a list of parts, and knows none of them by name."""

from collections.abc import Iterable
from importlib import import_module
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from hoomd_biofilm.helpers.data import Data
from hoomd_biofilm.measure.quantities import Quantity, Readout
from hoomd_biofilm.model.parameters import System

if TYPE_CHECKING:
    import gsd.hoomd
    import hoomd

    from hoomd_biofilm.runs.storage.checkpoint import Checkpoint
    from hoomd_biofilm.runs.storage.record import Record

# The name of a journal in the run's folder, and a line to add to it.
Row = tuple[str, str]
# What parts save is dropped as a stage ends. An equal drive after it gets what is under this name.
OF_THE_DRIVE = "drive"
# Every later stage gets what is under this one.
OF_THE_RUN = "run"


class Setting(NamedTuple):
    """The stage that a part acts in. Steps count from time zero.

    Attributes:
        system: With the changes of this stage and of those before it.
        number: The stage's place in the run, from 0.
        begin: Its first step.
        drive_begin: The step since which its drive has acted, through equal stages before it.
        first_step: HOOMD's number for the step at time zero, which selects the random numbers.
    """

    system: System
    number: int
    begin: int
    drive_begin: int
    first_step: int


class Part:
    """Links, a drive or a probe. Its methods, which may be left out, come in this order."""

    def attach(self, simulation: "hoomd.Simulation") -> None:
        """Add operations to a simulation that has not run."""

    def restore(self, simulation: "hoomd.Simulation", state: "Checkpoint") -> None:
        """Take up what `save` wrote, if anything, once the simulation has had its ``run(0)``."""

    def opening(self) -> Iterable[Row]:
        """Yield the rows that come before a stage's first update, such as a table's header."""
        return ()

    def rows(self, steps: int) -> Iterable[Row]:
        """Yield the rows of the update that has just brought the run to this step."""
        return ()

    def save(self, state: "Checkpoint") -> None:
        """Add to a checkpoint all that `restore` needs to go on with the same bits."""

    def shear_rate(self) -> float:
        """Return the rate of the flow that it imposes, along x with its gradient along y."""
        return 0

    def status(self) -> list[str]:
        """Return a few words for the progress line."""
        return []


class Drive(Data):
    """How a stage deforms its sample. It is plain data, and makes the parts that do the work."""

    __slots__ = ()
    quantities: ClassVar[tuple[Quantity, ...]] = ()

    def check(self, system: System) -> None:
        """Refuse a deformation that the system cannot follow."""

    def check_time(self, system: System, time: float) -> None:
        """Refuse a drive that has grown too strong for the system after this time."""

    def check_end(self, time: float) -> None:
        """Warn if stopping after this time leaves what later stages would not expect."""

    def deform(self, frame: "gsd.hoomd.Frame") -> bool:
        """Change the frame, in place, as the drive begins. Return whether any bead has moved."""
        return False

    def parts(self, setting: Setting) -> list[Part]:
        """Return the drive itself and its probes."""
        raise NotImplementedError

    def readout(
        self, record: "Record", stage: int, discard: float | None, is_chosen: bool
    ) -> Readout:
        """Return the values of its `quantities` in a stored stage. Raise TooShort if it has none.

        A ``discard`` that the user has not chosen is raised to cover the start-up.
        """
        raise NotImplementedError


def registered_drives() -> dict[str, type[Drive]]:
    """Return every class of drive by its kind."""
    return dict(import_module("hoomd_biofilm.rheology.drives")._BY_KIND)
