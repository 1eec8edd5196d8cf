import numpy as np
import pytest
from running import run
from scipy.special import expit

import simstudy


@pytest.mark.slow
def test_the_plan_predicts_the_simulation(tmp_path):
    shared = ("scenario=s3", "T=5000", "epsilon=[1e-5,1e-4,1e-3]")
    plan = simstudy.plan(*shared, "length=4e5", f"out={tmp_path / 'plan'}")
    study = run(tmp_path / "run", *shared, "replicas=400")
    predicted = plan.tables["plan"]
    both = predicted.merge(study.mse, on=["pre", "post"])
    assert np.exp(np.log(both["mse_x"] / both["mse_y"]).mean()) == pytest.approx(1, abs=0.1)
    np.testing.assert_allclose(both["mse_theory"], both["mse_x"], rtol=0.1)
    assert study.distance["distance_theory"].item() == pytest.approx(
        study.distance["distance"].item(), rel=0.04
    )

    both = predicted.merge(study.identification_by_pair, on=["epsilon", "pre", "post", "weight"])
    selected = both["correct"].where(both["weight"] != 0, 1 - both["correct"])
    assert len(both) == 60 and (selected - both["detection_probability"]).abs().mean() < 0.02
    assert predicted["trusted"].all() and "0.001 is not consistent" in plan.warnings[-1]

    needed = plan.tables["targets"].iloc[0]
    check = run(
        tmp_path / "check",
        "scenario=s3",
        f"T={needed['T_needed']}",
        f"epsilon={needed['epsilon']}",
        "replicas=400",
    )
    row = check.identification.iloc[0]
    assert abs(row["correct"] - 0.99) < 4 * row["correct_mcse"]
    assert np.isinf(plan.tables["targets"].query("epsilon == 1e-3")["T_needed"].item())


@pytest.mark.slow
def test_the_limits_match_an_exact_calculation(tmp_path):
    # With K = 2, neuron 2 sees z = 1/2 when it was silent and neuron 1, a fair coin, spiked.
    (tmp_path / "w.csv").write_text("0,3\n0,0\n")
    overrides = ("scenario=file", f"scenario.path={tmp_path / 'w.csv'}", "model.memory=2")
    plan = simstudy.plan(*overrides, "length=4e5", f"out={tmp_path / 'plan'}")
    p = expit(1.5)
    seen = 0.25 / (1 + 0.5 * (p - 0.5))  # solves seen = (1 - 1/2 - seen (p - 1/2)) / 2
    row = plan.tables["limits"].query("pre == 1").iloc[0]
    assert abs(row["limiting_d"] - seen * (p - 0.5) ** 2) < 4 * row["limiting_d_mcse"] < 1e-3
    assert abs(row["variance"] - 4 / (seen * p * (1 - p))) < 4 * row["variance_mcse"] < 3
    assert plan.epsilon_limit == row["limiting_d"]


@pytest.mark.slow
def test_the_plan_warns_about_scenario_4(tmp_path):
    plan = simstudy.plan("scenario=s4", "length=2e4", f"out={tmp_path}")
    assert "cannot be trusted at T = 500, 1000, 5000, 10000" in plan.warnings[0]
    assert "cannot be trusted" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_a_model_that_hides_its_weights_is_planned_as_hopeless(tmp_path):
    plan = simstudy.plan("model.memory=1", "length=1e4", f"out={tmp_path}")
    assert np.isinf(plan.tables["plan"]["mse"]).all() and not plan.tables["plan"]["trusted"].any()
    assert (tmp_path / "figures" / "plan.png").exists()
