"""A run of the circuit as tables, with the neurons' names."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from simstudy.simulation.circuit.simulate import CircuitRun

TIME_DECIMALS = 9  # finer than any step, and free of rounding residue


@dataclass(frozen=True, eq=False, kw_only=True)
class Activity:
    """The spikes and voltages of an integrate-and-fire circuit, as `simstudy.lif` returns them.

    Attributes
    ----------
    spikes : DataFrame
        A row per spike, in order of time, with the columns `time` (in seconds) and `unit`.
    voltages : DataFrame
        The membrane potentials in mV over the first `trace_s` seconds. It has a column per unit,
        and is indexed by the time in seconds.
    counts : DataFrame
        A row per unit, with the columns `unit`, `n_spikes`, `rate_hz` and `first_spike_ms`.
    weights : DataFrame
        The conductances that were wired, [pre, post], in units of the leak's.
    duration_s : float
        The length of the run, rounded to whole steps.
    folder : Path
        Where the files are.

    Examples
    --------
    >>> import tempfile
    >>> import simstudy
    >>> with tempfile.TemporaryDirectory() as out:
    ...     activity = simstudy.lif(duration_s=0.02, out=out, figures=False, progress=False)
    >>> activity.counts["first_spike_ms"].tolist()
    [9.1, 9.1, 9.1, 9.1, 9.1]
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
        """Make the tables of a run. Without `names`, the units are numbered from 1."""
        units = list(names) if names else [str(index + 1) for index in range(len(weights))]
        spikes = pd.DataFrame(
            {
                "time": run.times.round(TIME_DECIMALS),
                "unit": pd.Categorical.from_codes(run.units, units),
            }
        )
        first_spike_s = spikes.groupby("unit", observed=False)["time"].min().to_numpy()
        counts = {
            "unit": units,
            "n_spikes": run.counts,
            "rate_hz": run.counts / run.duration_s,
            "first_spike_ms": (1000 * first_spike_s).round(TIME_DECIMALS - 3),
        }
        times = pd.Index(run.trace_times.round(TIME_DECIMALS), name="time")
        return cls(
            spikes=spikes,
            voltages=pd.DataFrame(run.voltages, index=times, columns=units),
            counts=pd.DataFrame(counts),
            weights=pd.DataFrame(weights, index=pd.Index(units, name="pre"), columns=units),
            duration_s=run.duration_s,
            folder=folder,
        )
