"""Counting the lags between spikes. Times are whole ticks."""

from numpy import ndarray

from simstudy._support.compiled import kernel

UNIT_BITS = 20  # an event is its tick shifted by these, plus its unit
_UNIT = (1 << UNIT_BITS) - 1


@kernel
def group_by_unit(events: ndarray, starts: ndarray, places: ndarray) -> None:
    """Fill `places` with where each unit's events are, from `starts[unit]`, which is advanced."""
    for place in range(len(events)):
        unit = events[place] & _UNIT
        places[starts[unit]] = place
        starts[unit] += 1


@kernel
def lags_after(events: ndarray, places: ndarray, cell_of: ndarray, counts: ndarray) -> None:
    """Add to `counts[cell_of[lag], unit]` the sorted `events` that follow those at `places`."""
    for place in places:
        now = events[place] >> UNIT_BITS
        for later in range(place + 1, len(events)):
            lag = (events[later] >> UNIT_BITS) - now
            if lag >= len(cell_of):
                break
            counts[cell_of[lag], events[later] & _UNIT] += 1


@kernel
def pair_lags(pre: ndarray, post: ndarray, counts: ndarray) -> None:
    """Add each lag of `post` after `pre` to `counts`, whose middle entry is lag 0."""
    reach, i, first = len(counts) // 2, 0, 0
    while i < len(pre) and first < len(post):
        lag = post[first] - pre[i]
        if abs(lag) <= reach:
            for j in range(first, len(post)):
                if post[j] - pre[i] > reach:
                    break
                counts[post[j] - pre[i] + reach] += 1
        # Without a branch, which could not be predicted.
        first += lag < -reach
        i += lag >= -reach
