"""The built-in measures: where each stands, what to call it, and what values it can take."""

import math
from typing import NamedTuple


class Known(NamedTuple):
    table: str  # the one with a row per method, and not per pair
    words: str
    better: int = 0  # 1 if more is, -1 if less is
    low: float = -math.inf
    high: float = math.inf


def _share(table: str, words: str, better: int) -> Known:
    return Known(table, words, better, 0, 1)


KNOWN = {
    "correct": _share("identification", "proportion correct", 1),
    "false_positive_rate": _share("identification", "false positive rate", -1),
    "false_negative_rate": _share("identification", "false negative rate", -1),
    "mcc": Known("identification", "Matthews correlation", 1, -1, 1),
    "precision": _share("identification", "precision", 1),
    "recall": _share("identification", "recall", 1),
    "false_discovery_rate": _share("identification", "false discovery rate", -1),
    "familywise_error_rate": _share("identification", "familywise error rate", -1),
    "whole_graph": _share("identification", "whole graph right", 1),
    "wrong_sign_rate": _share("identification", "found with the wrong sign", -1),
    "roc_auc": _share("identification", "area under the ROC curve", 1),
    "pr_auc": _share("identification", "area under precision–recall", 1),
    "distance": Known("distance", "Euclidean distance", -1, 0),
    "squared_distance": Known("distance", "squared distance", -1, 0),
    "rms_error": Known("distance", "RMS error per weight", -1, 0),
    "mse": Known("accuracy", "mean squared error", -1, 0),
    "bias": Known("accuracy", "mean signed bias"),
    "rms_bias": Known("accuracy", "RMS bias", -1, 0),
    "relative_bias": Known("accuracy", "relative bias"),
    "empirical_se": Known("accuracy", "empirical SE", -1, 0),
    "model_se": Known("accuracy", "model SE", 0, 0),
    "se_ratio": Known("accuracy", "model SE over empirical SE", 0, 0),
    "coverage": _share("accuracy", "coverage of 95% intervals", 0),
    "sign_error_rate": _share("accuracy", "estimates with the wrong sign", -1),
    "flagged_share": _share("accuracy", "share of fits flagged", -1),
}


def known(name: str) -> Known:
    """Any other name is a measure of the user's."""
    return KNOWN.get(name) or Known("measures", name)


def own_name(column: str) -> str:
    """What a user's measure is called outside its table, where it may meet a built-in one."""
    return f"measures.{column}" if column in KNOWN else column


def column_of(name: str) -> str:
    return name.removeprefix("measures.")
