"""Refuse names of the user's that would clash with other columns of the tables."""

from collections.abc import Collection

from simstudy._support.errors import InputError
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
