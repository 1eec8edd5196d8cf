"""All that a selector has to say about one set of spikes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from numpy import ndarray

from simstudy.methods.trains import SpikeTrains


class PairFit(NamedTuple):
    """A model's account of one cross-correlogram, in spikes per cell of lags (post after pre)."""

    edges_ms: ndarray  # of the cells, from negative to positive lags
    spikes: ndarray  # those that the model counts
    background: ndarray  # expected without a connection from pre to post
    fitted: ndarray  # expected with it


@dataclass(frozen=True)
class Evidence:
    """Matrices are (N, N), indexed [pre, post]. Only `selected` is required.

    Attributes
    ----------
    score
        Higher is surer.
    weights
        The selector's own estimates, if it does not go by those of the fit.
    columns
        More matrices for a recording's table of edges, such as se, p_value and status.
    unit_status
        For each unit, "ok" or why it is flagged.
    baseline
        (N, 2): each unit's log-odds at rest, and their standard error.
    probability
        Given a unit and other spikes of the same units, its chance to fire in each of the last
        bins: all of them, unless the model needs the first ones as its past.
    pair_fit
        Given pre and post, their fitted correlogram, or None if they were not fitted.
    """

    selected: ndarray
    score: ndarray | None = None
    weights: ndarray | None = None
    columns: Mapping[str, ndarray] = field(default_factory=dict)
    unit_status: Sequence[str] | None = None
    baseline: ndarray | None = None
    probability: Callable[[int, SpikeTrains], ndarray] | None = None
    warnings: tuple[str, ...] = ()
    pair_fit: Callable[[int, int], PairFit | None] | None = None
