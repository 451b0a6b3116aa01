"""Systems as data: one canonical form, and errors that name their key."""

import json
import math
import pickle
import subprocess
import sys

import pytest
from signac.job import calc_id

import hoomd_biofilm as hb
from tests.common import gel

FILM = hb.Model(L=16).system()
STICKY_CELLS = FILM.replace({"links.bb": hb.Link(beads=("b_sticky", "b_sticky"), E_e=2)})
TABLE = dict(law="table", lengths=[0, 1], factors=[1, 3])


@pytest.mark.parametrize(
    "given",
    [{}, dict(K_CL={"pp": 3, "pb": 300}, r_break=math.inf, E_a=math.inf), dict(dt=0.01, A=9)],
)
def test_a_models_system_has_the_models_state_point(given):
    model = hb.Model(**given)
    assert model.system().to_statepoint() == model.to_statepoint()
    assert (model.system().dt, model.system().n_beads) == (model.dt, model.n_beads)


def test_a_change_that_a_model_can_express_is_that_model():
    changed = FILM.replace({"links.pb.E_e": 1, "molecules.cell.sticky.b_sticky": 0.7}, seed=3)
    model = hb.Model(L=16, r=0.7, E_e={"pp": 4, "pb": 1}, seed=3)
    assert changed.to_statepoint() == model.to_statepoint()


def test_any_other_change_is_stored_beside_the_models_keys():
    stored = STICKY_CELLS.replace({"molecules.chain.bending": 2}).to_statepoint()
    own = stored.pop("system")
    assert stored == hb.Model(L=16).to_statepoint()
    assert own["molecules"] == {"chain": {"bending": 2}}
    assert list(own["links"]) == ["bb"]


@pytest.mark.parametrize(
    "system, id",
    [
        (gel(), "658f9c1e67013c9471a637b127c7db36"),
        (STICKY_CELLS, "9bd5c9fda7ee3021e46f7ebb0cd2f6f3"),
    ],
)
def test_job_ids_never_change(system, id):
    assert calc_id(system.to_statepoint()) == id


@pytest.mark.parametrize(
    "system",
    [
        gel(),
        gel(dt=0.01, box=(7, 6, 6, 0.3, 0, -0.1), links__ee__rupture=TABLE),
        gel(molecules__chain__bending=40, links__ee__E_e=math.inf, allow_intramolecular=True),
        STICKY_CELLS,
        FILM.replace({"box": (30, 16, 12), "repulsion.p b": 20, "links.pb.r_break": math.inf}),
        FILM.replace({"molecules.cell.length": 0, "molecules.cell.count": 2, "box": 8}),
        FILM.replace(
            {"molecules.chain.beads": ["p", "q"], "molecules.solvent": None, "repulsion": 9}
        ),
    ],
)
def test_round_trips(system):
    stored = json.loads(json.dumps(system.to_statepoint(), allow_nan=False, sort_keys=True))
    again = hb.System.from_statepoint(stored)
    assert again == system == pickle.loads(pickle.dumps(system))
    assert again.to_statepoint() == stored
    assert (again.bead_types, again.bond_types) == (system.bead_types, system.bond_types)


def test_the_order_and_spelling_of_the_input_do_not_count():
    system = gel()
    other = hb.System(
        box=[7.0, 5, 6, 0, 0, 0],
        molecules=dict(reversed(system.molecules.items())),
        repulsion={("s", "mid"): 27.0, "default": 25},
        links={"ee": dict(beads=["end", "end"], E_a=1, E_e=2, rupture={"law": "spring"})},
        valence={"end": 3.0, "default": 1},
        scheme="exact",
        t_relax=4,
        dt=0.05,
    )
    assert len({system, other}) == 1
    assert list(other.molecules) == ["chain", "water"]


def test_the_most_specific_repulsion_counts():
    system = gel(repulsion={"default": 1, "s *": 2, "s mid": 3})
    pairs = [("end", "mid"), ("s", "s"), ("end", "s"), ("s", "mid")]
    assert [system.repulsion_of(*pair) for pair in pairs] == [1, 2, 2, 3]


def test_the_time_step_follows_springs_and_bends_unless_given():
    assert gel().dt == 0.05
    assert gel(molecules__chain__bending=40).dt == gel(links__ee__K=320).dt < 0.02
    assert gel(links__ee__K=320).replace({"links.ee.K": 30}).dt == 0.05
    with pytest.warns(UserWarning, match="dt = 0.05 is too long"):
        assert gel(dt=0.05, molecules__chain__bending=40).dt == 0.05


def test_it_is_frozen():
    with pytest.raises(AttributeError, match=r"frozen.*replace"):
        gel().kT = 2
    with pytest.raises(TypeError):
        gel().valence["end"] = 1


@pytest.mark.parametrize(
    "system, changes, message",
    [
        (
            gel(),
            {"links.ee.beads": ("end", "ends")},
            r"links\.ee\.beads names .*'ends'.*mean 'end'",
        ),
        (gel(), {"repulsion.mid water": 9}, r"repulsion\.mid water names the bead type 'water'"),
        (gel(), {"valence.End": 2}, r"valence\.End names .*Did you mean 'end'"),
        (gel(), {"repulsion": {"s s": 9}}, 'repulsion has no value for "end end"'),
        (gel(), {"repulsion": {"s *": 1, "end *": 2, "mid *": 2}}, 'which differ. Add "end s"'),
        (gel(), {"repulsion.s": 9}, r"repulsion\.s is not a pair"),
        (gel(), {"box": (9, 2.5, 9)}, "box = .* is too thin: it is 2.5 across"),
        (gel(), {"box": (4, 4, 9, 2, 0, 0)}, "box = .* is too thin"),
        (gel(), {"box": (9, 9)}, "box = .* is neither"),
        (FILM, {"box": (30, 9, 30)}, r"too thin for molecules\.cell"),
        (FILM, {"molecules.cell.count": 40}, r"molecules\.cell\.count = 40 cells cannot fit"),
        (FILM, {"molecules.cell.sticky.glue": 0.9}, r"molecules\.cell\.sticky .* more than 1"),
        (FILM, {"links.bp.E_e": 0}, r"links\.bp\.E_e names nothing.*needs its beads"),
        (FILM, {"molecules.chains.K": 9}, r"names nothing.*Did you mean 'chain'"),
        (FILM, {"links.pb.Ee": 0}, r"links\.pb\.Ee is not known. Did you mean 'E_e'"),
        (FILM, {"E_e": 0}, r"E_e is not a key.*links\.pp\.E_e or links\.pb\.E_e"),
        (FILM, {"links.pb.E_e.x": 0}, r"links\.pb\.E_e is one value"),
        (FILM, {"links.pb.K": "stiff"}, r"links\.pb\.K = 'stiff' is not a number"),
        (FILM, {"links.pb.rupture.x": 1}, r"links\.pb\.rupture\.law = 'spring' takes no"),
        (gel(), {"links.ee.r_max": 2.6}, r"links\.ee\.r_max = 2.6 reaches past half the box"),
        (gel(), {"links.chain": hb.Link(("end", "mid"))}, r"molecules\.chain has the bond type"),
        (gel(), {"links.time": hb.Link(("end", "mid"))}, r"links\.time has a name that results"),
        (gel(), {"molecules": {"a,b": hb.Solvent(9)}}, "'a,b' is not a name"),
        (gel(), {"molecules.chain.dispersity": 2}, r"molecules\.chain\.dispersity needs"),
        (gel(), {"molecules.chain.length": 9}, r"molecules\.chain\.length = 9 is not that of"),
        (gel(), {"molecules.water.count": 2e7}, "between 2 and 20,000,000"),
    ],
)
def test_bad_systems_name_their_key(system, changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        system.replace(changes)


def test_the_description_needs_neither_hoomd_nor_the_slow_parts_of_scipy():
    script = (
        "import sys, hoomd_biofilm as hb; hb.Model().system().replace({'links.pb.K': 3}); "
        "hb.Stage(1, hb.Rest()); "
        "print({'hoomd', 'scipy.linalg', 'scipy.sparse'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
