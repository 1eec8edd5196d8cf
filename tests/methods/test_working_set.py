import numpy as np
import pytest
from running import run
from scipy.optimize import minimize
from scipy.special import expit

import simstudy
from simstudy.methods.solver.likelihood_fit import SCREENED_FROM


def least_loss(design, without=None):
    """Return the least loss over all rows, by a general optimiser inside the same box."""
    z, spikes, trials = np.array(design.z), design.spikes, design.trials
    if without is not None:
        z = np.delete(z, without, axis=1)

    def loss(w):
        eta = z @ w
        return trials @ np.logaddexp(0, eta) - spikes @ eta, z.T @ (trials * expit(eta) - spikes)

    options = {"ftol": 1e-15, "gtol": 1e-9, "maxiter": 20_000, "maxcor": 30}
    start = np.zeros(z.shape[1])
    box = [(-50, 50)] * z.shape[1]
    return minimize(loss, start, jac=True, method="L-BFGS-B", bounds=box, options=options).fun


def test_leaving_out_predicted_rows_does_not_change_the_refits_of_a_flagged_neuron():
    rng = np.random.default_rng(0)
    weights = np.zeros((9, 9))
    weights[1:, 0] = rng.uniform(20, 80, 8) * np.resize([1, -1], 8)
    fit = simstudy.fit(simstudy.simulate(weights, 1550, seed=0), post=[0])
    design = fit.design(0)
    assert fit.flagged[0] and design.n_rows > SCREENED_FROM * 8
    expected = [2 * (least_loss(design, j) - least_loss(design)) for j in range(8)]
    np.testing.assert_allclose(fit.lr_statistic[1:, 0], expected, rtol=1e-5)


@pytest.mark.slow
def test_refits_stay_finite_where_a_single_precision_factor_overflows(tmp_path):
    """The factor overflows for one neuron in the last of these replicas of the paper's study."""
    rows = run(tmp_path, "scenario=s4", "T=500", "replicas=82").replicas
    assert np.isfinite(rows[["sensitivity", "lr_statistic"]]).all(axis=None)
