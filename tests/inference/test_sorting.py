"""A recording with a sorter's mistakes, from `infer` to the page."""

import base64
import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from browser import in_browser, needs_chromium
from running import QUIET
from sorted_spikes import blinded, bursts, cell, dealt, doubled, excited

import simstudy
from simstudy.methods import status
from simstudy.recordings.artefacts.ruling import STATUSES
from simstudy.recordings.infer.edges import REASONS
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
    for pair, verdict in ONE_CELL.items():
        both = edges.loc[[pair, pair[::-1]]]
        assert (both["status"] == verdict).all() and both["flagged"].all()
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


TOOLS = """
const texts = selector => [...document.querySelectorAll(selector)].map(node => node.textContent);
const cards = () => texts(".pair strong");
const table = () => [...document.querySelectorAll("#explorer tbody tr")]
  .map(row => `${row.cells[0].textContent} → ${row.cells[1].textContent}`);
const choose = (name, value) =>
  Object.assign(document.querySelector(`#explorer [name=${name}]`), {value})
    .dispatchEvent(new Event("input", {bubbles: true}));
const sortBy = text =>
  [...document.querySelectorAll("th button")].find(button => button.textContent === text).click();
"""


def page_of(result):
    return (result.folder / "report.html").read_text("utf-8")


@pytest.mark.slow
@needs_chromium
def test_the_list_in_a_browser(result, tmp_path):
    script = """const seen = [cards()[0], table(), texts(".pair:first-child .fitted").length];
      choose("pre", "later");
      return [...seen, cards()];"""
    seen = in_browser(page_of(result), TOOLS + script, tmp_path)
    assert seen == [f"{ODD} → post", [f"{ODD} → post"], 1, ["first → later"]]


@pytest.mark.slow
@needs_chromium
def test_a_pair_that_the_menu_hides_is_not_called_unselected(result, tmp_path):
    script = """choose("pairs", "split_unit"); choose("pre", "$a"); choose("post", "post");
      const hidden = texts(".controls > span");
      choose("post", "twin");
      return [...hidden, ...texts(".controls > span")];"""
    seen = in_browser(page_of(result), TOOLS + script, tmp_path)
    # The second is the reverse pair, whose dead time makes it a suspect.
    assert seen == ["The menus hide 2.", "No such pair is selected or suspect."]


@pytest.fixture(scope="module")
def signed(tmp_path_factory):
    """Connections of both signs, of which the last never fails and so is separated."""
    weights = np.zeros((5, 5))
    weights[[0, 1, 2], [1, 2, 3]] = 1.2, -1.5, 2.5
    spikes = simstudy.simulate(weights, 60_000, baseline=-3.0, leak="spike")
    spikes[2:, 4] |= spikes[:-2, 3]
    keys = ["progress=false", "n_jobs=1", "artefacts=false"]
    return simstudy.infer(spikes, *keys, out=tmp_path_factory.mktemp("signed"))


@pytest.mark.slow
@needs_chromium
def test_connections_are_sorted_and_filtered(signed, tmp_path):
    script = """const seen = [], look = () => seen.push([table(), cards()]);
      sortBy("weight"); look(); sortBy("weight"); look();
      choose("sign", "inhibitory"); look(); choose("sign", "excitatory"); look();
      choose("sign", "any"); choose("pairs", "flagged"); look();
      return seen;"""
    seen = in_browser(page_of(signed), TOOLS + script, tmp_path)
    rising = signed.edges.query("selected").sort_values("weight")
    falling = rising[::-1]
    expected = [rising, falling, *map(falling.query, ["weight < 0", "weight > 0", "flagged"])]
    assert all(0 < len(rows) < len(rising) for rows in expected[2:])
    for (table, cards), edges in zip(seen, expected, strict=True):
        names = [f"{pre} → {post}" for pre, post in zip(edges["pre"], edges["post"], strict=True)]
        assert table == names and cards == names[:8]


@pytest.mark.slow
def test_the_page_explains_its_statuses_and_has_the_versions(signed, result):
    assert re.search(r"Status separated \(1 pair\): no finite weight", page_of(signed))
    for found in (signed, result):
        explained = re.findall(r"<p>Status (\w+) \(", page_of(found))
        assert set(explained) == set(found.edges["status"]) - {"ok"} != set()
    assert re.search(f"Versions</summary><pre>[^<]*numpy {np.__version__}", page_of(result))
    assert {*status.NAMES, *STATUSES} - {"ok"} <= set(REASONS)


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
