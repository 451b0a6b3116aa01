"""What a drive is, and the registry of its kinds. Nothing here needs HOOMD."""

import json
import zlib
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Self

import attrs

from hoomd_biofilm.helpers import checks
from hoomd_biofilm.helpers.data import Data, from_table, parameter
from hoomd_biofilm.helpers.si import SI
from hoomd_biofilm.measure.quantities import Quantity, Readout
from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.runs.parts import Part, Setting

if TYPE_CHECKING:
    import gsd.hoomd

# These stand beside a drive's keys in a study or a state point.
_RESERVED = ("protocol", "time", "cycles", "recovery", "discard", "frozen", "branch", "frame")
_LONGEST_PRINTED_LIST = 6
_BY_KIND: dict[str, type["Drive"]] = {}
_STAND_INS: list[type["Drive"]] = []


class TooShort(ValueError):
    """A run has not gone on for long enough to give a result."""


def key(
    default: Any = attrs.NOTHING, *, unit: str = "", is_list: bool = False, **bounds: Any
) -> Any:
    """Declare a number of a `Drive`, as in ``period: float = key(above=0, unit="time")``.

    Args:
        default: Its value if it is left out, which may be None. Without one it must be given.
            A job's id omits a default, so do not change one once there are jobs.
        unit: Its kind, such as ``"strain"``, ``"time"`` or ``"force"``. A study may then give it as
            "2 s".
        is_list: Whether its one value is a list of numbers.
        bounds: ``above``, ``at_least`` and ``at_most``, for each number.
    """
    if unit:
        checks.choice("unit", unit, [kind for kind in SI if kind != "temperature"])
    check = partial(checks.listed, of=checks.rounded) if is_list else checks.rounded
    field = parameter(check, default, **bounds)
    field.metadata = {"unit": unit, "is_list": is_list}
    return field


class Drive(Data):
    """How a stage acts on its sample. It is plain data, and makes the parts that do the work.

    A subclass declares its numbers by `key`. With a `kind` it is registered as it is defined, and
    a study can then name it. For a prescribed shear strain, derive from `StrainDrive`.

    Attributes:
        kind: Its name, as ``protocol`` in a study and in a stored run.
        quantities: What its `readout` gives.
        shears_box: Whether it shears the whole box and measures the stress, as in [[shear]].
        prints_kind: Whether its name in titles and tables starts with its kind.
        needs_rest: Whether a stress that the sample carries would pass for its response.
        methods: What it does and how it is analysed, for the report's methods. It may have
            ``$mathematics$``. A subclass needs a text of its own.
    """

    kind: ClassVar[str] = ""
    quantities: ClassVar[tuple[Quantity, ...]] = ()
    shears_box: ClassVar[bool] = False
    prints_kind: ClassVar[bool] = True
    needs_rest: ClassVar[bool] = False
    methods: ClassVar[str] = ""

    def __init_subclass__(cls) -> None:
        inherited = {name for base in cls.__bases__ for name in dir(base)}
        super().__init_subclass__()
        for field in attrs.fields(cls):
            if "unit" not in field.metadata:
                raise TypeError(f"{cls.__name__}.{field.name} must be declared by `= hb.key()`.")
            if field.name in _RESERVED or field.name in inherited:
                raise TypeError(f"{cls.__name__}.{field.name} has a name that is taken. Rename it.")
        if "kind" in vars(cls):
            _register(cls)
        if "stands_in" in vars(cls):
            _STAND_INS.append(cls)

    @classmethod
    def stands_in(cls, system: System) -> bool:
        """Return whether this class measures those stages of a system that have no drive."""
        return False

    @classmethod
    def units(cls) -> dict[str, str]:
        """Return the kind of unit of each key that has one."""
        return {f.name: f.metadata["unit"] for f in attrs.fields(cls) if f.metadata["unit"]}

    @classmethod
    def lists(cls) -> list[str]:
        """Return the keys whose one value is a list."""
        return [field.name for field in attrs.fields(cls) if field.metadata["is_list"]]

    def to_dict(self) -> dict[str, Any]:
        usual = self.defaults()
        unusual = {name: value for name, value in self.given().items() if value != usual.get(name)}
        return {"protocol": self.kind} | unusual

    def __str__(self) -> str:
        table = self.to_dict()
        kind = table.pop("protocol")
        numbers = [f"{name} = {_text(value)}" for name, value in table.items()]
        return ", ".join([kind, *numbers] if self.prints_kind else numbers)

    def replace(self, **changes: Any) -> Self:
        """Return a copy with other values."""
        return type(self)(**self.given() | changes)

    def lasting(self, time: float) -> Self:
        """Return the drive of a stage of this time. One that spans its stage notes the time."""
        return self

    def check(self, system: System) -> None:
        """Raise a ValueError if the system cannot follow it."""

    def check_time(self, system: System, time: float) -> None:
        """Raise a ValueError if it has grown too strong for the system after this time."""

    def check_end(self, time: float) -> None:
        """Warn if stopping after this time leaves what later stages would not expect."""

    def vet(self, system: System, has_live_links: bool, earlier: Sequence["Drive"]) -> None:
        """Raise a ValueError if a new stage would give a wrong result. Stored ones go on."""

    def check_times(
        self, system: System, time: float, discard: float | None, is_new: bool = True
    ) -> None:
        """Raise a ValueError if a run of this one stage would be too short for a result."""

    def leaves_stress(self, time: float) -> bool:
        """Return whether a solid would still be under stress if it stopped after this time."""
        return self.shears_box

    def shows_no_stress(self, record: Any, stage: int) -> bool:
        """Return whether its stage of a `Record` proves that any earlier stress is gone."""
        return False

    def deform(self, frame: "gsd.hoomd.Frame") -> bool:
        """Change the frame, in place, as the drive begins. Return whether any bead has moved."""
        return False

    def parts(self, setting: Setting) -> list[Part]:
        """Return what acts on the simulation, and the probes that write the journals."""
        raise NotImplementedError(f"{type(self).__name__} lacks the method `parts`.")

    def result(self, record: Any, stage: int, discard: float | None) -> Any:
        """Return what `rheology.read` gives for a stage of a `Record`. It has a ``readout()``."""
        raise NotImplementedError(f"{type(self).__name__} lacks the method `result`.")

    def readout(self, record: Any, stage: int, discard: float | None, is_chosen: bool) -> Readout:
        """Return the values of its `quantities` in a stage of a `Record`, or raise TooShort.

        A ``discard`` that the user has not chosen may be moved to suit the drive.
        """
        return self.result(record, stage, discard).readout()


class UnknownDrive(Drive):
    """A stored drive whose class is not at hand. It can be printed, but not run or measured."""

    table: dict[str, Any] = attrs.field(metadata={"unit": "", "is_list": False})

    def to_dict(self) -> dict[str, Any]:
        return dict(self.table)

    def leaves_stress(self, time: float) -> bool:
        return True

    def check(self, system: System) -> None:
        raise ValueError(
            f"The drive ({self}) is not known here. Import the file that defines it, with these "
            "keys. project.py does so for each file in analysis/."
        )

    def result(self, record: Any, stage: int, discard: float | None) -> None:
        self.check(record.system)


def _text(value: Any) -> str:
    if not isinstance(value, list | tuple):
        return f"{value:.6g}"
    if len(value) > _LONGEST_PRINTED_LIST:  # The checksum tells two long lists apart.
        return f"[{len(value)} values #{zlib.crc32(json.dumps(value).encode()):08x}]"
    return f"[{' '.join(map(_text, value))}]"


def _register(cls: type[Drive]) -> None:
    if checks.word(f"{cls.__name__}.kind", cls.kind) != cls.kind.lower():
        raise ValueError(f"{cls.__name__}.kind = {cls.kind!r} must be in lower case.")
    # A file or a notebook's cell may be run again.
    other = _BY_KIND.get(cls.kind, cls)
    if (other.__module__, other.__name__) != (cls.__module__, cls.__name__):
        raise ValueError(
            f"{cls.__name__}.kind = {cls.kind!r} is taken by {other.__module__}.{other.__name__}. "
            "Choose another."
        )
    others = [each for kind, each in _BY_KIND.items() if kind != cls.kind]
    taken = {quantity.name: quantity for each in others for quantity in each.quantities}
    for quantity in cls.quantities:
        if taken.get(quantity.name, quantity) != quantity:
            raise ValueError(
                f"{cls.__name__} names a quantity {quantity.name!r}, which another drive has as "
                f"{taken[quantity.name].label!r}. Rename it."
            )
    _BY_KIND[cls.kind] = cls


def registered_drives() -> dict[str, type[Drive]]:
    """Return every class of drive by its kind. The package's own come first."""
    return dict(_BY_KIND)


def drive_in_force(drive: Drive | None, system: System) -> Drive | None:
    """Return a stage's drive; or if it has none, any that measures such a stage of this system."""
    return drive or next((cls() for cls in _STAND_INS if cls.stands_in(system)), None)


def kind_of(table: Mapping[str, Any]) -> str:
    """Return the protocol that a table names, or else that its keys fit best; "" if neither."""
    if "protocol" in table:
        return str(table["protocol"]).lower().replace("green_kubo", "rest")

    def misfit(cls: type[Drive]) -> tuple[int, ...]:
        unknown, missing = set(table) - set(cls.names()), set(cls.needs()) - set(table)
        return len(unknown), len(missing), len(cls.names()) if missing else 0

    named = [cls for cls in _BY_KIND.values() if set(cls.needs()) & set(table)]
    return min(named, key=misfit).kind if named else ""


def drives_that_take(table: Mapping[str, Any]) -> list[type[Drive]]:
    """Return the classes to which all the keys of a table belong."""
    return [
        cls
        for kind, cls in _BY_KIND.items()
        if set(table) <= {"protocol", *cls.names()}
        and ("protocol" not in table or kind == kind_of(table))
    ]


def choices(classes: Sequence[type[Drive]]) -> str:
    """Return what a table must have to be one of these, in words."""
    ways = [" and ".join(cls.needs()) or f'protocol = "{cls.kind}"' for cls in classes]
    return f"one of: {'; '.join(ways)}"


def as_drive(name: str, value: Any) -> Drive:
    """Return a drive that a user gives as such, or as a table."""
    if isinstance(value, Mapping):
        if not (kind := kind_of(value)):
            raise ValueError(f"{name} needs {choices([*_BY_KIND.values()])}.")
        cls = _BY_KIND[checks.choice(f"{name}.protocol", kind, _BY_KIND)]
        return from_table(cls, name, {k: v for k, v in value.items() if k != "protocol"})
    if not isinstance(value, Drive):
        known = ", ".join(cls.__name__ for cls in _BY_KIND.values())
        raise TypeError(f"{name} = {value!r} is not a drive. Make one of: {known}.")
    if not ("kind" in vars(type(value)) or isinstance(value, UnknownDrive)):
        raise TypeError(f'{name} = {value!r} has no name. Give its class one: kind = "...".')
    return value


def stored_drive(table: Mapping[str, Any]) -> Drive:
    """Undo `Drive.to_dict`, also if the class is missing, or has other keys by now."""
    try:
        return as_drive("drive", table)
    except (TypeError, ValueError):
        return UnknownDrive(dict(table))
