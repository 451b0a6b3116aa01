"""Data files. validation/ has the comparison with LAMMPS itself."""

import bz2
import gzip
import lzma
import re

import gsd.fl
import gsd.hoomd
import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from xopen import xopen

import hoomd_biofilm as hb
from tests.common import bonds_of, lattice_of, make_frame, scatter, tiny

THEIRS = """\
Atoms and bonds, typed by hand

4 atoms  # not 5 bonds
2 atom types
2 bonds
1 bond types
3 extra bond per atom

10 20 xlo xhi
0 8 ylo yhi
-1 5 zlo zhi
2 0 0 xy xz yz

Atoms # full

30 7 2 -1.0 16.5 4 2 1 0 0
10 7 1 0.5 16 4 2 0 0 0  # the first

20 7 1 0.5 27 4 2 0 0 -2
45 0 1 0 12 1 0 0 0 0

Bonds

2 1 20 30
1 1 10 20

Masses

2 3.5
1 1

Velocities

45 4 0 0
10 1 0 0
30 3 0 0
20 2 0 0
"""


def read_text(tmp_path, text, **options):
    (tmp_path / "in.data").write_bytes(text if isinstance(text, bytes) else text.encode())
    return hb.lammps.read(tmp_path / "in.data", **options)


@pytest.mark.parametrize(
    "text",
    [
        THEIRS,
        "\ufeff" + THEIRS.replace("\n", "\r\n").replace(" ", "\t"),
        THEIRS.replace(" # full", " # id mol type q x y z"),
        gzip.compress(THEIRS.encode(), mtime=0),
        bz2.compress(THEIRS.encode()),
        lzma.compress(THEIRS.encode()),
        THEIRS.replace("\n", "\r"),
        re.sub(
            "10 20 xlo.*yz",
            "10 0 0 avec\n2 8 0 bvec\n0 0 6 cvec\n10 0 -1 abc origin",
            THEIRS,
            flags=re.S,
        ),
    ],
)
def test_a_file_of_theirs(tmp_path, text):
    frame = read_text(tmp_path, text, types=["A", "B"], bond_types=["chain", "link"])
    beads = frame.particles
    np.testing.assert_array_equal(frame.configuration.box, [10, 8, 6, 0.25, 0, 0])
    assert beads.position.tolist() == [[0, 0, 0], [1, 0, 0], [0.5, 0, 0], [-4, -3, -2]]
    assert beads.image.tolist() == [[0, 0, 0], [1, 0, -2], [1, 0, 0], [0, 0, 0]]
    assert beads.velocity[:, 0].tolist() == [1, 2, 3, 4]
    assert (beads.typeid.tolist(), beads.mass.tolist()) == ([0, 0, 1, 0], [1, 1, 3.5, 1])
    assert beads.charge.tolist() == [0.5, 0.5, -1, 0]
    assert bonds_of(frame) == [(0, 1, "chain"), (1, 2, "chain")]
    assert [each.tolist() for each in frame.log.values()] == [[7, 7, 7, 0], [10, 20, 30, 45]]


def test_type_labels(tmp_path):
    text = THEIRS.replace("Atoms # full", "Atom Type Labels\n\n1 C\n2 N\n\nAtoms # full")
    frame = read_text(tmp_path, text.replace("30 7 2 ", "30 7 N ").replace("2 3.5", "N 3.5"))
    assert (frame.particles.types, frame.particles.mass[2]) == (["C", "N"], 3.5)


def test_what_a_frame_cannot_hold_is_named(tmp_path):
    with pytest.warns(UserWarning, match="Bond Coeffs, ellipsoids"):
        read_text(
            tmp_path,
            THEIRS.replace("2 bonds\n", "2 bonds\n1 ellipsoids\n") + "\nBond Coeffs\n\n1 3 1\n",
        )


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("20 2 0 0\n", "", "3 lines under Velocities.*cut short"),
        ("2 1 20 30", "2 1 20 31", "line 24: .*no such id"),
        ("2 1 20 30", "2 2 20 30", "declares 1 such types"),
        ("45 0 1 0 12", "10 0 1 0 12", "line 20: .*used twice"),
        ("16.5 4", "16,5 4", "line 16: .*a number is expected"),
        ("16.5 4", "nan 4", "finite"),
        ("# full", "# sphere", "atom style = 'sphere'"),
        ("# full", "# bond", "6 columns are expected"),
        ("0 8 ylo yhi\n", "", "needs a box"),
        ("0 8 ylo yhi", "1 0 0 avec\n2 0 0 bvec\n0 0 1 cvec", "a box with a volume"),
        ("2 atom types", "4000000000 atom types", "line 4: .*limit is 100,000"),
        ("4 atoms", "1e12 atoms", "limit is 20,000,000"),
        ("2 bonds", "1 bonds", "line 25: .*only 1 bonds"),
    ],
)
def test_a_bad_file_gets_its_line(tmp_path, old, new, message):
    with pytest.raises(ValueError, match=message):
        read_text(tmp_path, THEIRS.replace(old, new))


def test_a_runs_frame_comes_back_the_same(tmp_path):
    record = hb.run(tiny(), tmp_path, 10, progress=False)
    with record.trajectory() as frames:
        frame = frames[-1]
    hb.lammps.write(frame, tmp_path / "it's $HOME.data", record.model)
    back = hb.lammps.read(tmp_path / "it's $HOME.data")
    for part, names in (
        ("configuration", ("step", "box")),
        ("particles", ("types", "typeid", "position", "velocity", "image", "mass", "diameter")),
        ("bonds", ("types", "typeid", "group")),
    ):
        for name in names:
            np.testing.assert_array_equal(*(getattr(getattr(f, part), name) for f in (back, frame)))
    molecules = np.repeat([1, 2, 3, 4, 5, 6, 0], [440, 440, 40, 40, 40, 40, 400])
    for each in (frame, back):
        np.testing.assert_array_equal(each.log["particles/Molecule Identifier"], molecules)
    script = (tmp_path / "it's $HOME.in").read_text()
    assert 'read_data "it\'s $HOME.data"' in script
    assert "pair_coeff 3 4 25.0 4.5" in script
    assert hb.make_simulation(record.model, back).timestep == 200


def test_a_script_of_theirs_is_not_replaced(tmp_path):
    (tmp_path / "data.soft.in").write_text("run 10")
    with pytest.raises(FileExistsError, match="someone else's script"):
        hb.lammps.write(hb.build(tiny()), tmp_path / "data.soft", tiny())
    assert [path.name for path in tmp_path.iterdir()] == ["data.soft.in"]


def test_any_frame_comes_back_the_same(tmp_path):
    rng, box = np.random.default_rng(1), (5, 6, 7, 0.3, -0.2, 0.1)
    frame = make_frame(scatter(9, box, rng), box, np.arange(9) % 2, ["a #1", 'b"\n'], [(0, 1, 0)])
    frame.particles.image, frame.particles.charge = rng.integers(-2, 3, (9, 3)), rng.normal(size=9)
    frame.angles.N, frame.angles.types, frame.angles.group = 1, ["bend"], [[0, 1, 2]]
    frame.particles.body = np.zeros(9)
    with pytest.warns(UserWarning, match="leaves out: bodies"):
        hb.lammps.write(frame, tmp_path / "any.data")
    back = hb.lammps.read(tmp_path / "any.data")
    np.testing.assert_allclose(lattice_of(back.configuration.box), lattice_of(box), atol=1e-14)
    for name in ("position", "image", "charge"):
        np.testing.assert_allclose(*(getattr(f.particles, name) for f in (back, frame)), atol=1e-14)
    assert back.particles.types == frame.particles.types
    assert (back.angles.types, back.angles.group.tolist()) == (["bend"], [[0, 1, 2]])


@pytest.mark.parametrize("suffix", [".gz", ".bz2", ".xz", ".zst"])
def test_a_compressed_file_is_read_unless_it_is_cut(tmp_path, suffix):
    path = tmp_path / f"in.data{suffix}"
    with xopen(path, "w", threads=0) as file:
        file.write(THEIRS)
    assert hb.lammps.read(path).particles.N == 4
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(ValueError, match="is damaged"):
        hb.lammps.read(path)


@pytest.mark.parametrize("handedness", [1, -1])
def test_edge_vectors_in_any_orientation(tmp_path, handedness):
    rng, box = np.random.default_rng(1), (5, 6, 7, 0.3, -0.2, 0.1)
    position, velocity = scatter(9, box, rng), rng.normal(size=(9, 3))
    image, flip = rng.integers(-2, 3, (9, 3)), np.array([1, 1, handedness])
    turn, centre = Rotation.from_rotvec([2, -1, 0.5]).as_matrix(), np.array([3, -20, 1])
    edges = turn @ lattice_of(box) * flip

    def rows(*columns):
        return ["{} {} {}".format(*row) for row in np.hstack(columns).tolist()]

    corner = centre - edges.sum(axis=1) / 2
    names = ("avec", "bvec", "cvec", "abc origin")
    atoms = zip(rows(position @ turn.T + centre), rows(image * flip), strict=True)
    lines = [
        "title\n9 atoms\n1 atom types",
        *map("{} {}".format, rows([*edges.T, corner]), names),
        "Atoms # atomic",
        *(f"{k} 1 {place} {flags}" for k, (place, flags) in enumerate(atoms, 1)),
        "Velocities",
        *(f"{k} {row}" for k, row in enumerate(rows(velocity @ turn.T), 1)),
    ]
    frame = read_text(tmp_path, "\n".join(lines))
    np.testing.assert_allclose(frame.configuration.box, box, atol=1e-12)
    for name, expected in dict(position=position, velocity=velocity, image=image).items():
        np.testing.assert_allclose(getattr(frame.particles, name), expected, atol=1e-12)


def chain():
    return make_frame(np.eye(3), 6, bonds=[(0, 1, 0), (1, 2, 1)], bond_types=["pp", "fixed"])


def test_bonds_and_angles_without_names_get_numbers(tmp_path):
    frame = chain()
    frame.bonds.types, frame.angles.N, frame.angles.group = None, 1, [[0, 1, 2]]
    hb.lammps.write(frame, tmp_path / "x.data")
    back = hb.lammps.read(tmp_path / "x.data")
    assert (bonds_of(back), back.angles.types) == ([(0, 1, "1"), (1, 2, "2")], ["1"])


@pytest.mark.parametrize(
    "part, name, value, message",
    [
        ("particles", "position", np.full((3, 3), np.nan), "finite position"),
        ("particles", "mass", [1, 0, 1], "mass of 0"),
        ("particles", "typeid", [0, 1, 0], "beyond the frame's types"),
        ("bonds", "typeid", [0, 2], "Not every bond"),
        ("bonds", "group", [[0, 1], [1, 3]], "does not exist"),
        ("bonds", "group", [[0, 1], [1, 1]], "a bead twice"),
        ("configuration", "box", [6, 0, 6, 0, 0, 0], "box"),
    ],
)
def test_a_frame_that_makes_no_valid_file_is_refused(tmp_path, part, name, value, message):
    frame = chain()
    setattr(getattr(frame, part), name, value)
    with pytest.raises(ValueError, match=message):
        hb.lammps.write(frame, tmp_path / "x.data")
    assert not list(tmp_path.iterdir())


def test_link_types_count_even_if_the_frame_has_molecule_ids(tmp_path):
    frame, name = chain(), "particles/Molecule Identifier"
    frame.log[name] = np.array([4, 5, 6])
    for link_types, expected in ((None, [4, 5, 6]), ((), [1, 1, 1]), ("pp", [0, 1, 1])):
        hb.lammps.write(frame, tmp_path / "x.data", link_types=link_types)
        assert hb.lammps.read(tmp_path / "x.data").log[name].tolist() == expected
    with pytest.raises(ValueError, match=r"link_types has \['PP'\].*Did you mean 'pp'"):
        hb.lammps.write(frame, tmp_path / "x.data", link_types=["PP"])


def test_a_snapshot_needs_its_step_and_soft_links_wider_ghosts(tmp_path):
    model = tiny(K_CL=1, r_break=np.inf, L=12)
    simulation = hb.make_simulation(model, hb.build(model))
    simulation.run(81)
    snapshot, path = simulation.state.get_snapshot(), tmp_path / "x.data"
    hb.lammps.write(snapshot, path, model)
    del snapshot.step  # as from a simulation of the user's own
    with pytest.raises(ValueError, match=r"step=simulation\.timestep"):
        hb.lammps.write(snapshot, path)
    assert hb.lammps.read(path).configuration.step == 81
    assert "cutoff 5.5\n" in (tmp_path / "x.in").read_text()


@pytest.mark.parametrize("signed", [np.int32, np.int64])
def test_an_old_gsd_file_with_signed_bond_indices(tmp_path, signed):
    frame, old = hb.build(tiny()), tmp_path / "old.gsd"
    with gsd.hoomd.open(tmp_path / "new.gsd", "w") as file:
        file.append(frame)
    with (
        gsd.fl.open(tmp_path / "new.gsd", "r") as new,
        gsd.fl.open(old, "w", "", "hoomd", [1, 4]) as file,
    ):
        for name in new.find_matching_chunk_names(""):
            data = new.read_chunk(0, name)
            file.write_chunk(name, data.astype(signed) if name.endswith(("group", "id")) else data)
        file.end_frame()
    hb.lammps.write(old, tmp_path / "x.data", tiny())
    assert bonds_of(hb.lammps.read(tmp_path / "x.data")) == bonds_of(frame)
    assert bonds_of(hb.make_simulation(tiny(), old)) == bonds_of(frame)
