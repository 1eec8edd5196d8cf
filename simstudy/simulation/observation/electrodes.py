"""Which neurons share an electrode, and which units a sorter makes of them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy import ndarray

SIZE = "electrode_size"


@dataclass(frozen=True, eq=False)
class Electrodes:
    """Units count from 0: first the observed neurons, then the units that splitting adds.

    Attributes
    ----------
    neuron, electrode
        Of each unit.
    names
        What methods are told of each unit's electrode, or None.
    moves
        For each fault that is on, rows of a unit and the unit that gets spikes of it.
    blind
        Whether there is a dead time.
    """

    neuron: ndarray
    electrode: ndarray
    names: tuple[str, ...] | None
    moves: dict[str, ndarray]
    blind: bool

    @classmethod
    def of(cls, n_neurons: int, amounts: Mapping[str, float]) -> "Electrodes":
        """Each fault strikes other neurons of an electrode, if that has four or more."""
        size = int(amounts.get(SIZE) or n_neurons)
        first = np.arange(0, n_neurons, size)
        last = np.minimum(first + size, n_neurons) - 1
        neuron, moves = np.arange(n_neurons), {}
        if amounts.get("doubled"):
            moves["doubled"] = np.c_[first, first + 1][first < last]
        for name, struck in (("split", last), ("split_bursts", np.maximum(last - 1, first))):
            if amounts.get(name):
                moves[name] = np.c_[struck, len(neuron) + np.arange(len(struck))]
                neuron = np.r_[neuron, struck]
        names = tuple(str(one + 1) for one in neuron // size) if amounts.get(SIZE) else None
        return cls(neuron, neuron // size, names, moves, bool(amounts.get("dead_time_ms")))

    @property
    def neighbours(self) -> ndarray:
        """(units, units) bool: the pairs of one electrode."""
        same = self.electrode[:, None] == self.electrode
        return same & ~np.eye(len(same), dtype=bool)

    @property
    def distorted(self) -> ndarray:
        """(units, units) bool: the pairs whose correlogram has an artefact."""
        pairs = self.neighbours & self.blind
        for one, other in (rows.T for rows in self.moves.values()):
            pairs[one, other] = pairs[other, one] = True
        return pairs
