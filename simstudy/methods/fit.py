"""The fit of a whole network, and the protocols of the selectors that turn it into a graph."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any, Protocol, TypeVar, runtime_checkable

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike

from simstudy._support import checks
from simstudy._support.caching import once
from simstudy._support.checks import Seed
from simstudy._support.errors import InputError
from simstudy._support.plugins.catalogue import by_name
from simstudy.methods.capabilities import capabilities_of
from simstudy.methods.design import Design
from simstudy.methods.estimates import Estimates
from simstudy.methods.evidence import Evidence
from simstudy.methods.observed import Observed, Work
from simstudy.methods.status import NAMES, OK
from simstudy.methods.trains import SpikeTrains

T = TypeVar("T")
USUAL_EPSILON = 1e-4
_DTYPE_KINDS = {"bool": "b", "numeric": "biuf"}


class Fit:
    """The estimates of a network, with the spikes that they came from.

    `simstudy.fit` returns one, and every selector and measure is given one. Its matrices are
    (N, N), indexed [pre, post], with a zero diagonal, and NaN for a neuron that was not fitted.

    Each selector and measure gets a Fit of its own, so nothing that it changes reaches another.
    In a study, the weights are estimated only once something asks for them.

    Attributes
    ----------
    work : Work
        For a slow selector on a recording: ``work.map`` runs on threads, and
        ``work.advance(share)`` moves the progress bar.

    Examples
    --------
    >>> import simstudy
    >>> fit = simstudy.fit(simstudy.simulate([[0, 3], [0, 0]], 20_050))
    >>> fit
    <Fit of 2 neurons over 20,000 bins>
    >>> round(fit.weights[0, 1])
    3
    >>> fit.status.tolist()
    ['ok', 'ok']
    """

    def __init__(
        self,
        observed: Observed,
        estimates: Estimates | Callable[[], Estimates],
        seed: Seed = 0,
        posts: Sequence[int] | None = None,
        work: Work | None = None,
        memo: dict[Hashable, Any] | None = None,
    ) -> None:
        self._observed = observed
        self._given_estimates = estimates
        self._seed = seed
        self._posts = posts
        self._memo = memo
        self.work = work or Work()

    @once
    def _estimates(self) -> Estimates:
        if isinstance(self._given_estimates, Estimates):
            return self._given_estimates
        return self._given_estimates().copy()  # the function may give other Fits the same arrays

    @once
    def spikes(self) -> ndarray:
        """The observed raster, (memory + n_bins, N) of 0 and 1."""
        return self._observed.raster.copy()

    @once
    def trains(self) -> SpikeTrains:
        """The observed spikes as `SpikeTrains`: for each neuron, its rows of `spikes` with a 1."""
        return self._observed.trains.copy()

    @once
    def rng(self) -> np.random.Generator:
        """The generator from which a method should draw its random numbers."""
        return np.random.default_rng(self._seed)

    @property
    def bin_ms(self) -> float:
        """The width of a bin, in ms."""
        return self._observed.bin_ms

    @property
    def n_bins(self) -> int:
        """T, the number of scored bins."""
        return self._observed.n_bins

    @property
    def pairs(self) -> ndarray:
        """(N, N) bool: the off-diagonal pairs that are fitted."""
        pairs = ~np.eye(self._observed.n_neurons, dtype=bool)
        if self._posts is None:
            return pairs
        return pairs & np.isin(range(len(pairs)), self._posts)

    @property
    def weights(self) -> ndarray:
        """(N, N) the estimated weights. Do not trust those that `weight_flagged` marks."""
        return self._estimates.weights

    @property
    def se(self) -> ndarray:
        """(N, N) the weights' standard errors: infinite if undetermined, and NaN for the lasso.

        They are the likelihood's for an estimator of your own that returns none.
        """
        return self._estimates.se

    @property
    def sensitivity(self) -> ndarray:
        """(N, N) the paper's d: mean squared change of post's fitted probability without pre."""
        return self._estimates.sensitivity

    @property
    def lr_statistic(self) -> ndarray:
        """(N, N) twice the loss of (penalised) log-likelihood without pre; NaN with no refits."""
        return self._estimates.lr_statistic

    @property
    def baseline(self) -> ndarray:
        """(N,) the log-odds of a spike at rest; zero unless they were fitted."""
        return self._estimates.baseline

    @property
    def status(self) -> ndarray:
        """(N,) text: "ok", or why the neuron's fit is flagged.

        The reasons are "separated", "on_bound", "not_identifiable", "not_converged" and
        "not_fitted".
        """
        return np.array(NAMES)[self._estimates.codes.diagonal()]

    @property
    def flagged(self) -> ndarray:
        """(N,) bool, per postsynaptic neuron: whether any of its weights is flagged."""
        return self._estimates.codes.diagonal() != OK

    @property
    def weight_flagged(self) -> ndarray:
        """(N, N) bool: the flagged weights. A silent or repeated input flags only its own."""
        return (self._estimates.codes != OK) & ~np.eye(self._observed.n_neurons, dtype=bool)

    def design(self, post: int) -> Design:
        """Return the regression data behind one neuron's fit.

        Parameters
        ----------
        post : int
            The neuron, counting from 0.

        Returns
        -------
        Design
        """
        # Asking for the regression counts as reading the fit, whose tables a study then makes.
        post = checks.integer("post", post, 0, len(self.weights) - 1)
        return self._observed.covariates.design(post)

    def select(
        self, epsilon: float | None = None, *, selector: "Selector | str | None" = None
    ) -> ndarray:
        """Return the graph of the paper's rule, d > epsilon, or that of another selector.

        Parameters
        ----------
        epsilon : float, default 1e-4
            The threshold on `sensitivity`, between 0 and 1.
        selector : str or Selector, optional
            In place of `epsilon`: a name such as "auto", an object from `simstudy.selectors`, or
            your own.

        Returns
        -------
        ndarray of bool
            (N, N), indexed [pre, post]: the selected pairs. If the selector leaves some
            undecided, it is a masked array, in which they are masked.

        Examples
        --------
        >>> import simstudy
        >>> fit = simstudy.fit(simstudy.simulate([[0, 3], [0, 0]], 20_000))
        >>> fit.select(selector="bic").astype(int).tolist()
        [[0, 1], [0, 0]]
        """
        if selector is None:
            epsilon = USUAL_EPSILON if epsilon is None else epsilon
            return (self.sensitivity > checks.number("epsilon", epsilon, 0, 1)) & self.pairs
        if epsilon is not None:
            raise InputError("Give select an epsilon or a selector, not both.")
        chosen: Selector = by_name("selector", selector) if isinstance(selector, str) else selector
        if capabilities_of(chosen).needs == "refits" and not self._observed.analysis.refit:
            raise InputError(f"The {name_of(chosen)} selector needs a fit with refit=True.")
        copy = Fit(self._observed, lambda: self._estimates, self.rng, self._posts, self.work)
        return _graph_of(assess(chosen, copy, scored=False))

    def __repr__(self) -> str:
        return f"<Fit of {self._observed.n_neurons} neurons over {self.n_bins:,} bins>"


@runtime_checkable
class Selector(Protocol):
    """Any object with a method `select`, which turns a fit into a graph.

    It need not inherit from this class. It may also have a `name` for the tables, and declare
    what it needs as ``capabilities = Capabilities(...)``.

    Examples
    --------
    >>> import simstudy
    >>> class LargeWeights:
    ...     def select(self, fit):
    ...         return abs(fit.weights) > 1
    >>> fit = simstudy.fit(simstudy.simulate([[0, 3], [0, 0]], 20_000))
    >>> fit.select(selector=LargeWeights()).astype(int).tolist()
    [[0, 1], [0, 0]]
    """

    def select(self, fit: Fit) -> ArrayLike:
        """Return the selected pairs.

        Parameters
        ----------
        fit : Fit
            The estimates and the spikes.

        Returns
        -------
        array_like of bool
            (N, N), indexed [pre, post]. The diagonal is ignored. In a masked array, the masked
            pairs are undecided.

        Raises
        ------
        NotApplicable
            If the selector is not meant for these spikes.
        """
        ...


@runtime_checkable
class ScoringSelector(Selector, Protocol):
    """A `Selector` that also ranks the pairs, with a method `score`."""

    def score(self, fit: Fit) -> ArrayLike:
        """Return how sure each connection is. It is called after `select`.

        Parameters
        ----------
        fit : Fit
            The same that `select` was given.

        Returns
        -------
        array_like of float
            (N, N), indexed [pre, post]. Higher is surer.
        """
        ...


class FullSelector(ABC):
    """A base for selectors whose graph, score and other evidence come from one piece of work.

    A subclass writes `assess`, and inherits `select` and `score`.

    Examples
    --------
    >>> import simstudy
    >>> class LargeWeights(FullSelector):
    ...     def assess(self, fit):
    ...         size = abs(fit.weights)
    ...         return Evidence(selected=size > 1, score=size)
    >>> fit = simstudy.fit(simstudy.simulate([[0, 3], [0, 0]], 20_000))
    >>> LargeWeights().select(fit).astype(int).tolist()
    [[0, 1], [0, 0]]
    """

    @abstractmethod
    def assess(self, fit: Fit) -> Evidence:
        """Return all that the selector has to say of a fit.

        Parameters
        ----------
        fit : Fit
            The estimates and the spikes.

        Returns
        -------
        Evidence
            With at least `selected` and `score`.
        """

    def select(self, fit: Fit) -> ndarray:
        """Return the selected pairs, (N, N) bool, with any undecided ones masked."""
        return _graph_of(self.assess(fit))

    def score(self, fit: Fit) -> ndarray:
        """Return the (N, N) scores, of which higher is surer."""
        return np.asanyarray(self.assess(fit).score)


def name_of(stage: object) -> str:
    """Return what the tables call an object, a function or a class."""
    name = getattr(stage, "name", None) or getattr(stage, "__name__", None)
    return name if isinstance(name, str) else type(stage).__name__


def assess(selector: Selector, fit: Fit, scored: bool = True) -> Evidence:
    """Apply any selector, and return its checked evidence. Ask for a score only if `scored`.

    Its `selected` is a plain array, which is false for the pairs that are `undecided`. That is
    None if there are none. A masked score becomes NaN.
    """
    pairs = fit.pairs
    if isinstance(selector, FullSelector) and not _overrides_select_or_score(type(selector)):
        evidence = selector.assess(fit)
    else:
        evidence = Evidence(np.array(selector.select(fit), subok=True))
        if scored and isinstance(selector, ScoringSelector):
            evidence = replace(evidence, score=np.asanyarray(selector.score(fit)))
    name = type(selector).__name__
    _check_matrix(f"{name}.select", evidence.selected, "bool", pairs.shape)
    _check_matrix(f"{name}.score", evidence.score, "numeric", pairs.shape)
    _check_matrix(f"{name}.assess, as undecided,", evidence.undecided, "bool", pairs.shape)

    undecided = np.ma.getmaskarray(evidence.selected) & pairs
    if evidence.undecided is not None:
        undecided |= evidence.undecided & pairs
    score = evidence.score
    if isinstance(score, np.ma.MaskedArray):
        score = np.ma.filled(score.astype(float), np.nan)
    return replace(
        evidence,
        selected=np.asarray(evidence.selected) & pairs & ~undecided,
        score=None if score is None else np.asarray(score),
        undecided=undecided if undecided.any() else None,
    )


def _graph_of(evidence: Evidence) -> ndarray:
    """Return the selected pairs, as a masked array if some are undecided."""
    if evidence.undecided is None or not evidence.undecided.any():
        return evidence.selected
    return np.ma.masked_array(evidence.selected, evidence.undecided)


def _overrides_select_or_score(subclass: type[FullSelector]) -> bool:
    """Return whether the subclass has its own `select` or `score`, which must then be called."""
    return subclass.select != FullSelector.select or subclass.score != FullSelector.score


def _check_matrix(method: str, matrix: ndarray | None, kind: str, shape: tuple[int, ...]) -> None:
    """Raise unless what a selector's `method` gave, if anything, has this kind and shape."""
    if matrix is None:
        return
    if matrix.shape != shape or matrix.dtype.kind not in _DTYPE_KINDS[kind]:
        raise ValueError(
            f"{method} must return a {kind} array of shape {shape}, "
            f"not {matrix.dtype} of shape {matrix.shape}."
        )


def coefficients(fit: Fit, post: int, design: Design) -> ndarray:
    """Return a neuron's estimates, in the order of its design's columns."""
    inputs = np.delete(fit.weights[:, post], post)
    n_columns = design.z.shape[1]
    return np.append(inputs, fit.baseline[post])[:n_columns]


def shared(fit: Fit, key: Hashable, compute: Callable[[], T]) -> T:
    """Return `compute()`. On one sample, a tuned selector's candidates make it once for each key.

    So candidates that differ only in a threshold cost no more than one. Do not change the result.
    """
    if fit._memo is None:
        return compute()
    if key not in fit._memo:
        fit._memo[key] = compute()
    return fit._memo[key]


def fitted_posts(fit: Fit) -> list[int]:
    """Return the postsynaptic neurons that were fitted."""
    return np.flatnonzero(fit.pairs.any(axis=0)).tolist()
