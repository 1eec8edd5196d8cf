"""The estimator of Duarte, Galves, Löcherbach and Ost (2019), which compares frequent contexts.

A context of a neuron is the other neurons' raster over the bins since its last spike.
"""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from simstudy._support import checks
from simstudy.methods.capabilities import Capabilities
from simstudy.methods.evidence import Evidence
from simstudy.methods.fit import Fit, FullSelector, fitted_posts
from simstudy.methods.trains import SpikeTrains

BYTE_VALUES = 256

MOSTLY_UNDECIDED = (
    "Duarte's estimator left most pairs undecided, since too few contexts are frequent. It needs "
    "fewer neurons or a longer sample, and sparse spikes need wider bins."
)


def _peak_bytes(n_units: int, n_bins: int, threads: int) -> float:
    """Return the memory of the packed raster, of the results, and of each thread's indices."""
    return n_units * n_bins / 8 + 100 * n_units**2 + threads * 40 * n_bins


@dataclass
class Duarte(FullSelector):
    """Select j → i if j's spikes alone change i's chance to fire after some frequent context.

    This is the estimator of Duarte, Galves, Löcherbach and Ost (2019). Among the contexts that
    occur at least ``n_bins ** (1/2 + xi)`` times, it compares those that differ only in j's spikes.
    The score is the largest difference of their shares that are followed by a spike of i. If there
    is nothing to compare, the pair is undecided. It gives no sign.

    Parameters
    ----------
    epsilon : float, default 0.05
        A pair is selected if its score exceeds this.
    xi : float, default 0.001
        Between 0 and 1/2. The larger it is, the more often a context must occur.
    prune : bool, default False
        The pruning of Brochini and others. While a neuron has both undecided and rejected inputs,
        the first rejected one is left out of its contexts. The selector's name is then
        "duarte_pruned", and its graph may depend on the order of the neurons.

    Examples
    --------
    >>> import simstudy
    >>> fit = simstudy.fit(simstudy.simulate([[0, 3], [0, 0]], 20_000))
    >>> fit.select(selector=Duarte(epsilon=0.2)).astype(int).tolist()
    [[0, 1], [0, 0]]
    """

    epsilon: float = checks.field(0.05, checks.number, 0, 1)
    xi: float = checks.field(0.001, checks.number, 0, 0.5)
    prune: bool = checks.field(False, checks.boolean)

    capabilities = Capabilities(needs="spikes", peak_bytes=_peak_bytes)

    def __post_init__(self) -> None:
        checks.all_fields(self, "selector.")
        self.name = "duarte_pruned" if self.prune else "duarte"

    def assess(self, fit: Fit) -> Evidence:
        """Return the graph and the undecided pairs, whose score is NaN."""
        contexts = _Contexts(fit.trains, min_count=fit.trains.n_bins ** (0.5 + self.xi))
        posts = fitted_posts(fit)
        score = np.zeros(fit.pairs.shape)
        columns = fit.work.map(lambda post: self._score_inputs(contexts, post), posts)
        for post, column in zip(posts, columns, strict=True):
            score[:, post] = column
            fit.work.advance(1 / len(posts))

        undecided = np.isnan(score)
        warnings = (MOSTLY_UNDECIDED,) if undecided[fit.pairs].mean() > 0.5 else ()
        return Evidence(score > self.epsilon, score, undecided=undecided, warnings=warnings)

    def _score_inputs(self, contexts: "_Contexts", post: int) -> ndarray:
        """Return each neuron's score as an input of `post`. A pruned one keeps its last."""
        is_candidate = np.arange(contexts.n_neurons) != post
        score = np.zeros(contexts.n_neurons)
        while True:
            score[is_candidate] = contexts.largest_differences(post, is_candidate)[is_candidate]
            rejected = np.flatnonzero(is_candidate & (score <= self.epsilon))
            if not (self.prune and len(rejected) and np.isnan(score).any()):
                return score
            is_candidate[rejected[0]] = False


class _Contexts:
    """Finds and compares the contexts that occur at least `min_count` times."""

    def __init__(self, trains: SpikeTrains, min_count: float) -> None:
        self.n_neurons = len(trains)
        self._trains = trains
        self._min_count = min_count
        # The raster as (bytes, bins), with eight neurons in a byte, in the order of np.packbits.
        self._packed = np.zeros(((len(trains) + 7) // 8, trains.n_bins), np.uint8)
        for neuron, train in enumerate(trains.trains):
            self._packed[neuron // 8, train] |= 0b10000000 >> (neuron % 8)

    def largest_differences(self, post: int, is_candidate: ndarray) -> ndarray:
        """Return Δ of each neuron on `post`, in contexts of the candidates; NaN where it has none.

        The contexts grow by a bin at a time. A rare one is dropped for good, since all that grow
        from it are rare too.
        """
        train = self._trains[post]
        last_bin = self._trains.n_bins - 1
        fired = np.zeros(last_bin + 1, bool)
        fired[train] = True
        masks = np.packbits(is_candidate)

        largest = np.full(self.n_neurons, np.nan)
        ends = train[train < last_bin]  # of each occurrence of a context, the last bin
        labels = np.zeros(len(ends), np.intp)  # and which context it is
        length = 0
        while len(ends):
            length += 1
            ends = ends + 1
            goes_on = ~fired[ends] & (ends < last_bin)
            ends, labels = self._split(ends[goes_on], labels[goes_on], masks)
            counts = np.bincount(labels)
            if len(counts) > 1:
                shares = np.bincount(labels, weights=fired[ends + 1]) / counts
                rasters = self._rasters(ends, labels, length, masks)
                largest = np.fmax(largest, _compare(rasters, shares))
        return largest

    def _split(self, ends: ndarray, labels: ndarray, masks: ndarray) -> tuple[ndarray, ndarray]:
        """Tell contexts apart by their last bin. Return the frequent ones, labelled from 0."""
        for byte in np.flatnonzero(masks):
            labels = labels * BYTE_VALUES + (self._packed[byte][ends] & masks[byte])
            is_frequent = np.bincount(labels) >= self._min_count
            new_label = np.cumsum(is_frequent) - 1
            kept = is_frequent[labels]
            ends, labels = ends[kept], new_label[labels[kept]]
        return ends, labels

    def _rasters(self, ends: ndarray, labels: ndarray, length: int, masks: ndarray) -> ndarray:
        """Return the spikes of each context, as (neurons, contexts, length)."""
        an_end = np.empty(labels.max() + 1, np.intp)
        an_end[labels] = ends  # any occurrence will do
        packed = self._packed[:, an_end[:, None] - np.arange(length)] & masks[:, None, None]
        return np.unpackbits(packed, axis=0, count=self.n_neurons)


def _compare(rasters: ndarray, shares: ndarray) -> ndarray:
    """Return each neuron's largest difference of shares, between contexts that only it tells apart.

    It is NaN if there are no two such contexts.
    """
    largest = np.full(len(rasters), np.nan)
    for context, share in enumerate(shares[:-1]):
        others = slice(context + 1, None)
        differs = (rasters[:, others] != rasters[:, [context]]).any(axis=2)  # (neurons, others)
        differs_alone = differs & (differs.sum(axis=0) == 1)
        differences = np.where(differs_alone, abs(shares[others] - share), np.nan)
        largest = np.fmax(largest, np.fmax.reduce(differences, axis=1))
    return largest
