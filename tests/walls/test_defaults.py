"""Flows that have not developed, pulls that one update covers, and links that span the box."""

import math

import pytest

import hoomd_biofilm as hb
from hoomd_biofilm.runs.stages import vet
from tests.walls.common import QUIET, gel_film, water


def test_means_wait_for_the_flow_to_develop(tmp_path):
    system = water((3, 6, 3))  # It takes 2.5 gap^2 / 3 = 30.
    with pytest.raises(ValueError, match="once 30 is discarded"):
        hb.rheology.flow(system, hb.build(system), 0.01, 30)
    push = hb.Flow(0.01)
    stages = [hb.Stage(48, push), hb.Stage(20, push), hb.Stage(20, hb.Slide(1))]
    hb.run(system, tmp_path, stages=stages, **QUIET)
    first, later, slid = (hb.rheology.read(tmp_path, stage=number) for number in range(3))
    assert (first.discard, later.discard) == pytest.approx((30, 10))
    assert not first.remarks + later.remarks
    assert slid.steady == "drifting" and "Run it for 45 or more" in slid.remarks[0]


def test_a_pull_within_one_update_has_its_tack_or_is_refused(tmp_path):
    glue = hb.Link(("wall_top", "p"), E_a=0, E_e=9)
    system = gel_film(**{"wall.sticky_top": 0.3, "links.top": glue})
    down, jerk = hb.Stage(12, hb.Press(2, 0.5)), hb.Stage(20, hb.Press(3, 1))
    hb.run(system, tmp_path / "a", stages=[down, hb.Stage(20, hb.Press(2.2, 0.1))], **QUIET)
    pulled = hb.rheology.read(tmp_path / "a", stage=1)
    assert pulled.tack == -pulled.load[0] and math.isclose(pulled.work, 0.2 * pulled.tack)
    with pytest.raises(ValueError, match=r"a speed of at most 0\.1"):
        vet(system, [down, jerk])
    with pytest.raises(ValueError, match=r"a speed of at most 0\.1"):
        hb.run(system, tmp_path / "b", start=tmp_path / "a", stages=[jerk], **QUIET)


def test_a_link_across_half_the_box_is_an_error_without_a_drive_too(tmp_path):
    slack = {"links.pp.K": 0.01, "links.pp.rupture": "constant"}
    with pytest.raises(RuntimeError, match="nearly half the box"):
        hb.run(gel_film(**slack), tmp_path, 100, **QUIET)
