"""Show how a recording is read, without fitting."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from simstudy._support.wording import counted
from simstudy.api.infer import bin_as_requested, load_recording, read_call
from simstudy.recordings.reading.binning import Binned
from simstudy.recordings.reading.recording import Recording

if TYPE_CHECKING:
    import pandas as pd

# Each clock's name, by its ticks per second.
CLOCKS = {1 / 60: "minutes", 1.0: "seconds", 1e3: "milliseconds", 1e6: "microseconds"}
MAX_SHOWN_UNITS = 100


@dataclass(frozen=True, eq=False, repr=False)
class Inspection:
    """What `simstudy.inspect` returns. Printed, it is what the command shows.

    Attributes
    ----------
    units
        Each unit's n_spikes, rate_hz, first_s, last_s, observed_s, n_intervals and electrode.
    span_s
        The window that `infer` would fit.
    clock
        What the file's times were taken to be.
    notes
        Where the spikes were found, and what was assumed or left out.
    """

    units: "pd.DataFrame"
    span_s: tuple[float, float]
    clock: str
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        from simstudy.reporting.tables import listing, to_terminal

        units = self.units
        start, stop = self.span_s
        caption = (
            f"{counted(len(units), 'unit')} with {counted(units['n_spikes'].sum(), 'spike')}, from "
            f"{start:.10g} s to {stop:.10g} s. The file's clock: {self.clock}."
        )
        if (units["electrode"] == "").all():
            units = units.drop(columns="electrode")
        lines = [to_terminal(listing(units[:MAX_SHOWN_UNITS], caption))]
        if len(units) > MAX_SHOWN_UNITS:
            lines.append(f"  and {len(units) - MAX_SHOWN_UNITS:,} more")
        lines += ["", *self.notes]
        return "\n".join(lines).rstrip()


def inspect(data: object = None, *overrides: str, **settings: object) -> Inspection:
    """Read and bin a recording as `infer` would with the same arguments. Nothing is written.

    Parameters
    ----------
    data
        A path, or spikes in memory in any form that `infer` takes.
    *overrides
        As on the command line: ``"time_unit=ms"``, ``"units=[3,7,12]"``.
    **settings
        The keys of `infer`. Those that read and bin a recording have an effect.

    Returns
    -------
    Inspection
        With the table `units`, the window `span_s`, the file's `clock`, and `notes`.

    Raises
    ------
    InputError
        If a key or the recording cannot be used.

    Examples
    --------
    >>> import simstudy
    >>> trains = {"a": [0.11, 0.52, 0.93], "b": [0.25, 0.74]}
    >>> inspection = simstudy.inspect(trains, time_unit="s")
    >>> inspection.units["n_spikes"].tolist()
    [3, 2]
    >>> inspection.clock
    'seconds'
    """
    call = read_call("inspect", data, overrides, settings)
    recording = load_recording(call)
    binned, doubts = bin_as_requested(recording, call.request)
    return Inspection(
        units=_unit_table(binned),
        span_s=(binned.start_s, binned.start_s + binned.duration_s),
        clock=_describe_clock(recording),
        notes=(*binned.notes, *doubts),
    )


def _unit_table(binned: Binned) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(
        {
            "unit": binned.units,
            "n_spikes": binned.n_spikes,
            "rate_hz": [len(train) for train in binned.trains] / binned.observed_s,
            "first_s": _spike_times_s(binned, index=0),
            "last_s": _spike_times_s(binned, index=-1),
            "observed_s": binned.observed_s,
            "n_intervals": [len(binned.stretches(unit)) for unit in range(len(binned))],
            "electrode": binned.electrodes or "",
        }
    )


def _spike_times_s(binned: Binned, index: int) -> list[float]:
    """Return when the bin of each unit's spike `index` starts, or NaN for a silent unit."""
    bin_s = binned.bin_ms / 1000
    return [
        binned.start_s + train[index] * bin_s if len(train) else float("nan")
        for train in binned.trains
    ]


def _describe_clock(recording: Recording) -> str:
    rate = recording.ticks_per_second
    if recording.n_rows is not None:  # it was a raster
        return f"rows of {1000 / rate:g} ms"
    return CLOCKS.get(rate, f"samples at {rate:.10g} Hz")
