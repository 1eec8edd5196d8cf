from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from running import run

from simstudy._support.errors import InputError
from simstudy.networks import Blocks, Random, Ring, ScaleFree, SmallWorld

seeds = st.integers(0, 99)


def draw(family, seed):
    return family.draw(np.random.default_rng(seed))


@given(st.integers(2, 15), st.floats(0, 1), st.floats(0, 1), st.booleans(), seeds)
def test_a_random_network_follows_its_recipe(size, density, share, dale, seed):
    recipe = {"size": size, "excitatory_share": share, "dale": dale}
    weights = draw(Random(density=density, **recipe), seed)
    count = round(density * size * (size - 1))
    assert np.count_nonzero(weights) == count and not weights.diagonal().any()
    if dale:
        assert not ((weights > 0).any(axis=1) & (weights < 0).any(axis=1)).any()
    else:
        assert (weights == 4).sum() == round(share * count)
    assert weights[draw(Random(density=density / 2, **recipe), seed) != 0].all()


@given(st.integers(5, 20), st.integers(1, 2), st.floats(0, 1), seeds)
def test_a_small_world_keeps_the_rings_out_degree(size, neighbours, rewire, seed):
    gap = abs(np.arange(size) - np.arange(size)[:, None])
    near = (gap > 0) & (np.minimum(gap, size - gap) <= neighbours)
    np.testing.assert_array_equal(draw(Ring(size=size, neighbours=neighbours), seed) != 0, near)
    moved = draw(SmallWorld(size=size, neighbours=neighbours, rewire=rewire), seed) != 0
    assert (moved.sum(axis=1) == 2 * neighbours).all() and not moved.diagonal().any()


def test_the_share_of_connections_that_move_is_rewire():
    kept = (draw(SmallWorld(size=500, rewire=0.3), 0) != 0)[draw(Ring(size=500), 0) != 0]
    assert kept.mean() == pytest.approx(0.7, abs=4 * np.sqrt(0.21 / 2000))


def test_a_scale_free_network_has_the_degrees_of_preferential_attachment():
    linked = draw(ScaleFree(size=2000, links=2), 0) != 0
    degree = linked.sum(axis=0) + linked.sum(axis=1)
    assert linked.sum() == 2 * 1998 and not (linked & linked.T).any()
    for k in (3, 5, 10):  # P(degree >= k) = m (m + 1) / (k (k + 1))
        expected = 6 / (k * (k + 1))
        assert (degree >= k).mean() == pytest.approx(expected, abs=4 * np.sqrt(expected / 2000))


def test_blocks_have_their_two_densities():
    linked = draw(Blocks(size=30, blocks=3, within=0.5, between=0.1), 0) != 0
    same = np.kron(np.eye(3), np.ones((10, 10))) > 0
    assert linked[same].sum() == 135 and linked[~same].sum() == 60


@pytest.mark.parametrize("distribution", ["lognormal", "gamma", "uniform"])
def test_weights_have_the_mean_and_spread_that_were_asked_for(distribution):
    weights = draw(Random(size=300, distribution=distribution, spread=0.4), 0)
    np.testing.assert_array_equal(np.sign(weights), np.sign(draw(Random(size=300), 0)))
    for values, mean in ((weights[weights > 0], 4), (weights[weights < 0], -1)):
        assert values.mean() == pytest.approx(mean, rel=0.02)
        assert values.std() == pytest.approx(0.4 * abs(mean), rel=0.05)


@pytest.mark.slow
def test_with_redraw_the_error_is_the_spread_over_independent_runs(tmp_path):
    settings = ("scenario=random", "scenario.size=4", "T=3000", "epsilon=1e-3", "replicas=12")
    settings += ("scenario.distribution=lognormal", "scenario.spread=1", "scenario.scale=0.25")
    redrawn = run(tmp_path / "redrawn", "-m", "seed=range(60)", "scenario.redraw=true", *settings)
    for table, name in (("identification", "correct"), ("accuracy", "coverage")):
        rows = redrawn.tables[table]
        stated = np.sqrt((rows[f"{name}_mcse"] ** 2).mean())
        # The spread of 60 runs is itself known to 1 / sqrt(2 * 59) = 9%.
        assert rows[name].std() / stated == pytest.approx(1, abs=0.28)
    first, second = (redrawn.sample(seed=0, replica=k).weights for k in (0, 1))
    assert (first != second).any() and redrawn.mse["weight"].isna().all()


def test_a_subclass_with_another_default_keeps_the_check():
    @dataclass(kw_only=True)
    class Sparse(Random):
        density: float = 0.1

    assert Sparse(density="1e-2").density == 0.01
    with pytest.raises(InputError, match=r"scenario\.density"):
        Sparse(density=2)
