"""A conductance-based integrate-and-fire circuit, wired by a weight matrix."""

import lazy_loader

# What `__init__.pyi` names is imported on first use, so a config is checked without numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
