"""Total spiking probability edges, of De Blasi, Ciba, Bahmer and Thielemann (2019)."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import scipy
from numpy import ndarray

from simstudy._support import checks
from simstudy.methods.capabilities import Capabilities
from simstudy.methods.evidence import Evidence
from simstudy.methods.fit import Fit, FullSelector
from simstudy.methods.multiplicity import CORRECTIONS, reject_pairs
from simstudy.methods.rivals.coincidences import count_coincidences
from simstudy.methods.trains import SpikeTrains

# The authors' widths of the edge filters, in bins.
FLANK_WIDTHS = range(3, 9)
CENTRE_WIDTHS = range(2, 7)
MARGIN = max(FLANK_WIDTHS)  # the filters read this many lags on each side of the delays
MAX_DELAYS = 200
BYTES_PER_LAG = 32  # of one pair, with the copies that are made of the counts

# These belong to our test.
MIN_PAIRS = 50  # with fewer, the median score says too little of the pairs that are not connected
MIN_COINCIDENCES = 10  # expected at each lag; with fewer, the score's tail is heavier than normal

WIDENED = (
    "Most of TSPE's scores are too large for independent neurons, so simstudy's threshold was "
    "raised to suit their median. It does not keep to its level."
)
FEW_COINCIDENCES = (
    f"TSPE selected pairs that expect fewer than {MIN_COINCIDENCES} coincidences at each lag, for "
    "which simstudy's threshold is too low. It needs a longer sample."
)


@dataclass
class TSPE(FullSelector):
    """Select j → i if edge filters find a peak or a trough in their cross-correlogram.

    This is the method of De Blasi, Ciba, Bahmer and Thielemann (2019). Thirty filters are applied
    to the normalised correlogram, and their outputs are summed. The weight is that curve's value of
    largest size, and the score is its size. A pair with a neuron that never or always fires is
    undecided.

    The authors give a score, and the threshold is ours. It tests the score against independent
    spikes at constant rates, with Bonferroni's bound over the delays. Among 50 pairs or more, the
    noise is taken to be at least so large that the median pair has a p-value of 1/2.

    Parameters
    ----------
    n_delays : int, default 25
        The curve covers this many delays, in bins from 0. From 6 to 200.
    alpha : float, default 0.05
        The error rate of our threshold.
    correction : {"bh", "holm", "none"}, default "bh"
        What `alpha` bounds: the false discovery rate, the chance of any false connection, or that
        of each pair.

    Examples
    --------
    >>> import numpy as np
    >>> import simstudy
    >>> spikes = np.random.default_rng(0).random((20_000, 2)) < 0.01
    >>> spikes[12:, 1] |= spikes[:-12, 0]
    >>> simstudy.fit(spikes).select(selector=TSPE()).astype(int).tolist()
    [[0, 1], [0, 0]]
    """

    n_delays: int = checks.field(25, checks.integer, max(CENTRE_WIDTHS), MAX_DELAYS)
    alpha: float = checks.field(0.05, checks.number, 0, 1)
    correction: str = checks.field("bh", checks.choice, CORRECTIONS)

    name = "tspe"
    capabilities = Capabilities(needs="spikes")

    def __post_init__(self) -> None:
        checks.all_fields(self, "selector.")

    def _check_size(self, n_units: int) -> None:
        checks.fits_in_memory(
            BYTES_PER_LAG * (self.n_delays + 2 * MARGIN) * n_units**2,
            f"TSPE among {n_units:,} neurons with selector.n_delays={self.n_delays}",
            "Use fewer delays or fewer neurons.",
        )

    def assess(self, fit: Fit) -> Evidence:
        """Return the graph, with each pair's delay and the p-value of our test."""
        trains = fit.trains
        filters = _summed_filters(self.n_delays)
        self._check_size(len(trains))
        curves = np.tensordot(filters, _correlograms(trains, self.n_delays), axes=1)
        delays = abs(curves).argmax(axis=0)
        weights = np.take_along_axis(curves, delays[None], axis=0)[0]
        np.fill_diagonal(weights, 0)
        undecided = np.isnan(weights)

        # Between independent trains, each lag adds noise with the variance 1 / n_bins.
        se = np.linalg.norm(filters, axis=1).max() / np.sqrt(trains.n_bins)
        score = abs(weights)
        tested = fit.pairs & ~undecided
        noise = max(se, self._noise_of_median(score[tested]))
        p_values = np.minimum(2 * self.n_delays * scipy.special.ndtr(-score / noise), 1)
        selected = reject_pairs(p_values, tested, self.alpha, self.correction)

        n_spikes = [len(train) for train in trains.trains]
        coincidences = np.outer(n_spikes, n_spikes) / trains.n_bins
        warnings = []
        if noise > se:
            warnings.append(WIDENED)
        if (coincidences[selected] < MIN_COINCIDENCES).any():
            warnings.append(FEW_COINCIDENCES)
        return Evidence(
            selected=selected,
            score=score,
            weights=weights,
            columns={
                "p_value": p_values,
                "delay_ms": np.where(undecided, np.nan, delays * fit.bin_ms),
                "expected_coincidences": coincidences,
            },
            undecided=undecided,
            warnings=tuple(warnings),
        )

    def _noise_of_median(self, scores: ndarray) -> float:
        """Return the standard error at which the median score has a p-value of 1/2, or 0.

        Shared input raises the scores of all pairs, of which most are usually not connected.
        """
        if len(scores) < MIN_PAIRS:
            return 0.0
        z = -scipy.special.ndtri(0.5 / (2 * self.n_delays))
        return float(np.median(scores) / z)


def _correlograms(trains: SpikeTrains, n_delays: int) -> ndarray:
    """Return the normalised correlograms as [lag, pre, post], from the lag -MARGIN on.

    They are NaN for a neuron whose spikes do not vary.
    """
    n_bins = trains.n_bins
    after = count_coincidences(trains.trains, trains.trains, n_bins, n_delays - 1 + MARGIN)
    before = after[MARGIN:0:-1].transpose(0, 2, 1)
    n_spikes = np.array([len(train) for train in trains.trains])
    variance = n_spikes * (1 - n_spikes / n_bins) / max(n_bins - 1, 1)
    sd = np.sqrt(np.where(variance > 0, variance, np.nan))
    return np.concatenate([before, after]) / (n_bins * np.outer(sd, sd))


def _summed_filters(n_delays: int) -> ndarray:
    """Return the (delays, lags) matrix that turns a correlogram into the sum of its 30 curves.

    Each filter is placed wherever its centre lies within the delays, and its output is added to
    every delay that the centre covers.
    """
    filters = np.zeros((n_delays, n_delays + 2 * MARGIN))
    for flank, centre in product(FLANK_WIDTHS, CENTRE_WIDTHS):
        taps = np.repeat([-1 / flank, 2 / centre, -1 / flank], [flank, centre, flank])
        for delay in range(n_delays - centre + 1):
            first_lag = MARGIN + delay - flank
            filters[delay : delay + centre, first_lag : first_lag + len(taps)] += taps
    return filters
