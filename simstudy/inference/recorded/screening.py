"""Which units a model can be fitted to."""

from simstudy.recordings.spikes import Spikes


def screen(spikes: Spikes, min_spikes: int) -> tuple[list[str], list[int]]:
    """Each unit's status, and the units to fit.

    The first of several identical units stands for them all: left out, their effect on the
    others would be put down to something else.
    """
    statuses: list[str] = []
    first_with: dict[bytes, int] = {}
    for unit, train in enumerate(spikes.trains):
        if len(train) < min_spikes:
            statuses.append("too_few_spikes" if len(train) else "silent")
        elif spikes.n_bins - len(train) < min_spikes:
            statuses.append("always_firing")
        else:
            statuses.append("ok")
            if (first := first_with.setdefault(train.tobytes(), unit)) != unit:
                statuses[first] = statuses[unit] = "identical"
    return statuses, list(first_with.values())
