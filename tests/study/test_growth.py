"""A finished study gains methods, measures and scenarios, and computes only what is new."""

import shutil
from collections import Counter

import numpy as np
import pytest
from plugins import LagOne, LeastSquares, Markov, Ring
from running import run, stamps, tables

import simstudy

CALLS = []


class Logged(Markov, LeastSquares):
    def generate(self, *arguments):
        CALLS.append("generate")
        return super().generate(*arguments)

    def estimate(self, design):
        CALLS.append("estimate")
        return super().estimate(design)

    def select(self, fit):
        CALLS.append("select")
        return fit.weights > 1


def calls():
    found = Counter(CALLS)
    CALLS.clear()
    return found


@pytest.mark.slow
def test_only_what_is_new_is_computed(tmp_path):
    settings = {"scenario": [Ring()], "generator": Logged(), "estimator": [Logged()]}
    settings |= {"selector": [Logged()], "T": 200, "replicas": 5}
    fits = 4 * 4  # of a replica: neurons, and a full fit with three reduced ones

    def size(replica):
        return replica.fit.weights.sum() * replica.selected.sum()

    # Each change, the calls for what is new, and those for checking one stored replica of a cell.
    check = {"generate": 1, "estimate": fits, "select": 1}
    steps = [
        ({}, {"generate": 5, "estimate": 5 * fits, "select": 5}, {}),
        ({"measures": {"size": size}}, {}, check),
        ({"selector": [Logged(), "wald"]}, {}, check),
        ({"selector": [LagOne(), Logged(), "wald"]}, {"generate": 5}, check),
        ({"estimator": [Logged(), "mle"]}, {"generate": 5, "select": 5}, check),
        (
            {"scenario": [Ring(), 1 - np.eye(4)]},
            {"generate": 5, "estimate": 5 * fits, "select": 10},
            check | {"select": 2},
        ),
        ({"selector": ["wald"]}, {}, {"generate": 2, "estimate": 2 * fits}),
    ]
    for step, (change, new, checked) in enumerate(steps):
        settings |= change
        kept = stamps(tmp_path / "grown")
        run(tmp_path / f"fresh{step}", **settings)
        calls()
        assert run(tmp_path / "grown", **settings).complete
        assert calls() == Counter(new) + Counter(checked)
        assert tables(tmp_path / "grown") == tables(tmp_path / f"fresh{step}")
        assert kept.items() <= stamps(tmp_path / "grown").items()


@pytest.mark.slow
def test_a_study_in_format_1_gains_a_method_and_a_scenario(tmp_path, stored):
    folder = shutil.copytree(stored / "format-1", tmp_path / "old")
    overrides = ("-m", "model.memory=3,50", "T=400", "replicas=4", "estimator=[mle,ridge]")
    overrides += ("selector=[sensitivity,bic,wald]", "scenario=[s1,s2]")
    before, kept = simstudy.load(folder).replicas, stamps(folder)
    study = run(folder, *overrides)
    assert kept.items() < stamps(folder).items()
    np.testing.assert_array_equal(study.replicas.query("scenario == 's1'")["se"], before["se"])
    fresh = run(tmp_path / "fresh", *overrides).identification
    np.testing.assert_allclose(
        study.identification[["correct", "roc_auc"]], fresh[["correct", "roc_auc"]]
    )
