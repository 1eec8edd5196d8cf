"""The explorer in a browser."""

import base64
import json
import re

import numpy as np
import pytest
from browser import in_browser, needs_chromium
from running import run

import simstudy

pytestmark = [pytest.mark.slow, needs_chromium]

HOSTILE = "=<img src=x onerror=alert(1)>%{y}"
TOOLS = """
const byId = (name) => document.getElementById(`explorer-${name}`), chart = byId("chart");
const choose = (name, value) =>
  Object.assign(byId(name), {value}).dispatchEvent(new Event("change"));
const pause = () => new Promise((done) => setTimeout(done, 100));
const saved = async () => {
  const url = await Plotly.toImage(chart, {format: "svg"});
  const svg = new DOMParser().parseFromString(decodeURIComponent(url.split(",")[1]), "text/xml");
  const lines = [...svg.querySelectorAll("text")].flatMap((text) => [...text.childNodes]);
  return lines.map((line) => line.textContent).join(" ");
};
const view = () => [
  [...document.querySelectorAll("#explorer :is(select, input)")].map((control) => control.value),
  chart.data.map((trace) => trace.y),
];
"""
DATA = re.compile(r'(?<=application/json">).*?(?=</script>)')


def page_of(study):
    return (simstudy.report(study.folder).folder / "report.html").read_text("utf-8")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    overrides = ("-m", "model.memory=5,10,20", "seed=0,1", "selector=[sensitivity,lrt_bh]")
    settings = {"T": [150, 300], "epsilon": [1e-4, 1e-3], "replicas": 6, "scenario.name": HOSTILE}
    return run(tmp_path_factory.mktemp("sweep"), *overrides, **settings)


@pytest.fixture(scope="module")
def page(study):
    return page_of(study)


@pytest.fixture
def explore(page, tmp_path):
    return lambda script, query="", page=page: in_browser(page, TOOLS + script, tmp_path, query)


def with_data(page, keys, **columns):
    """Return the page with one measure, whose keys are given by their value in each row."""

    def pack(numbers):
        return base64.b64encode(np.asarray(numbers, "<f4").tobytes()).decode()

    described = []
    for name, (cells, more) in keys.items():
        values = sorted(set(cells) - {None})
        codes = pack([-1 if cell is None else values.index(cell) for cell in cells])
        key = {"name": name, "label": name, "codes": codes, "values": values, "usual": 0}
        described.append(key | {"labels": list(map(str, values))} | more)
    measure = {"name": "m", "words": "m", "table": "t"} | {k: pack(v) for k, v in columns.items()}
    data = {"tables": {"t": {"keys": described, "rows": len(cells)}}, "measures": [measure]}
    return DATA.sub(lambda _: json.dumps(data), page, count=1)


def test_it_draws_and_saves_the_rows_of_the_table(study, explore):
    traces, values, hover, scales, csv = explore("""
      window.alert = () => { throw Error("alert"); };
      choose("measure", "recall"); choose("x", "model.memory"); choose("colour", "T");
      choose("facet", "seed"); choose("only-selector", "lrt_bh");
      const seen = [chart.data.length, chart.data[3].y.filter((y) => y !== null)];
      await pause();
      Plotly.Fx.hover(chart, [{curveNumber: 0, pointNumber: 0}]);
      await pause();
      seen.push(document.querySelector(".hovertext").textContent);
      choose("x", "T"); choose("only-model.memory", "10");
      const scale = chart.layout.xaxis.type;
      choose("x-scale", "log");
      let file;
      URL.createObjectURL = (blob) => { file = blob; return "#"; };
      window.Blob = class { constructor(parts) { this.text = parts[0]; } };
      HTMLAnchorElement.prototype.click = () => {};
      byId("csv").click();
      return [...seen, [scale, ...chart.layout.xaxis.ticktext], file.text];""")
    rows = study.identification.query("selector == 'lrt_bh'")
    assert traces == 4 and np.allclose(values, rows.query("T == 300 and seed == 1")["recall"])
    first = rows.query("T == 150 and seed == 0")["recall"].iloc[0]
    assert float(hover.split()[0]) == pytest.approx(first, abs=0.005) and "seed: 0" in hover
    assert scales == ["linear", "150", "300"]
    header, *lines = csv.splitlines()
    assert "recall_mcse" in header and len(lines) == 4 and f",'{HOSTILE}" in lines[0]


def test_a_filter_is_lifted_while_its_key_is_an_axis_and_then_comes_back(explore):
    before, as_axis, after = explore("""
      choose("x", "T"); choose("only-model.memory", "20");
      const before = view();
      choose("x", "model.memory");
      const asAxis = [byId("only-model.memory").value, chart.data[0].x];
      choose("x", "T");
      return [before, asAxis, view()];""")
    assert after == before and as_axis == ["", [5, 10, 20, None]]


def test_selectors_of_one_colour_differ_in_style_and_are_named(explore):
    traces = explore("""
      choose("measure", "recall"); choose("x", "model.memory"); choose("colour", "T");
      choose("facet", "");
      return chart.data.map((t) => [t.name, t.showlegend, t.line.color, t.line.dash]);""")
    assert sorted(name for name, in_legend, *_ in traces if in_legend) == [
        f"T = {length}, {selector}"
        for length in (150, 300)
        for selector in ("lrt_bh", "sensitivity")
    ]
    assert len({(colour, dash) for *_, colour, dash in traces}) == 4


def test_a_saved_figure_explains_its_bars_and_gives_epsilon_only_to_its_method(explore):
    both, alone = explore("""
      choose("measure", "recall");
      const both = await saved();
      choose("only-selector", "lrt_bh");
      return [both, await saved()];""")
    assert re.search(r"ε = \S+ \(for sensitivity\)", both) and "Bars are 95% Monte Carlo" in both
    assert "lrt_bh" in alone and "ε" not in alone


def test_a_saved_figure_states_a_range_and_a_method_passes_the_filter_of_a_key_it_lacks(
    page, explore
):
    keys = {
        "leak": ([*range(50)] * 3, {"quantity": True, "interval": True}),
        "selector": (["mine"] * 100 + ["lrt"] * 50, {"method": True}),
        "c": (
            [1] * 50 + [2] * 50 + [None] * 50,
            {"quantity": True, "method": True},
        ),
    }
    script = """choose("only-leak-0", "10"); choose("only-leak-1", "19.5");
      return [await saved(), chart.data.map((trace) => [trace.name, trace.y.length])];"""
    text, traces = explore(script, page=with_data(page, keys, value=np.arange(150)))
    assert "At leak ≥ 10 and ≤ 19.5, c = 1 (for mine)." in text
    assert traces == [["lrt", 10], ["mine", 10]]


def test_a_hover_has_the_digits_of_the_error(page, explore):
    columns = {"value": [0.6002, 1], "mcse": [0.00011, 0], "low": [0.59998, 0.963]}
    page = with_data(page, {"T": ([1, 2], {"quantity": True})}, high=[0.60042, 1], **columns)
    close, agreed, _ = explore("return chart.data[0].hovertext;", page=page)
    assert "<b>0.60020</b>" in close and "0.59998 to 0.60042" in close
    assert "all replicas agree" in agreed and "0.9630 to 1.0000" in agreed


def test_the_keyboard_keeps_its_focus(explore):
    changes = {"measure": "recall", "x": "seed", "colour": "T", "scale": "log", "only-T": "300"}
    focused = explore(f"""return Object.entries({json.dumps(changes)}).map(([name, value]) => {{
      byId(name).focus(); choose(name, value); return document.activeElement.id; }});""")
    assert focused == [f"explorer-{name}" for name in changes]


def test_a_link_keeps_the_view_and_a_broken_one_gives_the_first(explore):
    first, chosen, query = explore("""
      const first = view();
      choose("measure", "recall"); choose("x", "model.memory"); choose("facet", "");
      choose("only-seed", "1"); choose("scale", "log");
      document.querySelector("nav a").click();
      return [first, view(), location.search];""")
    assert explore("return view();", query) == chosen != first
    assert explore("return view();", "?measure=luck&x=&colour=luck&only.seed=7&from.T=x") == first
