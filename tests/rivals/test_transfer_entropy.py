from collections import Counter, defaultdict
from itertools import permutations
from math import log

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from literal import sample
from rasters import evidence_of, independent, rasters
from scipy.stats import chi2
from statsmodels.stats.multitest import multipletests

from simstudy.methods.rivals.transfer_entropy import SPARSE
from simstudy.selectors import NotApplicable, TransferEntropy


def literal_g(pre, post, lags):
    words = [
        (post[t], tuple(post[t - lags : t]), tuple(pre[t - lags : t]))
        for t in range(lags, len(post))
    ]
    c_u = Counter(u for _, u, _ in words)
    c_uv = Counter((u, v) for _, u, v in words)
    c_au = Counter((a, u) for a, u, _ in words)
    return 2 * sum(
        count * log(count * c_u[u] / (c_uv[u, v] * c_au[a, u]))
        for (a, u, v), count in Counter(words).items()
    )


def literal_degrees_of_freedom(pre, post, lags):
    rows, columns = defaultdict(set), defaultdict(set)
    for t in range(lags, len(post)):
        rows[tuple(post[t - lags : t])].add(tuple(pre[t - lags : t]))
        columns[tuple(post[t - lags : t])].add(post[t])
    return sum((len(rows[past]) - 1) * (len(columns[past]) - 1) for past in rows)


@given(rasters(max_neurons=3), st.sampled_from([1, 2, 3, 6]))
def test_it_is_the_literal_test(spikes, lags):
    assume(len(spikes) > lags)
    evidence = evidence_of(TransferEntropy(lags=lags), spikes)
    for pre, post in permutations(range(spikes.shape[1]), 2):
        pair = (spikes[:, pre].tolist(), spikes[:, post].tolist(), lags)
        g, degrees = literal_g(*pair), literal_degrees_of_freedom(*pair)
        p_value = chi2.sf(g, degrees) if degrees else 1
        assert evidence.score[pre, post] == pytest.approx(g, abs=1e-9)
        assert evidence.columns["p_value"][pre, post] == pytest.approx(p_value, abs=1e-6)
        assert evidence.selected[pre, post] == (p_value <= 0.05)


@pytest.mark.parametrize("rare", [False, True])
def test_it_agrees_with_pyinform(rare):
    pyinform = pytest.importorskip("pyinform")
    spikes = independent(20_000, 5, 0.01) if rare else sample("s1", 5000)
    bits = evidence_of(TransferEntropy(), spikes).columns["transfer_entropy_bits"]
    for pre, post in permutations(range(5), 2):
        reference = pyinform.transfer_entropy(spikes[:, pre], spikes[:, post], k=1)
        assert bits[pre, post] == pytest.approx(reference, abs=1e-12)


@pytest.mark.parametrize("lags", [1, 2])
def test_it_keeps_its_level_on_independent_neurons(lags):
    evidence = evidence_of(TransferEntropy(lags=lags), independent(3000, 40, 0.4))
    n_pairs = 40 * 39
    se = np.sqrt(0.05 * 0.95 / n_pairs)
    assert abs(evidence.selected.sum() / n_pairs - 0.05) < 3 * se
    assert not evidence.warnings


def test_more_lags_still_find_a_connection_among_rare_spikes():
    spikes = independent(100_000, 8, 0.01)
    answered = np.random.default_rng(1).random(len(spikes) - 3) < 0.06
    spikes[3:, 1] |= spikes[:-3, 0] & answered
    evidence = evidence_of(TransferEntropy(lags=4), spikes)
    assert chi2.sf(evidence.score[0, 1], 16 * 15) > 0.5  # as if every past occurred
    assert np.argwhere(evidence.selected).tolist() == [[0, 1]]


def test_the_correction_is_over_all_pairs():
    evidence = evidence_of(TransferEntropy(correction="bh"), sample("s4", 3000))
    pairs = ~np.eye(20, dtype=bool)
    reference = multipletests(evidence.columns["p_value"][pairs], 0.05, "fdr_bh")[0]
    assert reference.any()
    np.testing.assert_array_equal(evidence.selected[pairs], reference)


def test_it_warns_of_too_few_counts():
    assert evidence_of(TransferEntropy(), independent(3000, 3, 0.01)).warnings == (SPARSE,)


def test_it_does_not_apply_to_a_sample_that_is_all_past():
    with pytest.raises(NotApplicable, match=r"selector\.lags"):
        evidence_of(TransferEntropy(lags=3), independent(3, 2, 0.5))
