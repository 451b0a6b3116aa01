"""A spring lattice in solvent, under the indenter and in periodic shear."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import gsd.hoomd
import numpy as np

import hoomd_biofilm as hb
from hoomd_biofilm.measure import statistics
from hoomd_biofilm.measure.statistics import Estimate
from validation.checks import Check

_SEEDS = range(1, 5)
_QUIET: dict[str, Any] = {"threads": 1, "progress": False}
# A simple cubic lattice is isotropic if its edges and its faces' diagonals have equal springs.
# With a spacing of 1 it then has G = 2 K, and a Poisson ratio of 1/4.
_K, _DT = 40, 0.025
# Thermal motion blurs a surface, so the lattice is cold. The repulsion is the usual 25 kT.
_KT = 0.02
_EDGES = [(1, 0, 0), (0, 1, 0), (0, 0, 1)]
_DIAGONALS = [(1, 1, 0), (1, -1, 0), (1, 0, 1), (1, 0, -1), (0, 1, 1), (0, 1, -1)]
# At this height, a bead of the lowest layer is a link's rest length from four of the wall's sites.
_FOOT = 0.125**0.5


def lattice(path: Path, shape: tuple[int, int, int], gap: float | None = None) -> hb.System:
    """Return a lattice in solvent: periodic; or with a gap, linked to a channel's lower wall."""
    box = np.array([shape[0], gap or shape[1], shape[2]], float)
    nodes = np.indices(shape).reshape(3, -1).T
    bonds, kinds = [], []
    for step in _EDGES + _DIAGONALS:
        ends = nodes + step
        is_inside = (ends[:, 1] >= 0) & (ends[:, 1] < shape[1]) if gap else np.ones(len(ends), bool)
        pairs = np.column_stack([np.arange(len(ends)), np.ravel_multi_index(ends.T, shape, "wrap")])
        bonds.append(pairs[is_inside])
        kinds += [step in _DIAGONALS] * len(bonds[-1])
    frame = gsd.hoomd.Frame()
    frame.configuration.box = [*box, 0, 0, 0]
    frame.particles.N, frame.particles.types = len(nodes), ["node", "foot"]
    frame.particles.typeid = nodes[:, 1] == 0
    frame.particles.position = nodes + np.array([0.5, _FOOT, 0.5]) - box / 2
    frame.bonds.N, frame.bonds.types = len(kinds), ["edge", "diagonal"]
    frame.bonds.group, frame.bonds.typeid = np.vstack(bonds), kinds
    with gsd.hoomd.open(path, "w") as file:
        file.append(frame)

    molecules = {
        "lattice": hb.Loaded(path, K=_K, r0={"edge": 1, "diagonal": 2**0.5}),
        "water": hb.Solvent(round(3 * box.prod()) - len(nodes)),
    }
    system = hb.System(tuple(box), molecules, 25 * _KT, kT=_KT, dt=_DT, t_relax=0)
    # Four of them are about as stiff as the lattice that would fill the space under a foot.
    anchor = hb.Link(("wall", "foot"), E_a=0, E_e=30, K=4 * _K, r_max=0.7)
    bonded = {"wall": hb.Wall(sticky=1), "links.anchor": anchor, "valence.foot": 4}
    return system.replace(bonded) if gap else system


def _sheared(folder: Path) -> Estimate:
    bulk = lattice(folder / "bulk.gsd", (8, 8, 8))
    hb.run(bulk, folder / "bulk", 20, **_QUIET)
    result = hb.rheology.oscillate(bulk, folder / "bulk", 0.02, 100, 5, **_QUIET)
    return Estimate(result.storage, result.storage_error)


def indented(folder: Path, layers: int, seed: int) -> Any:
    """Press a lattice. Hertz's law is one of small strains, so the tip is blunt and shallow."""
    shape, start = (16, layers, 16), folder / f"film_{layers}_{seed}"
    film = lattice(folder / f"film_{layers}.gsd", shape, gap=layers + 2).replace(seed=seed)
    hb.run(film, start, 30, **_QUIET)
    return hb.rheology.indent(film, start, radius=20, depth=1, speed=0.02, hold=20, **_QUIET)


def checks() -> Iterator[Check]:
    with tempfile.TemporaryDirectory() as folder:
        shear = _sheared(Path(folder))
        for layers in (6, 12):
            results = [indented(Path(folder), layers, seed) for seed in _SEEDS]
            G, nu = map(statistics.mean, np.transpose([(r.modulus, r.poisson) for r in results]))
            name, within = f"Indented lattice of {layers} layers", 0.15 * shear.value
            yield Check(f"{name}, G", G, shear, "periodic shear", tolerance=within)
            quarter = Estimate(0.25, 0)
            yield Check(f"{name}, Poisson ratio", nu, quarter, "central forces", 0.1, 0.075)
