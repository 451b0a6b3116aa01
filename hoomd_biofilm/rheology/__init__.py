"""Rheology of a `Model` or a `System`. docs/rheology.md has the methods."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
