"""A recording with a sorter's mistakes, from `infer` to the page."""

import base64
import json
import pickle
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from running import PATIENCE, QUIET
from sorted_spikes import blinded, bursts, cell, dealt, doubled, excited

import simstudy
from simstudy.reporting import csv_files

pytestmark = pytest.mark.filterwarnings("ignore::simstudy._support.errors.Doubt")
ODD = "</script><b>$a"
NAMES = [ODD, "post", "busy", "half1", "half2", "first", "later", "twin"]
ONE_CELL = {("half1", "half2"): "split_unit", ("first", "later"): "split_burst"}
ONE_CELL |= {("busy", "twin"): "counted_twice"}


@pytest.fixture(scope="module")
def trains():
    rng, seconds = np.random.default_rng(0), 100
    pre = cell(rng, 25, seconds)
    tetrode = blinded(
        [pre, excited(rng, cell(rng, 25, seconds), pre, 0.2, 2), cell(rng, 40, seconds)], 1.2
    )
    twin = doubled(rng, cell(rng, 5, seconds), tetrode[2], 0.1, 0.2, 0.4)
    times = [*tetrode, *dealt(rng, cell(rng, 50, seconds, 3), 0.5), *bursts(rng, 4, seconds), twin]
    return {name: times_ms / 1000 for name, times_ms in zip(NAMES, times, strict=True)}


@pytest.fixture(scope="module")
def result(trains, tmp_path_factory):
    out, groups = tmp_path_factory.mktemp("sorted"), dict(zip(NAMES, "aaabbccd", strict=True))
    settings = {"model": {"correction": "holm", "alpha": 0.001}, "electrodes": groups}
    return simstudy.infer(trains, "progress=false", "n_jobs=1", out=out, **settings)


def rows(result):
    return result.edges.set_index(["pre", "post"])


@pytest.mark.slow
def test_only_the_synapse_is_selected_and_each_row_says_why(result):
    edges = rows(result)
    assert edges.query("selected")["status"].to_dict() == {(ODD, "post"): "ok"}
    assert edges.query("first_half or second_half").index.tolist() == [(ODD, "post")]
    for pair, status in ONE_CELL.items():
        both = edges.loc[[pair, pair[::-1]]]
        assert (both["status"] == status).all() and both["flagged"].all()
        assert both["weight"].isna().all()
    assert edges.loc[(ODD, "busy"), "status"] == "dead_time"
    assert edges.loc[(ODD, "post"), "dead_time_ms"] == pytest.approx(1.2, abs=0.1)
    assert result.units.set_index("unit")["shares_cell_with"]["twin"] == "busy"
    assert "half1 & half2" in " ".join(result.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["selector=ccg", "selector=lrt_bh fit.baseline=true"])
def test_other_selectors_are_protected_unless_the_check_is_off(trains, tmp_path, method):
    some = {name: trains[name] for name in (ODD, "post", "busy", "first", "later")}
    more = ["fit.memory=2", "fit.leak=spike"] if "lrt" in method else []
    on, off = (
        simstudy.infer(
            some, *QUIET, *method.split(), *more, out=tmp_path / str(check), artefacts=check
        )
        for check in (True, False)
    )
    false = ("first", "later") if "ccg" in method else ("busy", "post")
    assert rows(off).loc[false, "selected"] and not rows(on).loc[false, "selected"]
    assert rows(on).loc[false, "flagged"] and off.edges["dead_time_ms"].isna().all()
    assert rows(on).loc[(ODD, "post"), "selected"]
    assert len(on.plot("busy", "post").axes[0].lines) == 0


def test_the_papers_rule_keeps_its_selection(trains, tmp_path):
    some = {name: trains[name] for name in ("first", "later")}
    on, off = (
        simstudy.infer(
            some, *QUIET, "model=paper", out=tmp_path / str(check), artefacts=check
        ).edges
        for check in (True, False)
    )
    assert on["selected"].any() and on[["selected", "weight"]].equals(off[["selected", "weight"]])
    assert (on["status"] == "split_burst").all()


def test_plot_draws_the_literal_correlogram_and_the_fit_on_one_scale(result, trains):
    pre, post = (np.unique(np.floor(trains[name] * 1000)) for name in (ODD, "post"))
    counts = [np.isin(pre + lag, post).sum() for lag in range(-40, 41)]
    axes = result.plot(ODD, "post").axes
    outline = axes[0].collections[0].get_paths()[0]
    for lag, count in enumerate(counts, -40):
        assert outline.contains_point((lag, count - 0.5)) or not count
        assert not outline.contains_point((lag, count + 0.5))
    counted, fitted, background = (np.nanmax(line.get_ydata()) for line in axes[0].lines)
    assert 0.8 * max(counts) < counted <= max(counts) and fitted > 2 * background
    assert len(axes) == 4 and pickle.loads(pickle.dumps(result)).plot("twin", "busy").axes
    for pair, cause in (("post", 7), "post=7 is not a unit"), (("post", "post"), "two units"):
        with pytest.raises(simstudy.InputError, match=cause):
            result.plot(*pair)


def test_the_page_holds_every_selected_and_suspect_pair(result):
    page = (result.folder / "report.html").read_text("utf-8")
    data = json.loads(re.search(r'application/json">(.*?)</script>', page)[1])
    shown = [
        (data["units"][a], data["units"][b]) for a, b in zip(data["pre"], data["post"], strict=True)
    ]
    assert (
        shown[0] == (ODD, "post") and {*ONE_CELL, (ODD, "busy")} < set(shown) and "<b>" not in page
    )
    heights = np.frombuffer(base64.b64decode(data["cross"]["heights"]), np.uint8)
    assert heights[: data["cross"]["length"]].argmax() - 40 in (2, 3)


DRIVER = """<script>
const cards = () => [...document.querySelectorAll(".pair strong")].map(card => card.textContent);
const seen = [cards()[0], document.querySelectorAll(".pair")[0].querySelectorAll(".fitted").length];
const input = document.querySelector("input[name=pre]");
input.value = "later";
input.dispatchEvent(new Event("input"));
document.body.textContent = `SEEN|${[...seen, ...cards()].join("|")}|END`;
</script>"""


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_the_list_in_a_browser(result, tmp_path):
    page = tmp_path / "page.html"
    page.write_text((result.folder / "report.html").read_text("utf-8") + DRIVER, "utf-8")
    flags = "headless disable-gpu no-first-run disable-background-networking disable-quic dump-dom"
    flags += " disable-component-update disable-sync"
    if sys.platform == "linux" and tmp_path.owner() == "root":
        flags += " no-sandbox"
    command = ["chromium", *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path}"]
    done = subprocess.run([*command, page.as_uri()], capture_output=True, timeout=PATIENCE)
    seen = re.search(r"<body>SEEN\|(.*)\|END", done.stdout.decode())[1].split("|")
    assert seen == ["&lt;/script&gt;&lt;b&gt;$a → post", "1", "first → later"]


def test_a_long_table_reads_back_as_a_short_one_does(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"name": ["=a", 'b,"c"', "é"] * 300, "whole": 2.0, "flag": True})
    table["p"] = np.where(rng.random(900) < 0.1, np.nan, 10 ** rng.uniform(-300, 3, 900))
    csv_files.write_csv(tmp_path / "short.csv", table)
    monkeypatch.setattr(csv_files, "LONG_ROWS", 400)
    csv_files.write_csv(tmp_path / "long.csv", table)
    short, long = (
        pd.read_csv(tmp_path / f"{name}.csv", float_precision="round_trip")
        for name in ("short", "long")
    )
    pd.testing.assert_frame_equal(long, short, check_exact=True)
    assert long["p"].isna().equals(table["p"].isna()) and len(long) == 900


@pytest.mark.parametrize("path", ["ca1-linear-track/spikes.mat", "klusters"])
def test_no_connection_within_a_real_electrode_is_ok(public_data, tmp_path, path):
    edges = simstudy.infer(public_data / path, *QUIET, out=tmp_path).edges
    same = edges["pre"].str.split("-").str[0] == edges["post"].str.split("-").str[0]
    assert edges["flagged"][same & edges["selected"]].all()
    assert same[edges["status"].isin(ONE_CELL.values())].all()
