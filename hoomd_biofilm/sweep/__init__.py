"""Studies and their jobs. project.py and analysis/ build on the names in __init__.pyi."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
