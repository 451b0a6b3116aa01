"""Pictures of one run: its last frame, and its time series."""

import itertools
import math
from collections.abc import Sequence
from importlib.util import find_spec

import gsd.hoomd
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from hoomd_biofilm.helpers.gsd_frames import bonds_of, lattice, wrap
from hoomd_biofilm.measure.statistics import thin
from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.runs.storage.record import Record
from hoomd_biofilm.system.molecules import Cells, Chains, Solvent, Tracers
from hoomd_biofilm.system.tracers import species_of_tracers
from hoomd_biofilm.units import Units

# The paper's hues, in shades that stay apart in colour-blind eyes and in grey.
COLOURS = {"pp": "#762a83", "pb": "#3fa34d", "total": "#222222"}
# For a system's own species, and then for its own bead types.
_OTHER_LINKS = {"orange": "#e69f00", "rose": "#f4a6c8", "brown": "#8c510a", "cyan": "#17e0e8"}
_OTHER_BEADS = {"light blue": "#6baed6", "pink": "#e78ac3", "teal": "#66c2a5", "sand": "#c9b38c"}
_BEADS = {"b": "#d9d9d9", "b_sticky": "#f3e3a1", "p": "#6baed6"}
_BEAD_WORDS = {"b": "cells' plain (b)", "b_sticky": "cells' sticky (b_sticky)", "p": "polymer (p)"}
_WORDS = {"#762a83": "purple", "#3fa34d": "green", "#d9d9d9": "grey", "#f3e3a1": "yellow"}
SIDE_CELL, SIDE_CHAIN = "#b8860b", "#08519c"
SIDE_VIEW = "Cells are brown and chains blue, and black marks are sites that hold a link."
_DEPTH = 8
_RAYS = 2  # along each edge of a pixel
# It is not on PyPI, so a pip install may lack it.
HAS_FRESNEL = find_spec("fresnel") is not None


def _assigned(
    names: Sequence[str], known: dict[str, str], others: dict[str, str]
) -> dict[str, str]:
    taken = {known[name] for name in names if name in known}
    spare = itertools.cycle(colour for colour in others.values() if colour not in taken)
    return {name: known.get(name) or next(spare) for name in names}


def link_colours(species: Sequence[str]) -> dict[str, str]:
    """Return the colour of each species of link, and of their total."""
    return _assigned([*species, "total"], COLOURS, _OTHER_LINKS)


def bead_colours(system: System) -> dict[str, str]:
    """Return the colours of the bead types that are drawn, the commonest first."""
    solvent = {each.bead for each in system.molecules_of(Solvent).values()} | {"s"}
    linking = {bead for link in system.links.values() for bead in link.beads}
    drawn = [name for name in system.bead_types if name not in solvent - linking]
    drawn.sort(key=lambda name: -system.bead_counts[name])
    return _assigned(drawn, _BEADS, _OTHER_BEADS)


def legend(system: System) -> str:
    """Return a caption for `snapshot`."""
    words = _WORDS | {colour: word for word, colour in (_OTHER_LINKS | _OTHER_BEADS).items()}
    beads = [
        f"{_BEAD_WORDS.get(name, name)} beads {words[colour]}"
        for name, colour in bead_colours(system).items()
    ]
    links = [f"{name} links {words[link_colours([*system.links])[name]]}" for name in system.links]
    cells = " Cells are drawn at two thirds of their size." if system.molecules_of(Cells) else ""
    return f"A slab of the box, without solvent: {', '.join(beads + links)}.{cells}"


def snapshot(frame: gsd.hoomd.Frame, pixels: int = 700, *, system: System) -> np.ndarray:
    """Return an RGBA image of a slab of the box, without solvent and with cells shrunk by a third.

    At their true size the cells fill the box and hide the network.
    """
    import fresnel

    beads, box = frame.particles, frame.configuration.box
    position, kind = beads.position.astype(float), np.array(beads.types)[beads.typeid]
    bodies = [
        (np.isin(np.arange(beads.N), system.tags(name)), cells.size)
        for name, cells in system.molecules_of(Cells).items()
    ]
    drawn, depth, in_cell = position.copy(), position[:, 2].copy(), np.zeros(beads.N, bool)
    for members, size in bodies:
        cells = (position + beads.image @ lattice(box).T)[members].reshape(-1, size, 3)
        centres = cells.mean(axis=1)
        in_box = wrap(centres, box)[0]
        drawn[members] = (2 / 3 * (cells - centres[:, None]) + in_box[:, None]).reshape(-1, 3)
        depth[members], in_cell[members] = np.repeat(in_box[:, 2], size), True
    radius = np.where(in_cell, 0.24, 0.13)
    for name in system.molecules_of(Tracers):
        radius[system.tags(name)] = 0.45  # They overlap, and so look solid.
    # Without cells, which leave gaps to look through, a thinner slab shows more.
    shown = np.abs(depth) < (_DEPTH / 2 if in_cell.any() else _DEPTH / 6)

    scene = fresnel.Scene(fresnel.Device(mode="cpu", n=1))
    scene.background_color, scene.background_alpha = (1, 1, 1), 1

    def paint(shape: fresnel.geometry.Geometry, colour: str) -> None:
        shape.material = fresnel.material.Material(color=fresnel.color.linear(to_rgb(colour)))

    for name, colour in bead_colours(system).items():
        if (chosen := shown & (kind == name)).any():
            balls = fresnel.geometry.Sphere(scene, position=drawn[chosen], radius=radius[chosen])
            paint(balls, colour)
    for name in system.bond_types:
        pairs = np.sort(bonds_of(frame, [name]), axis=1)
        # Of a cell's bead and a chain's, the later is the chain's.
        pairs = pairs[shown[pairs[:, 1]]]
        if len(pairs) and name not in system.bodies:
            start = position[pairs[:, 1]]
            ends = np.stack([start, start + wrap(position[pairs[:, 0]] - start, box)[0]], axis=1)
            is_link = name in system.links
            paint(
                fresnel.geometry.Cylinder(scene, points=ends, radius=0.17 if is_link else 0.09),
                link_colours([*system.links])[name] if is_link else _BEADS["p"],
            )
    width = snapshot_width(frame)
    scene.camera = fresnel.camera.Orthographic((0, 0, width + _DEPTH), (0, 0, 0), (0, 1, 0), width)
    scene.lights = fresnel.light.lightbox()
    # fresnel's own smoothing takes many times as long.
    fine = fresnel.preview(scene, _RAYS * pixels, _RAYS * pixels, anti_alias=False)[:]
    return fine.reshape(pixels, _RAYS, pixels, _RAYS, 4).mean(axis=(1, 3)).round().astype(np.uint8)


def snapshot_width(frame: gsd.hoomd.Frame) -> float:
    """Return the length that a `snapshot` spans from edge to edge."""
    box = frame.configuration.box
    return float(max(box[0] + abs(box[3]) * box[1], box[1])) + 2


def scale_bar(axes: Axes, units: Units | None = None) -> None:
    """Draw a bar of a round length below a picture whose x is a length; with units, in µm."""
    left, right = axes.get_xlim()
    scale, unit = (units.length * 1e6, "µm") if units else (1, r"$\sigma$")
    most = (right - left) * scale / 3
    decade = 10.0 ** math.floor(math.log10(most))
    length = max(digit * decade for digit in (1, 2, 5) if digit * decade <= most)
    start = right - length / scale
    below = offset_copy(axes.get_xaxis_transform(), axes.get_figure(root=True), 0, -6, "points")
    (bar,) = axes.plot([start, right], [0, 0], color="black", transform=below, scalex=False)
    bar.set(linewidth=2, solid_capstyle="butt", clip_on=False)
    axes.text(start, 0, f"{length:g} {unit} ", transform=below, ha="right", va="center")


def side_view(
    axes: Axes,
    frame: gsd.hoomd.Frame,
    system: System,
    is_attached: np.ndarray | None = None,
    plate: float | None = None,
) -> None:
    """Draw a channel along z, without its solvent. Nearer beads are darker.

    Beads that are not attached are grey. ``plate`` is the plate's height.
    """
    (Lx, gap, Lz), beads = system.box, frame.particles
    kind, position = np.array(beads.types)[beads.typeid], beads.position
    in_cells = {bead for each in system.molecules_of(Cells).values() for bead in each.bead_counts}
    solvent = {each.bead for each in system.molecules_of(Solvent).values()}
    shown = np.flatnonzero(~np.isin(kind, [*solvent, *system.sites]))
    shown = shown[position[shown, 2].argsort()]
    is_cell = np.isin(kind[shown], list(in_cells))[:, None]
    depth = 0.3 + 0.7 * (position[shown, 2:] / Lz + 0.5).clip(0, 1)
    hues = np.where(is_cell, to_rgb(SIDE_CELL), to_rgb(SIDE_CHAIN))
    if is_attached is not None:
        hues[~is_attached[shown]] = 0.5
    colours = 1 - depth * (1 - hues)
    sizes = np.where(is_cell[:, 0], 0.7, 0.45)
    places = {"offsets": position[shown, :2], "offset_transform": axes.transData}
    look = {"facecolors": colours, "linewidths": 0, "rasterized": True}
    axes.add_collection(EllipseCollection(sizes, sizes, 0, units="xy", **places, **look))
    links = bonds_of(frame, system.links).ravel()
    bound = links[np.isin(kind[links], system.sites)]
    axes.plot(*position[bound, :2].T, "|", color="black", markersize=3, zorder=3)
    if plate is not None and plate < gap:
        axes.axhline(plate - gap / 2, color="0.2", linestyle="--")
    for side in (-1, 1):
        axes.axhspan(side * gap / 2, side * (gap / 2 + 0.6), color="0.45", linewidth=0)
    axes.set(xlim=(-Lx / 2, Lx / 2), ylim=(-gap / 2 - 0.6, gap / 2 + 0.6), aspect="equal")
    axes.set(xticks=[], yticks=[])


def time_series(record: Record, equilibration: float) -> Figure:
    """Draw the link counts and the chains' size against time, with a line where a stage begins."""
    series, species = record.series, list(record.system.links)
    figure = Figure(figsize=(5, 5), layout="constrained")
    links, size = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    time, counts = thin(series["time"]), {name: thin(series[name]) for name in species}
    own = [counts[name] for name in species if name not in species_of_tracers(record.system)]
    if len(own) > 1:
        counts["total"] = np.sum(own, axis=0)
    for name, count in counts.items():
        links.plot(time, count, color=link_colours(species)[name], label=name)
    for name in record.system.molecules_of(Chains):
        size.plot(time, thin(series[f"rg_{name}"]), label=name)
    for axes in (links, size):
        axes.axvspan(0, min(equilibration, time[-1]), color="0.93", zorder=0)
        if axes.lines:
            axes.legend(frameon=False, ncols=3)
        for begin in record.stage_times[1:-1]:
            axes.axvline(begin, color="0.5", linestyle=":")
    links.set(ylabel="links", ylim=(0, None))
    size.set_xlabel("time (equilibration shaded)" if equilibration else "time")
    size.set_ylabel("$R_g$ of a chain")
    return figure
