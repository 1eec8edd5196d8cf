"""The lags at which pairs are compared, and the synaptic responses that are tried on them."""

import math
from dataclasses import dataclass

import numpy as np

from simstudy.methods.gl.settings import LeakyModel

TAUS_MS = (1.0, 2.0, 4.0, 8.0)
# Lags are pooled into cells, which are finest where a response can start.
FINE_CELL_MS = 0.5
CELL_GROWTH = 0.15  # past the longest delay, a cell's width as a share of its lag
TAIL_MS = 25.0  # how far the lags reach past the longest delay
MIN_CELLS = 8
DELAY_SCALE_MS = 3.0  # before any data, a delay d has prior weight 1 / (1 + d / scale)^2


@dataclass(frozen=True)
class Lags:
    """Cell c holds the lags from edges[c] to edges[c + 1] - 1, in bins. Cell 0 is lag 0."""

    bin_ms: float
    edges: np.ndarray
    delays: np.ndarray  # (responses,) in bins, whole or half
    taus_ms: np.ndarray  # (responses,)
    prior: np.ndarray  # (responses,) sums to 1

    @classmethod
    def of(cls, bin_ms: float, settings: LeakyModel) -> "Lags":
        fine = max(1, round(FINE_CELL_MS / bin_ms))
        if settings.delay_ms is None:
            longest = max(1, round(settings.max_delay_ms / bin_ms))
            # Binning smears a delay over two bins, which a delay of a half describes.
            step = fine if bin_ms < 1.5 * FINE_CELL_MS else 0.5
            delays = np.arange(min(fine, longest), longest + 0.1, step)
        else:
            delays = np.array([max(1.0, round(2 * settings.delay_ms / bin_ms) / 2)])
        if settings.tau_ms is None:
            # Time constants well under a bin all describe the same response.
            taus = [tau for tau in TAUS_MS if tau >= bin_ms / 2] or [bin_ms / 2]
        else:
            taus = [settings.tau_ms]

        edges = sorted({0, 1, *range(math.ceil(delays[-1]) + fine, 0, -fine)})
        reach = delays[-1] + max(TAIL_MS, 3 * max(taus)) / bin_ms
        while edges[-1] < reach or len(edges) <= MIN_CELLS:
            edges.append(edges[-1] + max(fine, int(CELL_GROWTH * edges[-1])))
        delay, tau = (grid.ravel() for grid in np.meshgrid(delays, taus, indexing="ij"))
        prior = (1 + delay * bin_ms / DELAY_SCALE_MS) ** -2.0
        return cls(bin_ms, np.array(edges), delay, tau, prior / prior.sum())

    @property
    def n_cells(self) -> int:
        return len(self.edges) - 1

    @property
    def centres_ms(self) -> np.ndarray:
        """The middle of each cell on the two-sided axis, from negative to positive lags."""
        one_side = (self.edges[:-1] + self.edges[1:] - 1) * self.bin_ms / 2
        return np.concatenate([-one_side[:0:-1], one_side])

    def pool(self, by_lag: np.ndarray) -> np.ndarray:
        """Sum the last axis within cells."""
        return np.add.reduceat(by_lag, self.edges[:-1], axis=-1)

    def leak(self, delay: np.ndarray, tau_ms: np.ndarray) -> np.ndarray:
        """exp(-(lag - delay) / tau) from the delay on, averaged in each cell: (len, cells).

        A delay between two bins gives the first of them a part of the full height.
        """
        lag, delay = np.arange(self.edges[-1]), delay[:, None]
        age_ms = np.maximum(lag - np.ceil(delay), 0) * self.bin_ms
        by_lag = np.clip(lag - delay + 1, 0, 1) * np.exp(-age_ms / tau_ms[:, None])
        return self.pool(by_lag) / np.diff(self.edges)

    @property
    def responses(self) -> np.ndarray:
        """Each candidate response on the two-sided axis: (responses, 2 cells - 1)."""
        return np.pad(self.leak(self.delays, self.taus_ms), ((0, 0), (self.n_cells - 1, 0)))
