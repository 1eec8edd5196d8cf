"""Granger causality for point processes (Kim, Putrino, Ghosh and Brown, 2011).

A neuron's log-odds of a spike are linear in every neuron's spike counts in M past windows. The
order M is chosen for each neuron by AIC. A pair is tested by the rise of the deviance when the
model is fitted again without the M counts of pre.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from numpy import ndarray

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy.methods.capabilities import Capabilities
from simstudy.methods.evidence import Evidence, NotApplicable
from simstudy.methods.fit import Fit, FullSelector, fitted_posts, shared
from simstudy.methods.multiplicity import CORRECTIONS, reject_pairs, score_of
from simstudy.methods.rivals.windows import (
    MAX_WINDOW_MS,
    MAX_WINDOWS,
    spikes_between,
    window_bins,
    window_counts,
)
from simstudy.methods.trains import SpikeTrains

MAX_COLUMNS = 1000  # units times windows
MAX_WORK = 1e10  # pairs times the design's entries that are not zero; it takes some minutes
FULL_SHARE = 0.15  # a design with a larger share of entries is quicker as a plain array
MAX_STEPS = 200
MAX_HALVINGS = 40
TOLERANCE = 1e-3  # on the fall of the deviance that one more step promises
STEPS_PER_HESSIAN = 10
JITTER = 1e-10  # relative to the Hessian's diagonal; it lets a singular one be solved
SEPARATED_SE = 10.0  # the data do not bound a weight whose standard error exceeds this

NOT_CONVERGED = "Granger's regression did not converge for some pairs, which are left undecided."
SEPARATED = (
    "Granger's regression has weights that the spikes do not bound. Their sizes and signs mean "
    "little, and their p-values are rough."
)


def _cpu_seconds(n_units: int, n_bins: int) -> float:
    return n_units**2 * (1.5e-3 + 3e-8 * n_bins)


@dataclass
class Granger(FullSelector):
    """Test whether one neuron's past helps to predict another's spikes, given that of all others.

    This is the method of Kim, Putrino, Ghosh and Brown (2011). The score is about -log10 of the
    p-value, and the weight is the sum of pre's coefficients.

    Parameters
    ----------
    max_windows : int, default 5
        The most past windows. AIC chooses their number for each neuron.
    window_ms : float, default 2
        The width of a window. It is rounded to whole bins, at least one.
    alpha : float, default 0.05
        The error rate.
    correction : {"bh", "holm", "none"}, default "bh"
        What `alpha` bounds: the false discovery rate, the chance of any false connection, or that
        of each pair.

    Examples
    --------
    >>> import simstudy
    >>> fit = simstudy.fit(simstudy.simulate([[0, 3], [0, 0]], 20_000))
    >>> fit.select(selector=Granger()).astype(int).tolist()
    [[0, 1], [0, 0]]
    """

    max_windows: int = checks.field(5, checks.integer, 1, MAX_WINDOWS)
    window_ms: float = checks.field(2.0, checks.number, 0, MAX_WINDOW_MS)
    alpha: float = checks.field(0.05, checks.number, 0, 1)
    correction: str = checks.field("bh", checks.choice, CORRECTIONS)

    name = "granger"
    capabilities = Capabilities(needs="spikes", extra_seconds=_cpu_seconds)

    def __post_init__(self) -> None:
        checks.all_fields(self, "selector.")

    def assess(self, fit: Fit) -> Evidence:
        """Choose each neuron's order, and test each of its inputs."""
        tests = shared(fit, (self.max_windows, self.window_ms), lambda: self._tests(fit))
        return self._evidence(tests, fit.pairs)

    def _check_size(self, n_units: int) -> None:
        if n_units * self.max_windows > MAX_COLUMNS:
            raise InputError(
                f"granger has {n_units:,} units times {self.max_windows} windows, and the limit is "
                f"{MAX_COLUMNS:,}. Use fewer units, or a smaller selector.max_windows."
            )

    def _tests(self, fit: Fit) -> "_Tests":
        spikes = fit.trains
        width = window_bins(spikes, self.window_ms, self.max_windows)
        self._check_size(len(spikes))
        _check_spikes(spikes, width, self.max_windows)
        start = width * self.max_windows
        design = window_counts(spikes, width, self.max_windows, start, spikes.n_bins)
        at_spikes = (spikes_between(spikes, start, spikes.n_bins).T @ design).toarray()
        orders = _rows_by_order(design, len(spikes))

        posts = fitted_posts(fit)
        matrices = np.zeros((len(_Tests._fields), len(spikes), len(spikes)))
        results = fit.work.map(lambda post: _test_inputs(orders, at_spikes[post], post), posts)
        for post, tests in zip(posts, results, strict=True):
            matrices[:, :, post] = tests
            fit.work.advance(1 / len(posts))
        return _Tests(*matrices)

    def _evidence(self, tests: "_Tests", pairs: ndarray) -> Evidence:
        """Decide on each pair from the matrices of its tests."""
        failed = pairs & (tests.failed > 0)
        separated = pairs & (tests.se > SEPARATED_SE)
        log_p = np.where(failed, 0, _log_tail(tests.deviance, np.maximum(tests.order, 1)))
        status = np.full(pairs.shape, "ok", object)
        status[separated] = "separated"
        status[failed] = "not_converged"
        warnings = []
        if separated.any():
            warnings.append(SEPARATED)
        if failed.any():
            warnings.append(NOT_CONVERGED)
        return Evidence(
            selected=reject_pairs(np.exp(log_p), pairs, self.alpha, self.correction),
            score=score_of(log_p),
            weights=tests.weight,
            columns={
                "se": tests.se,
                "p_value": np.exp(log_p),
                "deviance": tests.deviance,
                "windows": tests.order.astype(int),
                "status": status,
            },
            warnings=tuple(warnings),
            undecided=failed,
        )


def _check_spikes(spikes: SpikeTrains, width: int, n_windows: int) -> None:
    """Decline spikes whose regressions would take too long. Refuse those that exceed memory."""
    n_units = len(spikes)
    n_spikes = sum(len(train) for train in spikes.trains)
    n_entries = n_spikes * width * n_windows
    if n_units**2 * n_entries > MAX_WORK:
        most_spikes = int(MAX_WORK / (n_units**2 * width * n_windows))
        raise NotApplicable(
            f"granger fits a regression for every pair. With {n_units:,} units its limit is "
            f"{most_spikes:,} spikes, and there are more. Use fewer units or fewer bins."
        )
    checks.fits_in_memory(
        (40 + 10 * n_windows) * (n_entries + spikes.n_bins),
        f"granger on {n_spikes:,} spikes in {spikes.n_bins:,} bins",
        "Use fewer units or fewer bins.",
    )


def _log_tail(deviance: ndarray, degrees: ndarray) -> ndarray:
    """Return log P(chi-squared > deviance), by its leading term where that would underflow."""
    tail = scipy.special.chdtrc(degrees, deviance)
    far = tail < 1e-300
    half, shape = deviance[far] / 2, degrees[far] / 2
    log_tail = np.log(np.where(far, 1, tail))
    log_tail[far] = (shape - 1) * np.log(half) - half - scipy.special.gammaln(shape)
    return log_tail


class _Rows:
    """The distinct rows of a design, and the number of bins that have each."""

    def __init__(self, design: "scipy.sparse.csr_array", trials: ndarray) -> None:
        # A random projection to 64 bits identifies a row, and sorts much faster than rows do.
        codes = np.random.default_rng(0).integers(2**64, size=design.shape[1], dtype=np.uint64)
        keys = design.astype(np.uint64) @ codes
        _, distinct, merged_row = np.unique(keys, return_index=True, return_inverse=True)
        self.design = design[distinct]
        self.trials = np.bincount(merged_row, trials)
        self.n_columns = design.shape[1]
        self.is_dense = self.design.nnz > FULL_SHARE * math.prod(self.design.shape)
        self.columns = self.design.T.toarray(order="C") if self.is_dense else self.design.T.tocsr()
        self.rows = self.columns.T

    def gram(self, weights: ndarray) -> ndarray:
        """Return the sum of each row's outer product, times its weight."""
        if self.is_dense:
            scaled = self.columns * np.sqrt(weights)
            return scaled @ scaled.T
        weighted = self.columns.copy()
        weighted.data *= weights[weighted.indices]
        return (weighted @ self.design).toarray()


def _rows_by_order(design: "scipy.sparse.csr_array", n_units: int) -> list[_Rows]:
    """Return the rows of the models with 1, 2, ... windows. All are fitted to the same bins."""
    orders = [_Rows(design, np.ones(design.shape[0]))]
    while orders[0].n_columns > 1 + n_units:
        orders.insert(0, _Rows(orders[0].design[:, :-n_units], orders[0].trials))
    return orders


class _Tests(NamedTuple):
    """The tests of some inputs. All arrays have one shape."""

    deviance: ndarray  # its rise without the input
    order: ndarray
    weight: ndarray
    se: ndarray
    failed: ndarray


class _Point(NamedTuple):
    """Some coefficients, and how well they fit."""

    coefficients: ndarray
    probability: ndarray  # of a spike, by row
    deviance: float


def _test_inputs(orders: list[_Rows], at_spikes: ndarray, post: int) -> _Tests:
    """Test every input of a neuron. `at_spikes` sums the design's rows over its spikes."""
    n_units = orders[0].n_columns - 1
    regression, full, converged = _choose_order(orders, at_spikes)
    hessian = regression.hessian(full)
    covariance = np.linalg.inv(hessian)
    n_columns = len(hessian)

    deviance, weight, se = np.zeros((3, n_units))
    failed = np.full(n_units, not converged)
    for pre in np.delete(np.arange(n_units), post):
        own = np.arange(1 + pre, n_columns, n_units)
        free = np.delete(np.arange(n_columns), own)
        own_covariance = covariance[np.ix_(own, own)]
        weight[pre] = full.coefficients[own].sum()
        se[pre] = math.sqrt(abs(own_covariance.sum()))

        # Start where the quadratic model has its best fit without pre.
        shift = covariance[:, own] @ np.linalg.solve(own_covariance, full.coefficients[own])
        start = full.coefficients - shift
        start[own] = 0
        reduced, done = regression.minimise(start, free, hessian)
        deviance[pre] = max(reduced.deviance - full.deviance, 0)
        failed[pre] |= not done
    return _Tests(deviance, np.full(n_units, n_columns // n_units), weight, se, failed)


def _choose_order(orders: list[_Rows], at_spikes: ndarray) -> tuple["_Regression", _Point, bool]:
    """Return the regression with the least AIC, its fit, and whether all fits converged."""
    fits = []
    converged = True
    coefficients = np.zeros(0)
    for rows in orders:
        regression = _Regression(rows, at_spikes[: rows.n_columns])
        start = np.pad(coefficients, (0, rows.n_columns - len(coefficients)))
        point, done = regression.minimise(start, np.arange(rows.n_columns))
        fits.append((regression, point))
        converged &= done
        coefficients = point.coefficients
    aic = [point.deviance + 2 * len(point.coefficients) for _, point in fits]
    return *fits[np.argmin(aic)], converged


class _Regression:
    """The logistic regression of one neuron's spikes on some rows."""

    def __init__(self, rows: _Rows, at_spikes: ndarray) -> None:
        self._rows = rows
        self._at_spikes = at_spikes
        n_spikes = at_spikes[0]
        constant_rate = np.zeros(rows.n_columns)
        constant_rate[0] = math.log((n_spikes + 0.5) / (rows.trials.sum() - n_spikes + 0.5))
        self._constant_rate = self._at(constant_rate)

    def minimise(
        self, start: ndarray, free: ndarray, hessian: ndarray | None = None
    ) -> tuple[_Point, bool]:
        """Return the least deviance over the `free` coefficients, and whether it was reached.

        This is Newton's method, but a Hessian, which is most of the cost, is computed only every
        few steps, and updated by BFGS in between. The first may be given.
        """
        point = self._at(start)
        if point.deviance > self._constant_rate.deviance:
            point, hessian = self._constant_rate, None
        gradient = self._gradient(point)[free]
        for count in range(MAX_STEPS):
            if count % STEPS_PER_HESSIAN == 0:
                if count > 0 or hessian is None:
                    hessian = self.hessian(point)
                inverse = np.linalg.inv(hessian[np.ix_(free, free)])
            step = np.zeros(len(start))
            step[free] = inverse @ gradient
            if abs(gradient @ step[free]) < TOLERANCE:
                return point, True
            last_point, last_gradient = point, gradient
            point = self._line_search(point, step)
            gradient = self._gradient(point)[free]
            moved = (point.coefficients - last_point.coefficients)[free]
            inverse = _bfgs(inverse, moved, last_gradient - gradient)
        return point, False

    def hessian(self, point: _Point) -> ndarray:
        """Return the curvature of half the deviance."""
        variance = self._rows.trials * point.probability * (1 - point.probability)
        hessian = self._rows.gram(variance)
        return hessian + JITTER * np.diag(1 + hessian.diagonal())

    def _gradient(self, point: _Point) -> ndarray:
        """Return the slope of the log-likelihood."""
        return self._at_spikes - self._rows.columns @ (self._rows.trials * point.probability)

    def _at(self, coefficients: ndarray) -> _Point:
        """Evaluate the deviance."""
        log_odds = self._rows.rows @ coefficients
        odds = np.exp(np.minimum(log_odds, 40))
        losses = np.maximum(np.log1p(odds), log_odds)
        deviance = 2 * (self._rows.trials @ losses - self._at_spikes @ coefficients)
        return _Point(coefficients, odds / (1 + odds), deviance)

    def _line_search(self, point: _Point, step: ndarray) -> _Point:
        """Halve `step` until it lowers the deviance. Stay at `point` if it never does."""
        for _ in range(MAX_HALVINGS):
            trial = self._at(point.coefficients + step)
            if trial.deviance < point.deviance:
                return trial
            step = step / 2
        return point


def _bfgs(inverse: ndarray, moved: ndarray, change: ndarray) -> ndarray:
    """Update an inverse Hessian, given a step and the change of the gradient over it."""
    curvature = moved @ change
    if curvature <= 0:
        return inverse
    left = inverse - np.outer(moved, change @ inverse) / curvature
    return left + np.outer(moved - left @ change, moved) / curvature
