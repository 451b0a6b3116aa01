"""Pictures of one run: its last frame, and its time series."""

from importlib.util import find_spec

import gsd.hoomd
import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from hoomd_biofilm._frames import lattice, wrap
from hoomd_biofilm.measure.statistics import thin
from hoomd_biofilm.model.cell import BEADS_PER_CELL
from hoomd_biofilm.model.parameters import SPECIES
from hoomd_biofilm.runs.record import Record

# The paper's hues, in shades that stay apart in colour-blind eyes and in grey.
COLOURS = {"pp": "#762a83", "pb": "#3fa34d", "total": "#d6402b"}
LEGEND = (
    "A slab of the box. Cells are grey with yellow sticky beads, and drawn at two thirds of their "
    "size; chains are blue, pp links purple and pb links green."
)
_BEADS = {"b": "#d9d9d9", "b_sticky": "#f3e3a1", "p": "#6baed6"}
_DEPTH = 8
# It is not on PyPI, so a pip install may lack it.
HAS_FRESNEL = find_spec("fresnel") is not None


def snapshot(frame: gsd.hoomd.Frame, pixels: int = 700) -> np.ndarray:
    """Return an RGBA image of a slab of the box, without solvent and with cells shrunk by a third.

    At their true size the cells fill the box and hide the network.
    """
    import fresnel

    beads, bonds, box = frame.particles, frame.bonds, frame.configuration.box
    position, kind = beads.position.astype(float), np.array(beads.types)[beads.typeid]
    in_cell = np.isin(kind, ("b", "b_sticky"))
    cells = (position + beads.image @ lattice(box).T)[in_cell].reshape(-1, BEADS_PER_CELL, 3)
    centres = cells.mean(axis=1)
    in_box = wrap(centres, box)[0]
    drawn = position.copy()
    drawn[in_cell] = (2 / 3 * (cells - centres[:, None]) + in_box[:, None]).reshape(-1, 3)
    depth = position[:, 2].copy()
    depth[in_cell] = np.repeat(in_box[:, 2], BEADS_PER_CELL)
    shown = np.abs(depth) < _DEPTH / 2

    scene = fresnel.Scene(fresnel.Device(mode="cpu", n=1))
    scene.background_color, scene.background_alpha = (1, 1, 1), 1

    def paint(shape: fresnel.geometry.Geometry, colour: str) -> None:
        shape.material = fresnel.material.Material(color=fresnel.color.linear(to_rgb(colour)))

    for name, colour in _BEADS.items():
        if (points := drawn[shown & (kind == name)]).size:
            radius = 0.13 if name == "p" else 0.24
            paint(fresnel.geometry.Sphere(scene, position=points, radius=radius), colour)
    for name in ("chain", *SPECIES):
        pairs = bonds.group[bonds.typeid == bonds.types.index(name)]
        pairs = pairs[shown[pairs.max(axis=1, initial=0)]]  # The later bead is a chain's.
        if len(pairs):
            start = position[pairs.max(axis=1)]
            along = wrap(position[pairs.min(axis=1)] - start, box)[0]
            ends = np.stack([start, start + along], axis=1)
            radius = 0.09 if name == "chain" else 0.17
            paint(
                fresnel.geometry.Cylinder(scene, points=ends, radius=radius),
                COLOURS.get(name, _BEADS["p"]),
            )
    L = float(box[0] + abs(box[3]) * box[1])
    scene.camera = fresnel.camera.Orthographic((0, 0, L + _DEPTH), (0, 0, 0), (0, 1, 0), L + 2)
    scene.lights = fresnel.light.lightbox()
    return np.array(fresnel.preview(scene, pixels, pixels)[:])


def time_series(record: Record, equilibration: float) -> Figure:
    """Draw the link counts and the chains' size against time."""
    series = record.series
    figure = Figure(figsize=(5, 5), layout="constrained")
    links, size = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    time = thin(series["time"])
    for name in SPECIES:
        links.plot(time, thin(series[name]), color=COLOURS[name], label=name)
    links.plot(time, thin(series["pp"] + series["pb"]), color=COLOURS["total"], label="total")
    size.plot(time, thin(series["rg_chain"]), color=_BEADS["p"])
    for axes in (links, size):
        axes.axvspan(0, min(equilibration, time[-1]), color="0.93", zorder=0)
    links.set(ylabel="links", ylim=(0, None))
    size.set(xlabel="time (equilibration shaded)", ylabel="$R_g$ of a chain")
    links.legend(frameon=False, ncols=3)
    return figure
