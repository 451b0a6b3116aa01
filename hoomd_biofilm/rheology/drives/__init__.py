"""The drives that shear a whole box, each with its result. Importing one registers it."""

from hoomd_biofilm.rheology.drives.chirp import Chirp
from hoomd_biofilm.rheology.drives.creep import Creep
from hoomd_biofilm.rheology.drives.oscillation import Oscillation
from hoomd_biofilm.rheology.drives.rest import Rest
from hoomd_biofilm.rheology.drives.steady_shear import SteadyShear
from hoomd_biofilm.rheology.drives.step_strain import StepStrain
from hoomd_biofilm.rheology.drives.strain_path import StrainPath
