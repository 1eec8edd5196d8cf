from collections import Counter

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from literal import regression

from simstudy.methods.solver.covariates import Covariates
from simstudy.simulation.dynamics import Dynamics


def tally(z, spikes, trials):
    """Count the bins with each row and outcome, leaving out rows of zeros."""
    counts = Counter()
    for row, hits, n in zip(z, spikes, trials, strict=True):
        if row.any():
            key = tuple(f"{value:.9e}" for value in row)
            counts[key, 1] += hits
            counts[key, 0] += n - hits
    return +counts  # without the counts of zero


@given(
    seed=st.integers(0, 2**32),
    n=st.integers(2, 12),
    memory=st.integers(1, 60),
    rate=st.sampled_from([0.02, 0.5, 0.9]),
    tau=st.sampled_from([None, 3.0]),
    baseline=st.booleans(),
)
def test_merged_rows_hold_exactly_the_literal_covariates(seed, n, memory, rate, tau, baseline):
    spikes = (np.random.default_rng(seed).random((memory + 150, n)) < rate).astype(np.int8)
    dynamics = Dynamics.of(memory, "count" if tau is None else "spike", 2.0, tau)
    design = Covariates(spikes, dynamics, baseline).design(seed % n)
    z, y = regression(spikes, seed % n, memory, tau=tau)
    z = np.c_[z, np.ones(len(z))] if baseline else z
    assert tally(design.z, design.spikes, design.trials) == tally(z, y, np.ones(len(y)))
    assert design.z.any(axis=1).all()


def test_rows_survive_a_table_that_grows_and_counts_that_wrap_around():
    spikes = (np.random.default_rng(0).random((140_000, 3)) < [0.1, 0.6, 0.6]).astype(np.int8)
    design = Covariates(spikes, Dynamics(40)).design(0)
    assert design.n_rows > 64 << 3 and spikes[:, 1].sum() > 2**16
    z, y = regression(spikes[-3000:], 0, 40)
    head = Covariates(spikes[:-2960], Dynamics(40)).design(0)
    expected = tally(head.z, head.spikes, head.trials) + tally(z, y, np.ones(len(y)))
    assert tally(design.z, design.spikes, design.trials) == expected
