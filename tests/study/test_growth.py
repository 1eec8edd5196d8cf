"""A finished study gains methods, measures and scenarios, and notices edited code."""

import importlib
import json
import shutil
import sys
from collections import Counter

import numpy as np
import pytest
from plugins import LagOne, LeastSquares, Markov, Ring
from running import run, stamps, tables

import simstudy
from simstudy._support.plugins.fingerprint import fingerprint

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


def test_only_what_is_new_is_computed(tmp_path):
    settings = {"scenario": [Ring()], "generator": Logged(), "estimator": [Logged()]}
    settings |= {"selector": [Logged()], "T": 200, "replicas": 5}
    fits = 5 * 4 * 4  # replicas, neurons, and a full fit with three reduced ones
    steps = [
        ({}, {"generate": 5, "estimate": fits, "select": 5}),
        ({"measures": {"size": lambda one: one.fit.weights.sum() * one.selected.sum()}}, {}),
        ({"selector": [Logged(), "wald"]}, {}),
        ({"selector": [LagOne(), Logged(), "wald"]}, {"generate": 5}),
        ({"estimator": [Logged(), "mle"]}, {"generate": 5, "select": 5}),
        ({"scenario": [Ring(), 1 - np.eye(4)]}, {"generate": 5, "estimate": fits, "select": 10}),
        ({"selector": ["wald"]}, {}),
    ]
    for k, (change, expected) in enumerate(steps):
        settings |= change
        kept = stamps(tmp_path / "grown")
        run(tmp_path / f"fresh{k}", **settings)
        calls()
        assert run(tmp_path / "grown", **settings).complete and calls() == expected
        assert tables(tmp_path / "grown") == tables(tmp_path / f"fresh{k}")
        assert kept.items() <= stamps(tmp_path / "grown").items()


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


SOURCE = """
LIMIT = {limit}

def helper(weights):
    return {formula} > LIMIT  # {comment}

class Mine:
    def select(self, fit):
        return helper(fit.weights)
"""


@pytest.mark.parametrize("workers", ["threads", "processes"])
def test_an_edited_plug_in_is_computed_again(tmp_path, monkeypatch, capsys, workers):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    overrides = ("selector=custom", "selector._target_=edited.Mine", "T=300", "n_jobs=2")

    def write(limit=1, formula="weights", comment=""):
        (tmp_path / "edited.py").write_text(SOURCE.format(**locals()))

    def computed(replicas):
        sys.modules.pop("edited", None)
        importlib.invalidate_caches()
        study = run(
            tmp_path / "out", *overrides, f"replicas={replicas}", f"backend.workers={workers}"
        )
        manifest = json.loads((tmp_path / "out" / "manifest.json").read_text())
        return study.replicas, manifest["timings"]["replicas_computed"]

    write()
    computed(3)
    write(comment="only a comment")
    assert computed(3)[1] == 0
    write(formula="abs(weights)")
    rows, count = computed(5)
    assert count == 5 and "Mine is not as it was" in capsys.readouterr().err
    np.testing.assert_array_equal(rows["selected_Mine"], rows["estimate"].abs() > 1)
    if workers == "processes":
        write(formula="-weights")  # and not reloaded here
        with pytest.raises(simstudy.RunError, match="another version of Mine"):
            run(tmp_path / "out", *overrides, "replicas=7", "backend.workers=processes")


def test_a_fingerprint_follows_what_the_code_uses_and_nothing_else():
    def digest(source):
        space = {"__name__": "notebook"}
        exec(source, space)
        return fingerprint(space["thing"]).digest

    base = """
import numpy as np
TABLE, SEEN, UNUSED = {"a": np.ones(3)}, [], 1
class Base:
    def scale(self, x, by=2):
        return by * x
class Mine(Base):
    def __init__(self):
        self.size = 0.5
    def select(self, fit):
        SEEN.append(fit)
        return [self.scale(x) * TABLE["a"] for x in fit if x in {"p", "q"}]
thing = Mine()
"""
    same = [("UNUSED = {", "UNUSED =  {"), ("[], 1", "[7], 2"), ("class Mine", "\n\nclass Mine")]
    other = [
        ("ones", "zeros"),
        ("by=2", "by=3"),
        ("by * x", "by + x"),
        ("0.5", "0.6"),
        ('"q"', '"r"'),
    ]
    assert all(digest(base.replace(*edit)) == digest(base) for edit in same)
    assert all(digest(base.replace(*edit)) != digest(base) for edit in other)
    closure = "thing = (lambda k: lambda replica: k)({})"
    assert digest(closure.format(1)) != digest(closure.format(2))


def test_a_loaded_study_asks_for_an_object_that_it_cannot_make(tmp_path):
    ring = Ring(size=5)
    expected = run(tmp_path, scenario=ring, T=100, replicas=2).sample(replica=1).spikes
    study = simstudy.load(tmp_path)
    for wrong in (None, Ring(size=3)):
        with pytest.raises(simstudy.InputError, match="Pass that object as scenario"):
            study.sample(replica=1, scenario=wrong)
    np.testing.assert_array_equal(study.sample(replica=1, scenario=ring).spikes, expected)
