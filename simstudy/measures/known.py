"""The built-in measures: the table, the wording and the range of values of each."""

import math
from typing import NamedTuple

MORE, LESS, NEITHER = 1, -1, 0  # which is better


class MeasureInfo(NamedTuple):
    """What is known of a measure before any study runs."""

    table: str  # the table that has it in a row per method, and not per pair
    words: str  # its name in captions and on axes
    better: int = NEITHER
    low: float = -math.inf  # the range of its values
    high: float = math.inf


def _share(table: str, words: str, better: int) -> MeasureInfo:
    """Describe a measure that lies in [0, 1]."""
    return MeasureInfo(table, words, better, low=0, high=1)


MEASURES = {
    "correct": _share("identification", "proportion correct", MORE),
    "false_positive_rate": _share("identification", "false positive rate", LESS),
    "false_negative_rate": _share("identification", "false negative rate", LESS),
    "mcc": MeasureInfo("identification", "Matthews correlation", MORE, low=-1, high=1),
    "precision": _share("identification", "precision", MORE),
    "recall": _share("identification", "recall", MORE),
    "false_discovery_rate": _share("identification", "false discovery rate", LESS),
    "familywise_error_rate": _share("identification", "familywise error rate", LESS),
    "whole_graph": _share("identification", "whole graph identified", MORE),
    "whole_neighbourhood": _share("identification", "whole neighbourhood identified", MORE),
    "wrong_sign_rate": _share("identification", "wrong sign rate", LESS),
    "undecided": _share("identification", "share of pairs undecided", LESS),
    "roc_auc": _share("identification", "area under the ROC curve", MORE),
    "pr_auc": _share("identification", "area under precision–recall", MORE),
    "distance": MeasureInfo("distance", "Euclidean distance", LESS, low=0),
    "squared_distance": MeasureInfo("distance", "squared distance", LESS, low=0),
    "rms_error": MeasureInfo("distance", "RMS error per weight", LESS, low=0),
    "mse": MeasureInfo("accuracy", "mean squared error", LESS, low=0),
    "bias": MeasureInfo("accuracy", "mean signed bias"),
    "rms_bias": MeasureInfo("accuracy", "RMS bias", LESS, low=0),
    "relative_bias": MeasureInfo("accuracy", "relative bias"),
    "empirical_se": MeasureInfo("accuracy", "empirical SE", LESS, low=0),
    "model_se": MeasureInfo("accuracy", "model SE", NEITHER, low=0),
    "se_ratio": MeasureInfo("accuracy", "model SE over empirical SE", NEITHER, low=0),
    "coverage": _share("accuracy", "coverage of 95% intervals", NEITHER),
    "sign_error_rate": _share("accuracy", "sign error rate", LESS),
    "flagged_share": _share("accuracy", "share of fits flagged", LESS),
}


def measure_info(name: str) -> MeasureInfo:
    """Return what is known of a measure. A name that is not built in is taken for a user's."""
    return MEASURES.get(name) or MeasureInfo("measures", name)


def qualified_name(column: str) -> str:
    """Return the name of a user's measure outside its table, prefixed if a built-in has it too."""
    return f"measures.{column}" if column in MEASURES else column


def column_of(name: str) -> str:
    """Return the column that holds a measure in its table: the inverse of `qualified_name`."""
    return name.removeprefix("measures.")
