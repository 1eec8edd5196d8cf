"""Which units are close enough for a spike sorter to mix them up."""

import re
from collections.abc import Sequence

import numpy as np
from numpy import ndarray

NEAR_UM = 100.0  # one cell's spikes are hardly seen on sites that lie farther apart
_WITH_DEPTH = re.compile(r"(.+)@(-?\d+(?:\.\d+)?)")  # a shank and a depth on it: 0@600


def numbers_and_apart(electrodes: Sequence[str]) -> tuple[ndarray, ndarray]:
    """Return the number of each unit's electrode or shank, and which pairs are known to be apart.

    An unknown electrode is "", and gets the number -1.
    """
    matches = list(map(_WITH_DEPTH.fullmatch, electrodes))
    names = np.array([m[1] if m else name for m, name in zip(matches, electrodes, strict=True)])
    depths = np.array([float(match[2]) if match else np.nan for match in matches])
    numbers = np.where(names == "", -1, np.unique(names, return_inverse=True)[1])
    differ = (numbers[:, None] != numbers) | (abs(depths[:, None] - depths) > NEAR_UM)
    return numbers, differ & (numbers[:, None] >= 0) & (numbers >= 0)
