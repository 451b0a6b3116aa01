"""The fast CPU engine: DPD and harmonic bonds, in SIMD and threads, as a HOOMD integrator."""

from hoomd_biofilm.md.forces import DPD, Harmonic
from hoomd_biofilm.md.integrator import Integrator, instruction_set

__all__ = ["DPD", "Harmonic", "Integrator", "instruction_set"]
