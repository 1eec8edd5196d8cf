"""What is known of a spike sorter's mistakes, pair by pair."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

# From COUNTED_TWICE on, the two units hold spikes of one cell, and the pair is not tested.
SOUND, POSSIBLE_SPLIT, LIKELY_SPLIT, COUNTED_TWICE, SPLIT_UNIT, SPLIT_BURST = range(6)


@dataclass(frozen=True, eq=False)
class Verdicts:
    """Matrices are (N, N), indexed [pre, post].

    Attributes
    ----------
    kind
        One of the codes above. The two doubts say what excitation would be, were it found.
    trough
        SOUND or one of those doubts, for inhibition.
    dead_ms
        The sorter sees no two spikes of the pair that are closer than this; 0 if it does.
    only_gap
        Whether the correlogram shows nothing but that dead time.
    plain_gap
        Whether the pair's own counts show the dead time, which then looks like inhibition.
    """

    kind: np.ndarray
    trough: np.ndarray
    dead_ms: np.ndarray
    only_gap: np.ndarray
    plain_gap: np.ndarray

    @classmethod
    def none(cls, n: int) -> "Verdicts":
        return cls(*(np.zeros((n, n), kind) for kind in (np.int8, np.int8, float, bool, bool)))

    @property
    def one_cell(self) -> np.ndarray:
        return self.kind >= COUNTED_TWICE

    def among(self, units: Sequence[int], n: int) -> "Verdicts":
        """These are of `units` among `n`. The other pairs are sound."""
        every = Verdicts.none(n)
        for name, matrix in vars(self).items():
            getattr(every, name)[np.ix_(units, units)] = matrix
        return every

    def of(self, units: Sequence[int] | np.ndarray) -> "Verdicts":
        block = np.ix_(np.asarray(units), np.asarray(units))
        return Verdicts(*(matrix[block] for matrix in vars(self).values()))
