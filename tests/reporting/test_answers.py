"""A study's answer is the comparison that it asks for, and survives the folder's reuse."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from running import QUIET, run, stamps

import simstudy
from simstudy._support.errors import InputError
from simstudy.config.arguments import parse_python_call
from simstudy.config.compose import Composer
from simstudy.config.question import read_questions
from simstudy.measures.firing import spike_share
from simstudy.reporting.study.sentences import sentence
from simstudy.reporting.study.summary import terminal_summary
from simstudy.study.aggregator.aggregate import aggregate
from simstudy.study.analysis.effects import answers
from simstudy.study.question import Comparison, Question
from simstudy.study.storage.manifest import Manifest

pytestmark = pytest.mark.slow

KEY = "observe.missed"
TEXT = "Do <lost> spikes matter?"
SWEEP = ("-m", f"{KEY}=0,0.2,0.4", "T=[200,400]", "selector=[sensitivity,lrt]", "replicas=4")
QUESTION = {"text": TEXT, "answers": [{"measure": "recall", "key": KEY}]}


def opened(folder):
    return aggregate(folder, Manifest.read(folder))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("asked")
    run(folder, *SWEEP, "n_jobs=1", question=QUESTION)
    return opened(folder)


def answered(study, **comparison):
    comparisons = (Comparison(**{"measure": "recall", "key": KEY} | comparison),)
    return list(answers(study.results, Question(TEXT, comparisons)))


def test_each_method_is_described_at_the_longest_length_and_the_usual_epsilon(study):
    rows = answered(study)
    assert [row["at"] for row in rows] == [
        "selector = sensitivity, T = 400, epsilon = 0.0001",
        "selector = lrt, T = 400",
    ]
    recall = study.tables["identification"].query("T == 400 and selector == 'lrt'")["recall"]
    assert (rows[1]["best_mean"], rows[1]["worst_mean"]) == (recall.max(), recall.min())
    assert len(answered(study, for_each="T")) == 4


def test_a_swept_key_stands_in_for_conditions(study):
    rows = answered(study, key="condition", against="no drift")
    assert {row["key"] for row in rows} == {KEY} and "against" not in rows[0]
    assert answered(study, against="0.2")[0]["against"] == 0.2


def test_what_cannot_be_compared_is_said(study):
    assert "seed does not vary" in sentence(*answered(study, key="seed"))
    assert "no replica has this measure" in sentence(*answered(study, measure="undecided"))


def test_an_unfinished_run_says_so(study):
    jobs = tuple(replace(job, replicas=8) for job in study.manifest.jobs)
    summary = terminal_summary(aggregate(study.folder, replace(study.manifest, jobs=jobs)))
    assert "unfinished: it has 24 of 48" in summary


@pytest.mark.usefixtures("blank_figures")
def test_the_answer_comes_first_again_and_the_question_changes_no_replica(study, tmp_path):
    folder = shutil.copytree(study.folder, tmp_path / "copy")
    first_lines = terminal_summary(study).split("\n\n")[0]
    assert first_lines.startswith(f"{TEXT}\nRecall (selector = sensitivity")
    stored = stamps(folder)

    simstudy.report(folder)
    page = (folder / "report.html").read_text("utf-8")
    assert page.split("<h2")[1].count("Do &lt;lost&gt; spikes matter?") == 1
    simstudy.run(f"--config-path={folder}", "--config-name=config", *QUIET, f"out={folder}")
    assert terminal_summary(opened(folder)).startswith(first_lines)

    run(folder, *SWEEP)
    assert TEXT not in terminal_summary(opened(folder))
    manifest = json.loads((folder / "manifest.json").read_text("utf-8"))
    del manifest["questions"]  # as an earlier release wrote it
    (folder / "manifest.json").write_text(json.dumps(manifest), "utf-8")
    run(folder, *SWEEP, question=QUESTION)
    assert terminal_summary(opened(folder)).startswith(first_lines)
    assert stamps(folder) == stored


@pytest.mark.parametrize(
    "entries, message",
    [
        ([], "question.answers must list"),
        (["recall"], "question.answers.0 must be a section"),
        ([{"measure": "recal", "key": "T"}], "question.answers.0.measure must be one of"),
        ([{"measure": "recall"}], "lacks question.answers.0.key"),
        ([{"measure": "recall", "key": "T", "by": "x"}], "Unknown key question.answers.0.by"),
    ],
)
def test_a_bad_question_is_refused(tmp_path, entries, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path / "out", question={"text": TEXT, "answers": entries})
    assert not (tmp_path / "out").exists()


def test_each_of_several_presets_keeps_its_question():
    composer = Composer(parse_python_call("run", ["-m", "experiment=scale,hidden"], {}))
    questions = read_questions(composer.jobs())
    keys = {question.preset: question.comparisons[0].key for question in questions}
    assert keys == {"scale": "scenario.scale", "hidden": "fit.hidden"}


def test_an_epsilon_that_follows_the_length_is_no_key_of_its_own(tmp_path):
    study = run(tmp_path, "-m", "T=200,400", "+c=1,2", "epsilon=${eval:${c}/${T}}", "replicas=2")
    assert set(study.tables["effects"]["key"]) == {"T", "c"}
    assert len(str(study.table("correct", rows="c", columns="T")).split("\n  ")) == 4


def test_a_preset_takes_overrides_and_answers_only_what_it_can(tmp_path):
    overrides = ("scenario=s1", "duration_s=[1,2]", "observe.bin_ms=1,4", "replicas=1")
    summary = run(tmp_path, "experiment=bin_size", *overrides, "n_jobs=1").summary()
    first_lines = " ".join(summary.split("\n\n")[0].split())
    assert first_lines.count("it takes two replicas") == 4


def test_conditions_that_agree_at_one_length_are_not_called_inert(tmp_path):
    rows = [
        {"condition": "fixed", "epsilon": 0.005},
        {"condition": "c/T", "epsilon": "${eval:1/${T}}"},
    ]
    study = run(tmp_path, "T=[200,400]", "replicas=2", "n_jobs=1", conditions=rows)
    assert "has no effect" not in study.summary()


def test_the_rate_functions_of_the_preset_agree_in_value_and_slope_at_rest():
    from scipy.special import expit, ndtr

    formulas = {
        "logistic": expit,
        "probit": ndtr,
        "linear": lambda v: v,
        "rational": lambda v: v / (1 + v),
        "exponential": lambda v: 1 - np.exp(-np.exp(v)),
    }
    jobs = Composer(parse_python_call("run", ["experiment=rate"], {})).jobs()
    assert {job.swept["model.rate"] for job in jobs} == set(formulas)
    for job in jobs:
        rate = formulas[job.swept["model.rate"]]
        baseline, scale = job.swept["model.baseline"], job.swept["scenario.scale"]
        assert rate(baseline) == pytest.approx(0.5, abs=1e-4)
        slope = (rate(baseline + 1e-6 * scale) - rate(baseline)) / 1e-6
        assert slope == pytest.approx(0.25, abs=1e-4)


def test_spike_share_is_the_chance_of_a_spike_without_input(tmp_path):
    settings = {"model": {"baseline": -1}, "measures": {"share": spike_share}, "epsilon": 1e-4}
    study = run(tmp_path, "scenario.scale=0", "T=2000", "replicas=4", "n_jobs=1", **settings)
    assert study.tables["measures"]["share"][0] == pytest.approx(1 / (1 + np.e), abs=0.01)
