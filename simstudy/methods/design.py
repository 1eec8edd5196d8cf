"""One neuron's regression problem."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray


@dataclass(slots=True)
class Design:
    """Distinct covariate rows: `z[r]` occurred in `trials[r]` bins, with `spikes[r]` spikes.

    The columns are the other neurons in order, then a column of ones if a baseline is fitted.
    Rows of zeros say nothing about the weights and are left out; `n_bins` still counts them.
    """

    padded: tuple[ndarray, ndarray, ndarray]  # z.T, spikes and trials, as the kernels take them
    n_rows: int
    n_inputs: int
    n_bins: int

    @property
    def z(self) -> ndarray:
        return self.padded[0][:, : self.n_rows].T

    @property
    def spikes(self) -> ndarray:
        return self.padded[1][: self.n_rows]

    @property
    def trials(self) -> ndarray:
        return self.padded[2][: self.n_rows]

    def without(self, column: int | ndarray) -> "Design":
        z, spikes, trials = self.padded
        kept = np.delete(z, column, axis=0)
        n_inputs = self.n_inputs - np.size(column)
        return Design((kept, spikes, trials), self.n_rows, n_inputs, self.n_bins)

    def copy(self) -> "Design":
        z, spikes, trials = (array.copy() for array in self.padded)
        return Design((z, spikes, trials), self.n_rows, self.n_inputs, self.n_bins)
