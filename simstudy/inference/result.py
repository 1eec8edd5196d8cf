"""The fit of a whole network."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy import ndarray

from simstudy import checks
from simstudy.errors import InputError
from simstudy.inference.status import NAMES, NOT_FITTED, OK
from simstudy.model.design import Design

if TYPE_CHECKING:
    from simstudy.model.covariates import Sample


@dataclass(frozen=True, eq=False)
class Fit:
    """Matrices are (N, N), indexed [pre, post], with a zero diagonal; NaN where not fitted.

    Attributes
    ----------
    weights, se
        The estimates and their standard errors. Do not trust them in a flagged column.
    sensitivity
        The paper's d: the mean squared change of post's fitted probability without pre.
    lr_statistic
        Twice the loss of (penalised) log-likelihood without pre.
    baseline
        (N,) log-odds of a spike at rest; zero unless it was fitted.
    """

    weights: ndarray
    se: ndarray
    sensitivity: ndarray
    lr_statistic: ndarray
    baseline: ndarray
    _codes: ndarray = field(repr=False)
    _sample: "Sample" = field(repr=False)

    @property
    def n_bins(self) -> int:
        """T, the number of scored bins."""
        return self._sample.n_bins

    @property
    def status(self) -> ndarray:
        """(N,) text: "ok", or why the neuron's fit is flagged."""
        return np.array(NAMES)[self._codes]

    @property
    def flagged(self) -> ndarray:
        """(N,) bool, per postsynaptic neuron."""
        return self._codes != OK

    @property
    def pairs(self) -> ndarray:
        """(N, N) bool: the off-diagonal pairs that were fitted."""
        return ~np.eye(len(self._codes), dtype=bool) & (self._codes != NOT_FITTED)

    def design(self, post: int) -> Design:
        """The data behind one neuron's fit, counting from 0."""
        return self._sample.design(checks.integer("post", post, 0, len(self._codes) - 1))

    def select(self, epsilon: float | None = None, *, selector: Any = None) -> ndarray:
        """The (N, N) bool graph: d > epsilon (1e-4), or a selector's, by name or object."""
        from simstudy.selectors import Sensitivity, _by_name

        if selector is None:
            selector = Sensitivity() if epsilon is None else Sensitivity(epsilon)
        elif epsilon is not None:
            raise InputError("Give select an epsilon or a selector, not both.")
        elif isinstance(selector, str):
            selector = _by_name(selector)
        if (
            getattr(selector, "_needs_refit", False)
            and np.isnan(self.lr_statistic[self.pairs]).any()
        ):
            raise InputError(f"The {selector.name} selector needs a fit with refit=True.")
        selected = np.asarray(selector.select(self))
        if selected.shape != self.weights.shape or selected.dtype != bool:
            raise ValueError(
                f"{type(selector).__name__}.select must return a bool array of shape "
                f"{self.weights.shape}, not {selected.dtype} of shape {selected.shape}."
            )
        return selected & self.pairs


def coefficients(fit: Fit, post: int) -> ndarray:
    """A neuron's estimates, in the order of its design's columns."""
    inputs = np.delete(fit.weights[:, post], post)
    return np.append(inputs, fit.baseline[post]) if fit._sample.baseline else inputs


def fitted_posts(fit: Fit) -> list[int]:
    return np.flatnonzero(fit._codes != NOT_FITTED).tolist()
