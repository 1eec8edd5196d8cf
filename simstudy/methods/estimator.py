"""What an estimator is, and how one that only gives weights gets its errors and refits."""

from abc import ABC, abstractmethod
from typing import Protocol, runtime_checkable

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike

from simstudy._support import checks
from simstudy.methods import solver
from simstudy.methods.capabilities import capabilities_of
from simstudy.methods.design import Design
from simstudy.methods.neuron import NeuronFit, summarise
from simstudy.methods.status import NOT_IDENTIFIABLE, OK, WEIGHT

DEFAULT_BOUND = 50.0


def checked_bound(bound: object) -> float:
    return checks.number("estimator.bound", bound, 0, 1e6)


@runtime_checkable
class Estimator(Protocol):
    """A penalised one declares `capabilities = Capabilities(shrinks=True)`."""

    def estimate(self, design: Design) -> ArrayLike:
        """One weight per column of `design.z`."""
        ...


class FullEstimator(ABC):
    """An estimator that makes its own standard errors, refits and status, as the built-ins do."""

    @abstractmethod
    def fit_neuron(self, design: Design, refit: bool) -> NeuronFit:
        """Without `refit`, the rows of the reduced fits may be left at zero."""

    def estimate(self, design: Design) -> ndarray:
        return self.fit_neuron(design, False).statistics[WEIGHT]


def as_full(estimator: Estimator) -> FullEstimator:
    """A subclass that overrides `estimate` means that to be used."""
    if isinstance(estimator, FullEstimator) and type(estimator).estimate is FullEstimator.estimate:
        return estimator
    return _Completed(estimator)


class _Completed(FullEstimator):
    def __init__(self, estimator: Estimator) -> None:
        self._estimator = estimator

    def _weights(self, design: Design) -> ndarray:
        width = design.z.shape[1]
        weights = np.array(self._estimator.estimate(design.copy()) if width else [], dtype=float)
        if weights.shape != (width,) or not np.isfinite(weights).all():
            raise ValueError(
                f"{type(self._estimator).__name__}.estimate must return {width} finite weights, "
                f"not {np.array2string(weights, threshold=8)}."
            )
        return weights

    def fit_neuron(self, design: Design, refit: bool) -> NeuronFit:
        def without(j: int) -> tuple[ndarray, float]:
            reduced = np.insert(self._weights(design.without(j)), j, 0.0)
            return reduced, solver.local_model(design, reduced).loss

        weights = self._weights(design)
        loss = solver.local_model(design, weights).loss
        statistics = summarise(design, weights, loss, without if refit else None)
        if capabilities_of(self._estimator).shrinks:
            return NeuronFit(statistics, OK if solver.is_identifiable(design) else NOT_IDENTIFIABLE)
        plain = solver.fit_likelihood(*design.padded, design.n_inputs, DEFAULT_BOUND, 0.0, False)
        return NeuronFit(statistics, plain[1])
