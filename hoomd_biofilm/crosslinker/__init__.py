"""An updater that makes and breaks bonds by Gillespie-type kinetics."""

import json
import math
import weakref
from collections.abc import Mapping
from typing import Any

import hoomd
import numpy as np
from hoomd.data.parameterdicts import ParameterDict, TypeParameterDict
from hoomd.data.typeparam import TypeParameter
from hoomd.logging import log

from hoomd_biofilm.crosslinker.attach import check_simulation
from hoomd_biofilm.crosslinker.rules import RuleBook
from hoomd_biofilm.helpers import checks
from hoomd_biofilm.helpers.extension import cpp
from hoomd_biofilm.measure.histogram import Histogram
from hoomd_biofilm.system.rupture import Rupture, check_rupture


class Crosslinker(hoomd.operation.Updater):
    """Make and break bonds between beads, at rates set by their energies.

    Args:
        trigger: Steps between updates, or a `hoomd.trigger.Periodic`. An update covers the time
            tau_G = period * dt.
        bond: The ``Harmonic``, ``FENEWCA`` or ``Table`` of `hoomd.md.bond` that holds the links. It
            supplies their energies U(r), counted from the potential's minimum. A table's is the
            integral of its ``F``.
        kT: The temperature in the rates [energy]; a number or a `hoomd.variant.Variant`.
        scheme: ``"exact"``, Gillespie's chain, which alone has detailed balance; ``"tau_leap"``,
            in which each link and pair fires alone; or ``"pooled"``, a Poisson total for each
            species that is shared out by propensity. See docs/model.md.
        allow_intramolecular: Whether beads of one molecule may link. A molecule is a connected
            component of the permanent bonds, distance constraints and bodies.

    A pair of beads closer than ``r_max`` links at the rate exp(-E_a / kT), while both have free
    valence. A link of length r >= ``r_min`` breaks at the rate exp(-(E_a + E_e - U(r)) / kT). A
    link longer than ``r_break`` breaks at the next update. Another ``rupture`` law replaces the
    factor exp(U(r) / kT); see docs/crosslinker.md.

    Example::

        links = hb.Crosslinker(trigger=40, bond=harmonic, kT=1.0)
        links.params["pp"] = dict(types=("p", "p"), E_a=4, E_e=4, r_max=1.0)
        simulation.operations.updaters.append(links)

    Attributes:
        params: One species of link for each bond type named here; all other bond types are
            permanent. Keys: ``types`` (two bead types), ``E_a`` and ``E_e`` [energy], ``r_max``,
            ``r_min`` (default 0) and ``r_break`` (default infinity) [length], and ``rupture``
            (default ``"spring"``).
        valence: The most links, of all species together, on a bead of each type (default 1).

    ``E_a = math.inf`` switches off all thermal events, and ``E_e = math.inf`` thermal ruptures.

    Counters and histograms start each time the updater joins a simulation, and links already in
    the state count as born then. Loggable sequences follow the order of `species`.
    """

    kT: Any  # reads as a Variant
    _cpp_obj: Any
    _kept_types: list[int]

    def __init__(
        self,
        trigger: int | hoomd.trigger.Trigger,
        bond: hoomd.md.bond.Bond,
        kT: float | hoomd.variant.Variant,
        scheme: str = "exact",
        allow_intramolecular: bool = False,
    ) -> None:
        if not isinstance(trigger, hoomd.trigger.Trigger):
            trigger = checks.whole("trigger", trigger, at_least=1)
        checks.flag("allow_intramolecular", allow_intramolecular)
        super().__init__(trigger)
        kinds, given = hoomd.md.bond, type(bond).__name__
        if not isinstance(bond, kinds.Harmonic | kinds.FENEWCA | kinds.Table):
            raise TypeError(f"bond must be HOOMD's Harmonic, FENEWCA or Table, not {given}.")
        self._bond = bond
        # These stay in Python and are read at each update, like the springs and the time step.
        self._settings = ParameterDict(
            kT=hoomd.variant.Variant, scheme=str, allow_intramolecular=bool
        )
        self.kT, self.scheme, self.allow_intramolecular = kT, scheme, allow_intramolecular
        species = TypeParameterDict(
            types=(str, str), E_a=float, E_e=float, r_max=float, r_min=0.0, r_break=math.inf,
            rupture=_rupture, len_keys=1, _defaults={"rupture": "spring"},
        )  # fmt: skip
        self._add_typeparam(TypeParameter("params", "bond_types", species))
        valence = TypeParameterDict(1.0, len_keys=1)
        self._add_typeparam(TypeParameter("valence", "particle_types", valence))
        self._period()
        self._scheme()
        self._kT(0)

    def _getattr_hook(self, attr: str) -> Any:
        if attr in self.__dict__.get("_settings", ()):
            return self._settings[attr]
        return super()._getattr_hook(attr)

    def _setattr_hook(self, attr: str, value: Any) -> None:
        if attr in self.__dict__.get("_settings", ()):
            self._settings[attr] = value
        elif attr == "valence" and not hasattr(value, "items"):
            raise TypeError(f"Write valence.default = {value!r}, or valence['a type'] = {value!r}.")
        else:
            super()._setattr_hook(attr, value)

    @property
    def bond(self) -> hoomd.md.bond.Bond:
        """The force that holds the links."""
        return self._bond

    @property
    def species(self) -> list[str]:
        """The bond types that are links, in the order in which `params` was given them."""
        return list(self.params)

    @property
    def counts(self) -> dict[str, int]:
        """The number of links of each species."""
        return dict(zip(self.species, self.num_links, strict=True))

    @log(category="sequence", requires_run=True)
    def num_links(self) -> list[int]:
        """Links that exist, by species."""
        return self.counters()[0]

    @log(category="sequence", requires_run=True)
    def num_created(self) -> list[int]:
        """Links created so far, by species."""
        return self.counters()[1]

    @log(category="sequence", requires_run=True)
    def num_broken(self) -> list[int]:
        """Links broken so far by either cause, by species."""
        return self.counters()[2]

    @log(category="sequence", requires_run=True)
    def num_forced(self) -> list[int]:
        """Links broken so far for being longer than ``r_break``, by species."""
        return self.counters()[3]

    @log(category="sequence", requires_run=True)
    def mean_lifetime(self) -> list[float]:
        """Time lived by all links, the living included, per rupture; NaN before any rupture."""
        means = []
        for name in self.species:
            dead, alive = self.histogram(name, "lifetime"), self.histogram(name, "age")
            means.append((dead.sum + alive.sum) / dead.total if dead.total else math.nan)
        return means

    @log(category="sequence", requires_run=True)
    def mean_length(self) -> list[float]:
        """Mean length of the links that the updates so far have found, by species."""
        return [self.histogram(name, "length").mean for name in self.species]

    def counters(self) -> list[list[int]]:
        """Return `num_links`, `num_created`, `num_broken` and `num_forced`, all in one reading."""
        return self._network().counters()

    def histogram(self, species: str, quantity: str, cause: str | None = None) -> Histogram:
        """Return a histogram of one species, gathered over all updates so far.

        Args:
            species: A key of `params`.
            quantity: ``"lifetime"`` or ``"rupture_length"`` of broken links; ``"age"`` of living
                links; ``"length"`` of the links found at each update; ``"persistence"``, the time
                for which a pair stayed linked from update to update, and ``"persistence_age"``,
                the same for pairs that still are.
            cause: ``"thermal"`` or ``"forced"`` to select among ruptures; both by default.
        """
        checks.choice("species", species, self.species)
        tally = self._network().tally(self._bond_type(species))
        return Histogram.from_tally(tally, quantity, cause)

    def state(self) -> dict[str, Any]:
        """Return the history that a saved frame lacks, for `restore`. It can be pickled.

        It has the ``clock``, the ``tallies`` behind the counters and histograms of each species,
        and a row of ``links`` for each link: its two tags, its bond type, the clock at its birth,
        and the clock since when every update has found it.
        """
        network = self._network()
        tallies = {name: network.tally(self._bond_type(name)) for name in self.species}
        return {"clock": network.clock, "links": network.links(), "tallies": tallies}

    def _tallies_as_json(self) -> str:
        """Return the ``tallies`` of `state` as a run stores them."""
        network, types = self._network(), self._kept_types or self._link_types()
        names = self._typeparam_dict["params"].param_dict._dict  # `species`, but sooner
        tallies = zip(map(json.dumps, names), map(network.tally_json, types), strict=True)
        return "{" + ",".join(map(":".join, tallies)) + "}"

    def restore(self, state: Mapping[str, Any]) -> None:
        """Go on from a `state`, in a simulation that has those links and has had a ``run(0)``."""
        for name in state["tallies"]:
            checks.choice("The state's species", name, self.species)
        network = self._network()
        network.restore_ages(state["links"])
        network.clock = state["clock"]
        for name, tally in state["tallies"].items():
            network.restore_tally(self._bond_type(name), tally)

    def keep_rules(self) -> None:
        """Promise to edit no parameter and no bond, so that updates need not look for changes."""
        self._cpp_obj.undisturbed = True
        self._kept_types = self._link_types()

    def _attach(self, simulation: hoomd.Simulation) -> None:
        # Checked before HOOMD counts this updater as in use, so that it can be mended and retried.
        check_simulation(simulation, "Crosslinker")
        RuleBook(self).at(simulation, simulation.timestep)
        super()._attach(simulation)

    def _attach_hook(self) -> None:
        self._kept_types = []
        this: Any = weakref.proxy(self)
        rules = RuleBook(this)
        self._cpp_obj = cpp.Crosslinker(
            self._simulation.state._cpp_sys_def,
            self.trigger,
            _proposer(self._simulation.device),
            lambda step: rules.at(this._simulation, step),
        )

    def _apply_typeparam_dict(self, cpp_obj: Any, simulation: hoomd.Simulation) -> None:
        """Leave the parameters in Python: HOOMD would demand them for every bond type."""

    def _unapply_typeparam_dict(self) -> None:
        """Nothing was applied."""

    def _period(self) -> int:
        if not isinstance(self.trigger, hoomd.trigger.Periodic):
            raise ValueError(
                f"The trigger is {self.trigger}, but the rates need a fixed time between updates. "
                "Give a number of steps or a hoomd.trigger.Periodic."
            )
        return self.trigger.period

    def _scheme(self) -> Any:
        schemes = cpp.Scheme.__members__
        return schemes[checks.choice("scheme", self.scheme, schemes)]

    def _kT(self, step: int) -> float:
        kT = self._settings._dict["kT"](step)  # The attribute is slow to read at every update.
        return kT if 0 < kT < math.inf else checks.number("kT", kT, above=0)

    def _bond_type(self, name: str, state: hoomd.State | None = None) -> int:
        bond_types = (state or self._simulation.state).bond_types
        if name not in bond_types:
            raise ValueError(
                f"The state has no bond type {name!r}. Add it before the first run, with "
                f"hoomd_biofilm.add_link_types(simulation, {name!r}). "
                + checks.suggestion(name, bond_types)
            )
        return bond_types.index(name)

    def _network(self) -> Any:
        if not self._attached:
            raise hoomd.error.DataAccessError("links")
        return self._cpp_obj.network(self._kept_types or self._link_types())

    def _link_types(self) -> list[int]:
        return [self._bond_type(name) for name in self.species]


def _rupture(value: Any) -> str | Rupture:
    return check_rupture("rupture", value)


def _proposer(device: hoomd.device.Device) -> Any:
    """Return the parallel stage for a device."""
    return cpp.ProposerGPU() if isinstance(device, hoomd.device.GPU) else cpp.ProposerCPU()
