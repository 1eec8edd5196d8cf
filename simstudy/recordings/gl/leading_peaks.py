"""Find the sharp peak that may come just before a dip in a cross-correlogram.

An excitatory synapse gives a peak, and the target's refractory period then a dip. The dip may fit
one of the response shapes better than the peak does, and the pair would be called inhibitory. So
the peak is looked for too, in the raw counts: a model of inhibition bends its background to it.
"""

import numpy as np
from numpy import ndarray

from simstudy.methods.lag_counts import signed_root
from simstudy.recordings.gl.lags import Lags

BRIEF_TAU_MS = 1.0  # a shape that decays at least this fast can be a peak
CORE_SHARE = 0.3  # a shape's core is the lags at which it has over this share of its height
FLANK_MS = 4.0  # a core is compared with so many lags before it
FLANK_BINS = 2  # and with at least so many
MIN_Z = 4.0  # of a significant peak
MAX_GAP_MS = 3.0  # between a peak and its dip


class LeadingPeaks:
    """Tests the brief response shapes for a peak. The lags are grouped as in `Lags`."""

    def __init__(self, lags: Lags) -> None:
        is_brief = lags.taus_ms <= max(BRIEF_TAU_MS, lags.taus_ms.min())
        self._peak_shapes = np.flatnonzero(is_brief & (lags.rises_ms == 0))

        # Whether a peak's core ends shortly before a shape's core begins: [shape, peak].
        in_core = lags.responses > CORE_SHARE
        start_ms = lags.edges[in_core.argmax(axis=1)] * lags.bin_ms
        stop_ms = lags.edges[lags.n_cells - in_core[:, ::-1].argmax(axis=1)] * lags.bin_ms
        gap_ms = start_ms[:, None] - stop_ms[self._peak_shapes]
        self._comes_before = (gap_ms >= 0) & (gap_ms <= MAX_GAP_MS)

        # 1 in each peak's core, and in the flank before it: [lag, peak], with negative lags too.
        self._cores = np.zeros((len(lags.centres_ms), len(self._peak_shapes)))
        self._cores[lags.onward(1)] = in_core[self._peak_shapes].T
        ms_before_core = lags.centres_ms[self._cores.argmax(axis=0)] - lags.centres_ms[:, None]
        flank_ms = max(FLANK_MS, FLANK_BINS * lags.bin_ms)
        self._flanks = ((ms_before_core > 0) & (ms_before_core <= flank_ms)).astype(float)

    def before(self, shapes: ndarray, counts: ndarray, widths: ndarray) -> ndarray:
        """For each pair's response shape, return an earlier one with a significant peak, or -1.

        `counts` are the pairs' raw correlograms, and `widths` the bins that each count covers.
        """
        core_width, flank_width = widths @ self._cores, widths @ self._flanks
        is_testable = self._comes_before[shapes] & (core_width > 0) & (flank_width > 0)
        # Without a peak, the core has this share of the spikes in core and flank.
        share = np.where(is_testable, core_width / np.maximum(core_width + flank_width, 1), 0.5)
        z = is_testable * signed_root(counts @ self._cores, counts @ self._flanks, share)
        return np.where(z.max(axis=1) > MIN_Z, self._peak_shapes[z.argmax(axis=1)], -1)
