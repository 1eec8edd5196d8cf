"""The loops over spikes and bins. All times are bin indices, in increasing order."""

import numpy as np

from simstudy.compiled import kernel

FORGOTTEN = 30.0  # time constants after which a spike has left nothing
NEGLIGIBLE = 1e-14  # traces stop decaying here, which saves work and avoids subnormal numbers
NEVER = 2**62


@kernel
def leaky_trace(
    arrivals: np.ndarray, resets: np.ndarray, tau: float, bins: np.ndarray, out: np.ndarray
) -> None:
    """out[r] = sum of exp(-(t - a) / tau) over arrivals a with L < a <= t.

    Here t = bins[r], and L is the last reset before t.
    """
    decay = np.exp(-1 / tau)
    a, r, now, value = 0, 0, bins[0], 0.0
    event = now  # nothing but decay happens before this bin
    for row, t in enumerate(bins):
        if value > NEGLIGIBLE:
            value *= decay if t == now + 1 else np.exp((now - t) / tau)
        now = t
        if t >= event:
            while r < len(resets) and resets[r] < t:
                value = 0.0
                r += 1
            while a < len(arrivals) and arrivals[a] <= t:
                if r == 0 or arrivals[a] > resets[r - 1]:
                    value += 1.0 if arrivals[a] == t else np.exp((arrivals[a] - t) / tau)
                a += 1
            event = arrivals[a] if a < len(arrivals) else NEVER
            if r < len(resets):
                event = min(event, resets[r] + 1)
        out[row] = value


@kernel
def add_leaky_sum(drive: np.ndarray, resets: np.ndarray, tau: float, out: np.ndarray) -> None:
    """Add `leaky_trace` in every bin, for arrivals of total size drive[t] in bin t."""
    decay, value, r = np.exp(-1 / tau), 0.0, 0
    for t in range(len(out)):
        value = value * decay + drive[t]
        out[t] += value
        if r < len(resets) and resets[r] == t:
            value = 0.0
            r += 1
        elif abs(value) < NEGLIGIBLE:
            value = 0.0


@kernel
def spike_age(spikes: np.ndarray, bins: np.ndarray, oldest: int, out: np.ndarray) -> None:
    """Bins since the last spike before each of `bins`, up to `oldest`."""
    s = 0
    for row in range(len(bins)):
        while s < len(spikes) and spikes[s] < bins[row]:
            s += 1
        out[row] = min(bins[row] - spikes[s - 1], oldest) if s else oldest


@kernel
def first_spike_sums(
    times: np.ndarray, units: np.ndarray, post: np.ndarray, p: np.ndarray, out: np.ndarray
) -> None:
    """Follow each spike (time, unit) until the next spike of `post`, which resets its effect.

    out[unit, :, lag] gains the spikes of `post`, its probability p, and p squared.
    """
    n_lags, nxt = out.shape[2], 0
    for s in range(len(times)):
        t, unit = times[s], units[s]
        while nxt < len(post) and post[nxt] < t:
            nxt += 1
        length = min(n_lags, len(p) - t)
        if nxt < len(post) and post[nxt] - t < length:
            length = post[nxt] - t + 1
            out[unit, 0, length - 1] += 1
        window, first, second = p[t : t + length], out[unit, 1], out[unit, 2]
        for lag in range(length):
            first[lag] += window[lag]
            second[lag] += window[lag] * window[lag]
