"""The mistakes of a spike sorter, recognised in the correlograms of all pairs.

docs/reference/artefacts.md describes the verdicts. `search.find` runs these steps:

1. Put the spike times on the finest clock that the recording allows (`ticks`), and count the
   correlograms of all pairs (`tally`).
2. Look for spikes that were counted twice (`doubles`), and for empty lags around 0 (`gaps`).
3. Decide whether a gap is the sorter's `dead_time`, or the refractory period of one cell whose
   spikes were split between two units, at random (`splits`) or within its bursts (`bursts`).

The result is the `verdicts` on all pairs. `ruling` applies them to a selector's graph.
"""

import lazy_loader

# What `__init__.pyi` names is imported on first use, so a config is checked without numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
