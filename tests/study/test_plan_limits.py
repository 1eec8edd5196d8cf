"""Where a plan's answer stops holding: Theorem 2's bound, and targets that are lost again."""

import numpy as np
import pytest
from running import QUIET

import simstudy
from simstudy.study.plan.analytic import _span, theorem_bounds
from simstudy.study.plan.crossing import find, find_loss, length_at, place_of


def literal_bound(weights, baseline, i):
    inputs = [weight for weight in weights[:, i] if weight != 0]
    if not inputs:
        return np.nan
    u = np.linspace(sum(w for w in inputs if w < 0), sum(w for w in inputs if w > 0), 1001)
    slope = np.exp(-(baseline + u)) / (1 + np.exp(-(baseline + u))) ** 2
    return slope.min() * min(map(abs, inputs))


@pytest.mark.parametrize("seed", range(5))
def test_the_bound_is_the_theorems_formula(seed):
    rng = np.random.default_rng(seed)
    weights = 3 * rng.normal(size=(6, 6)) * (rng.random((6, 6)) < 0.3) * (1 - np.eye(6))
    baseline = rng.normal(size=6)
    expected = [literal_bound(weights, baseline[i], i) for i in range(6)]
    np.testing.assert_allclose(theorem_bounds(weights, baseline), expected)


@pytest.mark.slow
def test_the_plan_gives_the_bound_beside_the_limit(tmp_path):
    plan = simstudy.plan(*QUIET, "scenario=s1", "length=4e4", out=tmp_path)
    first = plan.tables["limits"].query("post == 1 and weight != 0")
    assert first["theorem_bound"].tolist() == pytest.approx([0.045] * len(first), abs=5e-4)
    assert first["limiting_d_high"].min() < 0.045 / 10
    assert "m_i" in (tmp_path / "report.html").read_text("utf-8")
    for table in plan.tables.values():
        for name in (column.removesuffix("_mcse") for column in table if "_mcse" in column):
            assert not (table[f"{name}_low"] > table[name]).any()
            assert not (table[f"{name}_high"] < table[name]).any()


def hump(first, last, seed):
    """A probe of a noisy measure that meets its goal between two lengths."""
    rng = np.random.default_rng(seed)

    def probe(places, precise):
        lengths = np.array([length_at(place) for place in places])
        error = np.full(len(places), 0.005 if precise else 0.01)
        excess = np.log(lengths / first) * np.log(last / lengths)
        return excess + error * rng.normal(size=len(places)), error

    return probe


@pytest.mark.parametrize(("first", "last"), [(3000, 40_000), (2500, 6000)])
def test_a_search_finds_both_ends_of_the_range(first, last):
    # The second range lies between two steps of the coarse search.
    for seed in range(10):
        probe = hump(first, last, seed)
        reached = find(probe, place_of(500), place_of(30), place_of(1e6))
        lost = find_loss(probe, place_of(reached.length), place_of(1e6))
        assert (reached.length, lost.length) == pytest.approx((first, last), rel=0.05)


def test_a_target_that_stays_met_is_not_said_to_be_lost():
    assert find_loss(hump(3000, 1e9, 0), place_of(3000), place_of(1e6)).length == np.inf


def test_theory_finds_both_ends_of_the_range():
    assert _span(lambda n: 300 <= n <= 900, True) == pytest.approx((300, 900), rel=0.005)
    assert _span(lambda n: n >= 300, True) == pytest.approx((300, np.inf), rel=0.005)


@pytest.mark.slow
def test_a_plan_says_the_range_of_a_target_that_is_lost_again(tmp_path):
    def near_600(replica):
        return -(np.log(replica.fit.n_bins / 600) ** 2) + 0.01 * replica.fit.rng.normal()

    settings = {"measures": {"near": near_600}, "target": {"near": ">-0.25"}, "replicas": 8}
    plan = simstudy.plan(*QUIET, selector="wald", out=tmp_path, **settings)
    row = plan.tables["targets"].iloc[0]
    expected = 600 * np.exp([-0.5, 0.5])
    assert [row["T_needed"], row["T_until"]] == pytest.approx(expected, rel=0.05)
    assert f"to {row['T_until']:,.0f}. A longer recording loses it" in plan.warnings[-1]
