"""The fast engine's forces. Each also works under a stock integrator, on one thread."""

import hoomd
from hoomd.data.parameterdicts import ParameterDict, TypeParameterDict
from hoomd.data.typeconverter import nonnegative_real, positive_real
from hoomd.data.typeparam import TypeParameter

from hoomd_biofilm.crosslinker.attach import OnCPU
from hoomd_biofilm.helpers import checks
from hoomd_biofilm.helpers.extension import cpp


class DPD(OnCPU, hoomd.md.force.Force):
    """The forces of `hoomd.md.pair.DPD`, without a neighbor list.

    Args:
        kT: The thermostat's temperature [energy]; a number or a `hoomd.variant.Variant`.
        r_cut: The range of all pairs [length]. The box must be three of these wide.

    With w = 1 - r / r_cut, a pair repels with A w - gamma w^2 v_r + sqrt(2 gamma kT / dt) w theta,
    where theta is uniform with unit variance. No pair is excluded. As in HOOMD, the virial is that
    of the first term.

    Example::

        dpd = hb.md.DPD(kT=1.0)
        dpd.params[("s", "s")] = dict(A=25, gamma=4.5)

    Attributes:
        params: ``A`` [force] and ``gamma`` [mass / time] for each pair of bead types.
    """

    def __init__(self, kT: float | hoomd.variant.Variant, r_cut: float = 1.0) -> None:
        super().__init__()
        self._param_dict.update(ParameterDict(kT=hoomd.variant.Variant, r_cut=positive_real))
        self.kT, self.r_cut = kT, r_cut
        params = TypeParameterDict(A=float, gamma=nonnegative_real, len_keys=2)
        self._add_typeparam(TypeParameter("params", "particle_types", params))

    def _attach_hook(self) -> None:
        self._cpp_obj = cpp.DPD(self._simulation.state._cpp_sys_def)


class Harmonic(OnCPU, hoomd.md.bond.Harmonic):
    """`hoomd.md.bond.Harmonic`, U = k/2 (r - r0)^2, vectorised.

    Bonds edited in place through a local snapshot take effect at the next `Simulation.run`.
    """

    def _attach_hook(self) -> None:
        self._cpp_obj = cpp.Harmonic(self._simulation.state._cpp_sys_def)


class Table(OnCPU, hoomd.md.bond.Table):
    """`hoomd.md.bond.Table` of up to 1024 rows, vectorised. It takes the place of `Harmonic`.

    Its energy is not ``U`` but the integral of ``F``, counted from the minimum.
    """

    def _attach_hook(self) -> None:
        self._cpp_obj = cpp.Table(self._simulation.state._cpp_sys_def, self.width)


class Bending(OnCPU, hoomd.md.force.Force):
    """U = k (1 - cos theta) for each angle, where theta is zero in a straight chain.

    Args:
        shortest: In cos theta = u.v / (|u| |v|), a shorter bond counts as this long [length].
            Soft beads can all but coincide, and the force would then have no bound.

    Example::

        bending = hb.md.Bending()
        bending.params["chain"] = dict(k=5)

    Attributes:
        params: ``k`` [energy] for each angle type.
    """

    def __init__(self, shortest: float = 0.05) -> None:
        super().__init__()
        self._param_dict.update(ParameterDict(shortest=positive_real))
        self.shortest = checks.number("shortest", shortest, above=0)
        params = TypeParameterDict(k=float, len_keys=1)
        self._add_typeparam(TypeParameter("params", "angle_types", params))

    def _attach_hook(self) -> None:
        self._cpp_obj = cpp.Bending(self._simulation.state._cpp_sys_def)
