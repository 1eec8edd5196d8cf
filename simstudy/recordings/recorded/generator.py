"""Spikes like those of a recording that `infer` analysed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from numpy import ndarray

from simstudy._support.errors import InputError
from simstudy._support.plugins.catalogue import Config
from simstudy.config.section import Section
from simstudy.recordings.recorded.folder import read_recorded

# Of a connection that the recording did not show.
USUAL_DELAY_MS = 2.0
USUAL_TAU_MS = 3.0

RESPONSE_TAUS = 8  # after so many time constants a response is over
HAZARD_MARGIN = 1e-12  # keeps a hazard off 0 and 1
MAX_EXCITED_SHARE = 0.9  # of a unit's spikes, the most that are put down to its inputs


class _Links(NamedTuple):
    """The connections, in bins. One whose delay lies between two bins has an entry for each."""

    pre: ndarray
    post: ndarray
    weight: ndarray
    delay: ndarray
    decay: ndarray  # of the response, per bin


@dataclass(kw_only=True)
class Recorded:
    """Spikes with the rates, refractory periods, bursts and delays of a recording.

    Each unit keeps its hazard by age, which is the time since its last spike. Inputs act as in the
    model `gl`, with each connection's delay and time constant. Shared input and drift are not
    simulated. In a study, `generator=recorded` reads these arguments from a folder of `infer`.

    Parameters
    ----------
    ages_ms : sequence of float
        The ages at which the ranges of `hazards` start, ascending. The last range has no end.
    hazards : array-like of shape (units, ages)
        Each unit's probability of a spike per bin, in each range of ages.
    responses : sequence of (pre, post, delay_ms, tau_ms), default=()
        The timing of the connections, whose units count from 0. Any other connection has a delay
        of 2 ms and a time constant of 3 ms.
    bin_ms : float, default=1.0
        The width of a bin. A study sets it to `model.bin_ms`.

    Examples
    --------
    Two units at about 20 Hz, which do not fire within 3 ms of their last spike:

    >>> import numpy as np
    >>> from simstudy.generators import Recorded
    >>> generator = Recorded(ages_ms=[1, 4], hazards=[[0, 0.02], [0, 0.02]])
    >>> weights = np.array([[0.0, 1.0], [0.0, 0.0]])
    >>> generator.generate(weights, 500, np.random.default_rng(0)).shape
    (500, 2)
    """

    ages_ms: Sequence[float]
    hazards: Sequence[Sequence[float]]
    responses: Sequence[Sequence[float]] = ()
    bin_ms: float = 1.0

    # `plan` warns with this, and marks its answers as not trusted.
    plan_caveat = (
        "The simulation has the recording's rates, bursts and selected connections, but no shared "
        "input, no drift and none of the connections that it missed. Its weights are estimates. "
        "The error of T_needed covers none of this, so take it as a rough guide."
    )

    @staticmethod
    def expand_config(entry: Config, bin_ms: float) -> Config:
        """Replace the key `path` by the arguments that the folder of `infer` there gives."""
        if "path" not in entry:
            return entry
        folder = Section(entry, "generator").path("path")
        others = {key: value for key, value in entry.items() if key != "path"}
        return others | read_recorded(folder, bin_ms)

    def generate(self, weights: ndarray, n_bins: int, rng: np.random.Generator) -> ndarray:
        """Simulate the network's spikes.

        Parameters
        ----------
        weights : ndarray of shape (N, N)
            The network, [pre, post], with a neuron for each unit of the recording.
        n_bins : int
            The number of bins to return.
        rng : numpy.random.Generator
            The source of all random numbers.

        Returns
        -------
        ndarray of shape (n_bins, N)
            1 where a neuron spiked in a bin, and 0 elsewhere.
        """
        hazards = np.clip(self.hazards, HAZARD_MARGIN, 1 - HAZARD_MARGIN)
        if len(weights) != len(hazards):
            raise InputError(
                f"The recording has {len(hazards)} units, and the scenario {len(weights)}. Use its "
                "own matrix."
            )
        range_starts = np.rint(np.array(self.ages_ms) / self.bin_ms).astype(np.int64)
        range_widths = np.diff(range_starts, append=np.inf)
        bins_spent = _bins_spent(hazards, range_widths)
        ages = _draw_ages(bins_spent, range_starts, range_widths, rng)

        links = self._links(weights)
        rates = 1 / bins_spent.sum(axis=1)
        # The recorded hazards hold the inputs' mean effect already, so it must not count twice.
        log_odds = scipy.special.logit(hazards) - _log_gain(rates, links)[:, None]
        from simstudy.recordings.recorded.renewal import simulate_renewal  # loads numba

        return simulate_renewal(log_odds, range_starts, ages, links, n_bins, rng)

    def _links(self, weights: ndarray) -> _Links:
        """Return the connections of `weights`, with the recording's timing."""
        delay_ms = np.full(weights.shape, USUAL_DELAY_MS)
        tau_ms = np.full(weights.shape, USUAL_TAU_MS)
        for source, target, response_delay_ms, response_tau_ms in self.responses:
            delay_ms[int(source), int(target)] = response_delay_ms
            tau_ms[int(source), int(target)] = response_tau_ms
        pre, post = np.nonzero(weights)
        delay = np.maximum(delay_ms[pre, post] / self.bin_ms, 1)
        tau = tau_ms[pre, post] / self.bin_ms

        # A delay between two bins shares its weight between them, in proportion.
        early_bin, late_share = np.divmod(delay, 1)
        shares = np.concatenate([1 - late_share, late_share])
        used = shares > 0
        connection = np.tile(np.arange(len(pre)), 2)[used]
        return _Links(
            pre=pre[connection],
            post=post[connection],
            weight=weights[pre, post][connection] * shares[used],
            delay=np.concatenate([early_bin, early_bin + 1])[used].astype(np.int64),
            decay=np.exp(-1 / tau[connection]),
        )


def _bins_spent(hazards: ndarray, range_widths: ndarray) -> ndarray:
    """Return [unit, range]: the mean bins that an interval between spikes spends at those ages."""
    survives = (1 - hazards) ** range_widths  # the chance to pass a range without a spike
    reaches = np.cumprod(np.column_stack([np.ones(len(hazards)), survives[:, :-1]]), axis=1)
    return reaches * (1 - survives) / hazards


def _draw_ages(
    bins_spent: ndarray, range_starts: ndarray, range_widths: ndarray, rng: np.random.Generator
) -> ndarray:
    """Draw each unit's age at the start: a range by the time spent in it, and an age within it."""
    n_units, n_ranges = bins_spent.shape
    cumulative = bins_spent.cumsum(axis=1) / bins_spent.sum(axis=1, keepdims=True)
    ranges = np.minimum((rng.random((n_units, 1)) > cumulative).sum(axis=1), n_ranges - 1)
    widths = np.nan_to_num(range_widths, posinf=0)[ranges]  # the last range is entered at its start
    return range_starts[ranges] + (rng.random(n_units) * widths).astype(int)


def _log_gain(rates: ndarray, links: _Links) -> ndarray:
    """Return the log of the factor by which its inputs raise each unit's rate, given per bin."""
    added_rate = np.zeros(len(rates))
    for pre, post in set(zip(links.pre.tolist(), links.post.tolist(), strict=True)):
        entries = (links.pre == pre) & (links.post == post)
        decay = links.decay[entries][0]
        lags = np.arange(1 - RESPONSE_TAUS / np.log(decay))
        response = links.weight[entries].sum() * decay**lags
        hazard = scipy.special.expit(scipy.special.logit(rates[post]) + response)
        # A spike resets the input, so a lag counts only while the unit has not fired.
        still_waiting = np.cumprod(np.append(1, 1 - hazard[:-1]))
        added_rate[post] += rates[pre] * (still_waiting @ (hazard - rates[post]))
    # Excitation brings this share of the unit's spikes; inhibition takes it from the rest.
    share = added_rate / rates
    return np.where(share > 0, -np.log1p(-np.clip(share, 0, MAX_EXCITED_SHARE)), share)
