"""A study's [units], and its values such as "2 Pa" and "1 Hz"."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from hoomd_biofilm.helpers import si
from hoomd_biofilm.model.statepoints import Description
from hoomd_biofilm.runs.drives import kind_of, registered_drives
from hoomd_biofilm.sweep.study.toml_file import TomlFile, as_list
from hoomd_biofilm.units import STANDARD_VISCOSITY, Units, solvent_viscosity

# The keys of a study itself that are times. A drive declares the units of its own.
_OF_THE_RUN = ("equilibration", "production", "frame_interval", "longest")
_TIMES = (*_OF_THE_RUN, "time", "branch", "discard", "recovery")
# Rounded counts move the solvent's viscosity from point to point, by less than this share.
_SAME_SOLVENT = 0.05


class _Frequency(NamedTuple):
    """A period that was given as a frequency."""

    text: object


def units_of(known: Mapping[str, Any], models: Iterable[Description]) -> Units:
    """Return the one mapping that a study's [units] give for all its models."""
    first, *others = dict.fromkeys(Units.of(model, **known) for model in models)
    allowed = _SAME_SOLVENT if "viscosity" in known else 0
    for other in others:
        if replace(other, time=first.time) != first or abs(other.time / first.time - 1) > allowed:
            raise ValueError(
                "units differ between the study's points, so their results could not be compared. "
                "Fix what the grid varies: give length for cell_width, or add model_link_life or "
                f"model_viscosity, which is {STANDARD_VISCOSITY} at density 3. A study with units "
                "has one kT."
            )
    return first


def check_stored_units(
    stored: Mapping[str, float] | None, units: Mapping[str, float] | None, model: Description
) -> None:
    """Refuse units that differ from those of a study's stored jobs only by the solvent's density.

    Up to version 0.2 the viscosity in the model was that at density 3, whatever the solvent's.
    """
    if not (stored and units) or stored == units or {**stored, "time": units["time"]} != units:
        return
    try:
        own = solvent_viscosity(model.system())
    except ValueError:
        return
    taken = STANDARD_VISCOSITY * stored["time"] / units["time"]
    if math.isclose(taken, round(taken, 2), rel_tol=1e-7) and abs(taken / own - 1) < _SAME_SOLVENT:
        raise ValueError(
            f"The study's stored jobs took the solvent's viscosity as {STANDARD_VISCOSITY}, but at "
            f"its density it is {taken:.2f}, which would make other jobs. To keep them, add "
            f"model_viscosity = {STANDARD_VISCOSITY} to [units]. For new ones, rename the study."
        )


def with_periods(file: TomlFile, table: Any) -> Any:
    """Return a [[shear]] or an [[experiment]] in which every frequency stands under "period"."""
    if isinstance(table, list):
        return [with_periods(file, each) for each in table]
    if not isinstance(table, Mapping):
        return table
    result = {}
    for key, value in table.items():
        if key.lower() != "frequency":
            result[key] = value if key in ("change", "cut") else with_periods(file, value)
        elif "period" in map(str.lower, table):
            raise file.error(key, "frequency and period say the same. Give one of them.")
        elif not all(isinstance(each, str) for each in as_list(value)):
            raise file.error(key, 'frequency needs a unit, such as "1 Hz". Or give the period.')
        else:
            periods = list(map(_Frequency, as_list(value)))
            result["period"] = periods if isinstance(value, list) else periods[0]
    return result


def reduced(values: Any, units: Units | None, path: str = "", beside: Iterable[str] = ()) -> Any:
    """Return nested tables and lists, with all texts that have units as numbers of the model.

    ``beside`` has the paths of the table that the values are in.
    """
    key, parts = path.rpartition(".")[2], path.split(".")
    if isinstance(values, Mapping):
        paths = [f"{path}.{name}" for name in values]
        return {name: reduced(values[name], units, f"{path}.{name}", paths) for name in values}
    if isinstance(values, list):
        return [reduced(each, units, path, beside) for each in values]
    if isinstance(values, _Frequency):
        omega = _number("frequency", values.text, "frequency", units)
        if omega <= 0:
            raise ValueError(f"frequency = {values.text!r} must be above zero.")
        return _rounded(2 * math.pi / omega)
    is_text = isinstance(values, str) and not {"change", "cut"} & set(parts)
    if is_text and (kind := _unit_of(path, beside)):
        return _rounded(_number(key, values, kind, units))
    return values


def length(name: str, value: Any, units: Units | None) -> Any:
    """Return a length that may have a unit as a number of the model."""
    return _rounded(_number(name, value, "length", units)) if isinstance(value, str) else value


def _unit_of(path: str, beside: Iterable[str]) -> str:
    """Where drives differ in a key's unit, the other keys of its table tell which is meant."""
    table, _, key = path.rpartition(".")
    if key in _TIMES:
        return "time"
    drives = [cls for cls in registered_drives().values() if key in cls.units()]
    for owner in (table, ".drive"):  # A stage may amend the experiment's drive.
        keys = {each.removeprefix(f"{owner}.") for each in beside if each.startswith(f"{owner}.")}
        kind = kind_of(dict.fromkeys(keys - {"protocol"}))
        drives = [cls for cls in drives if cls.kind == kind] or drives
    kinds = {cls.units()[key] for cls in drives}
    if len(kinds) > 1:
        raise ValueError(f"{key} has another unit in each of its drives. Give the whole drive.")
    return kinds.pop() if kinds else ""


def _number(name: str, text: object, kind: str, units: Units | None) -> float:
    if kind == "energy" and str(text).endswith("kT"):
        raise ValueError(f"{name} = {text!r}: kT is the usual unit of energy. Give a bare number.")
    value = si.read(name, text, kind)
    if kind == "strain":
        return value
    if units is None:
        raise ValueError(
            f"{name} = {text!r} needs a table [units], with a cell_width, a temperature, and a "
            "viscosity or a link_life."
        )
    return value / units.scale(kind)


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")
