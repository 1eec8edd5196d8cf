"""A study of one's own objects, against a plain loop over its samples."""

import threading

import numpy as np
import pandas as pd
import pytest
from plugins import LagOne, LeastSquares, Markov, Ring
from running import run, tables
from sklearn.metrics import average_precision_score, roc_auc_score

import simstudy

OWN = {"scenario": Ring(), "generator": Markov(), "T": 400, "replicas": 8}
PAIRS = ~np.eye(4, dtype=bool)


def assert_mean(row, name, values):
    assert row[name] == pytest.approx(np.mean(values))
    assert row[f"{name}_mcse"] == pytest.approx(pd.Series(values).sem(), abs=1e-12)


@pytest.mark.slow
def test_the_tables_are_a_plain_loop_over_the_samples(tmp_path):
    measures = {
        "total": lambda replica: replica.weights.sum(),
        "found": lambda replica: replica.selected.sum() + replica.fit.weights[0, 1],
    }
    study = run(tmp_path, **OWN, selector=[LagOne(), "lrt"], measures=measures)
    samples = [study.sample(T=400, replica=k) for k in range(8)]
    fits = [simstudy.fit(sample.spikes) for sample in samples]
    truths = [sample.weights[PAIRS] != 0 for sample in samples]
    assert samples[0].spikes.shape == (450, 4) and (fits[0].spikes == samples[0].spikes).all()
    for k, selector in enumerate([LagOne(), simstudy.selectors.LikelihoodRatio()]):
        graphs = [fit.select(selector=selector) for fit in fits]
        scores = [selector.score(fit)[PAIRS] for fit in fits]
        row, own = study.identification.iloc[k], study.tables["measures"].iloc[k]
        assert_mean(row, "correct", np.mean(np.array(graphs)[:, PAIRS] == truths, axis=1))
        assert_mean(row, "roc_auc", list(map(roc_auc_score, truths, scores)))
        assert_mean(row, "pr_auc", list(map(average_precision_score, truths, scores)))
        assert_mean(own, "total", [sample.weights.sum() for sample in samples])
        assert_mean(
            own, "found", [g.sum() + f.weights[0, 1] for g, f in zip(graphs, fits, strict=True)]
        )
    assert study.by_replica["total"].nunique() == 8
    assert study.plot("identification").axes and study.plot("total").axes

    again = simstudy.load(tmp_path)
    np.testing.assert_array_equal(again.sample(replica=3).spikes, samples[3].spikes)


@pytest.mark.slow
@pytest.mark.parametrize("backend", [{"name": "local", "workers": "processes"}, "dask"])
def test_objects_that_no_worker_could_import_give_the_same_tables(tmp_path, backend):
    limit = 0.2

    class Coin:
        def select(self, fit):
            return fit.rng.random(fit.pairs.shape) < limit

    settings = {
        **OWN,
        "selector": Coin(),
        "measures": {"n": lambda replica: replica.selected.sum()},
    }
    study = run(tmp_path / "threads", **settings)
    run(tmp_path / "other", **settings, backend=backend, n_jobs=2)
    assert tables(tmp_path / "other") == tables(tmp_path / "threads")
    coins = [np.random.default_rng(study.sample(replica=k).seed("Coin")) for k in range(8)]
    expected = [(coin.random((4, 4)) < limit)[PAIRS].sum() for coin in coins]
    assert study.by_replica["n"].tolist() == expected


@pytest.mark.slow
def test_keywords_and_objects_mean_what_overrides_do(tmp_path):
    overrides = ("scenario=ring", "scenario.size=6", "scenario.redraw=true", "model.memory=5")
    overrides += ("estimator=firth", "selector=[lrt_bh,sensitivity]", "T=[200,300]", "replicas=3")
    run(tmp_path / "text", *overrides)
    run(
        tmp_path / "objects",
        scenarios={"ring": simstudy.networks.Ring(size=6)},
        estimator=simstudy.estimators.Firth(),
        selector=[simstudy.selectors.LikelihoodRatio(correction="bh"), "sensitivity"],
        model={"memory": np.int64(5)},
        T=np.array([200, 300]),
        replicas=3,
    )
    run(tmp_path / "again", "-cd", str(tmp_path / "objects"), "-cn", "config")
    text, objects = tables(tmp_path / "text"), tables(tmp_path / "objects")
    assert objects == tables(tmp_path / "again")
    assert all(text[name] == objects[name] for name in text if name != "cells.csv")


@pytest.mark.slow
def test_matrices_and_objects_can_be_listed_and_swept(tmp_path):
    pair = [[0, 2], [-1, 0]]
    sweep = {"generator": ["chain", Markov()], "model.memory": range(2, 4)}
    study = run(tmp_path, scenario=[pair, "s1", np.transpose(pair)], sweep=sweep, T=200, replicas=2)
    assert study.distance["scenario"].unique().tolist() == ["matrix", "s1", "matrix_2"]
    assert study.distance["generator"].unique().tolist() == ["chain", "Markov"]
    with pytest.raises(simstudy.InputError, match="Say which generator"):
        study.sample(scenario="matrix_2")
    sample = study.sample(scenario="matrix_2", generator="Markov", **{"model.memory": 3})
    assert sample.weights.tolist() == [[0, -1], [2, 0]] and len(sample.spikes) == 203


class Vandal:
    """Writes into all that it is given."""

    def select(self, fit):
        for array in (fit.weights, fit.se, fit.sensitivity, fit.lr_statistic, fit.spikes):
            array[:] = 0
        fit.design(0).z[:] = 0
        fit.trains[0][:] = 0
        return fit.weights > 0

    def estimate(self, design):
        weights = LeastSquares().estimate(design)
        design.z[:] = 0
        return weights

    def __call__(self, replica):
        replica.weights[:], replica.selected[:] = 0, False
        return self.select(replica.fit).sum()


@pytest.mark.slow
def test_a_method_that_writes_into_its_fit_harms_no_other(tmp_path):
    others = {"selector": [LagOne(), "lrt", "sensitivity"], "estimator": ["mle"]}
    total = {
        "total": lambda replica: (
            replica.weights.sum() + replica.selected.sum() + replica.fit.weights.sum()
        )
    }
    alone = run(tmp_path / "alone", **OWN, **others, measures=total)
    vandals = {key: [Vandal(), *value] for key, value in others.items()}
    beside = run(tmp_path / "beside", **OWN, **vandals, measures={"vandal": Vandal(), **total})
    for name in ("mse", "identification", "measures"):
        table = beside.tables[name]
        kept = table[~table.isin(["Vandal"]).any(axis=1)].reset_index(drop=True)
        pd.testing.assert_frame_equal(kept[alone.tables[name].columns], alone.tables[name])


@pytest.mark.slow
def test_a_failure_is_one_methods_alone_and_it_does_not_rank_first(tmp_path):
    class Picky:
        def select(self, fit):
            if fit.spikes[-1, 0]:
                raise ZeroDivisionError
            return np.roll(np.eye(4, dtype=bool), 1, axis=1)  # the truth

    def fragile(replica):
        return 1 / (replica.index % 4)

    with pytest.warns(RuntimeWarning, match="the selector Picky failed in"):
        study = run(tmp_path / "both", **OWN, selector=[Picky(), "wald"], measures=[fragile])
    alone = run(tmp_path / "alone", **OWN, selector="wald")
    failed = sum(study.sample(replica=k).spikes[-1, 0] for k in range(8))
    picky, wald = (study.identification.iloc[k] for k in range(2))
    assert 0 < failed == picky["n_failed"] == 8 - picky["n_replicas"] and picky["correct"] == 1
    pd.testing.assert_series_equal(wald, alone.identification.iloc[0], check_names=False)
    pd.testing.assert_frame_equal(study.mse, alone.mse)
    ranking = study.tables["ranking"]
    assert wald["correct"] < 1 and ranking["selector"].tolist() == ["wald", "Picky"]
    assert "failed on" in ranking["note"][1] and not study.complete
    assert study.tables["measures"]["fragile_n_failed"][1] == 2
    assert set(study.tables["failures"]["stage"]) == {"selector", "measure"}


@pytest.mark.slow
def test_an_estimator_that_fails_takes_only_the_methods_that_read_it(tmp_path):
    class Broken:
        def estimate(self, design):
            return [np.nan]

    with pytest.warns(RuntimeWarning, match="the estimator Broken failed in 8"):
        study = run(tmp_path, **OWN, estimator=[Broken(), "mle"], selector=["wald", LagOne()])
    assert study.identification["n_replicas"].tolist() == [0, 8, 8, 8]
    assert len(study.tables["failures"]) == 8
    assert simstudy.report(tmp_path).tables["estimator_ranking"]["estimator"][0] == "mle"


@pytest.mark.slow
def test_a_fit_is_made_for_every_replica_or_for_none(tmp_path):
    class Sometimes(LagOne):
        def select(self, fit):
            return fit.weights > 1 if fit.spikes[-1, 0] else super().select(fit)

    assert run(tmp_path / "none", **OWN, selector=LagOne()).distance.empty
    sometimes = run(tmp_path / "some", **OWN, selector=Sometimes())
    pd.testing.assert_frame_equal(sometimes.mse, run(tmp_path / "all", **OWN).mse)


def test_an_object_keeps_nothing_from_one_replica_to_the_next(tmp_path):
    class Counter:
        def __init__(self):
            self.seen, self.lock = 0, threading.Lock()

        def __call__(self, replica):
            self.seen += 1
            return self.seen

    settings = {**OWN, "epsilon": 1e-4, "measures": {"seen": Counter()}}
    assert (run(tmp_path / "a", **settings).by_replica["seen"] == 1).all()
    with pytest.raises(simstudy.InputError, match="seen cannot be sent"):
        run(tmp_path / "b", **settings, backend={"workers": "processes"})


class Transposed(Markov):
    def generate(self, weights, n_bins, rng):
        return super().generate(weights, n_bins, rng).T


class Counts(Markov):
    def generate(self, weights, n_bins, rng):
        return 2 * super().generate(weights, n_bins, rng)


class Growing:
    def draw(self, rng):
        return 1 - np.eye(rng.integers(2, 9))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"generator": Transposed()}, r"must return a \(450, 4\) array"),
        ({"generator": Counts()}, "only 0 and 1"),
        ({"scenario": Growing()}, "Keep the size fixed"),
        ({"scenario": np.eye(3)}, "diagonal"),
        ({"selector": LagOne}, r"Write LagOne\(\)"),
        ({"selector": len}, "method `select`"),
        ({"selector": simstudy.selectors.Sensitivity(0.01)}, "Set epsilon itself"),
        ({"generator": [Markov(), "chain"]}, "sweep"),
        ({"measures": [lambda replica: 1]}, "a name of its own"),
        ({"measures": {"T": len}}, "clash"),
        ({"measures": {"x": 3}}, "must be a function"),
        ({"replica": 3}, "Did you mean replicas"),
        ({"model": {"memory": object()}}, "model.memory takes numbers"),
    ],
)
def test_what_cannot_be_run_is_named(tmp_path, settings, cause):
    with pytest.raises(simstudy.InputError, match=cause):
        run(tmp_path, **{**OWN, **settings})
