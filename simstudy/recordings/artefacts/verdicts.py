"""What is known of a spike sorter's mistakes, pair by pair."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

SOUND = 0
# Two degrees of doubt.
POSSIBLE_SPLIT = 1
LIKELY_SPLIT = 2
# From here on, the two units hold spikes of one cell, and the pair is not tested.
COUNTED_TWICE = 3
SPLIT_UNIT = 4
SPLIT_BURST = 5


@dataclass(frozen=True, eq=False)
class Verdicts:
    """The verdicts on all pairs. Matrices are (N, N), indexed [pre, post].

    Attributes
    ----------
    kind
        One of the codes above. A doubt applies to an excitatory connection, should one be found.
    trough
        SOUND, or the doubt that applies to an inhibitory connection.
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
        """Return the verdicts on `n` units whose pairs are all sound."""
        return cls(
            kind=np.zeros((n, n), np.int8),
            trough=np.zeros((n, n), np.int8),
            dead_ms=np.zeros((n, n)),
            only_gap=np.zeros((n, n), bool),
            plain_gap=np.zeros((n, n), bool),
        )

    @property
    def one_cell(self) -> np.ndarray:
        """Whether the two units of each pair hold spikes of one cell."""
        return self.kind >= COUNTED_TWICE

    def among(self, units: Sequence[int], n: int) -> "Verdicts":
        """Widen these verdicts, which are on `units`, to `n` units. The other pairs are sound."""
        widened = Verdicts.none(n)
        for name, matrix in vars(self).items():
            getattr(widened, name)[np.ix_(units, units)] = matrix
        return widened

    def of(self, units: Sequence[int] | np.ndarray) -> "Verdicts":
        """Return the verdicts on the pairs of some units."""
        block = np.ix_(np.asarray(units), np.asarray(units))
        return Verdicts(**{name: matrix[block] for name, matrix in vars(self).items()})
