"""A loaded file is simulated with its own forces and its own solvent, or is refused."""

import pickle

import gsd.hoomd
import numpy as np
import pytest

import hoomd_biofilm as hb
from hoomd_biofilm.system import channel

STIFF = hb.System(
    6,
    {
        "rod": hb.Chains(3, "p", 6, K=100, r0=0.7, bending=10),
        "coil": hb.Chains(2, "q", 4),
        "water": hb.Solvent(100),
    },
)
SPRINGS = "Bond Coeffs # harmonic\n\n1 30 0.5\n2 80 0.7\n"
BENDS = "Angle Coeffs # cosine/omp\n\n1 4\n"


@pytest.fixture
def data(tmp_path):
    """Writes the stiff chains with some more sections, and by default without our own note."""

    def write(*sections, system=None):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.data"
        hb.lammps.write(hb.build(STIFF), path, system)
        path.write_text("\n".join([path.read_text(), *sections]))
        return path

    return write


def loaded(path, **keys):
    return hb.System(molecules={"file": hb.Loaded(path, **keys)})


def saved(frame, path):
    with gsd.hoomd.open(path, "w") as file:
        file.append(frame)
    return path


def test_what_we_wrote_loads_with_its_springs_and_bends(data):
    again = loaded(data(system=STIFF))
    assert again.springs == {"coil": (30, 0.5), "rod": (100, 0.7)}
    assert (again.bendings, again.dt) == ({"rod": 10}, STIFF.dt)
    assert hb.build(again).angles.N == 12
    assert pickle.loads(pickle.dumps(again)) == again


def test_coefficients_of_lammps_are_taken_unless_others_are_given(data):
    system = loaded(data(SPRINGS, BENDS), bond_types=["a", "b"])
    assert (system.springs, system.bendings) == ({"a": (30, 0.5), "b": (80, 0.7)}, {"b": 4})
    assert system.replace({"molecules.file.K.a": 5}).springs == {"a": (5, 0.5), "b": (80, 0.7)}
    assert system.replace({"molecules.file.path": data(system=STIFF)}).bendings == {"b": 10}
    assert loaded(data(SPRINGS, BENDS), bending=0).bendings == {}


@pytest.mark.parametrize(
    ("sections", "keys", "message"),
    [
        ([SPRINGS], {}, "bending is missing"),
        ([SPRINGS, "Angle Coeffs # harmonic\n\n1 4 120\n"], {}, "bending is missing"),
        (["Bond Coeffs # fene\n\n1 30 1.5 1 1\n2 30 1.5 1 1\n", BENDS], {}, "K is missing"),
        ([SPRINGS, BENDS], {"bond_types": ["a", "a"]}, "K is missing"),
        ([BENDS], {"K": 100}, "Give the r0"),
        ([SPRINGS, BENDS, "Pair Coeffs # dpd\n\n1 75 4.5 1\n"], {}, "repulsion is the default"),
    ],
)
def test_forces_that_cannot_be_taken_are_refused(data, sections, keys, message):
    with pytest.raises(ValueError, match=message):
        hb.build(loaded(data(*sections), **keys))


def test_charges_are_dropped_only_on_request(tmp_path):
    frame = hb.build(STIFF)
    frame.particles.charge = np.ones(frame.particles.N)
    path = saved(frame, tmp_path / "charged.gsd")
    with pytest.raises(ValueError, match=r"ignore = \['charges'\]"):
        loaded(path, bending=0)
    assert loaded(path, bending=0, ignore=["charges"]).n_beads == 126


def test_cells_are_not_built_onto_loaded_chains(tmp_path):
    melt = hb.System(10, {"chain": hb.Chains(40, "p", 10)})
    system = loaded(saved(hb.build(melt), tmp_path / "melt.gsd"))
    with pytest.raises(ValueError, match="would trap them"):
        hb.build(system.replace({"molecules.cell": hb.Cells(1)}))


def test_a_slit_loads_into_its_own_gap_with_its_solvent(tmp_path):
    molecules = {"chain": hb.Chains(30, "p", 6), "water": hb.Solvent(108)}
    built = hb.System((4, 6, 4), molecules, wall=hb.Wall())
    frame = hb.build(built)
    frame.particles.types = ["p", "s"]
    file = {"file": hb.Loaded(saved(frame, tmp_path / "slit.gsd"))}
    system = hb.System((4, 6, 4), file, wall=hb.Wall())
    assert hb.build(system).particles.position == pytest.approx(frame.particles.position, abs=1e-5)
    assert (channel.solvent_beads(system), channel.fluid_bead(system)) == ({"s"}, "s")
    with pytest.raises(ValueError, match="box is missing, and the file's is 8 high"):
        hb.System(molecules=file, wall=hb.Wall())
    merged = system.replace({"molecules.file.types": ["p", "p"]})
    with pytest.raises(ValueError, match="a type of its own"):
        channel.check_plate(merged)
