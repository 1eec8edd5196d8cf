"""What the user says about a recording, where its file does not."""

from dataclasses import dataclass

from simstudy import checks

TIME_UNITS = ("s", "ms", "samples")
MIN_BIN_MS = 1e-3


@dataclass(frozen=True)
class ReadOptions:
    time_unit: str | None = None
    sampling_rate: float | None = None
    bin_ms: float | None = None
    variable: str | None = None


def check_bin_ms(bin_ms: object) -> float:
    return checks.number("bin_ms", bin_ms, MIN_BIN_MS, closed=True)


def check_options(
    time_unit: object = None,
    sampling_rate: object = None,
    bin_ms: object = None,
    variable: object = None,
) -> ReadOptions:
    return ReadOptions(
        None if time_unit is None else checks.choice("time_unit", time_unit, TIME_UNITS),
        None if sampling_rate is None else checks.number("sampling_rate", sampling_rate, 0),
        None if bin_ms is None else check_bin_ms(bin_ms),
        None if variable is None else str(variable),
    )
