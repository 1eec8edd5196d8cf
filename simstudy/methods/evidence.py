"""All that a selector has to say about one set of spikes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from numpy import ndarray

from simstudy.methods.trains import SpikeTrains


class PairFit(NamedTuple):
    """A model's account of one cross-correlogram, in spikes per cell of lags (post after pre).

    Attributes
    ----------
    edges_ms : ndarray
        The edges of the cells, from negative to positive lags.
    spikes : ndarray
        The spikes that the model counts in each cell.
    background : ndarray
        The number that it expects without a connection from pre to post.
    fitted : ndarray
        The number that it expects with the connection.
    """

    edges_ms: ndarray
    spikes: ndarray
    background: ndarray
    fitted: ndarray


@dataclass(frozen=True)
class Evidence:
    """What a `FullSelector` returns: the graph, and whatever else it knows.

    Matrices are (N, N), indexed [pre, post]. Only `selected` is required.

    Attributes
    ----------
    selected : ndarray of bool
        The selected pairs.
    score : ndarray, optional
        How sure each connection is. Higher is surer.
    weights : ndarray, optional
        The selector's own estimates, if it does not go by those of the fit.
    columns : mapping of str to ndarray, optional
        More matrices for a recording's table of edges, such as se, p_value and status.
    unit_status : sequence of str, optional
        For each unit, "ok" or why it is flagged.
    baseline : ndarray, optional
        (N, 2): each unit's log-odds at rest, and their standard error.
    probability : callable, optional
        Given a unit and other spikes of the same units, it returns that unit's chance to fire in
        each of the last bins: all of them, unless the model needs the first ones as its past.
    warnings : tuple of str, optional
        What the reader of a recording's results should be told.
    pair_fit : callable, optional
        Given pre and post, it returns their `PairFit`, or None if they were not fitted.

    Examples
    --------
    >>> import numpy as np
    >>> p_values = np.array([[1.0, 0.001], [0.4, 1.0]])
    >>> evidence = Evidence(p_values < 0.05, score=-p_values, columns={"p_value": p_values})
    >>> evidence.selected.tolist()
    [[False, True], [False, False]]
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
