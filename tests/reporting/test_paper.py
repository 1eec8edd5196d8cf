"""The folder paper/, and the verdict on the published numbers."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from typesetting import PAGES, faults, needs_latex

import simstudy
from simstudy._support.errors import RunError
from simstudy.study.aggregator.published import judge_ratio

TABLES = [f"table{number}.tex" for number in range(1, 9)]
QUICK = {"T": 500, "replicas": 2, "figures": False}


def files(folder):
    return sorted(path.name for path in (folder / "paper").iterdir())


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return simstudy.paper(T=[300, 500], replicas=3, out=tmp_path_factory.mktemp("paper"))


@pytest.mark.slow
def test_the_tables_hold_our_numbers_under_the_papers_numbers(study):
    assert files(study.folder) == ["figure1.pdf", "main.tex", *TABLES]
    tables = {name: (study.folder / "paper" / name).read_text() for name in TABLES}
    for text, scenario in zip(tables.values(), [1, 2, 3, 4] * 2, strict=True):
        assert f"Scenario {scenario}." in text and "3 replicas" in text and "flagged" in text

    row = re.search(r"\$\\omega_\{5\\to 3\}\$ & \$-\$12 & .* & (.*) \\\\", tables["table2.tex"])
    ours = study.mse.query("scenario == 's2' and T == 500 and pre == 5 and post == 3").iloc[0]
    assert row[1].startswith(f"{ours['mse']:.4f}&~({ours['mse_mcse']:.4f})")
    row = re.search(r"\$10\^\{-4\}\$ & ([\d.]+)", tables["table8.tex"])
    ours = study.identification.query("scenario == 's4' and T == 300 and epsilon == 1e-4").iloc[0]
    assert row[1] == f"{ours['correct']:.4f}"


@pytest.mark.slow
def test_the_verdict_comes_first_and_the_page_has_the_tables_beside_the_published(study):
    lines = study.summary().splitlines()
    assert lines[0].startswith("This study agrees") and len(lines) < 30
    _, first, second, *_ = (study.folder / "report.html").read_text("utf-8").split("<h2")
    assert "This study agrees" in first and "Figure 1." in second and "Ferreira" in second
    assert re.findall(r"Table (\d)\.", second) == list("12345678")
    assert all(published in second for published in ("0.4136", "2349.749", "0.5712"))
    assert "Tables 5 to 7 have no published values" in second
    n_differing = (study.tables["comparison"]["verdict"] == "differs").sum()
    assert second.count(" *</td>") == n_differing > 0


@pytest.mark.slow
def test_an_added_scenario_gets_its_tables_and_loses_them_again(tmp_path):
    simstudy.paper("scenario=[s1,ring]", **QUICK, out=tmp_path)
    assert files(tmp_path) == ["main.tex", "table1.tex", "table10.tex", "table5.tex", "table9.tex"]
    assert "ring. Proportion of correctly" in (tmp_path / "paper" / "table10.tex").read_text()
    simstudy.paper("scenario=s1", **QUICK, out=tmp_path)
    assert files(tmp_path) == ["main.tex", "table1.tex", "table5.tex"]


@pytest.mark.slow
@needs_latex
@pytest.mark.parametrize("page", PAGES)
def test_the_tables_fit_one_column_and_two(study, tmp_path, page):
    tables = [(study.folder / "paper" / name).read_text() for name in TABLES]
    assert faults(tmp_path, tables, page) == []


@pytest.mark.slow
@needs_latex
def test_the_document_compiles_and_keeps_the_numbers_of_a_subset(study, tmp_path):
    shutil.copytree(study.folder / "paper", tmp_path / "whole" / "paper")
    methods = ("estimator=[mle,ridge]", "selector=[sensitivity,bic]")
    simstudy.paper("scenario=s2", *methods, **QUICK, out=tmp_path / "part")
    for name, numbers in (("whole", "12345678"), ("part", "26")):
        folder = tmp_path / name / "paper"
        command = ["pdflatex", "-draftmode", "-halt-on-error", "-interaction=nonstopmode", "main"]
        subprocess.run(command, cwd=folder, capture_output=True, check=True)
        assert not re.search("Overfull|too large", (folder / "main.log").read_text("latin-1"))
        labels = re.findall(
            r"newlabel\{tab:table(\d)\}\{\{(\d)\}", (folder / "main.aux").read_text()
        )
        assert labels == [(number, number) for number in numbers]
    selection = (folder / "table6.tex").read_text()
    assert "Selector = sensitivity, estimator = ridge" in selection and "= bic" in selection


@pytest.mark.slow
def test_no_outdated_file_stays_and_no_file_of_the_users_goes(study, tmp_path):
    folder = shutil.copytree(study.folder, tmp_path / "copy")
    (folder / "paper" / "notes.tex").write_text("mine")
    simstudy.paper("scenario=s1", **QUICK, out=folder)
    assert files(folder) == ["main.tex", "notes.tex", "table1.tex", "table5.tex"]
    simstudy.run("scenario=s1", **QUICK, out=folder)
    assert files(folder) == ["notes.tex"]

    (folder / "paper" / "main.tex").write_text("my manuscript")
    with pytest.raises(RunError, match="simstudy did not write"):
        simstudy.paper("scenario=s1", **QUICK, out=folder)
    simstudy.run("scenario=s1", **QUICK, out=folder)
    assert (folder / "paper" / "main.tex").read_text() == "my manuscript"


@pytest.mark.slow
def test_the_verdict_fails_for_a_slightly_different_model(tmp_path):
    study = simstudy.paper("scenario=s1", "model.leak_base=1.7", figures=False, out=tmp_path)
    assert (study.tables["mse_ratio"]["verdict"] == "differs").sum() >= 2
    assert "This study differs from the paper" in study.summary()


@pytest.mark.parametrize("n_replicas", [20, 400])
def test_the_ratios_error_allows_for_correlation_and_for_the_published_error(n_replicas):
    rng = np.random.default_rng(0)

    def squared_errors(count):
        return (rng.normal(size=(count, 20)) + rng.normal(size=(count, 1))) ** 2

    rows = [
        judge_ratio(squared_errors(100).mean(axis=0), squared_errors(n_replicas))
        for _ in range(400)
    ]
    z = np.array([row["z"] for row in rows])
    assert abs(z.mean()) < 0.4 and 0.85 < z.std() < 1.3
    assert np.mean([row["verdict"] == "differs" for row in rows]) < 0.03


@pytest.mark.slow
def test_a_selector_that_reads_no_fit_gets_only_its_table(tmp_path):
    simstudy.paper("scenario=s1", "selector=ccg", **QUICK, out=tmp_path)
    assert files(tmp_path) == ["main.tex", "table5.tex"]
