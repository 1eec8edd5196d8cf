"""Which of many keys matter: space-filling designs and their analysis, over plain arrays."""

import lazy_loader

# What `__init__.pyi` names is imported on first use, since scipy's optimisers take 0.3 s.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
