"""LAMMPS data files, to and from frames. What cannot be carried over is named in a warning."""

from hoomd_biofilm.lammps.reader import read
from hoomd_biofilm.lammps.writer import write

__all__ = ["read", "write"]
