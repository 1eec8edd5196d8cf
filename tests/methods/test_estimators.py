import numpy as np
import pytest
from firthmodels import FirthLogisticRegression
from literal import inputs_of, is_separated, loss_and_gradient, regression, sample
from scipy.special import expit
from scipy.stats import chi2
from sklearn.linear_model import LogisticRegression

import simstudy
from simstudy.estimators import Lasso, Ridge


def informative(spikes, post):
    """Return a neuron's regression, without its rows of zeros."""
    z, y = regression(spikes, post)
    return z[z.any(axis=1)], y[z.any(axis=1)]


@pytest.mark.parametrize(
    ("name", "post", "separated"), [("s1", 4, False), ("s2", 2, False), ("s4", 13, True)]
)
def test_firth_matches_firthmodels(name, post, separated):
    spikes = sample(name, 1000)
    z, y = informative(spikes, post)
    assert is_separated(z, y) == separated
    # Mirrored rows have the same likelihood, and give firthmodels the two classes that it needs.
    z[::2], y[::2] = -z[::2], 1 - y[::2]
    fit = simstudy.fit(spikes, estimator="firth", post=post)
    other = FirthLogisticRegression(
        fit_intercept=False, max_iter=5000, gtol=1e-9, xtol=1e-9, backend="numpy"
    ).fit(z, y)
    assert not fit.flagged[post]
    np.testing.assert_allclose(inputs_of(fit.weights, post), other.coef_, atol=1e-5)
    if name == "s1":  # with stronger weights, firthmodels' own reduced fits do not converge
        p_values = chi2.sf(inputs_of(fit.lr_statistic, post), 1)
        np.testing.assert_allclose(p_values, other.lrt().lrt_pvalues_, rtol=1e-4)


@pytest.mark.parametrize(
    ("estimator", "options"),
    [
        (Ridge(0.5), {"l1_ratio": 0, "solver": "newton-cholesky"}),
        (Lasso(0.5), {"l1_ratio": 1, "solver": "liblinear", "random_state": 0}),
    ],
)
def test_penalised_fits_and_their_refits_match_scikit_learn(estimator, options):
    def solve(z, y):
        return (
            LogisticRegression(C=2, fit_intercept=False, tol=1e-10, max_iter=5000, **options)
            .fit(z, y)
            .coef_[0]
        )

    spikes = sample("s3", 600)
    fit = simstudy.fit(spikes, estimator=estimator)
    for post in (0, 4):
        z, y = informative(spikes, post)
        w = solve(z, y)
        np.testing.assert_allclose(inputs_of(fit.weights, post), w, atol=1e-6)
        reduced = [np.insert(solve(np.delete(z, j, axis=1), y), j, 0) for j in range(4)]
        d = [((expit(z @ refit) - expit(z @ w)) ** 2).sum() / 600 for refit in reduced]
        np.testing.assert_allclose(inputs_of(fit.sensitivity, post), d, rtol=1e-4, atol=1e-12)


def test_ridge_picks_the_penalty_with_the_best_marginal_likelihood():
    spikes = sample("s1", 600)
    z, y = informative(spikes, 4)

    def evidence(w, penalty):
        hessian = (z.T * expit(z @ w) * expit(-z @ w)) @ z + penalty * np.eye(4)
        fit = loss_and_gradient(w, z, y)[0] + penalty * w @ w / 2
        return 2 * np.log(penalty) - fit - np.linalg.slogdet(hessian)[1] / 2

    def weights(estimator):
        return inputs_of(simstudy.fit(spikes, estimator=estimator, post=4).weights, 4)

    w = weights("ridge")
    chosen = -loss_and_gradient(w, z, y)[1] @ w / (w @ w)  # from the score equation
    grid = [evidence(weights(Ridge(penalty)), penalty) for penalty in np.geomspace(0.01, 10, 40)]
    assert evidence(w, chosen) > max(grid) - 0.01


def test_the_lasso_keeps_strong_connections_and_drops_absent_ones():
    weights = np.zeros((8, 8))
    weights[0, 1:] = 3
    fit = simstudy.fit(simstudy.simulate(weights, 5000), estimator=Lasso(criterion="bic"))
    assert (fit.weights[0, 1:] > 1).all() and (fit.weights[1:] != 0).mean() < 0.15
    assert np.isnan(fit.se[fit.pairs]).all()


@pytest.mark.parametrize("estimator", ["firth", "ridge", "lasso"])
def test_penalised_estimates_are_finite_where_the_mle_is_not(estimator):
    spikes = sample("s4", 500)
    assert simstudy.fit(spikes).flagged.sum() > 10
    fit = simstudy.fit(spikes, estimator=estimator)
    assert not fit.flagged.any() and abs(fit.weights).max() < 50
