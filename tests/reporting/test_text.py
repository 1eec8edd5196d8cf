"""Users' text stays text, and numbers keep the precision that they have."""

import csv
import html
import re

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typesetting import faults, needs_latex

import simstudy
from simstudy.reporting.csv_files import write_csv
from simstudy.reporting.latex import to_latex
from simstudy.reporting.tables import Layout, to_markdown, with_error

pytestmark = pytest.mark.slow

HOSTILE = r"=<i>a_b$\input{x}%|&#"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    methods = "selector=[sensitivity,bic]"
    simstudy.run(f"scenario.name='{HOSTILE}'", "T=[300,600]", "replicas=3", methods, f"out={out}")
    return out


def test_the_page_is_self_contained_and_escaped(folder):
    page = (folder / "report.html").read_text()
    page = re.sub("<script>.*?</script>", "", page, flags=re.S)  # ours and Plotly's
    assert "<i>" not in page and "<script src" not in page and HOSTILE in html.unescape(page)
    assert all(link.startswith(("data:", "#")) for link in re.findall('(?:src|href)="(.*?)"', page))
    assert page.count("<img") == len(list((folder / "figures").glob("*.pdf"))) == 10
    assert "--config-name config" in page


@needs_latex
@pytest.mark.parametrize("page", ["{article}", "[5p]{elsarticle}"])
def test_the_latex_tables_compile(folder, tmp_path, page):
    tables = [path.read_text() for path in (folder / "tables").glob("*.tex")]
    assert faults(tmp_path, tables, page) == []


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.text(r"ab \{}$&#%_^~|<>[]*" + "\n", max_size=12))
def test_no_text_adds_a_cell_a_row_or_a_command(text):
    layout = Layout("caption", ["a", "b"], [[text, "1"]])
    row = to_latex(layout).split("\\midrule\n")[1].splitlines()[0].removesuffix(r" & 1 \\")
    escapes = r"\\text(backslash|asciitilde|asciicircum|less|greater|bar)\{\}|\\[&%$#_{}]|\{[][*]\}"
    assert set(re.sub(escapes, "", row)) <= set("ab ")
    assert re.sub(r"\\.", "", to_markdown(layout).splitlines()[-1]).count("|") == 3


def test_a_spreadsheet_finds_no_formula_but_keeps_negative_numbers(tmp_path):
    names = ["=1+1", "@x", "-2+3", "-2", "a,b"]
    write_csv(tmp_path / "t.csv", pd.DataFrame({"+name": names, "value": -1.5}))
    with (tmp_path / "t.csv").open() as file:
        names, values = zip(*csv.reader(file), strict=True)
    assert names == ("'+name", "'=1+1", "'@x", "'-2+3", "-2", "a,b") and values[1] == "-1.5"


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.018712, 0.00264, "0.0187 (0.0026)"),
        (760.3, 123.0, "760 (123)"),
        (0.9, 1e-9, "0.90000 (0.00001)"),
        (1.0, 0.0, "1 (0)"),
        (123456.0, 4321.0, "123500 (4300)"),
        (2.5, float("nan"), "2.5 (–)"),
    ],
)
def test_a_value_is_rounded_to_its_error(value, error, text):
    assert with_error(value, error) == text


def test_replicas_that_all_agree_show_a_bound_and_not_an_error_of_zero():
    assert with_error(0.0, 0.0, 0.0, 0.16) == "0 [0, 0.16]"
    assert with_error(1.0, 0.0, 0.963, 1.0) == "1 [0.963, 1]"
    assert with_error(0.6, 0.0, 0.578, 0.615) == "0.6 [0.578, 0.615]"


def test_each_latex_file_is_one_table_with_a_caption_and_a_label_of_its_own(folder):
    texts = [path.read_text() for path in (folder / "tables").glob("*.tex")]
    assert all(text.count("\\caption{") == 1 for text in texts)
    labels = [label for text in texts for label in re.findall(r"\\label\{(tab:[\w-]+)\}", text)]
    assert len(set(labels)) == len(texts) and "tab:identification-false_positive_rate" in labels
