"""The stored results of a user's code are reused only if that code would give them again."""

import importlib
import json
import pickle
import sys
import types

import numpy as np
import pytest
from plugins import Markov, Ring
from running import run, tables

import simstudy
from simstudy._support.plugins.fingerprint import fingerprint
from simstudy._support.plugins.parcel import Parcel

SMALL = {"T": 200, "replicas": 4}


def n_computed(folder):
    return json.loads((folder / "manifest.json").read_text())["timings"]["replicas_computed"]


def defined(source):
    """Return the object `thing` of some source, as a notebook's cell would define it."""
    namespace = {"__name__": "notebook"}
    exec(source, namespace)
    return namespace["thing"]


SOURCE = """
LIMIT = {limit}

def helper(weights):
    return {formula} > LIMIT  # {comment}

class Mine:
    def select(self, fit):
        return helper(fit.weights)
"""


@pytest.mark.slow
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
        for edit in ({"formula": "-weights"}, {"formula": "abs(weights)", "limit": 2}):
            write(**edit)  # and not reloaded here
            with pytest.raises(simstudy.RunError, match="another version of Mine"):
                run(tmp_path / "out", *overrides, "replicas=7", "backend.workers=processes")


def test_a_fingerprint_follows_what_the_code_uses_and_nothing_else():
    def digest(source):
        return fingerprint(defined(source)).digest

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
    same = [
        ("thing =", "scale = 3  # only an attribute has this name\nthing ="),
        ("UNUSED = {", "UNUSED =  {"),
        ("[], 1", "[], 2"),
        ("class Mine", "\n\nclass Mine"),
    ]
    other = [
        ("ones", "zeros"),
        ("[], 1", "[7], 1"),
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


HIDDEN_EDITS = {
    "a class attribute with a setter": """
class Mine:
    threshold = VALUE
    def set_threshold(self, value):
        self.threshold = value
    def select(self, fit):
        return abs(fit.weights) > self.threshold
thing = Mine()
""",
    "a global with the name of an attribute": """
alpha = VALUE
class Mine:
    def select(self, fit):
        self.alpha = 1
        return abs(fit.weights) > alpha
thing = Mine()
""",
    "a dict that the code also writes to": """
OPTIONS = {"limit": VALUE}
class Mine:
    def select(self, fit):
        OPTIONS["calls"] = 1
        return abs(fit.weights) > OPTIONS["limit"]
thing = Mine()
""",
    "an argument of a decorator": """
import functools
class Above:
    def __init__(self, function, limit):
        functools.update_wrapper(self, function)
        self.limit = limit
    def __call__(self, fit):
        return self.__wrapped__(fit) > self.limit
decide = Above(lambda fit: fit.weights, VALUE)
class Mine:
    def select(self, fit):
        return decide(fit)
thing = Mine()
""",
    "a dict behind its method": """
look_up = {"limit": VALUE}.get
class Mine:
    def select(self, fit):
        return abs(fit.weights) > look_up("limit")
thing = Mine()
""",
    "an attribute of a subclass of dict": """
class Options(dict):
    pass
options = Options()
options.limit = VALUE
class Mine:
    def select(self, fit):
        return abs(fit.weights) > options.limit
thing = Mine()
""",
    "an attribute of a function": """
def limit():
    return limit.value
limit.value = VALUE
class Mine:
    def select(self, fit):
        return abs(fit.weights) > limit()
thing = Mine()
""",
}


@pytest.mark.slow
@pytest.mark.parametrize("source", HIDDEN_EDITS.values(), ids=HIDDEN_EDITS)
def test_an_edit_is_noticed_even_if_no_stored_replica_would_show_it(tmp_path, source):
    for value, expected in (("100", 4), ("100", 0), ("101", 4)):
        run(tmp_path, selector=defined(source.replace("VALUE", value)), **SMALL)
        assert n_computed(tmp_path) == expected


@pytest.mark.parametrize(
    "statement",
    [
        "from lab import limits; limit = limits.LIMIT",
        "from . import limits; limit = limits.LIMIT",
        "from .indirect import get; limit = get()",
        "import lab.limits; limit = getattr(lab.limits, 'limit'.upper())",
    ],
)
def test_an_import_inside_a_method_is_followed(tmp_path, monkeypatch, statement):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    package = tmp_path / "lab"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "indirect.py").write_text("def get():\n from .limits import LIMIT\n return LIMIT")
    (package / "mine.py").write_text(f"def measure(replica):\n {statement}\n return limit")

    def digest(limit):
        (package / "limits.py").write_text(f"LIMIT = {limit}")
        importlib.invalidate_caches()
        try:
            return fingerprint(importlib.import_module("lab.mine").measure).digest
        finally:
            for name in [name for name in sys.modules if name.partition(".")[0] == "lab"]:
                del sys.modules[name]

    assert digest(1) == digest(1) != digest(2)


def test_a_module_that_an_object_holds_counts(monkeypatch):
    module = types.ModuleType("my_options")
    monkeypatch.setitem(sys.modules, "my_options", module)
    holder = Ring()
    holder.options, module.limit = module, 1
    before = fingerprint(holder).digest
    module.limit = 2
    assert fingerprint(holder).digest != before


def test_an_object_too_deep_to_see_counts_as_edited():
    nested = []
    for _ in range(5000):
        nested = [nested]
    assert fingerprint(nested).digest != fingerprint(nested).digest


class FromFile:
    """Any stage, whose result depends on the number in a file."""

    def __init__(self, path):
        self.path = str(path)

    def number(self):
        return float(np.loadtxt(self.path))

    def draw(self, rng):
        return self.number() * Ring().draw(rng)

    def generate(self, weights, n_bins, rng):
        return Markov().generate(self.number() * weights, n_bins, rng)

    def estimate(self, design):
        return np.full(design.z.shape[1], self.number())

    def select(self, fit):
        return abs(fit.weights) > self.number()

    def __call__(self, replica):
        return self.number()


@pytest.mark.slow
@pytest.mark.parametrize("key", ["scenario", "generator", "estimator", "selector", "measures"])
def test_a_changed_file_is_noticed_by_running_a_replica_again(tmp_path, capsys, key):
    file, out = tmp_path / "number.txt", tmp_path / "out"
    settings = {**SMALL, key: FromFile(file)}
    for number, expected in (("0.01", 4), ("0.01", 0), ("3", 4), ("3", 0)):
        file.write_text(number)
        run(out, **settings)
        assert n_computed(out) == expected
    assert capsys.readouterr().err.count("now gives another result") == 1

    run(tmp_path / "fresh", **settings)
    grown, fresh = tables(out), tables(tmp_path / "fresh")
    assert all(grown[name] == fresh[name] for name in fresh if name != "cells.csv")
    assert simstudy.load(out).complete


@pytest.mark.slow
def test_a_changed_measure_does_not_cost_the_other_stages_results(tmp_path, capsys):
    file = tmp_path / "number.txt"
    for number in ("1", "2"):
        file.write_text(number)
        run(tmp_path / "out", **SMALL, scenario=Ring(), generator=Markov(), measures=FromFile(file))
    assert "all that depends on the measure FromFile is" in capsys.readouterr().err


def test_a_worker_with_an_older_measure_is_refused(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def imported(limit):
        (tmp_path / "my_measures.py").write_text(f"LIMIT = {limit}\ndef f(replica): return LIMIT")
        monkeypatch.delitem(sys.modules, "my_measures", raising=False)
        importlib.invalidate_caches()
        return importlib.import_module("my_measures").f

    sent = pickle.dumps(Parcel("f", imported(2), by_value=False))
    assert pickle.loads(sent).instance(None) == 2
    imported(1)
    with pytest.raises(simstudy.RunError, match="another version of f"):
        _ = pickle.loads(sent).instance


@pytest.mark.slow
def test_replicas_are_checked_where_they_run(tmp_path):
    file = tmp_path / "number.txt"
    settings = {**SMALL, "selector": FromFile(file), "backend": {"workers": "processes"}}
    for number, rate in (("0", 1), ("1000", 0)):
        file.write_text(number)
        study = run(tmp_path / "out", **settings, scenario=Ring(), n_jobs=2)
        assert study.identification["false_positive_rate"].tolist() == [rate]


@pytest.mark.slow
def test_a_plan_does_not_reuse_a_stale_search(tmp_path):
    file = tmp_path / "number.txt"
    settings = {"selector": FromFile(file), "target": {"recall": 0.9}, "replicas": 4, "max_T": 500}

    def recall(number):
        file.write_text(number)
        plan = simstudy.plan(**settings, out=tmp_path / "out", figures=False, progress=False)
        return set(plan.tables["search"]["mean"])

    assert recall("0") == {1} and recall("1000") == {0}


@pytest.mark.slow
def test_what_a_plug_in_changes_as_it_runs_is_no_edit(tmp_path):
    calls = []

    def counted(replica):
        calls.append(replica.index)
        return 1

    settings = {"T": 100, "selector": "bic", "measures": [counted]}
    run(tmp_path, **settings, replicas=40)
    run(tmp_path, **settings, replicas=42)
    assert n_computed(tmp_path) == 2 and len(calls) == 40 + 2 + 3


CACHING = """
from plugins import Markov
CACHE = {}
class Mine(Markov):
    def generate(self, weights, n_bins, rng):
        CACHE[len(CACHE)] = True
        return super().generate(SCALE * weights, n_bins, rng)
thing = Mine()
"""


def test_a_loaded_study_takes_a_changed_generator_only_if_it_gives_the_stored_fit(tmp_path):
    generator = defined(CACHING.replace("SCALE", "1"))
    expected = run(tmp_path, generator=generator, **SMALL).sample(replica=1).spikes
    study = simstudy.load(tmp_path)
    np.testing.assert_array_equal(study.sample(replica=1, generator=generator).spikes, expected)
    with pytest.raises(simstudy.InputError, match="not at hand"):
        study.sample(replica=1, generator=defined(CACHING.replace("SCALE", "2")))
