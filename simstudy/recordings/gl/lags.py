"""The lags at which pairs are compared, and the synaptic responses that are tried on them."""

import math
from dataclasses import dataclass

import numpy as np

from simstudy._support.caching import once
from simstudy.recordings.gl.options import GlOptions

TAUS_MS = (1.0, 2.0, 4.0, 8.0)
RISES_MS = (2.0, 4.0)  # besides a sudden onset
# Lags are pooled into cells, which are finest where a response can start.
FINE_CELL_MS, FINE_UP_TO_MS = 0.5, 6.0
CELL_MS = 1.0
CELL_GROWTH = 0.35  # past the longest delay, a cell's width as a share of how far past
TAIL_MS = 23.0  # how far the lags reach past the longest delay
MIN_CELLS = 8


@dataclass(frozen=True)
class Lags:
    """Cell c holds the lags from edges[c] to edges[c + 1] - 1, in bins. Cell 0 is lag 0.

    A response climbs in a straight line over its rise, peaks at its delay, and then decays.
    """

    bin_ms: float
    edges: np.ndarray
    delays: np.ndarray  # (responses,) in bins, whole or half
    rises_ms: np.ndarray  # (responses,)
    taus_ms: np.ndarray  # (responses,)

    @classmethod
    def of(cls, bin_ms: float, settings: GlOptions) -> "Lags":
        fine, usual = (max(1, round(ms / bin_ms)) for ms in (FINE_CELL_MS, CELL_MS))
        fixed = settings.delay_ms
        longest = max(1, math.ceil((settings.max_delay_ms if fixed is None else fixed) / bin_ms))
        edges = [0, 1]
        while edges[-1] <= longest:
            edges.append(edges[-1] + (fine if edges[-1] * bin_ms <= FINE_UP_TO_MS else usual))
        peaks = np.array(edges[1:-1], float)
        # Time constants well under a bin all describe the same response.
        taus = [tau for tau in TAUS_MS if tau >= bin_ms / 2] or [bin_ms / 2]
        taus = taus if settings.tau_ms is None else [settings.tau_ms]
        if fixed is None:
            # Binning smears a delay over two bins, which a delay of a half describes.
            early = peaks[1:][peaks[1:] <= max(2, FINE_UP_TO_MS / bin_ms)]
            sudden = [*peaks, *(early - 0.5 if bin_ms > 1.5 * FINE_CELL_MS else ())]
            shapes = [(delay, 0.0, tau) for delay in sudden for tau in taus]
            shapes += [
                (delay, rise, tau)
                for delay in peaks
                for rise in RISES_MS
                for tau in taus
                if 2 * bin_ms <= rise < delay * bin_ms and (tau >= rise / 2 or len(taus) == 1)
            ]
        else:
            shapes = [(max(1.0, round(2 * fixed / bin_ms) / 2), 0.0, tau) for tau in taus]

        reach = longest + round(max(TAIL_MS, 2.5 * max(taus)) / bin_ms)
        while edges[-1] < reach or len(edges) <= MIN_CELLS:
            width = usual + math.ceil(CELL_GROWTH * (edges[-1] - longest))
            edges.append(reach if 0 < reach - edges[-1] < 1.5 * width else edges[-1] + width)
        return cls(bin_ms, np.array(edges), *np.array(sorted(shapes)).T)

    @property
    def n_cells(self) -> int:
        return len(self.edges) - 1

    @property
    def n_lags(self) -> int:
        return int(self.edges[-1])

    @once
    def centres_ms(self) -> np.ndarray:
        """The middle of each cell on the two-sided axis, from negative to positive lags."""
        one_side = (self.edges[:-1] + self.edges[1:] - 1) * self.bin_ms / 2
        return np.concatenate([-one_side[:0:-1], one_side])

    def pool(self, by_lag: np.ndarray) -> np.ndarray:
        """Sum the last axis within cells."""
        return np.add.reduceat(by_lag[..., : self.n_lags], self.edges[:-1], axis=-1)

    def mean(self, by_lag: np.ndarray) -> np.ndarray:
        return self.pool(by_lag) / np.diff(self.edges)

    def spread(self, by_cell: np.ndarray) -> np.ndarray:
        """Give each lag the value of its cell."""
        return np.repeat(by_cell, np.diff(self.edges), axis=-1)

    @once
    def responses(self) -> np.ndarray:
        """Each candidate response with a peak of 1, from lag 0 up: (responses, cells).

        A delay between two bins gives the first of them a part of the full height.
        """
        lag, delay = np.arange(self.n_lags), self.delays[:, None]
        climbed = 1 + (lag - delay) / np.maximum(self.rises_ms[:, None] / self.bin_ms, 1)
        age_ms = np.maximum(lag - np.ceil(delay), 0) * self.bin_ms
        return self.mean(climbed.clip(0, 1) * np.exp(-age_ms / self.taus_ms[:, None]))
