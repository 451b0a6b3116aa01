"""A biofilm under shear, and the lines that it adds to its folder."""

import json
import warnings
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import gsd.hoomd
import numpy as np

from hoomd_biofilm import _frames
from hoomd_biofilm.model.parameters import BEAD_TYPES, BOND_TYPES, Model, check_types
from hoomd_biofilm.rheology import operations
from hoomd_biofilm.rheology.correlator import Correlator
from hoomd_biofilm.rheology.protocol import Protocol
from hoomd_biofilm.runs import layout
from hoomd_biofilm.runs.biofilm import Biofilm
from hoomd_biofilm.runs.checkpoint import Checkpoint
from hoomd_biofilm.runs.runner import Plan
from hoomd_biofilm.runs.schedule import Schedule, ends_block

_SHEAR_COMPONENTS = [layout.COMPONENTS.index(name) for name in ("xy", "xz", "yz")]


def plan(
    model: Model,
    shear: dict[str, Any],
    frame: Callable[[], gsd.hoomd.Frame],
    time: float,
    frame_interval: float | None,
) -> Plan:
    """Describe a shear run. ``shear`` is a protocol's dict, with a note of where it starts."""
    protocol, model = Protocol.from_dict(shear), model.replace(t_relax=0)
    protocol.check(model)
    # Runs that start from one state must not share their noise, with each other or with it.
    origin = zlib.crc32(json.dumps(shear, sort_keys=True).encode()) % 2**28 * model.steps_per_update
    return Plan(
        Schedule(model, time, frame_interval),
        statepoint=model.to_statepoint() | {"shear": shear},
        first_frame=lambda: _strained(frame(), protocol.strain),
        start=partial(Sample, protocol, origin),
        journals=(layout.STRESS, layout.FLOW, *[layout.CORRELATION] * (protocol.kind == "rest")),
        needs_cpu=True,
    )


def starting_frame(source: _frames.Source) -> gsd.hoomd.Frame:
    """Return a checked copy of a user's frame, with its types in the model's order."""
    source = _frames.open_frame(source)
    frame = _frames.beads_and_bonds(source)
    extras = _frames.other_contents(source)
    extras += ["masses other than 1"] * bool((frame.particles.mass != 1).any())
    if extras:
        raise ValueError(f"The frame has {' and '.join(extras)}, which the model has not.")
    check_types(frame.particles.types, frame.bonds.types)
    for part, order in ((frame.particles, BEAD_TYPES), (frame.bonds, BOND_TYPES)):
        part.typeid = np.array([order.index(name) for name in part.types], np.uint32)[part.typeid]
        part.types = list(order)
    frame.configuration.step = 0
    _remove_flow(frame.particles.position[:, 1], frame.particles.velocity[:, 0])
    return frame


def _remove_flow(y: np.ndarray, v_x: np.ndarray) -> None:
    """Take out, in place, a shear flow that stands out from the thermal motion."""
    y = y - y.mean()
    rate = y @ v_x / (y @ y or 1)
    if abs(rate) * np.linalg.norm(y) > 5 * np.std(v_x - rate * y):
        warnings.warn(
            f"The frame already flows, at a shear rate of about {rate:.2g}. That flow is taken out "
            "before the protocol's own is imposed.",
            stacklevel=2,
        )
        v_x -= rate * y


def _strained(frame: gsd.hoomd.Frame, strain: float) -> gsd.hoomd.Frame:
    """Shear a frame affinely, in place."""
    if strain:
        beads, box = frame.particles, frame.configuration.box
        unwrapped = beads.position + beads.image @ _frames.lattice(box).T
        unwrapped[:, 0] += strain * unwrapped[:, 1]
        box[3:5] += strain * np.array([1, box[5]])
        box[3] -= np.round(box[3] * box[1] / box[0]) * box[0] / box[1]
        beads.position, beads.image = _frames.wrap(unwrapped, box)
    return frame


class Sample(Biofilm):
    """Also samples the stress at every step, and the flow at every update."""

    def __init__(
        self,
        protocol: Protocol,
        origin: int,
        model: Model,
        start: Checkpoint | gsd.hoomd.Frame,
        **engine: Any,
    ) -> None:
        self._protocol, self._origin = protocol, origin
        kept = start.header.shear if isinstance(start, Checkpoint) else {}
        self._waiting = np.reshape(kept.get("waiting", []), (-1, len(layout.ORIGINS), 6))
        self._correlator = Correlator(kept.get("correlator"))
        super().__init__(model, start, **engine)

    def _first_step(self) -> int:
        return self._origin

    def _prepare(self) -> None:
        self._shear, self._sampler = operations.shear(self.simulation, self._protocol, self._origin)
        if self._protocol.frozen:
            # It still counts the links, but never runs.
            self.simulation.operations.updaters.clear()
            self.links._attach(self.simulation)

    def _against_flow(self, beads: Any) -> np.ndarray:
        velocity = np.array(beads.velocity)
        velocity[:, 0] -= self._shear.rate() * beads.position._coerce_to_ndarray()[:, 1]
        return velocity

    def lines(self) -> Iterator[tuple[str, str]]:
        is_first = self.steps == self.model.steps_per_update
        if is_first:
            yield layout.STRESS, ",".join(layout.STRESS_COLUMNS)
            yield layout.FLOW, ",".join(layout.FLOW_COLUMNS)
        # The two permanent bond types are one origin.
        samples = np.add.reduceat(self._sampler.take(), [0, 1, 2, 3, 5, 6], axis=1)
        self._waiting = np.concatenate([self._waiting, samples])
        first = self.steps - len(self._waiting)
        while (length := self._protocol.row_length(first, self.model.dt)) <= len(self._waiting):
            row, self._waiting = np.split(self._waiting, [length])
            first += length
            yield layout.STRESS, _row(first, row.mean(axis=0).ravel())
        yield layout.FLOW, _row(self.steps, self._flow())
        if self._protocol.kind == "rest":
            self._correlator.add(samples.sum(axis=1)[:, _SHEAR_COMPONENTS])
            if ends_block(self.steps // self.model.steps_per_update):
                yield layout.CORRELATION, json.dumps(self._correlator.totals())

    def _flow(self) -> np.ndarray:
        """Return the shear rate, and each slab's mean velocity less the imposed flow."""
        with self.simulation.state.cpu_local_snapshot as local:
            index = np.array(local.particles.rtag[: self.simulation.state.N_particles])
            y, v_x = local.particles.position[index, 1], local.particles.velocity[index, 0]
        rate = self._shear.rate()
        slab = ((y / self.simulation.state.box.Ly + 0.5) * layout.SLABS).astype(int)
        slab = slab.clip(0, layout.SLABS - 1)
        sums, counts = (np.bincount(slab, each, layout.SLABS) for each in (v_x - rate * y, None))
        return np.concatenate([[rate], sums / np.maximum(counts, 1)])

    def save(self, is_frame: bool) -> Checkpoint:
        checkpoint = super().save(is_frame)
        checkpoint.header.shear = {
            "waiting": self._waiting.ravel().tolist(),
            "correlator": self._correlator.state(),
        }
        return checkpoint


def _row(step: int, values: np.ndarray) -> str:
    return ",".join([str(step), *(f"{value + 0.0:.7g}" for value in values.tolist())])
