"""What a study concludes is true of methods whose results are known."""

import json
import re
import shutil
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planted import WEIGHTS, Planted
from running import run, tables

import simstudy
from simstudy.selectors import NotApplicable
from simstudy.study.aggregator.aggregate import aggregate
from simstudy.study.analysis.effects import LEVEL, effect
from simstudy.study.storage.manifest import Manifest

pytestmark = pytest.mark.slow


def effect_of(study, measure, key):
    (row,) = study.tables["effects"].query("measure == @measure and key == @key").to_dict("records")
    return row


def words(study):
    lines = study.summary().splitlines()
    assert len(lines) < 30 and all(len(line) <= 100 for line in lines[:-1])
    return " ".join(study.summary().split())


def test_a_small_paired_difference_stands_out(tmp_path):
    study = run(tmp_path, "-m", "fit.leak_base=2,2.02", "T=2000")
    by_base = study.by_replica.query("epsilon == 1e-4").pivot(
        index="replica", columns="fit.leak_base", values="distance"
    )
    gaps = by_base[2.02] - by_base[2]
    (row,) = study.compare("distance", key="fit.leak_base", reference=2).to_dict("records")
    assert (row["difference"], row["difference_mcse"]) == pytest.approx((gaps.mean(), gaps.sem()))
    assert row["n_replicas"] == 100 and "selector" not in row and gaps.mean() > 8 * gaps.sem()
    found = effect_of(study, "distance", "fit.leak_base")
    assert (found["stands_out"], found["best"], found["worst"]) == (True, 2, 2.02)
    assert words(study).startswith("Euclidean distance rises with fit.leak_base")


@dataclass
class Cut:
    c: float = 0.5

    def select(self, fit):
        return abs(fit.weights) > self.c


@pytest.fixture(scope="module")
def own_key(tmp_path_factory):
    sweep = {"add.mine.c": [0.1, 0.25, 0.5, 1, 2]}
    out = tmp_path_factory.mktemp("own")
    return run(out, "selector=lrt_bh", "T=5000", add={"mine": Cut()}, sweep=sweep)


def test_a_key_of_one_method_is_not_averaged_over_the_others(own_key):
    mine = own_key.identification.query("selector == 'mine'").set_index("add.mine.c")["correct"]
    found = effect_of(own_key, "correct", "add.mine.c")
    assert (found["selector"], found["best"], found["worst"]) == (
        "mine",
        mine.idxmax(),
        mine.idxmin(),
    )
    assert (found["best_mean"], found["worst_mean"]) == pytest.approx((mine.max(), mine.min()))

    methods = effect_of(own_key, "correct", "selector")
    assert mine.max() == pytest.approx(max(methods["best_mean"], methods["worst_mean"]), abs=0.02)
    assert methods["worst_mean"] > 0.95 and f"{mine.min():.3f}" in words(own_key)
    gaps = own_key.compare("correct", key="selector", reference="lrt_bh")
    other = own_key.identification.query("selector == 'lrt_bh'")["correct"].iloc[0]
    assert gaps["difference"].tolist() == pytest.approx((mine - other).tolist())


def test_a_fit_that_five_jobs_share_is_counted_once_and_has_no_selector(own_key):
    assert "of the 500 fits" in words(own_key)
    frame = own_key.table("distance").frame
    assert len(frame) == 1 and not {"selector", "add.mine.c"} & set(frame)
    assert own_key.tables["effects"].query("measure == 'distance'").empty
    assert "Cut(c=0.25)" in (own_key.folder / "design.md").read_text("utf-8")


class DeclinesOne(Planted):
    """Declines the one replica whose spikes are given."""

    def __init__(self, spikes):
        self.spikes = spikes

    def select(self, fit):
        if np.array_equal(fit.spikes, self.spikes):
            raise NotApplicable("Not this one.")
        return WEIGHTS != 0


def test_a_perfect_method_that_declines_one_replica_is_the_best(tmp_path):
    common = {"scenario": WEIGHTS, "T": 300, "replicas": 60}
    spikes = run(tmp_path / "first", **common | {"replicas": 1}).sample().spikes
    selectors = {"duarte": "duarte", "perfect": DeclinesOne(spikes)}
    study = run(tmp_path / "both", "question.rank_by=mcc", selector=selectors, **common)
    for name in ("by_setting", "ranking"):
        best = study.tables[name].iloc[0]
        assert (best["selector"], best["n_replicas"]) == ("perfect", 59) and "1 of 60" in best[
            "note"
        ]
    assert study.tables["by_setting"]["among_best"].tolist() == [True, False]
    assert re.search(r"best 1 \[.*\] for perfect; worst .* for duarte\. .* 1 of 60", words(study))


def test_a_method_that_declines_most_replicas_is_not_compared(tmp_path):
    selectors = {"fair": Planted(errs=0.2), "picky": Planted(declines=0.91)}
    study = run(tmp_path, scenario=WEIGHTS, T=100, selector=selectors)
    recall = study.by_replica.pivot(index="replica", columns="selector", values="recall").dropna()
    (row,) = study.compare("recall", key="selector", reference="fair").to_dict("records")
    assert row["difference"] == pytest.approx((recall["picky"] - recall["fair"]).mean())
    assert row["n_replicas"] == len(recall) < 20 and row["note"].startswith("not comparable")

    found = effect_of(study, "recall", "selector")
    assert not found["stands_out"] and pd.isna(found["best"])
    assert f"picky: a method does not apply to {100 - len(recall)} of 100" in found["note"]
    assert "cannot be compared" in words(study) and f"‡{100 - len(recall)}" in words(study)
    assert study.tables["ranking"]["selector"].tolist() == ["fair", "picky"]


def test_undecided_pairs_do_not_pass_for_a_lower_error_rate(tmp_path):
    overrides = (
        "scenario=random",
        "scenario.size=4,20",
        "selector=duarte",
        "T=2000",
        "replicas=20",
    )
    study = run(tmp_path, "-m", *overrides)
    assert study.identification["undecided"].iloc[1] > 0.99
    found = effect_of(study, "false_positive_rate", "scenario.size")
    assert not found["stands_out"] and not found["direction"] and "undecided" in found["note"]
    assert "False positive rate cannot be compared by scenario.size" in words(study)


class Always:
    needs = "spikes"

    def select(self, fit):
        return fit.pairs


def test_an_empty_graph_is_not_ranked_by_its_matthews_correlation(tmp_path):
    selectors = {"always": Always(), "lrt_holm": "lrt_holm"}
    study = run(
        tmp_path, "question.rank_by=mcc", scenario=np.zeros((4, 4)), T=500, selector=selectors
    )
    assert (study.identification["mcc"] == 0).all()
    ranks = study.tables["by_setting"]
    assert not ranks["among_best"].any() and ranks["note"].str.contains("undefined").all()
    assert study.compare("mcc", key="selector", reference="always")["difference"].isna().all()
    text = words(study)
    assert "undefined" in text and "not told apart" not in text
    assert re.search(r"Proportion correct depends on selector: best 0\.99.* for lrt_holm", text)


def test_the_papers_rule_is_judged_at_its_best_epsilon(tmp_path):
    overrides = ("selector=[sensitivity,lrt,bic]", "epsilon=[1e-4,1e-3]", "scenario=s3", "T=1000")
    study = run(tmp_path, *overrides)
    best = study.identification.groupby("selector")["correct"].max()
    found = effect_of(study, "correct", "selector")
    assert (found["best"], found["worst"]) == (best.idxmax(), best.idxmin())
    assert (found["best_mean"], found["worst_mean"]) == pytest.approx((best.max(), best.min()))
    assert effect_of(study, "correct", "epsilon")["selector"] == "sensitivity"


def test_a_selector_that_reads_no_fit_has_none_of_its_flags(tmp_path):
    class Undeclared:
        def select(self, fit):
            return fit.pairs

    selectors = {"lrt": "lrt", "declared": Always(), "undeclared": Undeclared()}
    study = run(tmp_path, "scenario=s2", "T=60", "replicas=10", selector=selectors)
    notes = study.table("correct").frame.set_index("selector")["note"]
    assert "flagged" in notes["lrt"] and notes["declared"] == notes["undeclared"] == ""
    marked = [
        line.split()[0]
        for line in study.summary().splitlines()
        if re.search(r"\d †", line) or ") †" in line
    ]
    assert marked == ["lrt"]


METHODS = {
    "perfect": Planted(),
    "random": Planted(errs=0.5),
    "fair": Planted(errs=0.2),
    "rarely_declines": Planted(errs=0.05, declines=0.1),
    "mostly_declines": Planted(declines=0.9),
    "undecided": Planted(errs=0.5, undecided=0.8),
}
# The expectations of the measures, as (correct, recall, false positive rate).
TRUTH = {
    name: ((1 - m.errs) * (1 - m.undecided),) * 2 + (m.errs * (1 - m.undecided),)
    for name, m in METHODS.items()
}


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    names=st.lists(st.sampled_from(list(METHODS)), min_size=2, max_size=4, unique=True),
    lengths=st.sampled_from([[60], [60, 90]]),
    swept=st.sampled_from([{}, {"model.memory": [2, 5]}, {"add.own.idle": [0, 1, 2]}]),
    errs=st.sampled_from([[0.35], [0.02, 0.45]]),
    replicas=st.integers(20, 40),
)
def test_no_false_statement_is_made_of_planted_methods(
    tmp_path_factory, names, lengths, swept, errs, replicas
):
    study = run(
        tmp_path_factory.mktemp("planted"),
        "n_jobs=1",
        scenario=WEIGHTS,
        T=lengths,
        replicas=replicas,
        selector={name: METHODS[name] for name in names},
        add={"own": Planted()},
        sweep=swept | {"add.own.errs": errs},
    )
    truth = TRUTH | {"own": (1 - min(errs), 1 - min(errs), min(errs))}
    text = words(study)
    for place, measure in enumerate(["correct", "recall", "false_positive_rate"]):
        row = effect_of(study, measure, "selector")
        if pd.notna(row["best"]):
            sign = -1 if measure == "false_positive_rate" else 1
            assert sign * truth[row["best"]][place] > sign * truth[row["worst"]][place]
            assert "mostly_declines" not in (row["best"], row["worst"])
            assert measure != "false_positive_rate" or "undecided" not in (
                row["best"],
                row["worst"],
            )
            for end in ("best", "worst"):
                error = max(row[f"{end}_mean_mcse"], 0.01)
                assert abs(row[f"{end}_mean"] - truth[row[end]][place]) < 5 * error
        if len(errs) > 1:
            row = effect_of(study, measure, "add.own.errs")
            assert (row["selector"], row["best"], row["worst"]) == ("own", *errs)

    effects = study.tables["effects"]
    assert not effects.query("key in ['model.memory', 'add.own.idle']")["stands_out"].any()
    assert effects.query("not stands_out")[["best", "worst"]].isna().all(axis=None)
    best = effect_of(study, "correct", "selector")["best"]
    assert re.findall(r"best [^;]*? for (\w+)", text) == ([best] if pd.notna(best) else [])


def test_an_idle_key_seldom_stands_out_and_paired_intervals_cover(tmp_path):
    """Each pair of seeds is a study with an idle key. Each seed is one that compares two tests."""
    overrides = ("seed=range(0,160)", "selector=[lrt,bic]", "T=300", "replicas=20")
    study = run(tmp_path, "-m", *overrides)
    results = aggregate(tmp_path, Manifest.read(tmp_path)).results
    level = LEVEL / len(results.measures)
    n_claims = 0
    for seed in range(0, 160, 2):
        two = (results.means(one).where({"seed": [seed, seed + 1]}) for one in results.measures)
        n_claims += any(effect(means, "seed", level)["stands_out"] for means in two)
    assert n_claims <= 0.05 * 80

    covered = []
    for measure in ("correct", "mcc", "recall", "false_positive_rate"):
        gaps = study.compare(measure, key="selector", reference="bic")
        truth = gaps["difference"].mean()
        covered += ((gaps["difference_low"] <= truth) & (truth <= gaps["difference_high"])).tolist()
    assert np.mean(covered) >= 0.93


def test_cells_with_unequal_replicas_keep_them_all(tmp_path):
    rows = [{"fit.leak_base": 2, "replicas": 10}, {"fit.leak_base": 3, "replicas": 30}]
    study = run(tmp_path, "T=500", "epsilon=1e-4", conditions=rows)
    by_base = study.by_replica.pivot(index="replica", columns="fit.leak_base", values="distance")
    terms = (by_base - by_base.mean()) / np.sqrt(by_base.count() * (by_base.count() - 1))
    (row,) = study.compare("distance", key="fit.leak_base", reference=2).to_dict("records")
    assert row["difference"] == pytest.approx(by_base[3].mean() - by_base[2].mean())
    assert row["difference_mcse"] == pytest.approx(np.linalg.norm(terms[3] - terms[2].fillna(0)))
    assert set(study.tables["effects"]["key"]) == {"condition"}


def test_averages_over_weights_are_compared_replica_by_replica(tmp_path):
    study = run(tmp_path, "estimator=[mle,ridge]", "T=2000", "replicas=15")
    rows = study.replicas
    squares = ((rows["estimate"] - rows["weight"]) ** 2).groupby(
        [rows["replica"], rows["estimator"]]
    )
    gaps = squares.mean().unstack().eval("ridge - mle")
    (row,) = study.compare("mse", key="estimator", reference="mle").to_dict("records")
    assert (row["difference"], row["difference_mcse"]) == pytest.approx((gaps.mean(), gaps.sem()))


@pytest.mark.parametrize("redraw", [False, True])
def test_a_cell_that_is_read_in_pieces_has_the_same_tables(tmp_path, monkeypatch, redraw):
    network = ("scenario=random", "scenario.size=4", f"scenario.redraw={redraw}", "T=[150,400]")
    methods = {"lrt": "lrt", "sensitivity": "sensitivity", "own": Planted(0.2, 0.3, 0.1)}
    whole = run(tmp_path, *network, "replicas=23", selector=methods)
    assert whole.distance["n_flagged"].any()
    monkeypatch.setattr("simstudy.study.aggregator.cell.MAX_PIECE", 5 * 12)
    for name, table in simstudy.load(tmp_path).tables.items():
        pd.testing.assert_frame_equal(table, whole.tables[name], rtol=1e-7, obj=name)


def test_a_folder_without_a_recorded_design_derives_the_same(own_key, tmp_path):

    folder = shutil.copytree(own_key.folder, tmp_path / "old")
    manifest = json.loads((folder / "manifest.json").read_text("utf-8"))
    assert ["mle", "lrt_bh"] in manifest.pop("design")["keys"]["add.mine.c"]["spares"]
    (folder / "manifest.json").write_text(json.dumps(manifest), "utf-8")
    assert Manifest.read(folder).design == Manifest.read(own_key.folder).design
    simstudy.report(folder)
    assert tables(folder) == tables(own_key.folder)


@pytest.mark.parametrize(
    ("arguments", "filters", "cause"),
    [
        (("luck", "selector", "mine"), {}, "no measure luck"),
        (("mcc", "luck", 1), {}, "luck is not a key"),
        (("mcc", "selector", "wald"), {}, "only lrt_bh, mine"),
        (("mcc", "T", 5000), {}, "No result differs"),
        (("distance", "selector", "mine"), {}, "does not depend on selector"),
        (("mcc", "selector", "mine"), {"luck": 1}, "luck is no key"),
    ],
)
def test_a_comparison_that_cannot_be_made_is_refused(own_key, arguments, filters, cause):
    with pytest.raises(simstudy.InputError, match=cause):
        own_key.compare(*arguments, **filters)
