"""What a run reads off its beads at every update. A card reads it where the beads are."""

import math
from collections.abc import Iterable
from typing import Any

import hoomd
import numpy as np

from hoomd_biofilm.helpers.extension import cpp
from hoomd_biofilm.md.card import CardIntegrator
from hoomd_biofilm.measure.structure import radii_of_molecules


def _stock_gauges(simulation: hoomd.Simulation) -> Any:
    """Return what reads the beads of stock HOOMD on a GPU; None on the CPU."""
    on_gpu = isinstance(simulation.device, hoomd.device.GPU)
    return cpp.StockGauges(simulation.state._cpp_sys_def) if on_gpu else None


class _Gauge:
    def __init__(self, simulation: hoomd.Simulation) -> None:
        self._state, integrator = simulation.state, simulation.operations.integrator
        self._card = integrator if isinstance(integrator, CardIntegrator) else None
        self._stock = _stock_gauges(simulation)

    def _on_card(self) -> Any:
        return self._card and self._card.measurements


class Speeds(_Gauge):
    """Reads velocities, against a flow along x with its gradient along y."""

    def read(self, shear_rate: float) -> Any:
        """Return the `Speeds` of src/laws/Speeds.h. The top one may be 0 if it is thermal."""
        return self._on_card() or cpp.Speeds(self._state._cpp_sys_def, shear_rate)

    def squares(self, shear_rate: float) -> tuple[float, float]:
        """Return the largest squared speed and the mean one."""
        if self._stock:  # It cannot shear.
            return tuple(self._stock.squared_speeds())
        speeds = self.read(shear_rate)
        return speeds.top_speed2, speeds.mean_speed2


class Sizes(_Gauge):
    """Reads the sizes of chains.

    Args:
        chains: The tags of each kind of chain.
        molecule: Each tag's molecule. Those of one are successive.
    """

    def __init__(
        self, simulation: hoomd.Simulation, chains: list[np.ndarray], molecule: np.ndarray
    ) -> None:
        super().__init__(simulation)
        self._chains, self._molecule = chains, molecule
        if self._card:
            self._card.read_chains([_pieces(tags, molecule[tags]) for tags in chains])

    def radii(self) -> list[float]:
        """Return a chain's mean radius of gyration for each kind, and that of all together."""
        if not self._chains:
            return []
        if readings := self._on_card():
            return readings.radii
        edges = self._state.box.to_matrix()
        positions = [
            position + image @ edges.T for position, image in map(self._find, self._chains)
        ]
        radii = [
            _mean_radius(position, self._molecule[tags])
            for tags, position in zip(self._chains, positions, strict=True)
        ]
        together = np.concatenate(positions)
        return [*radii, _mean_radius(together, np.zeros(len(together)))]

    def _find(self, tags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the positions and the images of some beads."""
        if self._stock:
            found = self._stock.find(tags.tolist())
            return found[:, 0], found[:, 1]
        with self._state.cpu_local_snapshot as local:
            index = local.particles.rtag[tags]
            return local.particles.position[index], local.particles.image[index]


class Centres:
    """Reads the centres of groups of beads, with the same bits on both fast engines.

    Args:
        simulation: It has had its ``run(0)``.
        groups: The tags of each.
    """

    def __init__(self, simulation: hoomd.Simulation, groups: Iterable[Iterable[int]]) -> None:
        engine, tags = simulation.operations.integrator._cpp_obj, [[*each] for each in groups]
        self._tracker = cpp.Tracker(simulation.state._cpp_sys_def, engine, tags)

    def read(self) -> list[float]:
        """Return the unwrapped x, y and z of each group in turn."""
        return self._tracker.read()


def _pieces(tags: np.ndarray, molecule: np.ndarray) -> list[list[int]]:
    pieces = np.split(tags, np.flatnonzero(np.diff(molecule)) + 1)
    return [piece.tolist() for piece in pieces if len(piece)]


def _mean_radius(position: np.ndarray, molecule: np.ndarray) -> float:
    return float(radii_of_molecules(position, molecule).mean()) if len(position) else math.nan
