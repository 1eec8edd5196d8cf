"""A run of the circuit as tables, with the neurons' names."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from simstudy.simulation.circuit.simulate import CircuitRun

TIME_DECIMALS = 9  # finer than any step, and free of rounding residue


@dataclass(frozen=True, eq=False)
class Activity:
    """What `simstudy.lif` returns.

    Attributes
    ----------
    spikes
        time (s) and unit of each spike.
    voltages
        In mV, with a column per unit, indexed by time (s).
    counts
        Each unit's n_spikes, rate_hz and first_spike_ms.
    weights
        The conductances that were wired, [pre, post].
    """

    spikes: pd.DataFrame = field(repr=False)
    voltages: pd.DataFrame = field(repr=False)
    counts: pd.DataFrame = field(repr=False)
    weights: pd.DataFrame = field(repr=False)
    duration_s: float
    folder: Path

    @classmethod
    def of(
        cls, run: CircuitRun, weights: np.ndarray, names: Sequence[str] | None, folder: Path
    ) -> "Activity":
        units = list(names or map(str, range(1, len(weights) + 1)))
        spikes = pd.DataFrame(
            {
                "time": run.times.round(TIME_DECIMALS),
                "unit": pd.Categorical.from_codes(run.units, units),
            }
        )
        first = spikes.groupby("unit", observed=False)["time"].min().to_numpy()
        counts = {
            "unit": units,
            "n_spikes": run.counts,
            "rate_hz": run.counts / run.duration_s,
            "first_spike_ms": (1000 * first).round(TIME_DECIMALS - 3),
        }
        times = pd.Index(run.trace_times.round(TIME_DECIMALS), name="time")
        return cls(
            spikes,
            pd.DataFrame(run.voltages, times, units),
            pd.DataFrame(counts),
            pd.DataFrame(weights, pd.Index(units, name="pre"), units),
            run.duration_s,
            folder,
        )
