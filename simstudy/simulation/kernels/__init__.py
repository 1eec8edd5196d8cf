"""The compiled loops of the generators."""

import lazy_loader

# What `__init__.pyi` names is imported on first use, so a config is checked without numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
