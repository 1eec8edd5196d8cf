"""The plug-in estimate of transfer entropy between two neurons, tested as a likelihood ratio."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy import ndarray

from simstudy._support import checks
from simstudy.methods.capabilities import Capabilities
from simstudy.methods.evidence import Evidence, NotApplicable
from simstudy.methods.fit import Fit, FullSelector
from simstudy.methods.multiplicity import CORRECTIONS, reject_pairs
from simstudy.methods.rivals.coincidences import count_coincidences
from simstudy.methods.trains import SpikeTrains

MAX_LAGS = 6  # a pair's table has 2 * 4**lags cells
CELL_AXES = (1, 3, 4)  # of the counts, those that are not pre or post
BYTES_PER_CELL = 32  # with the copies that are made of the counts

# Cochran's rule: a chi-squared test needs this expected count in all but this share of its cells.
MIN_EXPECTED = 5
MAX_SPARSE_SHARE = 0.2

SPARSE = (
    "Over a fifth of the counts behind transfer entropy are expected to be below 5, so its test "
    "does not keep to its level. It needs fewer lags, wider bins or a longer sample."
)


@dataclass
class TransferEntropy(FullSelector):
    """Select j → i if j's last bins help to predict i's next one, beyond i's own last bins.

    The plug-in estimate of the transfer entropy is tested as a likelihood ratio, as in Izzi,
    Ferreira, Girardi and Pena (2024). The score is the statistic G, which is 2n times the estimate
    in nats. It is taken to be chi-squared. Its degrees of freedom are ``2**lags * (2**lags - 1)``,
    less those of the pasts that never occur.
    The test sees two neurons at a time, so it also selects indirect paths. It gives no sign.
    The defaults are ours.

    Parameters
    ----------
    lags : int, default 1
        The number of past bins of each neuron, up to 6. No longer delay is seen.
    alpha : float, default 0.05
        The level of the test.
    correction : {"none", "holm", "bh"}, default "none"
        None, Holm's or Benjamini and Hochberg's, over all the pairs of the network.

    Examples
    --------
    >>> import simstudy
    >>> fit = simstudy.fit(simstudy.simulate([[0, 3], [0, 0]], 20_000))
    >>> fit.select(selector=TransferEntropy(lags=2, alpha=0.001)).astype(int).tolist()
    [[0, 1], [0, 0]]
    """

    lags: int = checks.field(1, checks.integer, high=MAX_LAGS)
    alpha: float = checks.field(0.05, checks.number, 0, 1)
    correction: str = checks.field("none", checks.choice, CORRECTIONS)

    name = "transfer_entropy"
    edition = 2  # raised when a release changes its results, so that stored ones are not reused
    capabilities = Capabilities(needs="spikes")

    def __post_init__(self) -> None:
        checks.all_fields(self, "selector.")

    def _check_size(self, n_units: int) -> None:
        checks.fits_in_memory(
            BYTES_PER_CELL * 2 * 4**self.lags * n_units**2,
            f"Transfer entropy among {n_units:,} neurons with selector.lags={self.lags}",
            "Use fewer lags or fewer neurons.",
        )

    def assess(self, fit: Fit) -> Evidence:
        """Return the graph, with the uncorrected p-values and the transfer entropies in bits."""
        trains = fit.trains
        n_scored = trains.n_bins - self.lags
        if n_scored < 1:
            raise NotApplicable("Transfer entropy needs more bins than selector.lags.")
        self._check_size(len(trains))

        counts = _count_words(trains, self.lags)
        expected = _expected_without_pre(counts)
        # Each term is count * log(count / expected) - count + expected. The last two sum to zero.
        statistic = 2 * scipy.special.kl_div(counts, expected).sum(axis=CELL_AXES)
        statistic = np.where(fit.pairs, np.maximum(statistic, 0), 0)
        sparse_share = (expected < MIN_EXPECTED).mean(axis=CELL_AXES)[fit.pairs].mean()
        p_values = scipy.special.chdtrc(np.maximum(_degrees_of_freedom(counts), 1), statistic)
        bits = statistic / (2 * n_scored * np.log(2))
        return Evidence(
            selected=reject_pairs(p_values, fit.pairs, self.alpha, self.correction),
            score=statistic,
            columns={"p_value": p_values, "transfer_entropy_bits": bits},
            warnings=(SPARSE,) if sparse_share > MAX_SPARSE_SHARE else (),
        )


def _count_words(trains: SpikeTrains, lags: int) -> ndarray:
    """Count the bins by [pre, pre's past, post, post's past, whether post fires].

    A past is the last `lags` bins, read as a binary number. A word is a past and the bin after it.
    """
    n_neurons, n_pasts, n_words = len(trains), 2**lags, 2 ** (lags + 1)
    n_scored = trains.n_bins - lags
    with_past: list[ndarray] = []  # the bins in which each neuron has each past but silence
    with_word: list[ndarray] = []
    for train in trains.trains:
        bins, words = _words(train, trains.n_bins, lags)
        pasts = words // 2
        with_past += [bins[pasts == past] for past in range(1, n_pasts)]
        with_word += [bins[words == word] for word in range(1, n_words)]

    counts = np.zeros((n_neurons, n_pasts, n_neurons, n_words), np.int64)
    together = count_coincidences(with_past, with_word, n_scored)
    counts[:, 1:, :, 1:] = together.reshape(n_neurons, n_pasts - 1, n_neurons, n_words - 1)

    # Silence fills most of a recording, so its counts are found as what is left of the totals.
    past_totals = np.reshape([len(bins) for bins in with_past], (n_neurons, n_pasts - 1, 1))
    counts[:, 1:, :, 0] = past_totals - counts[:, 1:].sum(axis=3)
    word_totals = np.reshape([len(bins) for bins in with_word], (n_neurons, n_words - 1))
    word_totals = np.column_stack([n_scored - word_totals.sum(axis=1), word_totals])
    counts[:, 0] = word_totals - counts.sum(axis=1)
    return counts.reshape(n_neurons, n_pasts, n_neurons, n_pasts, 2)


def _words(train: ndarray, n_bins: int, lags: int) -> tuple[ndarray, ndarray]:
    """Return the bins whose word has a spike, with bin `lags` as 0, and those words."""
    words = np.zeros(n_bins + lags, np.uint8)
    for lag in range(lags + 1):
        words[train + lag] += 2**lag
    words = words[lags:n_bins]
    bins = np.flatnonzero(words > 0)
    return bins, words[bins]


def _degrees_of_freedom(counts: ndarray) -> ndarray:
    """Return each pair's degrees of freedom, which count only the occupied rows and columns.

    Each past of post has a table, of pre's pasts by whether post fires.
    """
    n_rows = counts.any(axis=4).sum(axis=1)
    n_columns = counts.any(axis=1).sum(axis=-1)
    return ((n_rows - 1).clip(0) * (n_columns - 1).clip(0)).sum(axis=-1)


def _expected_without_pre(counts: ndarray) -> ndarray:
    """Return the counts that are expected if whether post fires depends on its own past alone."""
    without_pre = counts.sum(axis=1, keepdims=True)
    shares = without_pre / np.maximum(without_pre.sum(axis=-1, keepdims=True), 1)
    return counts.sum(axis=-1, keepdims=True) * shares
