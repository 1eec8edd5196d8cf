"""The lasso for Hawkes processes, with Bernstein weights (Hansen, Reynaud-Bouret, Rivoirard, 2015).

A neuron's chance to fire is linear in phi(t), which holds 1 and every neuron's spike counts in past
windows. G sums phi phi' over all bins, and b sums phi over the neuron's spikes. The coefficients a
minimise a'Ga - 2 b'a + 2 d'|a|, where each penalty in d bounds the noise of an entry of b.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy.methods.capabilities import Capabilities
from simstudy.methods.evidence import Evidence
from simstudy.methods.fit import Fit, FullSelector, fitted_posts, shared
from simstudy.methods.rivals.windows import (
    DENSE_SHARE,
    MAX_WINDOW_MS,
    MAX_WINDOWS,
    is_dense,
    spikes_between,
    window_bins,
    window_counts,
)

MAX_COLUMNS = 5000  # units times windows
BLOCK_BINS = 2**16  # the design is made and summed in blocks of this many rows
STEPS_PER_COLUMN = 10
TOLERANCE = 1e-7  # a coefficient enters once its slope exceeds its penalty by this share
JITTER = 1e-12  # relative to G's diagonal; it lets columns that depend on each other be solved for

NOT_CONVERGED = "The Hawkes lasso did not converge for some neurons, whose inputs are undecided."
DENSE = (
    f"The Hawkes lasso is made for rare spikes, but a neuron fires in over {DENSE_SHARE:.0%} of "
    "the bins. Other neurons' counts may then stand in for its constant, and be selected."
)


def _cpu_seconds(n_units: int, n_bins: int) -> float:
    return 2e-3 * n_units + 3e-8 * n_units * n_bins


@dataclass
class HawkesLasso(FullSelector):
    """Fit a linear Hawkes process by least squares, with a lasso penalty that the data set.

    This is the method of Hansen, Reynaud-Bouret and Rivoirard (2015), on bins. A pair is selected
    if any of its coefficients is not zero. The score is the largest ratio of a coefficient's pull
    to its penalty, which exceeds 1 for just those pairs. The weight is the number of spikes that
    one of pre adds to post, by least squares on the coefficients that are not zero.

    Parameters
    ----------
    windows : int, default 2
        The number of past windows in which each neuron's spikes are counted.
    window_ms : float, default 1
        The width of a window. It is rounded to whole bins, at least one. The default windows are
        ours, and suit the paper's model. Real synapses need more or wider ones.
    gamma : float, default 1
        The constant in the penalties. Larger selects fewer pairs.

    Examples
    --------
    >>> import simstudy
    >>> fit = simstudy.fit(simstudy.simulate([[0, 3], [0, 0]], 20_000))
    >>> fit.select(selector=HawkesLasso()).astype(int).tolist()
    [[0, 1], [0, 0]]
    """

    windows: int = checks.field(2, checks.integer, 1, MAX_WINDOWS)
    window_ms: float = checks.field(1.0, checks.number, 0, MAX_WINDOW_MS)
    gamma: float = checks.field(1.0, checks.number, 0, 1000)

    name = "hawkes_lasso"
    capabilities = Capabilities(needs="spikes", extra_seconds=_cpu_seconds)

    def __post_init__(self) -> None:
        checks.all_fields(self, "selector.")

    def _check_size(self, n_units: int) -> None:
        if n_units * self.windows > MAX_COLUMNS:
            raise InputError(
                f"hawkes_lasso has {n_units:,} units times {self.windows} windows, and the limit "
                f"is {MAX_COLUMNS:,}. Use fewer units, or a smaller selector.windows."
            )

    def assess(self, fit: Fit) -> Evidence:
        """Solve each neuron's lasso."""
        n_units = len(fit.trains)
        self._check_size(n_units)
        width = window_bins(fit.trains, self.window_ms, self.windows)
        sums = shared(fit, (width, self.windows), lambda: _sum_design(fit, width, self.windows))
        level = self.gamma * math.log(n_units * (1 + n_units * self.windows))
        penalties = np.sqrt(2 * level * sums.squares) + level * sums.largest[:, None] / 3
        penalties[sums.largest == 0] = 1  # any will do for a column of zeros

        coefficients = np.zeros_like(penalties)  # (columns, posts)
        refitted = np.zeros_like(penalties)
        failed = np.zeros(n_units, bool)
        for post in fitted_posts(fit):
            target = sums.at_spikes[:, post]
            coefficients[:, post], converged = _lasso(sums.gram, target, penalties[:, post])
            failed[post] = not converged
            kept = np.flatnonzero(coefficients[:, post])
            refitted[kept, post] = _solve(sums.gram, kept, target[kept])

        # A coefficient's pull is the slope that it would have if it alone were set to zero.
        own_part = sums.gram.diagonal()[:, None] * coefficients
        pull = sums.at_spikes - sums.gram @ coefficients + own_part

        def by_window(by_column: ndarray) -> ndarray:
            return by_column[1:].reshape(self.windows, n_units, n_units)

        warnings = []
        if is_dense(fit.trains):
            warnings.append(DENSE)
        if failed.any():
            warnings.append(NOT_CONVERGED)
        return Evidence(
            selected=by_window(coefficients).any(axis=0) & fit.pairs,
            score=by_window(abs(pull) / penalties).max(axis=0),
            weights=width * by_window(refitted).sum(axis=0) * fit.pairs,
            warnings=tuple(warnings),
            undecided=failed & fit.pairs,
        )


class _Sums(NamedTuple):
    """All that the lasso needs of the design phi."""

    gram: ndarray  # G, (columns, columns)
    at_spikes: ndarray  # b, (columns, posts)
    squares: ndarray  # the sum of phi squared over a neuron's spikes, (columns, posts)
    largest: ndarray  # the largest value of phi, (columns,)


def _sum_design(fit: Fit, width: int, n_windows: int) -> _Sums:
    """Sum over the bins whose windows all lie in the sample."""
    spikes = fit.trains
    n_columns = 1 + len(spikes) * n_windows
    gram = np.zeros((n_columns, n_columns))
    at_spikes = np.zeros((n_columns, len(spikes)))
    squares = np.zeros_like(at_spikes)
    largest = np.zeros(n_columns)
    starts = range(width * n_windows, spikes.n_bins, BLOCK_BINS)
    for start in starts:
        stop = min(start + BLOCK_BINS, spikes.n_bins)
        design = window_counts(spikes, width, n_windows, start, stop)
        columns = design.T.tocsr()
        fired = spikes_between(spikes, start, stop)
        gram += (columns @ design).toarray()
        at_spikes += (columns @ fired).toarray()
        squares += (columns.power(2) @ fired).toarray()
        largest = np.maximum(largest, columns.max(axis=1).toarray().ravel())
        fit.work.advance(1 / len(starts))
    return _Sums(gram, at_spikes, squares, largest)


def _lasso(gram: ndarray, target: ndarray, penalties: ndarray) -> tuple[ndarray, bool]:
    """Return the minimum of a'Ga - 2 b'a + 2 d'|a|, and whether it was reached.

    With the signs of the coefficients fixed, the minimum solves a linear system. Each step goes
    there, or drops the first coefficient that meets zero on the way. Once there, the coefficient
    whose slope most exceeds its penalty is let in.
    """
    coefficients = np.zeros(len(target))
    signs = np.zeros(len(target))
    for _ in range(STEPS_PER_COLUMN * len(target)):
        kept = np.flatnonzero(signs)
        goal = _solve(gram, kept, (target - signs * penalties)[kept])
        step = goal - coefficients[kept]
        crosses = goal * signs[kept] < 0
        if crosses.any():
            shares = -coefficients[kept][crosses] / step[crosses]
            coefficients[kept] += shares.min() * step
            dropped = kept[crosses][shares.argmin()]
            coefficients[dropped] = signs[dropped] = 0
            continue

        coefficients[kept] = goal
        slope = target - goal @ gram[kept]
        ratio = np.where(signs == 0, abs(slope) / penalties, 0)
        entering = ratio.argmax()
        if ratio[entering] <= 1 + TOLERANCE:
            return coefficients, True
        signs[entering] = np.sign(slope[entering])
    return coefficients, False


def _solve(gram: ndarray, kept: ndarray, side: ndarray) -> ndarray:
    """Solve the system of the `kept` rows and columns of G."""
    block = gram[np.ix_(kept, kept)]
    return np.linalg.solve(block + JITTER * np.diag(block.diagonal()), side)
