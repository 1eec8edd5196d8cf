"""Score the best of several candidates, on other replicas than those that chose it.

The replicas are split into two halves, many times over. The candidate with the best mean in one
half is scored on the other. A replica's value is its mean score over the splits that hold it out.

A replica also sways the choice, in the splits that choose with it. A term for that is added to its
value. These terms sum to 0, so they leave the mean alone, and make its error cover the choice.
"""

import numpy as np
from numpy import ndarray

from simstudy.measures.means import Mean

N_SPLITS = 500  # each is used both ways round
MAX_GROUPS = 1000  # more replicas are split in groups, by their index
TIE_DECIMALS = 12  # means that agree to so many are tied, and the first candidate is taken


def best_candidate(criterion: ndarray) -> int:
    """Return the candidate with the highest mean of `criterion`, which is [replica, candidate]."""
    return int(_filled(criterion).sum(axis=0).round(TIE_DECIMALS).argmax())


def held_out_values(values: ndarray, criterion: ndarray) -> ndarray:
    """Return a tuned method's value of each measure in each replica, as [measure, replica].

    `values` is [measure, replica, candidate]. It is NaN where a candidate has no value, and so is
    the result where most of the splits choose such a candidate.
    """
    n_replicas, n_candidates = criterion.shape
    if n_replicas < 2:
        return np.full(values.shape[:2], np.nan)
    criterion = _filled(criterion)
    group = np.arange(n_replicas) % MAX_GROUPS
    chooses = _halves(group.max() + 1)  # [split, group]
    sums = np.zeros((chooses.shape[1], n_candidates))
    np.add.at(sums, group, criterion)
    means = chooses @ sums / (chooses @ np.bincount(group))[:, None]  # [split, candidate]
    chosen = means.round(TIE_DECIMALS).argmax(axis=1)

    # How often each candidate is chosen while a replica is held out: [replica, candidate].
    shares = ((1 - chooses).T @ np.eye(n_candidates)[chosen] / N_SPLITS)[group]
    share_with_value = (shares * ~np.isnan(values)).sum(axis=-1)
    scored = np.nansum(shares * values, axis=-1) / np.maximum(share_with_value, 0.5)
    scored[share_with_value < 0.5] = np.nan

    # The delta method: regress the worth of a split's choice on the means that it chose by.
    worth = Mean.of(values.swapaxes(0, 1)).value[:, chosen].T  # [split, measure]
    gain = np.nan_to_num(worth - Mean.of(worth).value)
    centre = criterion.mean(axis=0)
    slopes = np.linalg.lstsq(means - centre, gain, rcond=None)[0]  # [candidate, measure]
    sway = np.where(np.isnan(scored), np.nan, ((criterion - centre) @ slopes).T)
    return scored + sway - Mean.of(sway.T).value[:, None]


def _filled(criterion: ndarray) -> ndarray:
    """Count a missing value as the worst, so that no candidate gains by leaving out replicas."""
    is_missing = np.isnan(criterion)
    return np.where(is_missing, criterion[~is_missing].min(initial=0), criterion)


def _halves(n_groups: int) -> ndarray:
    """Return 1 for the groups that choose in each split. They are the same in every study."""
    half = np.tile(np.arange(n_groups) < n_groups // 2, (N_SPLITS, 1))
    half = np.random.default_rng(0).permuted(half, axis=1)
    return np.vstack([half, ~half]).astype(float)
