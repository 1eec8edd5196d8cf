"""Every LaTeX table fits a page of one column or two, in the reader's notation."""

import random
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typesetting import PAGES, faults, needs_latex

import simstudy
from simstudy.reporting.latex import to_latex
from simstudy.reporting.latex_fit import fit
from simstudy.reporting.notation import in_notation
from simstudy.reporting.page import Section, write_page
from simstudy.reporting.tables import Layout, format_column, listing, to_markdown, to_terminal

SPANNED = Layout(
    "Power. ᵃ A note.",
    ["method", "recall", "FDR", "recall", "FDR"],
    [
        ["lrt", "0.9020 (0.0018) †3% ‡2", "-0.01 (0.02)", "0.9920 (0.0008)ᵃ", "–"],
        ["mine", "1.0000 [0.9630, 1.0000] ?12% !", "0.00 [-0.04, 0.04] *", "0.5 (0.1) ᵃ ᵇ", "0.1"],
    ],
    spans=[("", 1), ("T = 500", 2), ("<b>&", 2)],
)


def random_layout(rng):
    alphabet = rng.choice(
        ["abcdefghijklmnopqrstuvwxyz  ", "WM@m", 'a_b$\\{}%&#~^<>|"`[*] -', "éñßø神αΩ²₁→†… "]
    )

    def text():
        return "".join(rng.choices(alphabet, k=rng.choice([1, 5, 12, 40, 400])))

    def number():
        marks = rng.choice(["", "", " †91%", " †>99% ‡12 [1]", " ?12% ! * ᵃ ᵐ"])
        brackets = rng.choice([f"({rng.random():.4f})", "[-0.9630, 1.0000]"])
        return f"{rng.gauss(0, 100):.4f} {brackets}{marks}"

    kinds = rng.choices([text, number, number], k=rng.choice([1, 3, 6, 14]))
    rows = [[kind() for kind in kinds] for _ in range(rng.choice([0, 1, 4, 33]))]
    spans = [(text(), len(kinds[k : k + 3])) for k in range(0, len(kinds), 3)]
    caption, header = text() * rng.choice([1, 9]), [text() for _ in kinds]
    return Layout(caption, header, rows, rng.randint(0, len(kinds)), spans=rng.choice([(), spans]))


@needs_latex
@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES)
def test_any_table_fits(tmp_path, page):
    rng = random.Random(0)
    tables = [to_latex(random_layout(rng), f"t{index}") for index in range(15)]
    assert faults(tmp_path, tables, page) == []
    too_wide = r"\begin{tabular}{l}" + "wide" * 30 + r"\end{tabular}"
    assert faults(tmp_path, [too_wide], page)


@needs_latex
@pytest.mark.slow
@pytest.mark.parametrize("width_pt", [130, 229.5, 252, 522])
def test_any_table_fits_a_given_width(tmp_path, width_pt):
    rng = random.Random(1)
    layouts = [SPANNED, *(random_layout(rng) for _ in range(12))]
    tables = [to_latex(layout, f"t{k}", width_pt) for k, layout in enumerate(layouts)]
    assert faults(tmp_path, tables, width_pt=width_pt) == []
    assert ("{table*}" in tables[0]) == (width_pt == 522)


@pytest.mark.parametrize("width_pt", [0, 3.5, -252, 1e6, float("nan"), "wide"])
def test_an_absurd_width_is_refused(width_pt):
    with pytest.raises(simstudy.InputError, match=r"width_pt=.*such as 252"):
        to_latex(SPANNED, "t", width_pt)


@needs_latex
@pytest.mark.slow
def test_a_table_of_many_pages_keeps_its_number_and_every_row(tmp_path):
    rows = [[f"r{row}", "0.5 (0.1)"] for row in range(3000)]
    tables = [to_latex(Layout("Long.", ["a", "b"], rows), "long"), to_latex(SPANNED, "next")]
    assert faults(tmp_path, tables, "[twocolumn]{article}") == []
    assert re.findall(r"^r\d+", tables[0], re.M) == [label for label, _ in rows]
    assert "\\newlabel{tab:next}{{2}" in (tmp_path / "all.aux").read_text()


def test_values_are_aligned_apart_from_their_brackets_and_raised_marks():
    latex = to_latex(SPANNED, width_pt=600)
    assert "{lr@{}lr@{}lr@{}lr}" in latex and r"Power. \textsuperscript{a} A note." in latex
    assert r"0.9020&~(0.0018)\textsuperscript{$\dagger$3\% $\ddagger$2} & $-$0.01&~(0.02)" in latex
    assert r"1.0000&~{[}0.9630, 1.0000{]}\textsuperscript{?12\% !} & 0.00&~{[}$-$0.04," in latex
    assert r"(0.0008)\textsuperscript{a}" in latex and r"(0.1)\textsuperscript{a b}" in latex


def test_spans_stand_over_their_columns_in_every_format(tmp_path):
    latex = to_latex(SPANNED, width_pt=600)
    assert r"\multicolumn{4}{c}{$T = 500$}" in latex
    assert r"\cmidrule(lr){2-5}\cmidrule(lr){6-8}" in latex
    blocks = [[column.span[1] for column in block.columns] for block in fit(SPANNED, 300)]
    assert blocks == [["", "T = 500", "T = 500"], ["", "<b>&", "<b>&"]]

    assert r"| method | T = 500: recall | T = 500: FDR | \<b\>\&: recall |" in to_markdown(SPANNED)
    _, upper, lower, *_ = to_terminal(SPANNED).splitlines()
    assert len(upper) == len(lower)
    assert re.search("-+ T = 500 -+", upper).end() == lower.find("FDR") + 3
    write_page(tmp_path, "", [], [Section("", tables=[SPANNED])])
    spans = re.findall(r'colspan="(\d)".*?>(.*?)<', (tmp_path / "report.html").read_text("utf-8"))
    assert spans == [("1", ""), ("2", "T = 500"), ("2", "&lt;b&gt;&amp;")]


@needs_latex
@pytest.mark.slow
def test_the_tables_of_a_sweep_of_four_keys_fit(tmp_path):
    keys = [
        "model.memory=5,50",
        "model.leak_base=2,2.5",
        "scenario.scale=0.25,4",
        "selector=lrt_bh,bic",
    ]
    name = "scenario.name=" + "a_network_with_a_long_name" * 3
    study = simstudy.run(
        "-m", *keys, name, T=[200, 300, 400], replicas=2, figures=False, out=tmp_path / "run"
    )
    files = [file for file in (study.folder / "tables").glob("*.tex") if "-" not in file.stem]
    tables = [file.read_text() for file in files]
    assert faults(tmp_path, tables, "[twocolumn]{article}") == []
    assert all("2 replicas" in table for table in tables)
    printed = re.sub(r"\\label\{.*?\}", "", "".join(tables))
    assert not re.search(r"model\.|leak\\_base|scenario\.scale|n\\_(flagged|replicas)", printed)


def test_a_wide_table_is_split_and_loses_no_cell():
    header = ["key", "other", *(f"T = {length}" for length in range(1, 12))]
    rows = [["a", str(row), *(f"{row}.{k:04} (0.0100)" for k in range(11))] for row in range(3)]
    blocks = fit(Layout("", header, rows), 345)
    assert len(blocks) > 1
    assert all([column.header for column in block.columns[:2]] == header[:2] for block in blocks)
    columns = [
        tuple(map("".join, column.cells)) for block in blocks for column in block.columns[2:]
    ]
    assert columns == list(zip(*rows, strict=True))[2:]


def test_identifiers_become_notation_and_names_stay():
    columns = {"scenario": ["s1", "s1_mine"], "epsilon": [1e-5, 0.01], "unit": ["1e-05", "True"]}
    table = pd.DataFrame(columns | {"false_positive_rate": [0.5, -0.25]})
    latex = to_latex(in_notation(listing(table, "")))
    assert r"scenario & $\epsilon$ & unit & false positive rate" in latex
    assert r"Scenario 1 & $10^{-5}$ & 1e-05 & 0.50 \\" in latex
    assert r"s1\_mine & $10^{-2}$ & True & $-$0.25 \\" in latex


@given(st.lists(st.tuples(st.floats(-1e4, 1e4), st.floats(1e-7, 1e3)), min_size=1, max_size=6))
def test_a_column_has_the_same_decimals_and_no_error_of_zero(means):
    texts = format_column(pd.DataFrame(means, columns=["x", "x_mcse"]), "x")
    numbers = [text.rstrip(")").split(" (") for text in texts]
    (decimals,) = {len(number.partition(".")[2]) for pair in numbers for number in pair}
    printed = np.array(numbers, float)
    assert (abs(printed - means) <= [0.5001 * 10.0**-decimals, 10.0**-decimals]).all()
    assert (printed[:, 1] > 0).all()


@given(st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=6, unique=True))
def test_different_values_of_a_key_get_different_labels(values):
    labels = format_column(pd.DataFrame({"key": values}), "key", is_label=True)
    assert len(set(labels)) == len(values)
