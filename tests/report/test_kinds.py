"""Each kind of molecule has its own structure and motion."""

import numpy as np
import pytest

import hoomd_biofilm as hb
from hoomd_biofilm.report.figures import profiles
from hoomd_biofilm.results.measuring import measure
from hoomd_biofilm.results.pooling.points import Job, pool
from hoomd_biofilm.results.pooling.study import PooledStudy

pytestmark = pytest.mark.slow


def test_two_kinds_of_cell_and_of_chain(tmp_path):
    molecules = {
        "rod": hb.Cells(count=2, length=2, radius=1, sticky={"a": 0.5}),
        "ball": hb.Cells(count=3, length=0, radius=1, bead="q"),
        "linking": hb.Chains(count=30, beads="p", length=4),
        "inert": hb.Chains(count=10, beads="i", length=8),
        "water": hb.Solvent(count=700),
    }
    links = {"pa": hb.Link(("p", "a"), E_a=0)}
    system = hb.System(box=8, molecules=molecules, links=links, t_relax=2)
    record = hb.run(system, tmp_path, 8, frame_interval=2, progress=False)
    summary = measure(tmp_path, 0)
    with record.trajectory() as frames:
        paths = np.array([each.particles.position + 8 * each.particles.image for each in frames])

    for role, kind in (
        ("cells", "rod"),
        ("cells", "ball"),
        ("chains", "linking"),
        ("chains", "inert"),
    ):
        own = paths[:, system.tags(kind)].reshape(len(paths), molecules[kind].count, -1, 3)
        steps = np.diff(own.mean(axis=2), axis=0)
        first = summary.curves[f"msd_{role}_{kind}"][:, 0]
        assert first == pytest.approx([2, (steps**2).sum(axis=2).mean()], rel=1e-3)
    mixed = {"msd_cells", "msd_chains", "msd_p", "S_p", "S_cells", "g_p_p", "g_cells_cells"}
    assert not mixed & set(summary.curves) and "cell_aspect" not in summary.values
    assert {"msd_s", "g_s_s", "g_b_p_rod_inert", "S_p_inert"} < set(summary.curves)
    value = {name: each.value for name, each in summary.values.items()}
    for kind in ("rod", "ball"):
        bodies = paths[:, system.tags(kind)].reshape(-1, molecules[kind].size, 3)
        axes = np.linalg.svd(bodies - bodies.mean(axis=1, keepdims=True), compute_uv=False)
        assert value[f"cell_aspect_{kind}"] == pytest.approx(np.mean(axes[:, 0] / axes[:, 2]), 1e-3)
    assert value["free_inert"] == 1 > value["free_linking"]
    assert value["free"] == pytest.approx((30 * value["free_linking"] + 10) / 40)

    plot = profiles.structure(PooledStudy(pool([Job(tmp_path, system, {}, True, summary)])))
    assert {"msd_cells_rod", "msd_cells_ball", "g_p_p_inert_inert"} < set(plot.data["quantity"])
