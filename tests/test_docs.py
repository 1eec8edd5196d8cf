"""The manual: its tutorial runs, its links lead somewhere, and its config reference is current."""

import importlib
import re
import shlex
import subprocess
from pathlib import Path

import pytest
import yaml
from literal import inputs_of, regression, sample
from typesetting import needs_latex

import simstudy
from simstudy.cli.main import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


@pytest.fixture
def tool(monkeypatch):
    """Imports a script of docs/tools."""
    monkeypatch.syspath_prepend(ROOT / "docs" / "tools")
    return importlib.import_module


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S)


def anchors(page):
    """The anchors that a repository browser gives to a page's headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Each link within the repository, as a file and an anchor."""
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        yield ((page.parent / path).resolve() if path else page), anchor


@pytest.mark.slow
def test_the_tutorial_prints_and_draws_what_it_shows(tool, tmp_path):
    tutorial = tool("tutorial")
    printed = tutorial.run(tmp_path)
    shown, pictures = tutorial.blocks("text"), tutorial.pictures(tmp_path)
    assert shown and pictures
    for output in shown:
        assert output in printed
    for original in pictures.values():
        assert original.is_file()
    assert (tmp_path / "outputs" / "paper" / "paper" / "table1.tex").is_file()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for file, anchor in links(page):
        assert file.exists()
        if anchor:
            assert anchor in anchors(file), file


def test_the_readme_links_to_every_page():
    readme, *manual = PAGES
    assert set(manual) - {file for file, _ in links(readme)} == set()


def test_the_config_reference_is_current(tool):
    config_page = tool("config_page")
    assert config_page.PAGE.read_text("utf-8") == config_page.page(), "Run `make docs`."


def test_every_config_file_and_key_has_a_comment(tool):
    config_page = tool("config_page")
    for file in ROOT.glob("conf/**/*.yaml"):
        assert config_page.description_of(file), file
        for key in config_page.keys_of(file):
            is_section = key.default is None
            assert key.description or is_section, f"{key.name} in {file}"


def test_each_comment_goes_to_its_own_key(tool, tmp_path):
    file = tmp_path / "example.yaml"
    file.write_text(
        "# The file.\n"
        "bare: 1\n"
        "defaults:\n"
        "  - _self_\n"
        "  - group: option  # a group\n"
        "section:\n"
        "  long: [1, 2]  # goes on\n"
        "                # and on\n"
        "  after: 2\n"
        "  # from above\n"
        "  last: null\n"
    )
    keys = tool("config_page").keys_of(file)
    assert [(key.name, key.default, key.description) for key in keys] == [
        ("bare", "`1`", ""),
        ("group", "`option`", "a group"),
        ("section", None, ""),
        ("section.long", "`[1, 2]`", "goes on and on"),
        ("section.after", "`2`", ""),
        ("section.last", "`null`", "from above"),
    ]


def test_the_citation_names_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == simstudy.__version__


@pytest.mark.slow
@needs_latex
def test_the_how_to_goes_from_a_method_to_a_manuscript(tool, tmp_path, monkeypatch):
    tutorial, page = tool("tutorial"), ROOT / "docs" / "how-to" / "manuscript.md"
    assert not re.search("pandas|matplotlib", "".join(tutorial.blocks("python", page)))
    tutorial.run(tmp_path, page)
    (tmp_path / "main.tex").write_text(*tutorial.blocks("latex", page))
    for _ in range(2):
        command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "main"]
        subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    assert not re.search(
        "Overfull|undefined|too large", (tmp_path / "main.log").read_text("latin-1")
    )
    assert "LargeWeights(cut=0.25)" in (tmp_path / "outputs" / "large" / "design.md").read_text(
        "utf-8"
    )

    monkeypatch.chdir(tmp_path)
    for line in "".join(tutorial.blocks("sh", page)).splitlines():
        assert main(shlex.split(line)[1:]) == 0
    assert "| LRT |" in Path("mcc.md").read_text("utf-8") and Path("recall.pdf").is_file()

    views = yaml.safe_load(*tutorial.blocks("yaml", page))
    simstudy.run(
        "selector=[sensitivity,lrt]", T=[100, 200], replicas=3, figures=False, out="v", **views
    )
    assert {"main.tex", "power.pdf"} <= {path.name for path in Path("v", "views").iterdir()}


@pytest.mark.parametrize(("name", "n_bins"), [("s1", 600), ("s3", 2000)])
def test_the_fast_fitter_agrees_with_the_plain_one_on_the_models_page(name, n_bins):
    page = (ROOT / "docs" / "background" / "model.md").read_text("utf-8")
    plain = {}
    exec(re.search(r"```python\n(import numpy.*?def fit_neuron.*?)```", page, re.S)[1], plain)
    spikes = sample(name, n_bins)
    fit = simstudy.fit(spikes)
    for post in range(5):
        weights, se = plain["fit_neuron"](*regression(spikes, post))
        assert inputs_of(fit.weights, post) == pytest.approx(weights, abs=1e-7)
        assert inputs_of(fit.se, post) == pytest.approx(se, rel=1e-5)
