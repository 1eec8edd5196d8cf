"""The loops over spikes and bins. All times are bin indices, in increasing order.

A reset is a bin after which a unit forgets its inputs. The last bin is always one.
"""

import numpy as np
from numpy import ndarray

from simstudy._support.compiled import kernel
from simstudy._support.simd.elementary import exp
from simstudy._support.simd.vector import PAD, if_positive, item, load_wide, store, zeros_wide

NEGLIGIBLE = 1e-14  # traces stop decaying here, which avoids subnormal numbers
LAGS_AT_ONCE = 3 * PAD  # their sums stay in registers


@kernel
def count_up_to(events: ndarray, bins: ndarray) -> ndarray:
    """How many of the events lie at or before each bin."""
    counts, seen = np.empty(len(bins), np.int64), 0
    for row in range(len(bins)):
        while seen < len(events) and events[seen] <= bins[row]:
            seen += 1
        counts[row] = seen
    return counts


@kernel
def leaky_counts(counts: ndarray, decay: float, stretches: ndarray, out: ndarray) -> None:
    """out[t] = sum of counts[s] * decay ** (t - s - 1) over the earlier bins s of t's stretch."""
    for k in range(len(stretches)):
        value = 0.0
        for t in range(stretches[k, 0], stretches[k, 1]):
            out[t] = value
            value = value * decay + counts[t] if value > NEGLIGIBLE else counts[t]


@kernel
def running_sums(kept: ndarray, added: ndarray, out: ndarray) -> None:
    """out[:, k] = kept[:, k] * out[:, k - 1] + added[k]."""
    for m in range(len(out)):
        value = 0.0
        for k in range(len(added)):
            out[m, k] = value = kept[m, k] * value + added[k]


@kernel
def write_history(
    runs: ndarray, heights: ndarray, fading: ndarray, recovery: ndarray, out: ndarray
) -> None:
    """The log-odds that a unit's own spikes set. `out` needs PAD spare values.

    Row k of `runs` is a start, a stop and the age at that start. Its bin start + i gets
    recovery[age + i] + heights[:, k] @ fading[:, i]. `recovery` ends in PAD equal values.
    """
    for k in range(len(runs)):
        start, age = runs[k, 0], runs[k, 2]
        for i in range(0, runs[k, 1] - start, PAD):
            value = load_wide(recovery, min(age + i, len(recovery) - PAD))
            for m in range(len(heights)):
                value += load_wide(fading, (m, i)) * item(heights, (m, k))
            store(out, start + i, value)


@kernel
def add_response(arrivals: ndarray, resets: ndarray, response: ndarray, out: ndarray) -> None:
    """Add `response` from each arrival on, up to the next reset. Both arrays need PAD spares."""
    lag = np.arange(len(response)).astype(np.float32)
    r = 0
    for t in arrivals:
        while resets[r] < t:
            r += 1
        length = np.float32(resets[r] + 1 - t)
        for i in range(0, min(len(response) - PAD, len(out) - PAD - t), PAD):
            part = if_positive(length - load_wide(lag, i), load_wide(response, i), zeros_wide(out))
            store(out, t + i, load_wide(out, t + i) + part)


@kernel
def add_response_at(
    arrivals: ndarray, response: ndarray, bins: ndarray, since: ndarray, out: ndarray
) -> None:
    """The same at some `bins` only. since[row] is the last reset before bins[row]."""
    first = 0
    for t in arrivals:
        while first < len(bins) and bins[first] < t:
            first += 1
        for row in range(first, len(bins)):
            if bins[row] - t >= len(response) or since[row] >= t:
                break
            out[row] += response[bins[row] - t]


@kernel
def to_probability(log_odds: ndarray, slopes: ndarray, traces: ndarray) -> None:
    """Replace the log-odds by expit(log_odds + slopes @ traces)."""
    for t in range(0, traces.shape[1], PAD):
        value = load_wide(log_odds, t)
        for m in range(len(traces)):
            value += load_wide(traces, (m, t)) * item(slopes, m)
        store(log_odds, t, 1.0 / (1.0 + exp(0.0 - value)))


@kernel
def lag_counts(
    events: ndarray, post: ndarray, firsts: ndarray, stops: ndarray, out: ndarray
) -> None:
    """out[unit, lag] counts the spikes post[k] that follow events[firsts[k]:stops[k]].

    An event is its unit and the last 16 bits of its bin, which is all that a lag needs.
    """
    for k in range(len(post)):
        for event in events[firsts[k] : stops[k]]:
            out[event >> np.uint32(16), np.uint16(post[k] - event)] += 1


@kernel
def sums_to_reset(
    arrivals: ndarray, resets: ndarray, post: ndarray, p: ndarray, out: ndarray
) -> None:
    """Follow each arrival up to the next reset. out[:, lag] gains the spikes, p and its square."""
    lag = np.arange(out.shape[1]).astype(np.float32)
    r = s = 0
    for t in arrivals:
        while resets[r] < t:
            r += 1
        while s < len(post) and post[s] < t:
            s += 1
        if s < len(post) and post[s] == resets[r] and post[s] - t < len(lag):
            out[0, post[s] - t] += 1
        length = np.float32(resets[r] + 1 - t)
        for i in range(0, len(lag), PAD):
            part = if_positive(length - load_wide(lag, i), load_wide(p, t + i), zeros_wide(p))
            store(out, (1, i), load_wide(out, (1, i)) + part)
            store(out, (2, i), load_wide(out, (2, i)) + part * part)


@kernel
def window_sums(
    offsets: ndarray, bounds: ndarray, block: int, p: ndarray, lengths: ndarray, out: ndarray
) -> None:
    """out[unit, :, lag] gains p[t + lag] and its square, for its spikes t with lag < lengths[t].

    The spikes come by blocks of bins, whose p stays in the cache: those of unit u in block b are
    b * block + offsets[bounds[b, u]:bounds[b, u + 1]].
    """
    lags = np.arange(out.shape[2]).astype(np.float32)
    zero, sink = zeros_wide(p), np.empty(PAD, np.float32)
    for b in range(len(bounds)):
        # Reading a block in order brings it into the cache much faster than the jumps below.
        fetched = zero
        for t in range(b * block, min((b + 1) * block, len(lengths)), PAD):
            fetched += load_wide(p, t) + np.float32(item(lengths, t))
        store(sink, 0, fetched)
        for at in range(0, out.shape[2], LAGS_AT_ONCE):
            at1, at2 = at + PAD, at + 2 * PAD
            lag0, lag1, lag2 = load_wide(lags, at), load_wide(lags, at1), load_wide(lags, at2)
            for unit in range(len(out)):
                sum0 = sum1 = sum2 = square0 = square1 = square2 = zero
                for s in range(bounds[b, unit], bounds[b, unit + 1]):
                    t = b * block + item(offsets, s)
                    length = np.float32(item(lengths, t))
                    p0 = if_positive(length - lag0, load_wide(p, t + at), zero)
                    p1 = if_positive(length - lag1, load_wide(p, t + at1), zero)
                    p2 = if_positive(length - lag2, load_wide(p, t + at2), zero)
                    sum0, square0 = sum0 + p0, square0 + p0 * p0
                    sum1, square1 = sum1 + p1, square1 + p1 * p1
                    sum2, square2 = sum2 + p2, square2 + p2 * p2
                store(out, (unit, 0, at), load_wide(out, (unit, 0, at)) + sum0)
                store(out, (unit, 0, at1), load_wide(out, (unit, 0, at1)) + sum1)
                store(out, (unit, 0, at2), load_wide(out, (unit, 0, at2)) + sum2)
                store(out, (unit, 1, at), load_wide(out, (unit, 1, at)) + square0)
                store(out, (unit, 1, at1), load_wide(out, (unit, 1, at1)) + square1)
                store(out, (unit, 1, at2), load_wide(out, (unit, 1, at2)) + square2)
