"""A sweep in each stored format. They must open whole in every release: never make them again."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from running import run, stamps

import simstudy
from simstudy.cli.main import main

STORED = Path(__file__).parent.parent / "stored" / "format-1"
LATER = pytest.mark.parametrize(
    "later", [STORED.with_name(name) for name in ("format-2", "format-3")], ids=lambda p: p.name
)


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED, tmp_path / "run", ignore=shutil.ignore_patterns("tables"))


@pytest.fixture
def stored_edition(monkeypatch):
    """Reuse the stored transfer entropy, whose correction changes none of these numbers."""
    monkeypatch.setattr(simstudy.selectors.TransferEntropy, "edition", 1)


def assert_tables_as_stored(folder):
    for path in (STORED / "tables").iterdir():
        expected, found = pd.read_csv(path), pd.read_csv(folder / "tables" / path.name)
        if "theory_trusted" in expected:  # a corrected result: ridge had the theory of mle
            theory = expected.filter(like="theory").columns
            ridge = expected["estimator"] == "ridge"
            expected.loc[ridge, theory] = [False if "trusted" in name else None for name in theory]
        pd.testing.assert_frame_equal(found[expected.columns], expected, rtol=1e-9)


@pytest.mark.slow
def test_report_rebuilds_everything_without_simulating(folder, monkeypatch):
    monkeypatch.delattr("simstudy.study.source.Source.generate")
    assert main(["report", str(folder)]) == 0
    assert_tables_as_stored(folder)
    assert (folder / "figures" / "sensitivity_model.memory.pdf").exists()
    assert "data:image/png" in (folder / "report.html").read_text()
    assert len(simstudy.load(folder).replicas) == 2 * 4 * 2 * 20


@pytest.mark.slow
def test_its_config_extends_it_and_gives_its_numbers_again(folder, tmp_path):
    config, kept = ("--config-dir", str(STORED), "--config-name", "config"), stamps(folder)
    stored = simstudy.load(folder).replicas
    again = run(tmp_path / "again", *config).replicas
    pd.testing.assert_frame_equal(again[stored.columns], stored, rtol=1e-4)
    assert run(folder, *config, "replicas=5").complete
    assert kept.items() < stamps(folder).items()
    assert json.loads((folder / "manifest.json").read_text())["timings"]["replicas_computed"] == 2


@pytest.mark.slow
@LATER
@pytest.mark.usefixtures("stored_edition")
def test_a_later_format_opens_whole_and_its_config_gives_its_numbers_again(tmp_path, later):
    folder = shutil.copytree(later, tmp_path / "run", ignore=shutil.ignore_patterns("tables"))
    stored = simstudy.report(folder)
    for path in (later / "tables").iterdir():
        expected, found = pd.read_csv(path), pd.read_csv(folder / "tables" / path.name)
        expected = expected.drop(columns="note", errors="ignore")  # its wording may change
        pd.testing.assert_frame_equal(found[expected.columns], expected, rtol=1e-9)
    again = run(tmp_path / "again", "--config-dir", str(later), "--config-name", "config")
    pd.testing.assert_frame_equal(again.replicas, stored.replicas, rtol=1e-4)


@LATER
@pytest.mark.usefixtures("stored_edition")
def test_a_later_format_grows_by_only_the_new_replicas(tmp_path, later):
    folder = shutil.copytree(later, tmp_path / "run")
    kept = stamps(folder)
    grown = run(folder, "--config-dir", str(later), "--config-name", "config", "replicas=5")
    assert grown.complete and kept.items() < stamps(folder).items()
    assert json.loads((folder / "manifest.json").read_text())["timings"][
        "replicas_computed"
    ] == len(grown.tables["cells"])


def test_a_corrected_method_is_computed_again_and_its_stored_replicas_are_kept(tmp_path, capsys):
    stored = STORED.with_name("format-3")
    folder = shutil.copytree(stored, tmp_path / "run")
    kept = stamps(folder)
    grown = run(folder, "--config-dir", str(stored), "--config-name", "config", "replicas=5")
    assert "transfer_entropy" in capsys.readouterr().err
    assert grown.complete and kept.items() < stamps(folder).items()
    assert json.loads((folder / "manifest.json").read_text())["timings"]["replicas_computed"] == 5


def test_a_future_format_is_refused(folder):
    manifest = json.loads((folder / "manifest.json").read_text())
    (folder / "manifest.json").write_text(json.dumps({**manifest, "format_version": 99}))
    with pytest.raises(simstudy.InputError, match="Upgrade"):
        simstudy.load(folder)
