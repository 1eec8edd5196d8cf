"""What flagged fits do to the estimators' tables: which rows get a note, and what is withheld.

A weight's measures leave its flagged fits out, so they describe the samples in which its estimate
exists. Where those are few, they are unlike the others, and another T has other ones.
"""

import numpy as np
from numpy import ndarray

from simstudy.measures.estimation import OF_A_WEIGHT
from simstudy.measures.means import SUFFIXES, Rows

MAX_OF_A_PAIR = 0.5  # the largest share of one pair's fits that an average may leave out
MAX_LEFT_OUT = 0.1  # and of all estimates
MIN_FLAGGED_MET = 5  # fewer flagged fits do not show how much they add to the distance
AVERAGES = [name + suffix for name in (*OF_A_WEIGHT, "rms_bias") for suffix in SUFFIXES]

NO_FIT = "every fit of this weight is flagged"
FEW_FITS = "most fits of this weight are flagged, and the others are not typical"
PAIRS_LOST = "averages withheld: some weights are flagged in most replicas"
MANY_LEFT_OUT = f"averages withheld: over {MAX_LEFT_OUT:.0%} of the estimates are flagged"
NEGATIVE = "control variates made this MSE negative; it takes more replicas"
RARE_FITS = "rare extreme estimates may be missing, so this interval may be too narrow"


def with_caveats(tables: dict[str, Rows], redrawn: bool) -> dict[str, Rows]:
    """Return an estimator's rows with a `note`, and with NaN for averages that would mislead."""
    pairs, distance, accuracy = tables["mse"], tables["distance"], tables["accuracy"]
    mostly_flagged = pairs["n_flagged"] > MAX_OF_A_PAIR * accuracy["n_replicas"]
    # A pair of redrawn networks is another weight in each replica, so none is lost as a whole.
    if mostly_flagged.any() and not redrawn:
        reason = PAIRS_LOST
    elif accuracy["left_out_share"] > MAX_LEFT_OUT:
        reason = MANY_LEFT_OUT
    else:
        reason = ""
    if reason:
        accuracy = accuracy | dict.fromkeys(AVERAGES, np.nan)
    return tables | {
        "mse": pairs | {"note": _pair_notes(mostly_flagged, pairs)},
        "distance": distance | {"note": _distance_note(distance)},
        "accuracy": accuracy | {"note": reason},
    }


def _distance_note(distance: Rows) -> str:
    """Return a warning if theory allows for a tail that the replicas cannot have shown."""
    few_events = not np.isnan(distance["distance_theory"]) and not distance["theory_trusted"]
    return RARE_FITS if few_events and distance["n_flagged"] < MIN_FLAGGED_MET else ""


def _pair_notes(mostly_flagged: ndarray, pairs: Rows) -> ndarray:
    """Return each pair's caveat, or "" if it has none."""
    notes = np.full(len(mostly_flagged), "", object)  # objects, so that the rows share each text
    notes[pairs["mse"] < 0] = NEGATIVE
    notes[mostly_flagged] = FEW_FITS
    notes[mostly_flagged & (pairs["n_used"] == 0)] = NO_FIT
    return notes
