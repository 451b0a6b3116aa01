"""The fast CPU engine: DPD, springs and bending, in SIMD and threads, as a HOOMD integrator."""

from hoomd_biofilm.md.forces import DPD, Bending, Harmonic, Table
from hoomd_biofilm.md.integrator import Integrator, instruction_set

__all__ = ["DPD", "Bending", "Harmonic", "Integrator", "Table", "instruction_set"]
