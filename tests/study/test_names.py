"""Names that are alike must not be taken for one another."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from plugins import LargeWeights
from running import QUIET, run, stamps, tables

import simstudy
from simstudy.config.columns import refuse_clashes

SMALL = ("T=150", "replicas=2")
TAGGED = ("selector=custom", "selector._target_=plugins.Tagged")
W = np.array([[0, 1.0], [-0.5, 0]])


def again(folder):
    return run(folder.with_name("again"), "-cd", str(folder), "-cn", "config")


@pytest.mark.slow
def test_scenarios_run_under_their_own_names_and_again_from_their_config(tmp_path):
    names = ["w+", "w-", "w_", "W_", "w.1", "1e3", "1", "null", "all"]
    scenarios = {name: W * (k + 1) / 9 for k, name in enumerate(names)}
    study = run(tmp_path / "a", *SMALL, "selector=[sensitivity,wald]", scenario=scenarios)
    assert study.distance["scenario"].tolist() == names
    assert study.tables["ranking"]["scenario"].unique().tolist() == [*names, "(all)"]
    for name, weights in scenarios.items():
        np.testing.assert_array_equal(study.sample(scenario=name).weights, weights)
    assert tables(again(tmp_path / "a").folder) == tables(tmp_path / "a")


@pytest.mark.slow
def test_a_study_gains_a_selector_whose_name_is_like_one_it_has(tmp_path):
    selectors = {"p<0.05": LargeWeights(0), "p=0.05": LargeWeights(100)}
    run(tmp_path / "a", *SMALL, selector={"p=0.05": selectors["p=0.05"]})
    before = stamps(tmp_path / "a")
    grown = run(tmp_path / "a", *SMALL, selector=selectors)
    assert grown.identification["selector"].tolist() == list(selectors)
    assert before.items() <= stamps(tmp_path / "a").items()
    run(tmp_path / "b", *SMALL, selector=selectors)
    assert tables(tmp_path / "a") == tables(tmp_path / "b")


@pytest.mark.slow
def test_config_files_with_like_names_all_run(tmp_path):
    (tmp_path / "selector").mkdir()
    for k, name in enumerate(["a-b", "a_b", "p0.05", "my-rule"]):
        entry = f"_target_: plugins.LargeWeights\nsize: {k}\n"
        (tmp_path / "selector" / f"{name}.yaml").write_text(entry)
    study = run(tmp_path / "a", *SMALL, "-cd", str(tmp_path), "selector=[a-b,a_b,p0.05,my-rule]")
    # The last is the name that stored studies have.
    assert study.identification["selector"].tolist() == ["a-b", "a_b", "p0.05", "my_rule"]
    assert tables(again(tmp_path / "a").folder) == tables(tmp_path / "a")


def test_an_entry_from_python_without_a_name_goes_by_its_class(tmp_path):
    study = run(tmp_path, *SMALL, selector={"_target_": "plugins.LargeWeights"})
    assert study.identification["selector"].tolist() == ["LargeWeights"]


@pytest.mark.slow
def test_swept_values_that_read_alike_are_told_apart(tmp_path):
    run(tmp_path / "a", *SMALL, "-m", *TAGGED, "+selector.tag=1,1.0,'1',true")
    written = pd.read_csv(tmp_path / "a/tables/identification.csv", dtype=str)
    assert written["selector.tag"].tolist() == ["1", "'1'", "True"]
    assert written["selector.tag"].nunique() == len(stamps(tmp_path / "a"))
    assert stamps(again(tmp_path / "a").folder).keys() == stamps(tmp_path / "a").keys()


@pytest.mark.slow
@pytest.mark.usefixtures("blank_figures")
def test_keys_that_differ_in_case_get_a_figure_each(tmp_path):
    study = run(
        tmp_path, *SMALL, "-m", *TAGGED, "+selector.c=1,2", "+selector.C=1,2", "figures=true"
    )
    files = list(tmp_path.glob("figures/sensitivity_*.png"))
    assert len({file.name.lower() for file in files}) == 2
    assert len({study.plot(file.stem).get_label() for file in files}) == 2


@pytest.mark.parametrize(
    "keywords",
    [
        {"scenario": {1: W, "1": -W}},
        {"sweep": {"selector": [[LargeWeights(1)], [LargeWeights(2)]]}},
        {"sweep": {"replicas": [2, 3]}, "measures": {"replicas": len}},
    ],
)
def test_names_that_cannot_be_told_apart_are_refused(tmp_path, keywords):
    with pytest.raises(simstudy.InputError, match=r"its own|Rename"):
        run(tmp_path, *SMALL, **keywords)


@pytest.mark.parametrize("key", ["weight", "distance", "n", "rank", "c_mcse"])
def test_a_key_that_is_also_a_column_is_refused_before_the_run(tmp_path, key):
    with pytest.raises(simstudy.InputError, match=f"The key {key} would clash"):
        run(tmp_path / "out", "-m", f"+{key}=0.5,2", f"scenario.scale=${{{key}}}")
    assert not (tmp_path / "out").exists()


def test_a_measure_whose_numbers_could_be_named_as_a_swept_key_is_refused(tmp_path):
    with pytest.raises(simstudy.InputError, match=r"measures\.model would clash"):
        run(tmp_path, "-m", "model.memory=2,3", measures={"model": lambda _: {"memory": 1}})


@pytest.mark.slow
def test_every_column_that_stands_beside_a_swept_key_is_reserved(tmp_path):
    words = ("-m", "model.memory=5,50", "scenario=[s1]", "T=[500,1000]", "replicas=3", *QUIET)
    words += ("selector=[sensitivity,lrt,duarte]", "tune.lrt.alpha=[0.1]", "question.rank_by=mcc")
    study = simstudy.paper(*words, "control_variates=true", f"out={tmp_path}")
    frames = [*study.tables.values(), study.replicas, study._aggregate.results.means("mcc").rows]
    columns = {column for frame in frames if "model.memory" in frame for column in frame}
    columns -= {"model.memory", "scenario", "T", "estimator", "selector", "epsilon"}
    allowed = []
    for column in columns:
        with suppress(simstudy.InputError):
            refuse_clashes([column], [])
            allowed.append(column)
    of_selectors = ("selected_", "undecided_", "score_", "sign_")
    assert len(columns) > 100 and [c for c in allowed if not c.startswith(of_selectors)] == []
