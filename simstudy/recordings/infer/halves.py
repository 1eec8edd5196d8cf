"""Each half of a recording is analysed by itself, and predicts the other."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simstudy._support.threads import Mapper
from simstudy.methods.evidence import Evidence
from simstudy.methods.trains import SpikeTrains
from simstudy.recordings.infer.goodness import HeldOut, held_out
from simstudy.recordings.infer.stretches import TooShort


class Half(NamedTuple):
    selected: np.ndarray
    weights: np.ndarray | None
    held_out: list[HeldOut | None]  # by unit


def analyse_halves(
    spikes: SpikeTrains, assess: Callable[[SpikeTrains], Evidence], mapper: Mapper
) -> list[Half]:
    def one(seen: SpikeTrains, unseen: SpikeTrains) -> Half:
        try:
            found = assess(seen)
        except TooShort:
            found = Evidence(np.zeros((len(seen), len(seen)), bool))
        return Half(found.selected, found.weights, _predict(found, seen, unseen, mapper))

    middle = _middle(spikes)
    first, second = spikes.between(0, middle), spikes.between(middle, spikes.n_bins)
    return [one(first, second), one(second, first)]


def _middle(spikes: SpikeTrains) -> int:
    """The bin that halves the time in which any unit was observed."""
    stretches = spikes.any_observed()
    ends = np.cumsum(np.diff(stretches))
    at = ends.searchsorted(ends[-1] // 2)
    return int(stretches[at, 1] - ends[at] + ends[-1] // 2)


def _predict(
    trained: Evidence, seen: SpikeTrains, unseen: SpikeTrains, mapper: Mapper
) -> list[HeldOut | None]:
    def score(unit: int) -> HeldOut | None:
        if trained.probability is None or not len(p := trained.probability(unit, unseen)):
            return None
        train = unseen.of([unit]).between(unseen.n_bins - len(p), unseen.n_bins)[0]
        if unseen.observed is not None:
            # Time rescaling holds across a gap, as a stretch in which the hazard is 0.
            scored = ~np.isnan(p)
            # Where one of its inputs was not observed, a unit's model predicts nothing.
            for one in (unit, *np.flatnonzero(trained.selected[:, unit])):
                scored &= unseen.is_observed(one)[-len(p) :]
            p, train = p[scored], np.flatnonzero(scored).searchsorted(train[scored[train]])
            if not len(p):
                return None
        rate = len(seen[unit]) / seen.n_observed(unit)
        return held_out(p, train, rate, np.random.default_rng(len(train)))

    return list(mapper(score, range(len(seen))))
