"""Functions whose Sobol' indices are known exactly, each with a last key that does nothing."""

import numpy as np

from simstudy.study.exploration.design import Interval, design

A = np.array([0, 1, 4.5, 9])
_G = 1 / (3 * (1 + A) ** 2)
_V = np.array([0.5 * (1 + 0.1 * np.pi**4 / 5) ** 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)])

# name: the intervals, the function, its first-order and its total indices, and its variance
MEASURES = {
    "ishigami": (
        [Interval(-np.pi, np.pi)] * 4,
        lambda x: np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2,
        np.array([_V[0], _V[1], 0, 0]) / _V.sum(),
        np.array([_V[0] + _V[2], _V[1], _V[2], 0]) / _V.sum(),
        _V.sum(),
    ),
    "g": (
        [Interval(0, 1)] * 5,
        lambda x: np.prod((abs(4 * x[:4].T - 2) + A) / (1 + A), axis=1),
        np.append(_G, 0) / (np.prod(1 + _G) - 1),
        np.append(_G * np.prod(1 + _G) / (1 + _G), 0) / (np.prod(1 + _G) - 1),
        np.prod(1 + _G) - 1,
    ),
    "additive": (
        [Interval(1, np.e**3, log=True), Interval(0, 2, whole=True), Interval(0, 1)],
        lambda x: np.log(x[0]) + (x[1] == 1),
        np.array([27, 8, 0]) / 35,
        np.array([27, 8, 0]) / 35,
        35 / 36,
    ),
}


def points(intervals, count):
    found = design({f"x{k}": interval for k, interval in enumerate(intervals)}, count)
    return np.array([list(point.values()) for point in found], float)


def noisy(values, sd, seed, replicas=4):
    """The means of a few replicas at each point, and their errors."""
    draws = values + sd * np.random.default_rng(seed).normal(size=(replicas, len(values)))
    return draws.mean(axis=0), draws.std(axis=0, ddof=1) / np.sqrt(replicas)
