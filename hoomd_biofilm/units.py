"""From the model's units to pascals and seconds, and back. docs/units.md has the mapping."""

import math
from dataclasses import dataclass
from typing import Any, Self

from hoomd_biofilm.helpers import checks, si
from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.model.statepoints import Description, as_system
from hoomd_biofilm.system import channel
from hoomd_biofilm.system.molecules import Cells, Solvent

KEYS = (
    "cell_width", "length", "temperature", "viscosity", "link_life", "model_viscosity",
    "model_link_life",
)  # fmt: skip
_BOLTZMANN = 1.380649e-23
# Of DPD at density 3 with A = 25, gamma = 4.5 and kT = 1; and d ln(viscosity) / d(density), which
# holds between two densities. `pixi run validate` measures them.
STANDARD_VISCOSITY, _THICKENING, _DENSITIES = 0.86, 0.25, (2.5, 5)


@dataclass(frozen=True)
class Units:
    """What one unit of the model is, in SI. `of` makes it from what an experimenter knows.

    Attributes:
        length: In metres.
        time: In seconds.
        stress: In pascals.
        temperature: In kelvin.
    """

    length: float
    time: float
    stress: float
    temperature: float

    @classmethod
    def of(cls, model: Description, **known: Any) -> Self:
        """Return the units of a model. Quantities are texts such as "0.75 um".

        Keyword Args:
            cell_width: A cell's diameter. Or give ``length``, the range of the DPD force.
            temperature: Such as "37 degC".
            viscosity: The solvent's. It is matched to ``model_viscosity``, a number, which may be
                left out for the standard DPD fluid.
            link_life: In place of that. It is matched to ``model_link_life``, a number, which is
                the mean life that links have in a run. It may be left out only for links that
                break at one constant rate.
        """
        system = as_system(model)
        for name in known:
            checks.choice("The key", name, KEYS)
        if "temperature" not in known:
            raise ValueError('units lack a temperature, such as "25 degC".')
        temperature = _positive(known, "temperature", "temperature")
        if not 200 < temperature < 500:
            raise ValueError(
                f"temperature = {known['temperature']!r} is {temperature:g} K. Mend it."
            )

        if _one_of(known, "cell_width", "length") == "length":
            length = _positive(known, "length", "length")
        else:
            length = _positive(known, "cell_width", "length") / _cell_width(system)
        stress = _BOLTZMANN * temperature / system.kT / length**3

        matched = _one_of(known, "viscosity", "link_life")
        for other in {"model_viscosity", "model_link_life"} & set(known) - {f"model_{matched}"}:
            raise ValueError(f"{other} has no effect beside {matched}. Remove it.")
        if (key := f"model_{matched}") in known:
            in_model = checks.number(key, known[key], above=1e-30, at_most=1e30)
        else:
            in_model = solvent_viscosity(system) if matched == "viscosity" else _link_life(system)
        if matched == "viscosity":
            time = _positive(known, "viscosity", "viscosity") / stress / in_model
        else:
            time = _positive(known, "link_life", "time") / in_model
        # So that job ids rest on no library's last digit.
        return cls(*(float(f"{each:.9g}") for each in (length, time, stress, temperature)))

    def scale(self, kind: str) -> float:
        """Return one unit of a kind of quantity, such as "stress" or "velocity", in SI."""
        scales = {
            "length": self.length,
            "area": self.length**2,
            "time": self.time,
            "stress": self.stress,
            "viscosity": self.stress * self.time,
            "compliance": 1 / self.stress,
            "rate": 1 / self.time,
            "frequency": 1 / self.time,
            "strain": 1.0,
            "velocity": self.length / self.time,
            "acceleration": self.length / self.time**2,
            "force": self.stress * self.length**2,
            "loading rate": self.stress * self.length**2 / self.time,
            "energy": self.stress * self.length**3,
        }
        return scales[checks.choice("The quantity", kind, scales)]

    def reduced(self, quantity: str) -> float:
        """Return a text such as "2 Pa" in the model's units."""
        number, unit = si.split("quantity", quantity)
        return number / self.physical(1, unit)

    def physical(self, values: Any, unit: str) -> Any:
        """Return a number or an array of the model in a unit such as "mPa s"."""
        if si.counts_cycles(unit):
            raise ValueError(
                f"{unit!r} leaves a factor of 2 pi open. Write rad/s for an angular frequency, as "
                "in a spectrum, or 1/s for a rate; or convert the period."
            )
        kind = si.kind_of(unit)
        if kind == "rate" and "rad" in unit:
            kind = "frequency"
        return values * self.scale(kind) / si.to_si(1.0, unit, kind)

    def __str__(self) -> str:
        return (
            f"One unit is {self.length * 1e9:.3g} nm of length, {self.time:.3g} s of time, "
            f"{self.stress:.3g} Pa of stress and {self.scale('viscosity'):.3g} Pa s of viscosity."
        )


def _positive(known: dict[str, Any], name: str, kind: str) -> float:
    value = si.read(name, known[name], kind)
    if not 1e-30 < value < 1e30:
        raise ValueError(f"{name} = {known[name]!r} must be above zero, and of a possible size.")
    return value


def _one_of(known: dict[str, Any], usual: str, other: str) -> str:
    if usual in known and other in known:
        raise ValueError(f"{other} and {usual} both fix one unit. Give one of them.")
    if usual not in known and other not in known:
        raise ValueError(f"units lack a {usual}, or else a {other}.")
    return usual if usual in known else other


def _cell_width(system: System) -> float:
    radii = {cells.radius for cells in system.molecules_of(Cells).values()}
    if len(radii) != 1:
        raise ValueError(
            f"cell_width needs cells of one radius, and the system has {len(radii)} radii. Give "
            'length, the size of a bead, such as "200 nm".'
        )
    return 2 * radii.pop()


def solvent_viscosity(system: System) -> float:
    """Return that of the standard DPD solvent, at the density that it has beside this system.

    It is rounded to the 1% to which it was measured.
    """
    beads = {each.bead for each in system.molecules_of(Solvent).values()}
    beads, density = beads | channel.solvent_beads(system), channel.fluid_density(system)
    repulsions = {system.repulsion_of(one, other) for one in beads for other in beads}
    lowest, highest = _DENSITIES
    if repulsions != {25} or (system.gamma, system.kT) != (4.5, 1):
        problem = "is known only for a solvent with A = 25, gamma = 4.5 and kT = 1"
    elif not lowest <= density <= highest:
        problem = f"is known at densities of {lowest} to {highest}, and this one is {density:.3g}"
    else:
        return round(STANDARD_VISCOSITY * math.exp(_THICKENING * (density - 3)), 2)
    raise ValueError(
        f"viscosity in the model {problem}. Measure your solvent's in steady shear, and give that "
        "as model_viscosity."
    )


def _link_life(system: System) -> float:
    """Only links that ignore their length have a life that is known before they are simulated."""
    barriers = {(link.E_a + link.E_e) / system.kT for link in system.links.values()}
    has_one_life = len(barriers) == 1 and abs(max(barriers)) < 100
    at_rest = math.exp(max(barriers)) if has_one_life else math.nan
    ignores_length = all(
        link.to_dict()["rupture"]["law"] == "constant"
        and (link.r_min, link.r_break) == (0, math.inf)
        for link in system.links.values()
    )
    # A leap lengthens a life by about half an update.
    is_exact = system.scheme == "exact" or at_rest >= 50 * system.tau_G
    if has_one_life and ignores_length and is_exact:
        return at_rest
    stored = f" Jobs that were made without it keep their ids with model_link_life = {at_rest!r}."
    raise ValueError(
        "link_life needs model_link_life, the life that links have in the model. Tension shortens "
        "it many times, so it must be measured: run the system at rest, without [units], and give "
        f"the report's mean lifetime.{stored if has_one_life else ''}"
    )
