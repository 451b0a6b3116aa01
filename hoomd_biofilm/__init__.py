"""Biofilms with reversible crosslinks for HOOMD-blue. docs/api.md lists the public names."""

import lazy_loader

__version__ = "0.3.0"

# The names in __init__.pyi are imported on first use, so that `status` does not wait for HOOMD.
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in ("load", "measure", "sweep")]
