"""Which responses enter each neuron's model."""

import numpy as np
from numpy import ndarray
from scipy.special import expit

from simstudy.methods.multiplicity import reject
from simstudy.recordings.gl.neuron import Input
from simstudy.recordings.gl.pairs import Pairs

INPUT_FDR = 0.1  # whatever level the user selects at
MAX_INPUTS = 60
FAINT = 0.02  # of its peak: a response starts here


def inputs_of(pairs: Pairs, excluded: ndarray) -> list[tuple[Input, ...]]:
    """Each unit's `excluded` partners, and then its surest inputs.

    Those partners are no connections, but they predict its spikes. Left to the population
    terms, that would make every other unit look inhibitory.
    """
    found: list[list[Input]] = [[] for _ in excluded]

    def add(pre: int, post: int, by_cell: ndarray) -> None:
        response = pairs.lags.spread(by_cell.astype(np.float32))
        if start := int(np.argmax(np.abs(response) > FAINT * np.abs(response).max())):
            found[post].append(Input(pre, start, response[start:]))

    pre, post = np.nonzero(excluded & ~np.eye(len(excluded), dtype=bool))
    fired, trials, offset = (one[:, pairs.onward(0)] for one in pairs.counts.two_sided(pre, post))
    ratios = np.log((fired + 0.5) / (trials * expit(offset) + 0.5))
    ratios[:, 0] = 0
    for row, ratio in enumerate(ratios):
        add(pre[row], post[row], ratio)

    log_p = pairs.log_p.ravel()
    rows = np.flatnonzero(reject(np.exp(np.minimum(log_p, 0)), INPUT_FDR, "bh"))
    for row in rows[np.argsort(log_p[rows], kind="stable")]:
        at = divmod(row, len(pairs))
        add(pairs.pre[at], pairs.post[at], pairs.response[at])
    return [tuple(inputs[:MAX_INPUTS]) for inputs in found]
