"""The length of a sample, which is given as `T` in bins or as `duration_s` in seconds."""

import math
from collections.abc import Collection

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy._support.plugins.catalogue import Config
from simstudy.config import presets
from simstudy.config.section import Section
from simstudy.simulation.dynamics import MAX_BINS
from simstudy.study.source import Source

DURATION = "duration_s"
LENGTH_KEYS = ("T", DURATION)
# What ${T} stands for in a job that has a duration.
T_OF_DURATION = "${eval:round(${duration_s} * 1000 / ${model.bin_ms})}"


def keep_one_length(config: Config, given_keys: Collection[str], command: str) -> None:
    """Set `T` or `duration_s` to None, so that the one that was given replaces the files' other."""
    if config.get(DURATION) is None:
        return
    if "T" in given_keys:
        has_both = DURATION in given_keys
    else:
        is_default = config.get("T") in (None, presets.default_values(command)["T"])
        has_both = DURATION not in given_keys and not is_default
    if has_both:
        raise InputError(f"T and {DURATION} both give the length of a sample. Give only one.")
    config[DURATION if "T" in given_keys else "T"] = None


def read_lengths(root: Section, source: Source) -> tuple[int, ...]:
    """Read `T` or `duration_s`, and return the distinct lengths in bins, in ascending order."""
    if root.get(DURATION) is None:
        return tuple(sorted(set(root.read_list("T", checks.integer, high=MAX_BINS))))
    root.skip("T")
    bin_ms = source.bin_ms
    _check_generators_bins(source, bin_ms)
    lengths = set()
    for duration in root.read_list(DURATION, checks.number, low=0):
        n_bins = duration * 1000 / bin_ms
        if not 0.5 < n_bins <= MAX_BINS:
            raise InputError(
                f"{DURATION}={duration:g} is {n_bins:g} bins of {bin_ms:g} ms. Choose a duration "
                f"of 1 to {MAX_BINS:,} bins."
            )
        lengths.add(round(n_bins))
    return tuple(sorted(lengths))


def _check_generators_bins(source: Source, bin_ms: float) -> None:
    """Refuse a user's generator whose own `bin_ms` would make the duration untrue."""
    if source.generator is None:
        return
    own_bin_ms = getattr(source.generator.instance, "bin_ms", None)
    if own_bin_ms is None:
        return
    own_bin_ms = checks.number("generator.bin_ms", own_bin_ms, low=0)
    if not math.isclose(own_bin_ms, bin_ms):
        raise InputError(
            f"{source.generator.name} has bins of {own_bin_ms:g} ms, but {DURATION} and the "
            f"methods go by model.bin_ms, which is {bin_ms:g}. Set model.bin_ms={own_bin_ms:g}."
        )
