"""`Study.table`, the commands `table` and `plot`, and the views of a config."""

import html
import re
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from running import ENVIRONMENT, TESTS, run
from typesetting import faults, needs_latex

import simstudy
from simstudy.cli.main import main

pytestmark = pytest.mark.slow

HOSTILE = r"=<i>a_b$\input{x}%|&#"
SWEEP = ("-m", "scenario.scale=0.5,1", "selector=[sensitivity,lrt,bic]", "T=[200,600]")
SMALL = {"epsilon": [1e-4, 1e-3], "replicas": 8}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return run(tmp_path_factory.mktemp("sweep"), *SWEEP, **SMALL)


def test_the_cells_are_the_means_in_the_order_and_under_the_names_asked_for(study):
    table = study.table(
        "recall",
        rows=["selector", "scenario.scale"],
        columns="T",
        selector=["bic", "sensitivity"],
        T=[600, 200],
        epsilon=1e-3,
        labels={"bic": "BIC", "scenario.scale": "s", 0.5: "half", "recall": "power"},
        digits=2,
    )
    caption, header, *lines = str(table).split("\n  ")
    header, *lines = (re.split(r"\s\s+", line) for line in (header, *lines))
    assert caption.startswith("Power (8 replicas).") and "ε = 10⁻³" in caption
    assert header == ["selector", "s", "T = 600", "T = 200"]
    assert [line[:2] for line in lines] == [
        [m, s] for m in ("BIC", "sensitivity") for s in ("half", "1")
    ]
    rows = study.identification.query("selector == 'bic' and `scenario.scale` == 1 and T == 200")
    assert lines[1][3] == f"{rows['recall'].item():.2f} ({rows['recall_mcse'].item():.2f})"
    merged = table.frame.merge(
        study.identification, on=["selector", "scenario.scale", "T", "epsilon"]
    )
    assert len(merged) == len(table.frame) == 8
    for suffix in ("", "_mcse", "_low", "_high"):
        assert merged[f"value{suffix}"].tolist() == merged[f"recall{suffix}"].tolist()


def test_differences_and_averages_are_taken_replica_by_replica(study):
    table = study.table(
        ["mcc", "recall"],
        rows="selector",
        columns="measure",
        reference={"selector": "lrt"},
        average=["T", "scenario.scale"],
        selector="bic",
    )
    for row in table.frame.to_dict("records"):
        means = study.by_replica.groupby(["selector", "replica"])[row["measure"]].mean()
        gaps = means["bic"] - means["lrt"]
        assert (row["value"], row["value_mcse"]) == pytest.approx((gaps.mean(), gaps.sem()))
    assert len(table.frame) == 2 and "over T and scale of weights" in " ".join(str(table).split())


def test_a_fit_has_no_selector_beside_the_measures_of_graphs(study):
    where = {"T": 200, "epsilon": 1e-4, "scenario.scale": 1}
    frame = study.table(["mcc", "distance"], rows="selector", **where).frame
    assert frame.query("measure == 'distance'")["selector"].isna().tolist() == [True]


@pytest.mark.parametrize(
    ("measure", "options", "cause"),
    [
        ("mcc", {"rows": "selector", "columns": "T"}, "no place for scenario.scale and epsilon"),
        ("mcc", {"rows": "luck"}, "luck is not a key"),
        ("mcc", {"rows": "T", "columns": "T"}, "two places"),
        ("mcc", {"rows": [["T"]]}, "not a key"),
        ("luck", {}, "no measure luck"),
        ([], {}, "no measure"),
        ("distance", {"rows": "selector"}, "does not depend on selector"),
        ("mcc", {"T": 7}, "only 200, 600"),
        ("mcc", {"T": []}, "nothing to show"),
        ("mcc", {"digits": -1}, "digits"),
        ("mcc", {"labels": ["a"]}, "labels must be a dict"),
        ("mcc", {"reference": "lrt"}, "reference must name a key"),
        ("mcc", {"colour": "T"}, "no option colour"),
    ],
)
def test_a_table_that_cannot_be_is_refused(study, measure, options, cause):
    with pytest.raises(simstudy.InputError, match=cause):
        study.table(measure, **options)


def test_each_format_keeps_a_label_as_text(study, tmp_path):
    table = study.table("mcc", labels={"lrt": HOSTILE, "mcc": HOSTILE})
    for suffix in (".md", ".html", ".csv", ".tex"):
        table.save(tmp_path / "new" / f"t{suffix}")
    page = (tmp_path / "new" / "t.html").read_text("utf-8")
    assert "<i>" not in page + table._repr_html_() and HOSTILE in html.unescape(page)
    assert r"\input{x}" not in (tmp_path / "new" / "t.tex").read_text()
    np.testing.assert_allclose(
        pd.read_csv(tmp_path / "new" / "t.csv")["value"], table.frame["value"]
    )
    with pytest.raises(simstudy.InputError, match=r"\.tex, \.md"):
        table.save(tmp_path / "t.docx")


@needs_latex
@pytest.mark.parametrize("width_pt", [160, 252, 500])
def test_a_saved_table_fits_its_width(study, tmp_path, width_pt):
    measures = ["mcc", "false_positive_rate"]
    table = study.table(
        measures, rows=["selector", "epsilon"], columns=["measure", "T", "scenario.scale"]
    )
    table.save(tmp_path / "t.tex", width_pt=width_pt)
    assert not faults(tmp_path, [(tmp_path / "t.tex").read_text()], width_pt=width_pt)


def test_the_commands_print_and_save(study, tmp_path, capsys):
    words = ["measure=mcc", "rows=selector", "columns=T", "epsilon=1e-4", "scenario.scale=1"]
    assert (
        main(["table", str(study.folder), *words, "reference.selector=lrt", f"to={tmp_path}/t.csv"])
        == 0
    )
    assert "paired difference from lrt" in capsys.readouterr().out
    expected = study.compare(
        "mcc", key="selector", reference="lrt", epsilon=1e-4, **{"scenario.scale": 1}
    )
    assert sorted(pd.read_csv(tmp_path / "t.csv")["value"]) == pytest.approx(
        sorted(expected["difference"])
    )
    assert main(["plot", str(study.folder), "kind=power", f"to={tmp_path}/p.svg"]) == 0
    assert "<svg" in (tmp_path / "p.svg").read_text("utf-8")
    for arguments in (
        ["table"],
        ["plot", str(study.folder)],
        ["table", str(study.folder), *words[:2]],
    ):
        capsys.readouterr()
        assert main(arguments) == 2 and capsys.readouterr().err.count("\n") == 1


def test_views_are_written_with_every_report_and_lead_the_page(tmp_path, blank_figures):
    views = ("views.main={table:mcc,rows:epsilon,columns:T}", "views.look={plot:recall,x:T}")
    common = ("T=[100,200]", "replicas=3")
    run(tmp_path, *common, *views)
    (tmp_path / "views" / "main.tex").unlink()
    (tmp_path / "views" / "notes.txt").write_text("mine")
    simstudy.report(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert re.findall(r'<h2 id=".*?">(\w+)', page)[:3] == ["main", "look", "Summary"]
    assert (tmp_path / "views" / "main.tex").is_file() and "<pre>python 3." in page

    with pytest.raises(simstudy.InputError, match=r"views\.main: This table has no place for T"):
        run(tmp_path, *common, "views.main={table:mcc,rows:epsilon}")
    assert [path.name for path in (tmp_path / "views").glob("[a-z]*")] == ["notes.txt"]


@pytest.mark.parametrize("views", [{"../x": {"table": "mcc"}}, {"x": {"rows": "T"}}, {"x": 1}])
def test_a_bad_view_is_refused_before_the_run(tmp_path, views):
    with pytest.raises(simstudy.InputError, match="views"):
        run(tmp_path / "out", views=views)
    assert not (tmp_path / "out").exists()


def test_a_fresh_page_has_its_versions_and_its_commands_run(tmp_path):
    (tmp_path / "mine.py").write_text(
        "class Fails:\n"
        "    def select(self, fit):\n"
        "        return fit.pairs if fit.spikes.sum() % 2 else 1 / 0\n"
    )

    def execute(command):
        words = [sys.executable, *shlex.split(command)[1:]]
        environment = ENVIRONMENT | {"PYTHONPATH": str(TESTS.parent)}
        return subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)

    first = execute("python -m simstudy run add=mine.Fails T=100 replicas=6 figures=false out=out")
    replay = next(line for line in first.stdout.splitlines() if "replay=" in line)
    assert "ZeroDivisionError" in execute(replay).stderr
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert re.search(r"Versions</summary><pre>python 3\.", page)
    again = html.unescape(re.search(r"<pre>(python -m [^<]*--config-name config)</pre>", page)[1])
    assert execute(again).stdout.splitlines()[:3] == first.stdout.splitlines()[:3]


def test_a_list_for_a_folder_is_refused():
    with pytest.raises(simstudy.InputError, match="one path"):
        simstudy.load(["a", "b"])
