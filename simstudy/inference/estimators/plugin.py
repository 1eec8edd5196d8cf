"""Turns a user's `estimate` method into a full fit, with refits and a status."""

from typing import Protocol

import numpy as np
from numpy import ndarray

from simstudy.inference.estimators.mle import MaximumLikelihood
from simstudy.inference.neuron import NeuronFit, summarise
from simstudy.inference.status import NOT_IDENTIFIABLE, OK
from simstudy.model.design import Design


class Estimator(Protocol):
    """What a user writes. Add `shrinks = True` if a penalty pulls the weights toward zero."""

    def estimate(self, design: Design) -> ndarray:
        """One weight per column of `design.z`."""
        ...


def fit_with(estimator: Estimator, design: Design, refit: bool) -> NeuronFit:
    from simstudy.inference.solver.local import is_identifiable, local_model

    def estimate(data: Design) -> ndarray:
        width = data.z.shape[1]
        weights = np.array(estimator.estimate(data) if width else [], dtype=float)
        if weights.shape != (width,) or not np.isfinite(weights).all():
            raise ValueError(
                f"{type(estimator).__name__}.estimate must return {width} finite weights, "
                f"not {np.array2string(weights, threshold=8)}."
            )
        return weights

    def without(j: int) -> tuple[ndarray, float]:
        reduced = np.insert(estimate(design.without(j)), j, 0.0)
        return reduced, local_model(design, reduced).loss

    weights = estimate(design)
    loss = local_model(design, weights).loss
    statistics = summarise(design, weights, loss, without if refit else None)
    if getattr(estimator, "shrinks", False):
        return NeuronFit(statistics, OK if is_identifiable(design) else NOT_IDENTIFIABLE)
    return NeuronFit(statistics, MaximumLikelihood()._fit_neuron(design, False).status)
