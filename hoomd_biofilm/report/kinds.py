"""The kinds of measured test, as the comparison and the fit see them."""

from typing import NamedTuple

from hoomd_biofilm.helpers import si
from hoomd_biofilm.units import Units


class Kind(NamedTuple):
    """One kind of test.

    Attributes:
        along: The kind of unit of its abscissa; and ``of``, that of its values.
        needs: What a study must simulate for it.
        axes: The words on its figure's two axes.
        held: What a simulated test must share with it.
        probe: For a probe, the protocol of its drive.
        power: In a continuum, a probe's values go as this power of its radius.
    """

    words: str
    along: str
    of: str
    needs: str
    axes: tuple[str, str]
    held: str = ""
    probe: str = ""
    power: float = 0

    @property
    def labels(self) -> dict[str, str]:
        """The xlabel and the ylabel of its figure."""
        units = (unit_of(each).replace("^2", "²") for each in (self.along, self.of))
        pairs = zip(("xlabel", "ylabel"), self.axes, units, strict=True)
        return {key: f"{words} ({unit})" if unit else words for key, words, unit in pairs}


_MODULI = "Moduli $G'$, $G''$"
KINDS = {
    "frequency": Kind(
        "a frequency sweep", "frequency", "stress",
        "oscillation, step strain or creep in the linear range",
        (r"Angular frequency $\omega$", _MODULI),
    ),
    "amplitude": Kind(
        "an amplitude sweep", "strain", "stress", "three amplitudes at one period",
        ("Strain amplitude", _MODULI), "frequency",
    ),
    "creep": Kind(
        "creep", "time", "compliance", "creep", ("Time under load", "Compliance $J$"), "stress"
    ),
    "relaxation": Kind(
        "a relaxation", "time", "stress", 'a step strain, or protocol = "rest"',
        ("Time after the step", "Relaxation modulus $G$"), "strain",
    ),
    "flow": Kind("a flow curve", "rate", "viscosity", "steady shear", ("Shear rate", "Viscosity")),
    "msd": Kind(
        "the MSD of tracers", "time", "area", 'tracers, and a stage with protocol = "track"',
        ("Lag", "MSD in three dimensions"), "radius", "track", -1,
    ),
    "force": Kind(
        "a force curve", "length", "force", 'a film, and a stage with protocol = "indent"',
        ("Depth", "Force in a thick sample"), "speed", "indent", 0.5,
    ),
}  # fmt: skip
_OF_HELD = {"radius": "length", "speed": "velocity"}


def scale_of(name: str, units: Units) -> float:
    """Return in SI the model's unit of a kind of quantity, or of what a test holds."""
    return units.scale(_OF_HELD.get(name, name))


def unit_of(name: str) -> str:
    """Return the SI unit of the same. A strain has none."""
    return "" if name == "strain" else si.SI[_OF_HELD.get(name, name)]
