"""What a user of Hydra expects."""

import os
import subprocess
import sys
import time
from pathlib import Path

import hydra
import pytest
import yaml
from running import QUIET, run, stamps, tables

import simstudy
from simstudy.cli.completion import completions
from simstudy.cli.main import main
from simstudy.config.hydra_bridge import ConfigFiles

SMALL = ("T=150", "replicas=2")


@pytest.mark.slow
def test_a_sweep_over_presets_is_both_studies(tmp_path):
    both = run(tmp_path / "both", "-m", "experiment=scale,density", *SMALL).distance
    for preset, key in (("scale", "scenario.scale"), ("density", "scenario.density")):
        alone = run(tmp_path / preset, f"experiment={preset}", *SMALL).distance
        rows = both[both["experiment"] == preset]
        assert (
            rows[[key, "distance"]].to_numpy().tolist()
            == alone[[key, "distance"]].to_numpy().tolist()
        )
    assert simstudy.load(tmp_path / "both").plot("sensitivity", x="scenario.density").axes


@pytest.mark.slow
def test_config_path_replaces_a_built_in_config_and_config_dir_does_not(tmp_path):
    (tmp_path / "run.yaml").write_text("defaults: [simulation, pipeline, _self_]\nreplicas: 3\n")
    assert (
        run(tmp_path / "a", "-cp", str(tmp_path), "-cn", "run", "T=150").distance["n_replicas"][0]
        == 3
    )
    assert run(tmp_path / "b", "-cd", str(tmp_path), "T=150").distance["n_replicas"][0] == 100


@pytest.mark.slow
def test_hydras_folders_and_resolvers_work_from_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config = {
        "defaults": ["run", "_self_"],
        "scenario": {"name": "${hydra:runtime.choices.scenario}-${hydra:job.name}"},
        "hydra": {"run": {"dir": "one/${now:%Y}/${replicas}"}, "sweep": {"dir": "many"}},
    }
    Path("mine.yaml").write_text(yaml.safe_dump(config))
    arguments = ("-cd", ".", "-cn", "mine", *SMALL, *QUIET)
    study = simstudy.run(*arguments)
    assert study.folder == Path("one", time.strftime("%Y"), "2")
    assert study.distance["scenario"][0] == "s1-run"
    assert simstudy.run(*arguments, "-m", "seed=1,2").folder == Path("many")
    assert simstudy.run(*arguments, "out=${hydra:runtime.cwd}/here").folder == tmp_path / "here"

    config["defaults"].append({"override hydra/launcher": "joblib"})
    Path("mine.yaml").write_text(yaml.safe_dump(config))
    with pytest.raises(simstudy.InputError, match="backend=local"):
        simstudy.run(*arguments)


def test_none_for_a_group_keeps_its_default_option(tmp_path):
    study = run(tmp_path, *SMALL, generator=None, selector=None, experiment=None)
    assert set(study.identification["selector"]) == {"sensitivity"}


@pytest.mark.slow
def test_glob_sweeps_the_options_that_match(tmp_path):
    study = run(tmp_path, "-m", "scenario=glob(s?,exclude=s4)", "selector=glob(lrt_*)", *SMALL)
    assert len(study.identification) == 6
    assert set(study.identification["selector"]) == {"lrt_bh", "lrt_holm"}


@pytest.mark.slow
def test_a_sweep_of_values_is_composed_once(tmp_path, monkeypatch):
    calls, compose = [], ConfigFiles.compose
    monkeypatch.setattr(ConfigFiles, "compose", lambda *given: calls.append(1) or compose(*given))
    run(tmp_path, "-m", "epsilon=range(0.001,0.03,0.001)", *SMALL)
    assert len(calls) == 1 and len(stamps(tmp_path)) == 1


def test_info_says_where_the_config_is_from(capsys, tmp_path):
    assert main(["run", "scenario=s3", "-cd", str(tmp_path), "--info"]) == 0
    info = yaml.safe_load(capsys.readouterr().out)
    assert info["defaults"]["scenario"] == "s3" and str(tmp_path) in str(info["searchpath"])


@pytest.mark.slow
def test_a_program_that_uses_hydra_itself_keeps_its_own_state(tmp_path):
    (tmp_path / "theirs.yaml").write_text("answer: 42\n")
    with hydra.initialize_config_dir(str(tmp_path), version_base=None):
        run(tmp_path / "inside", *SMALL)
        assert hydra.compose("theirs").answer == 42
    run(tmp_path / "outside", *SMALL)
    assert tables(tmp_path / "inside") == tables(tmp_path / "outside")


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("simstudy pl", ["plan", "plot"]),
        ("simstudy run scenario=sm", ["scenario=small_world"]),
        ("simstudy run scenario=ring scenario.ne", ["scenario.neighbours="]),
        ("simstudy run obs", ["observe."]),
        ("simstudy run fit.refit=f", ["fit.refit=false"]),
        ("simstudy infer experiment=", ["experiment=ca1"]),
        ("simstudy run --mu", ["--multirun"]),
    ],
)
def test_completions(line, expected):
    assert completions(line) == expected


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs bash")
def test_bash_completes_a_line():
    script = (
        'eval "$(simstudy -sc install=bash)"; COMP_LINE="simstudy run estimator=fi"; '
        'COMP_POINT=${#COMP_LINE}; _simstudy; echo "${COMPREPLY[@]}"'
    )
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    output = subprocess.check_output(["bash", "-c", script], env={**os.environ, "PATH": path})
    assert output.split() == [b"firth"]
