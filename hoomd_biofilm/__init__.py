"""Biofilms with reversible crosslinks for HOOMD-blue. docs/reference/ has the public names."""

import lazy_loader

# Importing a drive registers it, so a stored run can be read whichever module is imported first.
import hoomd_biofilm.rheology.drives
import hoomd_biofilm.walls.drives

# isort: split
import hoomd_biofilm.indenter.drives
import hoomd_biofilm.tracers.drives
from hoomd_biofilm.helpers.copies import refuse_old_analysis
from hoomd_biofilm.helpers.version import VERSION as __version__

# An old analysis/ imports this package first, and would then fail on names that have moved.
refuse_old_analysis()

# The names in __init__.pyi are imported on first use, so that `status` does not wait for HOOMD.
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in ("View", "draw", "load", "measure", "sweep")]
