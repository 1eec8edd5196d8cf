"""The pairwise statistic of De Santis, Galves, Nappo and Piccioni (2022), on binned spikes."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from simstudy._support import checks
from simstudy.methods.capabilities import Capabilities
from simstudy.methods.evidence import Evidence
from simstudy.methods.fit import Fit, FullSelector
from simstudy.methods.rivals.coincidences import count_coincidences
from simstudy.methods.trains import without_repeats

MAX_SLOT_BINS = 10_000
RARE_SHARE = 0.25  # of the slots; where to draw this line is our choice

NOT_RARE = (
    f"De Santis's statistic needs spikes to be rare, but a neuron fires in over {RARE_SHARE:.0%} "
    "of the slots."
)
NEVER_TWICE = (
    "De Santis's statistic needs neurons that can fire in two slots in a row, but most never do. "
    "Use a larger selector.slot_bins, or a longer sample."
)
NOISY = (
    "For most pairs, the standard error of De Santis's statistic exceeds the smaller threshold, so "
    "many are selected by chance. Use larger thresholds, or a longer sample."
)


@dataclass
class DeSantis(FullSelector):
    """Select j → i if a spike of j changes the chance that i, which has just fired, fires again.

    This is the statistic of De Santis, Galves, Nappo and Piccioni (2022). Time is cut into slots.
    Among disjoint pairs of slots, i fires in the first in A of them, and in both in B. Among
    disjoint triples, i fires in the first and j in the second in C of them, and in D of those i
    fires in the third. The weight is D/C − B/A, and the score is its size. If A or C is 0, the pair
    is undecided.

    The paper derives its thresholds from bounds on the rate function. The defaults are not the
    paper's, but those of Figueiredo's adaptation to discrete time. We count over the whole sample.

    Parameters
    ----------
    excitation : float, default 0.1
        j excites i if the weight is at least this.
    inhibition : float, default 0.005
        j inhibits i if the weight is at most minus this.
    slot_bins : int, default 1
        The number of bins in a slot.

    Examples
    --------
    >>> import simstudy
    >>> fit = simstudy.fit(simstudy.simulate([[0, 3], [0, 0]], 20_000))
    >>> fit.select(selector=DeSantis(inhibition=0.1)).astype(int).tolist()
    [[0, 1], [0, 0]]
    """

    excitation: float = checks.field(0.1, checks.number, 0, 1)
    inhibition: float = checks.field(0.005, checks.number, 0, 1)
    slot_bins: int = checks.field(1, checks.integer, high=MAX_SLOT_BINS)

    name = "de_santis"
    capabilities = Capabilities(needs="spikes")

    def __post_init__(self) -> None:
        checks.all_fields(self, "selector.")

    def assess(self, fit: Fit) -> Evidence:
        """Return the graph and the undecided pairs, whose weight and score are NaN."""
        n_slots = fit.trains.n_bins // self.slot_bins
        slots = [without_repeats(train // self.slot_bins) for train in fit.trains.trains]

        n_pairs = n_slots // 2
        first, second = _by_place(slots, group_size=2, n_groups=n_pairs)
        a = np.array([len(groups) for groups in first])
        b = np.array([len(groups) for groups in _in_both(first, second)])

        n_triples = n_slots // 3
        first, second, third = _by_place(slots, group_size=3, n_groups=n_triples)
        c = count_coincidences(second, first, n_triples)[0]
        d = count_coincidences(second, _in_both(first, third), n_triples)[0]

        with np.errstate(invalid="ignore", divide="ignore"):  # 0 / 0 leaves a pair undecided
            weights = np.where(fit.pairs, d / c - b / a, 0.0)
            se = np.sqrt(b / a * (1 - b / a) / c)  # of D/C, for a pair that is not connected
        undecided = np.isnan(weights)

        warnings = []
        if max(len(train) for train in slots) > RARE_SHARE * n_slots:
            warnings.append(NOT_RARE)
        if _most(b == 0):
            warnings.append(NEVER_TWICE)
        if _most(se[fit.pairs & ~undecided] > min(self.excitation, self.inhibition)):
            warnings.append(NOISY)
        return Evidence(
            selected=(weights >= self.excitation) | (weights <= -self.inhibition),
            score=abs(weights),
            weights=weights,
            undecided=undecided,
            warnings=tuple(warnings),
        )


def _most(is_true: ndarray) -> bool:
    """Return whether more than half of the entries are true."""
    return bool(is_true.sum() > len(is_true) / 2)


def _by_place(slots: list[ndarray], group_size: int, n_groups: int) -> list[list[ndarray]]:
    """Cut time into groups of slots. Return [place][neuron]: the groups in which it fires there."""
    by_place: list[list[ndarray]] = [[] for _ in range(group_size)]
    for train in slots:
        groups, places = np.divmod(train[train < group_size * n_groups], group_size)
        for place in range(group_size):
            by_place[place].append(groups[places == place])
    return by_place


def _in_both(first: list[ndarray], second: list[ndarray]) -> list[ndarray]:
    """Return, for each neuron, the groups that it has in both lists."""
    return [np.intersect1d(*both, assume_unique=True) for both in zip(first, second, strict=True)]
