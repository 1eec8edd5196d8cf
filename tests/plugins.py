"""What a user's own package would hold."""

import os
import signal
import time
from pathlib import Path

import numpy as np


class LeastSquares:
    """One Newton step from zero."""

    def __init__(self, scale=1.0):
        self.scale = scale

    def estimate(self, design):
        root = np.sqrt(design.trials)
        response = 4 * (design.spikes / design.trials - 0.5)
        return self.scale * np.linalg.lstsq(design.z * root[:, None], response * root)[0]


class LargeWeights:
    def __init__(self, size=0.5):
        self.size = size

    def select(self, fit):
        return abs(fit.weights) > self.size


class Tagged(LargeWeights):
    """Takes any keys, and ignores them."""

    def __init__(self, **tags):
        super().__init__()


class Fragile(LargeWeights):
    """Raises on some samples, for as long as the file `switch` exists."""

    def __init__(self, switch):
        super().__init__()
        self.switch = switch

    def select(self, fit):
        if fit.weights[1, 0] > 0.3 and Path(self.switch).exists():
            raise ZeroDivisionError("<b>unlucky</b>")
        return super().select(fit)


class Fatal(LargeWeights):
    """Kills its own process, once, when it is the one to remove the file `switch`."""

    def __init__(self, switch):
        super().__init__()
        self.switch = switch

    def select(self, fit):
        try:
            Path(self.switch).unlink()
        except FileNotFoundError:
            return super().select(fit)
        os.kill(os.getpid(), signal.SIGKILL)


class Gated(LargeWeights):
    """Waits at T = 301 for as long as the file `switch` exists, so a test can act in mid-run."""

    def __init__(self, switch):
        super().__init__()
        self.switch = switch

    def select(self, fit):
        while fit.n_bins == 301 and Path(self.switch).exists():
            Path(f"{self.switch}.{os.getpid()}").touch()
            time.sleep(0.02)
        return super().select(fit)


class Ring:
    def __init__(self, size=4):
        self.size = size

    def draw(self, rng):
        return np.roll(np.diag(rng.uniform(0.5, 2, self.size)), 1, axis=1)


class Markov:
    def generate(self, weights, n_bins, rng):
        spikes = np.zeros((n_bins, len(weights)), bool)
        for t in range(1, n_bins):
            spikes[t] = rng.logistic(size=len(weights)) < spikes[t - 1] @ weights - 1
        return spikes


class LagOne:
    def score(self, fit):
        n = fit.spikes.shape[1]
        return np.corrcoef(fit.spikes[:-1].T, fit.spikes[1:].T)[:n, n:]

    def select(self, fit):
        return self.score(fit) > 0.1


def total_weight(replica):
    return replica.weights.sum()
