"""The paper's formulas, written slowly and obviously, to test the kernels against."""

from pathlib import Path

import numpy as np
import statsmodels.api as sm
import yaml
from scipy.optimize import linprog
from scipy.special import expit

import simstudy

CONF = Path(__file__).parent.parent / "conf"


def scenario(name):
    """Return the weights of one of the paper's scenarios."""
    return np.array(yaml.safe_load((CONF / f"scenario/{name}.yaml").read_text())["weights"], float)


def sample(name, n_bins, seed=0):
    """Return a scenario's raster, with `n_bins` to score after the default memory."""
    return simstudy.simulate(scenario(name), n_bins + 50, seed=seed)


def covariate_row(spikes, t, post, memory, leak_base=2.0, tau=None):
    """Return each neuron's leaky count since post's last spike; per spike if `tau` is given."""
    last = t - memory
    for s in range(t - memory, t):
        if spikes[s, post]:
            last = s
    row = np.zeros(spikes.shape[1])
    for s in range(last + 1, t):
        if tau is None:
            row += spikes[s] / leak_base ** (t - last - 1)
        else:
            row += spikes[s] * np.exp(-(t - 1 - s) / tau)
    return row


def regression(spikes, post, memory=50, **leak):
    """Return the covariates of the other neurons and the response, a row per scored bin."""
    z = np.array(
        [covariate_row(spikes, t, post, memory, **leak) for t in range(memory, len(spikes))]
    )
    return np.delete(z, post, axis=1), spikes[memory:, post].astype(float)


def logit(z, y):
    """Return statsmodels' logistic regression."""
    return sm.Logit(y, z).fit(method="newton", tol=1e-12, maxiter=200, disp=False)


def neuron_by_statsmodels(z, y, n_inputs):
    """Return the weights, standard errors, d and likelihood ratios."""
    full = logit(z, y)
    refits = [logit(np.delete(z, j, axis=1), y) for j in range(n_inputs)]
    d = [np.mean((refit.predict() - full.predict()) ** 2) for refit in refits]
    ratios = [2 * (full.llf - refit.llf) for refit in refits]
    return full.params, full.bse, np.array(d), np.array(ratios)


def loss_and_gradient(w, z, y):
    """Return the negative log-likelihood and its gradient."""
    margin = (2 * y - 1) * (z @ w)
    return np.logaddexp(0, -margin).sum(), -z.T @ ((2 * y - 1) * expit(-margin))


def is_separated(z, y):
    """Return whether some direction moves no bin against its outcome, by Konis's programme."""
    rows = np.unique((2 * y - 1)[:, None] * z, axis=0)
    rows = rows[rows.any(axis=1)]
    if not len(rows):
        return False
    rows /= abs(rows).max(axis=1, keepdims=True)
    best = linprog(-rows.sum(axis=0), A_ub=-rows, b_ub=np.zeros(len(rows)), bounds=(-1, 1))
    return -best.fun > 1e-6


def inputs_of(matrix, post):
    """Return post's column of a matrix, without its diagonal entry."""
    return np.delete(matrix[:, post], post)
