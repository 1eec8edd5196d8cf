"""The tables' columns: which keys get one, each job's label in it, and names that would clash."""

from collections.abc import Collection
from typing import Any

from simstudy._support.errors import InputError
from simstudy._support.keys import is_under
from simstudy._support.plugins.catalogue import Config
from simstudy.config.lengths import DURATION
from simstudy.config.override import PLURALS, STUDY_KEYS, look_up
from simstudy.config.resolution import ResolvedJob
from simstudy.config.sweep import table_cell
from simstudy.measures.custom import RESERVED_SUFFIXES
from simstudy.measures.known import MEASURES

_BESIDE_ANY = ("replica", "n_replicas", "n_flagged", "n_fits", "n_failed")
_OWN_KEYS = ("scenario", "T", "estimator", "selector", "epsilon", "generator", "seed")
# A swept key stands in every table, and in the frames of means behind them.
_BESIDE_A_KEY = (
    "pre", "post", "weight", "estimate", "se", "sensitivity", "lr_statistic", "baseline", "status",
    "cell", "note", "rank", "behind_best", "among_best", "n_used", "n_wanted", "n_pairs_used",
    "n_warned", "n_not_applicable", "n_mcc_undefined", "left_out_share", "mse_theory",
    "distance_theory", "theory_trusted", "same_scale", "se_borrowed", "variance_gain", "slope",
    "slope_theory", "T_min", "T_max", "n_lengths", "threshold", "fit_seconds", "select_seconds",
    "kind", "message", "count", "stage", "error", "traceback", "target_reached", "published",
    "ours", "difference", "z", "verdict", "ratio", "n_agree", "n_weights", "candidate", "chosen",
    "tuned", "measure", "value", "mcse", "low", "high", "n", "tried", "failed", "declined",
    "undefined", "flagged", "warned", "withheld", "caveat", "comparable", "nominal",
    "bias_control", "mse_control",
)  # fmt: skip


def shown_keys(jobs: list[ResolvedJob], condition_columns: list[str], is_study: bool) -> list[str]:
    """Return the keys that get a column: given ones, and derived ones that differ between jobs."""
    keys = [*condition_columns, *(key for job in jobs for key in job.overrides.swept)]
    if is_study and any(job.config.get(DURATION) is not None for job in jobs):
        keys.append(DURATION)
    for key in dict.fromkeys(key for job in jobs for key in job.derived_keys):
        labels = {repr(_label_in_config(job, key)) for job in jobs if key in job.derived_keys}
        if len(labels) > 1 and not is_under(key, STUDY_KEYS):
            keys.append(key)
    return list(dict.fromkeys(keys))


def labels_of(job: ResolvedJob, keys: list[str]) -> Config:
    """Return a job's cell in each of these columns of the tables."""
    labels = {}
    for key in keys:
        if _is_shown_as_given(job, key):
            labels[key] = job.overrides.swept[key]
        else:
            labels[key] = _label_in_config(job, key)
    return labels


def _is_shown_as_given(job: ResolvedJob, key: str) -> bool:
    """Return whether a key's label is what the user wrote, and not the value that it came to."""
    if key not in job.overrides.swept or key in job.derived_keys or key == DURATION:
        return False
    # A swept reference is known by its text, but one in a table by its value.
    is_interpolated = key in job.referring_keys or key in job.constants
    return not (job.overrides.row and is_interpolated)


def _label_in_config(job: ResolvedJob, key: str) -> Any:
    """Return the job's resolved value of a key, or None if it has none. An option is its name."""
    config = job.config | job.constants
    group, _, rest = key.partition(".")
    if group in PLURALS and config.get(group) is None:
        return _label_among_several(config.get(PLURALS[group]) or {}, rest)
    value = look_up(config, key)
    if isinstance(value, dict):
        return value.get("name") or job.chosen_options.get(key)
    if value is None and group == "fit":  # it follows the model
        value = look_up(config, f"model.{rest}")
        if rest == "baseline":
            value = any(value) if isinstance(value, list) else bool(value)
    return table_cell(value)


def _label_among_several(entries: Config, key: str) -> Any:
    """Return the names of several options or, with `key`, the value or values that they have."""
    if not key:
        return table_cell(list(entries))
    values = [table_cell(look_up(entry, key)) for entry in entries.values()]
    distinct_values = [value for value in dict.fromkeys(values) if value is not None]
    if len(distinct_values) > 1:
        return table_cell(distinct_values)
    return distinct_values[0] if distinct_values else None


def refuse_clashes(swept: Collection[str], measures: Collection[str]) -> None:
    """Refuse a swept key or a user's measure whose column another one has."""
    for name in measures:
        # A measure's named numbers get the columns NAME.NUMBER.
        if any(key.partition(".")[0] == name for key in swept):
            raise InputError(f"measures.{name} would clash with a swept key. Rename it.")
        _refuse_among(f"measures.{name}", name, _OWN_KEYS)
    for key in swept:
        if key != "target_mcse":
            _refuse_among(f"The key {key}", key, (*_BESIDE_A_KEY, *MEASURES))


def _refuse_among(subject: str, name: str, columns: Collection[str]) -> None:
    if name in (*_BESIDE_ANY, *columns) or ("." not in name and name.endswith(RESERVED_SUFFIXES)):
        raise InputError(f"{subject} would clash with another column of the tables. Rename it.")
