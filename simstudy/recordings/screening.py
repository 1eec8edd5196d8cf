"""Which units a model can be fitted to, and its results among all the units."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy import ndarray

from simstudy.methods.evidence import Evidence, PairFit
from simstudy.methods.trains import SpikeTrains


def screen(spikes: SpikeTrains, min_spikes: int) -> tuple[list[str], list[int]]:
    """Each unit's status, and the units to fit.

    The first of several identical units stands for them all: left out, their effect on the
    others would be put down to something else.
    """
    statuses: list[str] = []
    first_with: dict[bytes, int] = {}
    for unit, train in enumerate(spikes.trains):
        if len(train) < min_spikes:
            statuses.append("too_few_spikes" if len(train) else "silent")
        elif spikes.n_observed(unit) - len(train) < min_spikes:
            statuses.append("always_firing")
        else:
            statuses.append("ok")
            if (first := first_with.setdefault(train.tobytes(), unit)) != unit:
                statuses[first] = statuses[unit] = "identical"
    return statuses, list(first_with.values())


def on_screened(
    spikes: SpikeTrains, min_spikes: int, assess: Callable[[SpikeTrains], Evidence]
) -> Evidence:
    """Assess the units that pass. The others are never selected, and have no probability."""
    status, fitted = screen(spikes, min_spikes)
    n = len(status)
    if len(fitted) < 2:
        blank = np.zeros((n, n))
        return Evidence(blank > 0, blank, blank + np.nan, {}, status, blank[:, :2] + np.nan)
    found = assess(spikes if len(fitted) == n else spikes.of(fitted))

    def among_all(matrix: ndarray, blank: object) -> ndarray:
        out = np.full((n, n), blank, object if isinstance(blank, str) else None)
        out[np.ix_(fitted, fitted)] = matrix
        return out

    # The same spikes come for every unit, and their merged train is worth keeping.
    own = functools.lru_cache(1)(lambda other: other if len(fitted) == n else other.of(fitted))

    def probability(unit: int, other: SpikeTrains) -> ndarray:
        if found.probability is None or unit not in fitted:
            return np.empty(0)
        return found.probability(fitted.index(unit), own(other))

    def pair_fit(pre: int, post: int) -> PairFit | None:
        if found.pair_fit is None or pre not in fitted or post not in fitted:
            return None
        return found.pair_fit(fitted.index(pre), fitted.index(post))

    baseline = np.full((n, 2), np.nan)
    if found.baseline is not None:
        baseline[fitted] = found.baseline
    for unit, of_fit in zip(fitted, found.unit_status or (), strict=False):
        status[unit] = of_fit if status[unit] == "ok" else status[unit]
    return replace(
        found,
        selected=among_all(found.selected, False),
        score=None if found.score is None else among_all(found.score, _lowest(found.score)),
        weights=None if found.weights is None else among_all(found.weights, np.nan),
        columns={
            name: among_all(matrix, "ok" if name == "status" else np.nan)
            for name, matrix in found.columns.items()
        },
        unit_status=status,
        baseline=baseline,
        probability=probability,
        pair_fit=pair_fit,
    )


def _lowest(score: ndarray) -> float:
    return float(np.nanmin(score, initial=0))
