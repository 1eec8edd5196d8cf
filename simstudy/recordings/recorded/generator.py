"""Spikes like those of a recording that `infer` analysed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy import ndarray

from simstudy._support.errors import InputError
from simstudy._support.plugins.catalogue import Config
from simstudy.config.section import Section
from simstudy.recordings.recorded.folder import read_recorded

USUAL_DELAY_MS, USUAL_TAU_MS = 2.0, 3.0  # of a connection that the recording did not show
RESPONSE_TAUS = 8  # after so many time constants a response is over
LIMIT = 1e-12  # keeps a hazard off 0 and 1


@dataclass(kw_only=True)
class Recorded:
    """Each unit keeps its hazard by age, and so its rate, its refractory period and its bursts.

    Inputs act as in the model `gl`, with each connection's delay and time constant. Shared input
    and drift are not simulated.
    """

    ages_ms: Sequence[float]
    hazards: Sequence[Sequence[float]]  # per bin: [unit, age]
    responses: Sequence[Sequence[float]] = ()  # pre, post, delay_ms and tau_ms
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
        hazards = np.clip(self.hazards, LIMIT, 1 - LIMIT)
        if (n := len(weights)) != len(hazards):
            raise InputError(
                f"The recording has {len(hazards)} units, and the scenario {n}. Use its own matrix."
            )
        starts = np.rint(np.array(self.ages_ms) / self.bin_ms).astype(np.int64)
        widths = np.diff(starts, append=np.inf)
        # The bins that an interval spends in each range of ages, on average.
        passes = (1 - hazards) ** widths
        spent = np.cumprod(np.c_[np.ones(n), passes[:, :-1]], axis=1) * (1 - passes) / hazards
        shares = spent.cumsum(axis=1) / spent.sum(axis=1, keepdims=True)
        ranges = np.minimum((rng.random((n, 1)) > shares).sum(axis=1), len(starts) - 1)
        ages = starts[ranges] + (rng.random(n) * np.nan_to_num(widths, posinf=0)[ranges]).astype(
            int
        )

        links = self._links(weights)
        log_odds = scipy.special.logit(hazards) - _log_gain(1 / spent.sum(axis=1), links)[:, None]
        from simstudy.recordings.recorded.renewal import simulate_renewal  # loads numba

        return simulate_renewal(log_odds, starts, ages, links, n_bins, rng)

    def _links(self, weights: ndarray) -> tuple[ndarray, ndarray, ndarray, ndarray, ndarray]:
        """Pre, post, weight, delay and decay. A delay between two bins is shared by both."""
        times = np.tile([USUAL_DELAY_MS, USUAL_TAU_MS], (*weights.shape, 1))
        for source, target, *own in self.responses:
            times[int(source), int(target)] = own
        pre, post = np.nonzero(weights)
        delay, tau = times[pre, post].T / self.bin_ms
        first, late = np.divmod(np.maximum(delay, 1), 1)
        parts = np.concatenate([1 - late, late])
        columns = [np.tile(one, 2)[parts > 0] for one in (pre, post, weights[pre, post], tau)]
        delays = np.concatenate([first, first + 1])[parts > 0].astype(np.int64)
        return (
            columns[0],
            columns[1],
            columns[2] * parts[parts > 0],
            delays,
            np.exp(-1 / columns[3]),
        )


def _log_gain(rates: ndarray, links: tuple[ndarray, ...]) -> ndarray:
    """The log of the factor by which inputs raise each rate. The hazards hold it already."""
    pre, post, weights, _, decays = links
    gain = np.zeros(len(rates))
    for source, target in set(zip(pre.tolist(), post.tolist(), strict=True)):
        own = (pre == source) & (post == target)
        decay = decays[own][0]
        lags = np.arange(1 - RESPONSE_TAUS / np.log(decay))
        raised = scipy.special.expit(
            scipy.special.logit(rates[target]) + weights[own].sum() * decay**lags
        )
        # A spike resets the input, so a lag counts only while the unit has not fired.
        waiting = np.cumprod(np.append(1, 1 - raised[:-1]))
        gain[target] += rates[source] * (waiting @ (raised - rates[target]))
    # Excitation brings this share of the unit's spikes; inhibition takes it from the rest.
    share = gain / rates
    return np.where(share > 0, -np.log1p(-np.clip(share, 0, 0.9)), share)
