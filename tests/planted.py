"""Selectors whose results are known, and means of a known function."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from simstudy.measures.paired import Values
from simstudy.selectors import NotApplicable
from simstudy.study.analysis import omissions
from simstudy.study.analysis.results import Means
from simstudy.study.design import Design, Key

# Half of the pairs are connected.
WEIGHTS = np.array([[0, 1, 0, 1], [0, 0, 1, 0], [1, 0, 0, -1], [0, 1, 0, 0]], float)


@dataclass
class Planted:
    """Knows the graph, but flips each pair with the chance `errs`."""

    errs: float = 0.0
    declines: float = 0.0  # the chance that it does not apply to a replica
    undecided: float = 0.0  # the chance that it leaves a pair open
    idle: float = 0.0  # changes nothing
    needs = "spikes"

    def select(self, fit):
        if fit.rng.random() < self.declines:
            raise NotApplicable("Not this one.")
        selected = ((WEIGHTS != 0) ^ (fit.rng.random(WEIGHTS.shape) < self.errs)) & fit.pairs
        return np.ma.masked_array(selected, fit.rng.random(WEIGHTS.shape) < self.undecided)


def means_of(function, noise, seed=0, levels=5, replicas=50, shared=False):
    """A grid over a, b and c. With `shared`, all values of c have the same random numbers."""
    values = tuple(np.linspace(-1, 1, levels).tolist())
    rows = pd.MultiIndex.from_product([values] * 3, names=list("abc")).to_frame(index=False)
    draws = np.random.default_rng(seed).normal(size=(replicas, len(rows)))
    draws = draws[:, rows.index // levels] if shared else draws
    by_replica = function(rows.a, rows.b, rows.c).to_numpy() + noise * replicas**0.5 * draws
    rows = rows.assign(**dict.fromkeys(omissions.AMOUNTS, 0), withheld="", caveat="")
    rows = rows.assign(value=by_replica.mean(axis=0), measure="own", tried=replicas)
    rows["comparable"] = rows["value"].notna()
    design = Design({name: Key(name, values) for name in "abc"})
    return Means("own", design, rows, Values(by_replica, np.zeros(by_replica.shape, bool)))
