"""What a mean leaves out. It has these columns beside it, whichever way it was made.

n, tried
    The number of replicas on which it rests, and of those that were tried.
failed, declined, undefined
    The numbers of replicas in which something raised, to which the method did not apply, and in
    which the measure has no value.
undecided, flagged
    The shares of the pairs that the method left open, and of the fits that are flagged.
warned
    The number of replicas in which the method warned.
withheld, caveat
    Why there is no mean; and what else a reader must know of it.
comparable
    Whether a conclusion may rest on it.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy import ndarray

from simstudy._support.wording import format_percent
from simstudy.measures.caveats import MAX_LEFT_OUT
from simstudy.measures.known import measure_info

AMOUNTS = ("tried", "failed", "declined", "undefined", "undecided", "flagged", "warned")
TEXTS = ("withheld", "caveat")
# An undecided pair is no error of either kind, so it can only improve these.
FLATTERED_BY_UNDECIDED = (
    "false_positive_rate",
    "false_negative_rate",
    "false_discovery_rate",
    "familywise_error_rate",
)


def is_comparable(measure: str, means: Mapping[str, ndarray]) -> ndarray:
    """Return whether each mean has a value that nearly all its replicas and pairs support."""
    n_missing = means["failed"] + means["declined"] + means["undefined"]
    comparable = np.isfinite(means["value"]) & (n_missing <= MAX_LEFT_OUT * means["tried"])
    if measure in FLATTERED_BY_UNDECIDED:
        comparable &= ~(means["undecided"] > MAX_LEFT_OUT)
    return comparable


def combined(means: pd.DataFrame, members: ndarray) -> dict[str, ndarray]:
    """Return the omissions of results made from several means: the largest of each kind.

    `members` has the positions of those means, as [result, member].
    """
    columns = {name: np.fmax.reduce(means[name].to_numpy()[members], axis=1) for name in AMOUNTS}
    for name in TEXTS:
        columns[name] = means[name].to_numpy(object)[members].max(axis=1)
    return columns | {"comparable": means["comparable"].to_numpy()[members].all(axis=1)}


def note(mean: Mapping[Any, Any], is_pooled: bool = False) -> str:
    """Say what a mean leaves out. If it `is_pooled` from several, the amounts are the largest."""
    up_to = "up to " if is_pooled else ""

    def replicas(name: str) -> str:
        return f"{up_to}{mean[name]:,.0f} of {mean['tried']:,.0f} replicas"

    def share(name: str) -> str:
        return up_to + format_percent(mean[name])

    treatment = "left out" if measure_info(mean["measure"]).table == "accuracy" else "included"
    phrases = {
        "failed": f"it failed on {replicas('failed')}",
        "declined": f"a method does not apply to {replicas('declined')}",
        "undefined": f"undefined in {replicas('undefined')}",
        "undecided": f"{share('undecided')} of the pairs are undecided",
        "flagged": f"{share('flagged')} of the fits are flagged, and {treatment}",
    }
    present = [phrase for name, phrase in phrases.items() if mean[name] > 0]
    return mean["withheld"] or "; ".join(filter(None, [*present, mean["caveat"]]))


def pooled_note(means: pd.DataFrame) -> str:
    """Say what a result leaves out that rests on all these means."""
    columns = combined(means, np.arange(len(means))[None])
    row = {name: column[0] for name, column in columns.items()}
    return note(row | {"measure": means["measure"].iloc[0]}, is_pooled=True)


def notes(means: pd.DataFrame, is_pooled: bool = False) -> list[str]:
    """Return each mean's `note`, which also says if no conclusion may rest on it."""
    texts = []
    for mean in means[[*AMOUNTS, *TEXTS, "measure", "comparable"]].to_dict("records"):
        text = note(mean, is_pooled)
        is_doubtful = text and not mean["comparable"] and not mean["withheld"]
        texts.append(f"not comparable: {text}" if is_doubtful else text)
    return texts
