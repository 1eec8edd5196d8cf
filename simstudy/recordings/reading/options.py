"""What the user says about a recording, where its file does not."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

from simstudy._support import checks, shell
from simstudy._support.errors import InputError

TIME_UNITS = ("s", "ms", "us", "samples")
MIN_BIN_MS = 1e-3


@dataclass(frozen=True)
class ReadOptions:
    """conf/infer.yaml explains each field."""

    data: str | None = None  # None for spikes in memory
    format: str | None = None
    time_unit: str | None = None
    sampling_rate: float | None = None
    bin_ms: float | None = None
    variable: str | None = None
    time_from: str | None = None
    unit_from: tuple[str, ...] = ()
    trial_from: tuple[str, ...] = ()
    electrode_from: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    observed: object = None
    electrodes: object = None

    def command(self, **changes: object) -> str:
        """The command that reads the same data with `changes`, or in Python only those."""
        if self.data is None:
            return ", ".join(f"{key}={_plain(value)!r}" for key, value in changes.items())
        given = {one.name: getattr(self, one.name) for one in fields(self)} | changes
        if given["bin_ms"] == 1:
            del given["bin_ms"]
        words = [f"{key}={_typed(one)}" for key, one in given.items() if one not in (None, ())]
        return shell.join(["simstudy", "infer", *words])


def _plain(value: object) -> object:
    return value[0] if isinstance(value, tuple) and len(value) == 1 else value


def _typed(value: object, inside: bool = False) -> str:
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{_typed(one, True)}" for key, one in value.items()) + "}"
    if isinstance(value, tuple) and len(value) == 1 and "," not in value[0]:
        return value[0]
    if isinstance(value, list | tuple):
        return f"[{','.join(_typed(one, True) for one in value)}]"
    if isinstance(value, float):
        return f"{value:.12g}"
    if inside and "," in str(value):
        # Single quotes, where possible, leave the double ones to the shell.
        return f'"{value}"' if "'" in str(value) else f"'{value}'"
    return str(value)


def check_bin_ms(bin_ms: object) -> float:
    return checks.number("bin_ms", bin_ms, MIN_BIN_MS, closed=True)


def check_options(given: Mapping[str, object]) -> ReadOptions:
    checked: dict = {key: value for key, value in given.items() if value is not None}
    for key, value in checked.items():
        if key == "time_unit":
            checks.choice(key, value, TIME_UNITS)
        elif key == "sampling_rate":
            checked[key] = checks.number(key, value, 0)
        elif key == "bin_ms":
            checked[key] = check_bin_ms(value)
        elif key in ("data", "variable", "time_from"):
            checked[key] = str(value)
        elif key in ("unit_from", "trial_from", "electrode_from", "ignore"):
            if isinstance(value, Mapping):
                raise InputError(f"{key} must be the name of a column or array, or a list of them.")
            checked[key] = tuple(map(str, value if isinstance(value, list | tuple) else [value]))
        elif key == "observed" and hasattr(value, "tolist"):
            checked[key] = value.tolist()
    return ReadOptions(**checked)
