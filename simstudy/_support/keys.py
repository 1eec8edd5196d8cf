"""The keys of a config: those with a role of their own, and dotted keys."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from simstudy._support.plugins.catalogue import Config

# These keys decide where results are computed and how they are shown, in any command.
WHERE_KEYS = ("n_jobs", "backend", "out", "figures", "progress")
# In a study, these decide how much is computed, but never a replica's numbers.
FREE_KEYS = (
    *WHERE_KEYS,
    "T",
    "duration_s",
    "conditions",
    "epsilon",
    "replicas",
    "control_variates",
    "tune",
    "tune_by",
    "target_mcse",
    "target_measure",
    "max_replicas",
    "points",
    "replay",
    "question",
    "views",
)
CONDITION = "condition"  # the column that names the rows of conditions
ADD = "add"  # the section of the selectors that run beside the chosen ones


def flatten(config: Config, prefix: str = "") -> Iterator[tuple[str, object]]:
    """Yield each dotted key of a nested config with its value, unless that is None."""
    for key, value in config.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{key}.")
        elif value is not None:
            yield f"{prefix}{key}", value


def map_values(function: Callable[[Any], Any], node: Any) -> Any:
    """Return a copy of nested dicts and lists, with the function applied to each plain value."""
    if isinstance(node, dict):
        return {key: map_values(function, value) for key, value in node.items()}
    if isinstance(node, list):
        return [map_values(function, value) for value in node]
    return function(node)


def is_under(key: str, parents: Iterable[str]) -> bool:
    """Whether a dotted key is one of `parents`, or lies inside one."""
    return any(key == parent or key.startswith(f"{parent}.") for parent in parents)
