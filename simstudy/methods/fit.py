"""The fit of a whole network, and the selectors that turn it into a graph."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol, runtime_checkable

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

USUAL_EPSILON = 1e-4


class Fit:
    """Matrices are (N, N), indexed [pre, post], with a zero diagonal; NaN where not fitted.

    Each selector and measure gets a Fit of its own, so nothing that it changes reaches another.
    In a study, the weights are estimated only once something asks for them.

    Attributes
    ----------
    work
        For a slow selector on a recording: `work.map` runs on threads, and `work.advance(share)`
        moves the progress bar.
    """

    def __init__(
        self,
        observed: Observed,
        estimates: Estimates | Callable[[], Estimates],
        seed: Seed = 0,
        posts: Sequence[int] | None = None,
        work: Work | None = None,
    ) -> None:
        self._observed, self._source, self._seed, self._posts = observed, estimates, seed, posts
        self.work = work or Work()

    @once
    def _estimates(self) -> Estimates:
        return self._source if isinstance(self._source, Estimates) else self._source().copy()

    @once
    def spikes(self) -> ndarray:
        """The observed raster, (memory + n_bins, N) of 0 and 1."""
        return self._observed.raster.copy()

    @once
    def trains(self) -> SpikeTrains:
        """The same as a sequence: for each neuron, the rows in which it fired."""
        return self._observed.trains.copy()

    @once
    def rng(self) -> np.random.Generator:
        """The method's own random numbers."""
        return np.random.default_rng(self._seed)

    @property
    def bin_ms(self) -> float:
        return self._observed.bin_ms

    @property
    def n_bins(self) -> int:
        """T, the number of scored bins."""
        return self._observed.n_bins

    @property
    def pairs(self) -> ndarray:
        """(N, N) bool: the off-diagonal pairs that are fitted."""
        pairs = ~np.eye(self._observed.n_neurons, dtype=bool)
        return pairs if self._posts is None else pairs & np.isin(range(len(pairs)), self._posts)

    @property
    def weights(self) -> ndarray:
        """The estimates. Do not trust those that `weight_flagged` marks."""
        return self._estimates.weights

    @property
    def se(self) -> ndarray:
        return self._estimates.se

    @property
    def sensitivity(self) -> ndarray:
        """The paper's d: the mean squared change of post's fitted probability without pre."""
        return self._estimates.sensitivity

    @property
    def lr_statistic(self) -> ndarray:
        """Twice the loss of (penalised) log-likelihood without pre."""
        return self._estimates.lr_statistic

    @property
    def baseline(self) -> ndarray:
        """(N,) log-odds of a spike at rest; zero unless it was fitted."""
        return self._estimates.baseline

    @property
    def status(self) -> ndarray:
        """(N,) text: "ok", or why the neuron's fit is flagged."""
        return np.array(NAMES)[self._estimates.codes.diagonal()]

    @property
    def flagged(self) -> ndarray:
        """(N,) bool, per postsynaptic neuron: whether any of its weights is flagged."""
        return self._estimates.codes.diagonal() != OK

    @property
    def weight_flagged(self) -> ndarray:
        """(N, N) bool. A silent or repeated input flags only its own weight."""
        return (self._estimates.codes != OK) & ~np.eye(self._observed.n_neurons, dtype=bool)

    def design(self, post: int) -> Design:
        """The data behind one neuron's fit, counting from 0."""
        # Asking for the regression counts as reading the fit, whose tables a study then makes.
        post = checks.integer("post", post, 0, len(self.weights) - 1)
        return self._observed.covariates.design(post)

    def select(
        self, epsilon: float | None = None, *, selector: "Selector | str | None" = None
    ) -> ndarray:
        """The (N, N) bool graph: d > epsilon (1e-4), or a selector's, by name or object."""
        if selector is None:
            epsilon = USUAL_EPSILON if epsilon is None else epsilon
            return (self.sensitivity > checks.number("epsilon", epsilon, 0, 1)) & self.pairs
        if epsilon is not None:
            raise InputError("Give select an epsilon or a selector, not both.")
        rule: Selector = by_name("selector", selector) if isinstance(selector, str) else selector
        if capabilities_of(rule).needs == "refits" and not self._observed.analysis.refit:
            raise InputError(f"The {name_of(rule)} selector needs a fit with refit=True.")
        own = Fit(self._observed, lambda: self._estimates, self.rng, self._posts, self.work)
        return assess(rule, own, scored=False).selected

    def __repr__(self) -> str:
        return f"<Fit of {self._observed.n_neurons} neurons over {self.n_bins:,} bins>"


@runtime_checkable
class Selector(Protocol):
    """It may also have a `name` for the tables, and declare its `capabilities`."""

    def select(self, fit: Fit) -> ArrayLike:
        """An (N, N) bool array, [pre, post]."""
        ...


@runtime_checkable
class ScoringSelector(Selector, Protocol):
    def score(self, fit: Fit) -> ArrayLike:
        """An (N, N) array in which higher is surer. It is called after `select`."""
        ...


class FullSelector(ABC):
    """A selector whose graph, score and more come from one piece of work."""

    @abstractmethod
    def assess(self, fit: Fit) -> Evidence:
        """With a score."""

    def select(self, fit: Fit) -> ndarray:
        return self.assess(fit).selected

    def score(self, fit: Fit) -> ndarray:
        return np.asarray(self.assess(fit).score)


def name_of(stage: object) -> str:
    """What the tables call an object, a function or a class."""
    name = getattr(stage, "name", None) or getattr(stage, "__name__", None)
    return name if isinstance(name, str) else type(stage).__name__


def assess(selector: Selector, fit: Fit, scored: bool = True) -> Evidence:
    """Apply any selector, and check what it returns."""
    kind, pairs = type(selector), fit.pairs
    # A subclass that overrides either method means that to be used.
    if isinstance(selector, FullSelector) and (
        (kind.select, type(selector).score) == (FullSelector.select, FullSelector.score)
    ):
        found = selector.assess(fit)
    else:
        found = Evidence(np.array(selector.select(fit)))
        if scored and isinstance(selector, ScoringSelector):
            found = replace(found, score=np.asarray(selector.score(fit)))
    for method, values, kinds, words in (
        ("select", found.selected, "b", "bool"),
        ("score", found.score, "biuf", "numeric"),
    ):
        if values is not None and (values.shape != pairs.shape or values.dtype.kind not in kinds):
            raise ValueError(
                f"{kind.__name__}.{method} must return a {words} array of shape {pairs.shape}, "
                f"not {values.dtype} of shape {values.shape}."
            )
    return replace(found, selected=found.selected & pairs)


def coefficients(fit: Fit, post: int, design: Design) -> ndarray:
    """A neuron's estimates, in the order of its design's columns."""
    return np.append(np.delete(fit.weights[:, post], post), fit.baseline[post])[: design.z.shape[1]]


def fitted_posts(fit: Fit) -> list[int]:
    return np.flatnonzero(fit.pairs.any(axis=0)).tolist()
