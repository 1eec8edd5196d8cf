"""GLMCC: a generalised linear model of each cross-correlogram (Kobayashi and others, 2019).

The count at the lag t is Poisson, with the mean exp(a(t) + J[0] f(t) + J[1] f(-t)). The background
a is constant on cells of 1 ms, and its steps are penalised. The synaptic shape f(t) is
exp(-(t - delay) / tau) from the delay on, and 0 before. J holds the two couplings of the pair.

The authors' lags are continuous. Ours are whole ticks: 0.1 ms, or the step of the recording's clock
if that is longer, or a bin if only bins are known. So their integral over lags is a sum here. With
the integral kept, times on a grid would show couplings that are not there.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from numpy import ndarray

from simstudy._support import checks
from simstudy.methods.capabilities import Capabilities
from simstudy.methods.evidence import Evidence, NotApplicable
from simstudy.methods.fit import Fit, FullSelector, shared
from simstudy.methods.rivals.windows import DENSE_SHARE, is_dense
from simstudy.methods.ticks import Clock

# The authors' constants.
REACH_MS = 50.0
CELL_MS = 1.0
COUPLING_BOUNDS = (-3.0, 5.0)
MIN_EXPECTED = 10.0  # a connection needs more background lags than this within tau of its delay

MAX_STEPS = 100
MAX_HALVINGS = 30
TOLERANCE = 1e-9  # on twice the rise of the objective that a Newton step promises
ROUNDING = 1e-13  # the relative error of the objective
SWEEPS = 20  # of coordinate ascent on the two couplings, which are only weakly correlated
BATCH_COUNTS = 2**15  # correlograms are fitted together, up to this many counts

TOO_FEW = "GLMCC had too few lags for some pairs, and calls them absent. Use a longer sample."
NOT_CONVERGED = "GLMCC's fit did not converge for some pairs, which are left undecided."

COARSE = "GLMCC's bins are wider than its longest delay, so it cannot see a synapse's shape."
DENSE = (
    f"GLMCC takes its counts for Poisson, but a neuron fires in over {DENSE_SHARE:.0%} of the "
    "bins. They then vary less, and its test is too strict."
)


def _cpu_seconds(n_units: int, n_bins: int) -> float:
    return n_units**2 * (1e-4 + 3e-9 * n_bins)


@dataclass
class GLMCC(FullSelector):
    """Fit a smooth background and a synaptic peak or trough to each cross-correlogram.

    This is the method of Kobayashi and others (2019), with the likelihood-ratio test of their
    revised program. The score is that test's statistic, and the weight is the coupling J. It reads
    a recording's own spike times, whatever the width of the bins.

    Parameters
    ----------
    tau_ms : float, default 4
        The time constant of the synaptic shape.
    delay_ms : float or (float, float), default (1, 4)
        The synaptic delay, or the least and the most. Each pair takes the likeliest of these in
        steps of 1 ms.
    beta : float, default 10000
        The penalty on the steps of the background. Larger is smoother.
    threshold : float, default 15.14
        A pair is selected if twice its log-likelihood ratio exceeds this. The default is the
        chi-squared quantile for a level of 0.0001.

    Examples
    --------
    >>> import simstudy
    >>> spikes = simstudy.simulate([[0, 3], [0, 0]], 50_000, baseline=-4, leak="spike")
    >>> simstudy.fit(spikes).select(selector=GLMCC()).astype(int).tolist()
    [[0, 1], [0, 0]]
    """

    tau_ms: float = checks.field(4.0, checks.number, 0.1, 20, closed=True)
    delay_ms: float | tuple[float, float] = checks.field((1.0, 4.0), checks.interval, 0.1, 25)
    beta: float = checks.field(10_000.0, checks.number, 1, 1e8, closed=True)
    threshold: float = checks.field(15.14, checks.number, 0)

    name = "glmcc"
    # A gap adds no lags to a correlogram, so it cannot pass for a common silence.
    capabilities = Capabilities(needs="spikes", knows_gaps=True, extra_seconds=_cpu_seconds)

    def __post_init__(self) -> None:
        checks.all_fields(self, "selector.")

    def assess(self, fit: Fit) -> Evidence:
        """Fit the correlogram of every two units, and test both of its couplings."""
        clock = Clock(fit.trains)
        key = (self.tau_ms, self.delay_ms, self.beta)
        tests = shared(fit, key, lambda: self._tests(fit, clock))
        warnings = []
        if clock.tick_ms > np.max(self.delay_ms):
            warnings.append(COARSE)
        if clock.tick_ms >= fit.bin_ms and is_dense(fit.trains):
            warnings.append(DENSE)
        return self._evidence(tests, fit.pairs, warnings)

    def _tests(self, fit: Fit, clock: Clock) -> "_Tests":
        ticks = [clock.ticks(unit) for unit in range(len(fit.trains))]
        delays = self._delays(clock.tick_ms)
        model = _Model(clock.tick_ms, self.tau_ms, self.beta)
        pairs = np.argwhere(np.triu(fit.pairs | fit.pairs.T))
        size = BATCH_COUNTS // len(model.lags)
        batches = [pairs[start : start + size] for start in range(0, len(pairs), size)]

        def test(batch: ndarray) -> ndarray:
            counts = _count_lags(ticks, batch, model.reach)
            has_lags = counts.any(axis=1)
            # A pair without lags keeps these zeros.
            tests = np.zeros((len(_Tests._fields), len(batch), 2))
            if has_lags.any():
                tests[:, has_lags] = _test_couplings(model, counts[has_lags], delays)
            return tests

        matrices = np.zeros((len(_Tests._fields), *fit.pairs.shape))
        for batch, tests in zip(batches, fit.work.map(test, batches), strict=True):
            matrices[:, batch, batch[:, ::-1]] = tests
            fit.work.advance(1 / len(batches))
        return _Tests(*matrices)

    def _delays(self, tick_ms: float) -> ndarray:
        """Return the delays to try, each rounded up to whole ticks."""
        if tick_ms > REACH_MS / 2:
            raise NotApplicable(
                f"GLMCC fits lags of up to {REACH_MS:g} ms, and needs spike times to "
                f"{REACH_MS / 2:g} ms or better. Use narrower bins."
            )
        least, most = np.broadcast_to(self.delay_ms, 2)
        delays_ms = least + np.arange(math.floor(most - least + 1e-9) + 1)
        return np.unique(np.ceil(np.round(delays_ms / tick_ms, 6)))

    def _evidence(self, tests: "_Tests", pairs: ndarray, warnings: list[str]) -> Evidence:
        """Decide on each pair from the matrices of its tests, and add to the `warnings`."""
        too_few = pairs & (tests.expected <= MIN_EXPECTED)
        failed = pairs & (tests.failed > 0)
        status = np.full(pairs.shape, "ok", object)
        status[np.isin(tests.coupling, COUPLING_BOUNDS)] = "on_bound"
        status[too_few] = "too_few_lags"
        status[failed] = "not_converged"
        if too_few.any():
            warnings.append(TOO_FEW)
        if failed.any():
            warnings.append(NOT_CONVERGED)
        return Evidence(
            selected=pairs & ~too_few & (tests.statistic > self.threshold),
            score=tests.statistic,
            weights=tests.coupling,
            columns={
                "delay_ms": np.where(tests.delay_ms > 0, tests.delay_ms, np.nan),
                "expected_lags": tests.expected,
                "status": status,
            },
            warnings=tuple(warnings),
            undecided=failed,
        )


def _count_lags(ticks: list[ndarray], pairs: ndarray, reach: int) -> ndarray:
    """Return a row for each of the pairs of units: its counts at the lags -reach to reach."""
    from simstudy.methods.lag_counts import count_pair  # it loads numba

    return np.array([count_pair(ticks[pre], ticks[post], reach) for pre, post in pairs], float)


class _Tests(NamedTuple):
    """The tests of some couplings. All arrays have one shape."""

    statistic: ndarray
    coupling: ndarray
    delay_ms: ndarray
    expected: ndarray  # background lags within tau of the delay
    failed: ndarray


class _Point(NamedTuple):
    """The parameters of some correlograms, and how well they fit. Each has a row."""

    background: ndarray  # a, by cell
    couplings: ndarray  # J, forward and backward
    mean: ndarray  # by lag
    log_likelihood: ndarray
    objective: ndarray  # the log-likelihood less the penalty


def _test_couplings(model: "_Model", counts: ndarray, delays: ndarray) -> _Tests:
    """Test each row of `counts` at its likeliest delay. The results are (rows, 2 directions)."""
    n_rows = len(counts)
    rows = np.arange(n_rows)
    bounds = np.array([COUPLING_BOUNDS, COUPLING_BOUNDS])
    flat = np.log(counts.mean(axis=1, keepdims=True)).repeat(model.n_cells, axis=1)
    converged = np.ones(n_rows, bool)

    by_delay = []
    for delay in delays:
        shapes = model.shapes(np.full(n_rows, delay))
        point, done = model.maximise(counts, shapes, flat, np.zeros((n_rows, 2)), bounds)
        by_delay.append(point)
        converged &= done
    best = np.argmax([point.log_likelihood for point in by_delay], axis=0)
    full = _Point(*(np.stack(field)[best, rows] for field in zip(*by_delay, strict=True)))
    shapes = model.shapes(delays[best])

    statistic = np.empty((n_rows, 2))
    for direction in range(2):
        held = bounds.copy()
        held[direction] = 0
        reduced, done = model.maximise(counts, shapes, full.background, full.couplings, held)
        statistic[:, direction] = 2 * (full.log_likelihood - reduced.log_likelihood)
        converged &= done

    within_tau = shapes > math.exp(-1) * (1 + 1e-9)
    background = np.exp(full.background)[:, None, model.cell_of_lag]
    return _Tests(
        statistic=np.maximum(statistic, 0),
        coupling=full.couplings,
        delay_ms=np.column_stack([delays[best] * model.tick_ms] * 2),
        expected=(background * within_tau).sum(axis=2) / within_tau.sum(axis=2) * model.tau,
        failed=np.column_stack([~converged] * 2),
    )


class _Model:
    """The penalised likelihood of correlograms at one length of a tick, and its maximum.

    `counts` is (correlograms, lags), and `shapes` is (correlograms, 2, lags): f(t) and f(-t).
    """

    def __init__(self, tick_ms: float, tau_ms: float, beta: float) -> None:
        self.tick_ms = tick_ms
        self.tau = tau_ms / tick_ms
        self.reach = round(REACH_MS / tick_ms)
        self.lags = np.arange(-self.reach, self.reach + 1)
        cell_ms = max(CELL_MS, tick_ms)
        cells = np.rint(self.lags * tick_ms / cell_ms)
        _, self._first_lags, self.cell_of_lag = np.unique(
            cells, return_index=True, return_inverse=True
        )
        self.n_cells = len(self._first_lags)
        self._stiffness = beta / cell_ms

    def shapes(self, delays: ndarray) -> ndarray:
        """Return the two synaptic shapes for each of the delays, which are in ticks."""
        since = self.lags - delays[:, None]
        forward = np.exp(-abs(since) / self.tau) * (since >= 0)
        return np.stack([forward, forward[:, ::-1]], axis=1)

    def maximise(
        self,
        counts: ndarray,
        shapes: ndarray,
        background: ndarray,
        couplings: ndarray,
        bounds: ndarray,
    ) -> tuple[_Point, ndarray]:
        """Return the maxima by Newton's method from a start, and which of them were reached.

        `bounds` has a row of (least, most) for each of the two couplings.
        """
        point = self._at(counts, shapes, background.copy(), couplings.clip(*bounds.T))
        active = np.arange(len(counts))
        for _ in range(MAX_STEPS):
            before = _Point(*(field[active] for field in point))
            after, gain = self._step(counts[active], shapes[active], before, bounds)
            for field, values in zip(point, after, strict=True):
                field[active] = values
            active = active[~(gain < TOLERANCE)]
            if not len(active):
                break
        return point, ~np.isin(np.arange(len(counts)), active)

    def _at(
        self, counts: ndarray, shapes: ndarray, background: ndarray, couplings: ndarray
    ) -> _Point:
        """Evaluate the objective."""
        log_mean = background[:, self.cell_of_lag] + np.einsum("nd,ndt->nt", couplings, shapes)
        with np.errstate(over="ignore"):  # a step that overflows is halved
            mean = np.exp(log_mean)
            log_likelihood = (counts * log_mean - mean).sum(axis=1)
        penalty = self._stiffness / 2 * (np.diff(background) ** 2).sum(axis=1)
        return _Point(background, couplings, mean, log_likelihood, log_likelihood - penalty)

    def _step(
        self, counts: ndarray, shapes: ndarray, point: _Point, bounds: ndarray
    ) -> tuple[_Point, ndarray]:
        """Take Newton's step, halved where the objective would fall. Return its gain too."""
        background_step, couplings, gain = self._newton(counts, shapes, point, bounds)
        lowest = point.objective - ROUNDING * (abs(point.objective) + counts.sum(axis=1))
        for _ in range(MAX_HALVINGS):
            trial = self._at(counts, shapes, point.background + background_step, couplings)
            worse = ~(trial.objective >= lowest)
            if not worse.any():
                break
            background_step[worse] /= 2
            couplings[worse] = (couplings[worse] + point.couplings[worse]) / 2
        return trial, gain

    def _newton(
        self, counts: ndarray, shapes: ndarray, point: _Point, bounds: ndarray
    ) -> tuple[ndarray, ndarray, ndarray]:
        """Return the quadratic model's maximum: the background's step, the couplings, the gain.

        The background is eliminated first, which leaves a problem in the two couplings.
        """
        residual = counts - point.mean
        steps = np.diff(point.background)
        gradient = self._by_cell(residual) + self._stiffness * np.diff(steps, prepend=0, append=0)
        weighted = shapes * point.mean[:, None]
        cross = self._by_cell(weighted)
        solved = self._solve(point.mean, np.concatenate([gradient[:, None], cross], axis=1))
        own_step, response = solved[:, 0], solved[:, 1:]

        slope = np.einsum("ndt,nt->nd", shapes, residual) - np.einsum("ndc,nc->nd", cross, own_step)
        curvature = weighted @ shapes.mT - cross @ response.mT
        couplings = point.couplings.copy()
        for direction in [0, 1] * SWEEPS:
            row = curvature[:, direction]
            pull = slope[:, direction] - (row * (couplings - point.couplings)).sum(axis=1)
            moved = couplings[:, direction] + pull / row[:, direction]
            couplings[:, direction] = moved.clip(*bounds[direction])

        change = couplings - point.couplings
        gain = (gradient * own_step).sum(axis=1) + (slope * change).sum(axis=1)
        return own_step - np.einsum("nd,ndc->nc", change, response), couplings, gain

    def _solve(self, mean: ndarray, sides: ndarray) -> ndarray:
        """Divide `sides`, (correlograms, sides, cells), by the curvature in the background.

        The correlograms' tridiagonal systems are laid end to end, and solved as one.
        """
        n_rows, n_sides, n_cells = sides.shape
        n_neighbours = np.r_[1, np.full(n_cells - 2, 2), 1]
        bands = np.zeros((2, n_rows, n_cells))
        bands[0, :, 1:] = -self._stiffness
        bands[1] = self._by_cell(mean) + self._stiffness * n_neighbours
        columns = sides.swapaxes(0, 1).reshape(n_sides, -1).T
        solved = scipy.linalg.solveh_banded(bands.reshape(2, -1), columns, check_finite=False)
        return solved.T.reshape(n_sides, n_rows, n_cells).swapaxes(0, 1)

    def _by_cell(self, by_lag: ndarray) -> ndarray:
        """Sum the last axis within cells."""
        if self.n_cells == len(self.lags):
            return by_lag
        return np.add.reduceat(by_lag, self._first_lags, axis=-1)
