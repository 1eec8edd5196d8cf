"""How a recording is understood, without fitting."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from simstudy._support.wording import counted
from simstudy.api.infer import binned_of, recording_of, request_of

if TYPE_CHECKING:
    import pandas as pd

CLOCKS = {1 / 60: "minutes", 1.0: "seconds", 1e3: "milliseconds", 1e6: "microseconds"}
SHOWN_UNITS = 100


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

        units, (start, stop) = self.units, self.span_s
        caption = (
            f"{counted(len(units), 'unit')} with {counted(units['n_spikes'].sum(), 'spike')}, from "
            f"{start:.10g} s to {stop:.10g} s. The file's clock: {self.clock}."
        )
        shown = units.drop(columns=[] if (units["electrode"] != "").any() else "electrode")
        more = [f"  and {len(units) - SHOWN_UNITS:,} more"] * (len(units) > SHOWN_UNITS)
        table = to_terminal(listing(shown[:SHOWN_UNITS], caption))
        return "\n".join([table, *more, "", *self.notes]).rstrip()


def inspect(data: object = None, *overrides: str, **settings: object) -> Inspection:
    """Read and bin a recording as `infer` would with the same arguments. Nothing is written."""
    _, _, request, arrays = request_of("inspect", data, overrides, settings)
    recording = recording_of(request, arrays)
    binned, doubts = binned_of(request, recording)

    import pandas as pd

    def time_s(end: int) -> list[float]:
        step = binned.bin_ms / 1000
        return [binned.start_s + x[end] * step if len(x) else float("nan") for x in binned.trains]

    units = {
        "unit": binned.units,
        "n_spikes": binned.n_spikes,
        "rate_hz": list(map(len, binned.trains)) / binned.observed_s,
        "first_s": time_s(0),
        "last_s": time_s(-1),
        "observed_s": binned.observed_s,
        "n_intervals": [len(binned.stretches(unit)) for unit in range(len(binned))],
        "electrode": binned.electrodes or "",
    }
    rate = recording.ticks_per_second
    clock = CLOCKS.get(rate, f"samples at {rate:.10g} Hz")
    if recording.n_rows is not None:
        clock = f"rows of {1000 / rate:g} ms"
    span = (binned.start_s, binned.start_s + binned.duration_s)
    return Inspection(pd.DataFrame(units), span, clock, (*binned.notes, *doubts))
