"""LAMMPS data files, to and from frames. What cannot be carried over is named in a warning."""

from hoomd_biofilm.lammps.writer import write
from hoomd_biofilm.system.loading.lammps_reader import read

__all__ = ["read", "write"]
