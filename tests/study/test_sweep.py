import numpy as np
import pandas as pd
import pytest
import yaml
from literal import CONF
from running import run, stamps, tables

import simstudy
from simstudy.config.presets import offers

SMALL = ("T=300", "replicas=4")


@pytest.mark.slow
def test_a_sweep_is_its_jobs_side_by_side_and_reruns_from_its_config(tmp_path):
    sweep = run(tmp_path / "sweep", "-m", "scenario=s1,s3", "model.memory=2,50", *SMALL)
    assert sweep.swept == ["scenario", "model.memory"]
    assert all("model.memory" in table for name, table in sweep.tables.items() if name != "effects")
    alone = run(tmp_path / "alone", "scenario=s3", "model.memory=2", *SMALL).mse
    rows = sweep.mse.query("scenario == 's3' and `model.memory` == 2")
    pd.testing.assert_frame_equal(rows[alone.columns].reset_index(drop=True), alone)
    run(tmp_path / "again", "-cd", str(tmp_path / "sweep"), "-cn", "config", "backend=local")
    assert tables(tmp_path / "again") == tables(tmp_path / "sweep")


@pytest.mark.slow
def test_a_sweep_grows_by_its_new_values_only(tmp_path):
    run(tmp_path, "-m", "scenario.scale=1,2", *SMALL)
    kept = stamps(tmp_path)
    study = run(tmp_path, "-m", "scenario.scale=range(1,4)", "epsilon=1e-4,1e-3", *SMALL)
    assert kept.items() < stamps(tmp_path).items() and len(stamps(tmp_path)) == 3
    assert sorted(study.mse.query("pre == 5 and post == 3")["weight"].unique()) == [-12, -8, -4]
    with pytest.raises(simstudy.InputError, match="seed"):
        run(tmp_path, "-m", "scenario.scale=5,6", "seed=3", *SMALL)


def test_every_job_is_checked_before_the_first_starts(tmp_path):
    with pytest.raises(simstudy.InputError, match=r"model\.memory=0"):
        run(tmp_path / "out", "-m", "model.memory=5,50,0", *SMALL)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_jobs_that_only_analyse_differently_see_the_same_spikes(tmp_path):
    keys = ("fit.memory=2,80", "fit.leak_base=2,3", "fit.hidden=0,[2]", "estimator=mle,ridge")
    study = run(tmp_path, "-m", *keys, "T=300", "replicas=2")
    samples = [
        study.sample(replica=1, **job) for job in study.distance[study.swept].to_dict("records")
    ]
    for sample in samples:
        np.testing.assert_array_equal(
            sample.spikes[-300:], samples[0].spikes[-300:, sample.observed]
        )
    assert study.distance["distance"].is_unique
    assert set(study.mse.query("`fit.hidden` == '[2]'")["pre"]) == {1, 3, 4, 5}


def test_a_wrong_leak_biases_the_weights(tmp_path):
    study = run(tmp_path, "-m", "model.leak_base=3", "fit.leak_base=2,3", "T=2e4", "replicas=10")
    wrong, right = study.mse.query("weight == -4").groupby("fit.leak_base")["bias"].mean()
    assert wrong > 1 and abs(right) < 0.15


PRESETS = [
    file.stem
    for file in sorted((CONF / "experiment").glob("*.yaml"))
    if offers("run", "experiment", file.stem)
]


@pytest.mark.slow
@pytest.mark.parametrize("preset", PRESETS)
def test_every_preset_runs(tmp_path, preset, monkeypatch):
    monkeypatch.setattr("simstudy.study.theory.LONGEST", 2000)
    keys = {"T": 400, "replicas": 2}
    if preset == "rivals":  # its rows set their own T, and it has many methods
        rows = yaml.safe_load((CONF / "experiment" / "rivals.yaml").read_text())["conditions"]
        keys = {"conditions": [row | {"T": 400, "replicas": 1} for row in rows], "replicas": 1}
    study = run(tmp_path, f"experiment={preset}", "n_jobs=1", **keys)
    assert study.complete and study.identification["correct"].between(0, 1).all()
    assert len(study.identification) > 2
