"""Which neurons share an electrode, and which units a spike sorter makes of them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy import ndarray

ELECTRODE_SIZE = "electrode_size"  # the key under `observe`


@dataclass(frozen=True, eq=False, kw_only=True)
class Electrodes:
    """The units of a simulated recording, and the electrodes that they are on.

    Units count from 0: first the observed neurons, then the units that splitting adds.

    Attributes
    ----------
    neuron, electrode : ndarray of shape (units,)
        The neuron behind each unit, and its electrode.
    names : tuple of str or None
        The name of each unit's electrode, or None if methods are not told of electrodes.
    moves : dict of ndarray
        For each fault that moves or copies spikes and is on, rows of (from unit, to unit).
    has_dead_time : bool
        Whether `observe.dead_time_ms` is on.
    """

    neuron: ndarray
    electrode: ndarray
    names: tuple[str, ...] | None
    moves: dict[str, ndarray]
    has_dead_time: bool

    @classmethod
    def of(cls, n_neurons: int, faults: Mapping[str, float]) -> "Electrodes":
        """Lay out the units, given the values of the keys under `observe`.

        On each electrode, `doubled` strikes the first two neurons, `split` the last, and
        `split_bursts` the last but one. So they do not meet if it has four or more.
        """
        size = int(faults.get(ELECTRODE_SIZE) or n_neurons)
        first = np.arange(0, n_neurons, size)
        last = np.minimum(first + size, n_neurons) - 1
        last_but_one = np.maximum(last - 1, first)

        moves = {}
        if faults.get("doubled"):
            with_neighbour = first[first < last]
            moves["doubled"] = np.column_stack([with_neighbour, with_neighbour + 1])
        neuron = np.arange(n_neurons)
        for key, split_neurons in (("split", last), ("split_bursts", last_but_one)):
            if faults.get(key):
                added_units = len(neuron) + np.arange(len(split_neurons))
                moves[key] = np.column_stack([split_neurons, added_units])
                neuron = np.concatenate([neuron, split_neurons])

        electrode = neuron // size
        return cls(
            neuron=neuron,
            electrode=electrode,
            names=tuple(str(index + 1) for index in electrode)
            if faults.get(ELECTRODE_SIZE)
            else None,
            moves=moves,
            has_dead_time=bool(faults.get("dead_time_ms")),
        )

    @property
    def n_neurons(self) -> int:
        return int(self.neuron.max()) + 1

    @property
    def n_units(self) -> int:
        return len(self.neuron)

    @property
    def neighbours(self) -> ndarray:
        """(units, units) bool: the pairs of one electrode."""
        same_electrode = self.electrode[:, None] == self.electrode
        return same_electrode & ~np.eye(self.n_units, dtype=bool)

    @property
    def distorted(self) -> ndarray:
        """(units, units) bool: the pairs whose correlogram has an artefact."""
        distorted = np.zeros((self.n_units, self.n_units), bool)
        if self.has_dead_time:
            distorted |= self.neighbours
        for rows in self.moves.values():
            from_units, to_units = rows.T
            distorted[from_units, to_units] = True
            distorted[to_units, from_units] = True
        return distorted
