"""Score an inferred graph against the truth."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy import ndarray

from simstudy._support.wording import counted
from simstudy.measures.selection import Counts, areas
from simstudy.recordings.infer.result import Inference
from simstudy.recordings.infer.truth.matching import Truth

COUNTS = ["connections", "absent", "unknown", "true_positive", "wrong_sign", "false_negative"]
COUNTS += ["false_positive", "true_negative", "undecided"]
RATES = ["recall", "precision", "mcc", "average_precision"]
SIGNED = [f"signed_{name}" for name in ("true_positive", *RATES)]


def with_scores(result: Inference, truth: Truth) -> Inference:
    """Return the result with each pair's truth and outcome, and with its table of accuracy."""
    edges = result.edges
    signs = truth.signs
    selected = edges["selected"].to_numpy()
    connected = abs(signs) == 1
    weight = edges["weight"].to_numpy()
    is_reversed = (np.sign(weight) * signs < 0) & truth.is_signed

    # The first that applies counts.
    outcomes = {
        "unknown": np.isnan(signs),
        "undecided": edges["undecided"].to_numpy(),
        "wrong_sign": selected & is_reversed,
        "true_positive": selected & connected,
        "false_positive": selected,
        "false_negative": connected,
    }
    outcome = np.select(list(outcomes.values()), list(outcomes), "true_negative")
    kinds = ["excitatory" if truth.is_signed else "connected", "inhibitory", "absent"]
    kind = np.select([signs > 0, signs < 0, signs == 0], kinds, "unknown")

    has_sign = abs(weight) > 0
    known = ~np.isnan(signs)
    measures = _accuracy(edges[known], connected[known], is_reversed[known])
    if not (truth.is_signed and has_sign.any()):
        measures |= dict.fromkeys(["wrong_sign", *SIGNED], math.nan)
    measures |= {"unknown": (~known).sum(), "left_out": truth.n_left_out}
    accuracy = pd.DataFrame([measures], columns=[*COUNTS, *RATES, "left_out", *SIGNED])
    dtypes = dict.fromkeys(COUNTS, "int64") | dict.fromkeys(["wrong_sign", SIGNED[0]], "Int64")

    notes = list(truth.notes)
    n_unsigned = ((outcome == "true_positive") & ~has_sign).sum()
    if not truth.is_signed and connected.any():
        notes.append("The truth has no signs, so none is checked.")
    elif n_unsigned:
        notes.append(
            f"The selector gives no sign to {counted(n_unsigned, 'connection')} that it found."
        )
    return replace(
        result,
        edges=edges.assign(truth=kind, outcome=outcome),
        accuracy=accuracy.astype(dtypes),
        warnings=(*result.warnings, *truth.warnings),
        _truth_notes=tuple(notes),
    )


def _accuracy(edges: pd.DataFrame, connected: ndarray, is_reversed: ndarray) -> dict[str, float]:
    """Return the measures of the known pairs, as a study counts them, and their signed variants."""
    selected, undecided, score = edges[["selected", "undecided", "score"]].to_numpy(float).T
    counts = Counts.of(selected @ connected, selected @ ~connected, connected[None], undecided > 0)
    tp, fp, fn, tn, positives, negatives = counts
    # A wrong sign claims a connection that does not exist, and misses the one that does.
    wrong = selected @ is_reversed
    signed = Counts(tp - wrong, fp + wrong, fn + wrong, tn, positives, negatives + wrong)
    signed_rates = _rates(signed, score, connected & ~is_reversed, connected)
    measures = {
        "connections": positives,
        "absent": negatives,
        "true_positive": tp,
        "wrong_sign": wrong,
        "false_negative": fn,
        "false_positive": fp,
        "true_negative": tn,
        "undecided": undecided.sum(),
        **_rates(counts, score, connected, connected),
        "signed_true_positive": signed.tp,
        **{f"signed_{name}": rate for name, rate in signed_rates.items()},
    }
    return {name: value.item() for name, value in measures.items()}


def _rates(counts: Counts, score: ndarray, hits: ndarray, connected: ndarray) -> dict[str, ndarray]:
    """Return the rates that the truth supports. Only `hits` count for the average precision."""
    has_absent = not connected.all()
    with np.errstate(invalid="ignore"):
        rates = {"recall": counts.tp / counts.positives}
        if has_absent:
            rates["precision"] = counts.tp / (counts.tp + counts.fp)
    if has_absent and counts.positives:
        rates["mcc"] = counts.mcc()
        if not np.isnan(score).all():
            area = np.nan_to_num(areas(score[None], hits[None])["pr_auc"])
            rates["average_precision"] = area * hits.sum() / counts.positives
    return rates
