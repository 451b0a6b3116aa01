"""What the reader and the writer must agree on."""

# By kind of bonded group: its number of atoms.
GROUPS = {"bond": 2, "angle": 3, "dihedral": 4, "improper": 4}
MOST_TYPES = 100_000  # of each kind
# Where a frame's log keeps atom ids that are not 1 to N.
ID_LOG = "particles/LAMMPS ID"
# Starts the comment that holds, as JSON, what a data file has no place for: the types' names, a
# diameter that all beads share, and the springs and bends. Type labels would shut out older
# versions of LAMMPS, and sections of coefficients would dictate the styles of a user's own script.
NOTE = "# hoomd_biofilm: "
# By atom style: its columns before x, y and z.
STYLES = {
    "atomic": ("id", "type"),
    "bond": ("id", "molecule", "type"),
    "angle": ("id", "molecule", "type"),
    "molecular": ("id", "molecule", "type"),
    "full": ("id", "molecule", "type", "charge"),
}
