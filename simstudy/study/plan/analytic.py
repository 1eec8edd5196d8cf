"""How long to record, and which epsilon to use, from one long simulation and no replicas."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy import ndarray

from simstudy._support.threads import threaded_map
from simstudy.measures.asymptotics import MIN_EVENTS, detection_probability, expected_distance
from simstudy.measures.means import Rows
from simstudy.study.plan.request import AnalyticRequest, Plan
from simstudy.study.theory import long_sample, pair_limits

BLOCKS = 8  # stretches of the simulation, whose scatter gives the Monte Carlo errors
EPSILON_GRID = np.geomspace(1e-14, 0.25, 270)
LONGEST = 1e12
SCANNED_LENGTHS = np.geomspace(1, LONGEST, 160)  # four to a doubling
_UNTIL_ERRORS = ("T_until_mcse", "T_until_low", "T_until_high")

Limits = dict[str, ndarray]


class _Theory:
    """The limits from the whole simulation, and from each of its blocks."""

    def __init__(self, request: AnalyticRequest) -> None:
        scenario, dynamics = request.scenario, request.dynamics
        baseline = np.array(request.baseline)
        spikes = long_sample(scenario, dynamics, baseline, request.length, request.seed)
        size = request.length // BLOCKS
        blocks = [spikes[k * size : (k + 1) * size + dynamics.memory] for k in range(BLOCKS)]

        def limits_of(raster: ndarray) -> Limits:
            return pair_limits(
                raster,
                scenario.weights,
                dynamics,
                baseline,
                fit_baseline=any(baseline),
                with_sensitivity=True,
            )

        with threaded_map(min(request.n_jobs, 2)) as mapper:
            self.whole, *self.blocks = mapper(limits_of, [spikes, *blocks])
        post, pre = np.nonzero(~np.eye(len(scenario.matrix), dtype=bool))
        self.weight = scenario.weights[pre, post]
        self.pairs = {"pre": pre + 1, "post": post + 1, "weight": self.weight}
        self.theorem_bound = theorem_bounds(scenario.weights, baseline)[post]

    def measure(self, name: str, formula: Callable[[Limits], Any], most: float = np.inf) -> Rows:
        """Return a formula's value, with the error and the 95% interval that the blocks give.

        The value lies between 0 and `most`.
        """
        value = formula(self.whole)
        with np.errstate(invalid="ignore"):
            mcse = np.std([formula(block) for block in self.blocks], axis=0, ddof=1) / BLOCKS**0.5
            half_width = scipy.special.stdtrit(BLOCKS - 1, 0.975) * mcse
            low, high = np.clip([value - half_width, value + half_width], 0, most)
        return {name: value, f"{name}_mcse": mcse, f"{name}_low": low, f"{name}_high": high}

    def correct(self, limits: Limits, n_bins: float, epsilon: Any) -> Any:
        """Return the expected share of pairs that are right; one for each row of `epsilon`."""
        selected = detection_probability(self.weight, limits, n_bins, epsilon)
        return np.where(self.weight != 0, selected, 1 - selected).mean(axis=-1)

    def best_epsilon(self, n_bins: float) -> float:
        """Return the epsilon that gets most pairs right; of several that tie, the middle one."""
        scores = self.correct(self.whole, n_bins, EPSILON_GRID[:, None])
        tied = EPSILON_GRID[scores >= scores.max() - 1e-6]
        return float(f"{tied[len(tied) // 2]:.2g}")

    def trusted(self, n_bins: float) -> ndarray:
        """Return, for each pair, whether it has enough events for the normal approximation."""
        return self.whole["event_rate"] * n_bins >= MIN_EVENTS


def plan_by_theory(request: AnalyticRequest) -> Plan:
    """Return the plan's tables as large-sample theory gives them."""
    theory = _Theory(request)
    rows = [_pair_rows(theory, n, epsilon) for n in request.lengths for epsilon in request.epsilons]
    tables = {
        "plan": pd.concat(rows, ignore_index=True),
        "limits": _limits_table(theory),
        "overview": pd.DataFrame([_overview(theory, n) for n in request.lengths]),
        "targets": pd.DataFrame(_targets(theory, request)),
    }
    weakest = theory.whole["sensitivity"][theory.weight != 0].min(initial=1.0)
    return Plan(Path(), tables, float(weakest), tuple(_warnings(tables, request)))


def theorem_bounds(weights: ndarray, baseline: ndarray) -> ndarray:
    """Return Theorem 2's bound m_i on epsilon for each neuron i, or NaN if it has no input.

    m_i is the least slope of the rate function over D_i, times the weakest weight on i. D_i runs
    from the sum of i's negative weights to the sum of its positive ones.
    """
    ends = baseline + np.array([weights.clip(max=0).sum(axis=0), weights.clip(min=0).sum(axis=0)])
    # The logistic's slope falls on both sides of 0, so it is least at an end of D_i.
    least_slope = (scipy.special.expit(ends) * scipy.special.expit(-ends)).min(axis=0)
    weakest = np.fmin.reduce(np.where(weights != 0, abs(weights), np.nan), axis=0)
    return least_slope * weakest


def _limits_table(theory: _Theory) -> pd.DataFrame:
    columns = theory.pairs | theory.measure("limiting_d", lambda limits: limits["sensitivity"])
    columns["theorem_bound"] = theory.theorem_bound
    columns |= theory.measure("variance", lambda limits: limits["variance"])
    columns["null_scale"] = theory.whole["null_scale"]
    with np.errstate(divide="ignore"):
        columns["trusted_from_T"] = np.ceil(MIN_EVENTS / theory.whole["event_rate"])
    return pd.DataFrame(columns)


def _pair_rows(theory: _Theory, n_bins: int, epsilon: float) -> pd.DataFrame:
    def detection(limits: Limits) -> ndarray:
        return detection_probability(theory.weight, limits, n_bins, epsilon)

    return pd.DataFrame(
        {"T": n_bins, "epsilon": epsilon, **theory.pairs}
        | theory.measure("mse", lambda limits: limits["variance"] / n_bins)
        | theory.measure("detection_probability", detection, most=1)
        | {"trusted": theory.trusted(n_bins)}
    )


def _overview(theory: _Theory, n_bins: int) -> Rows:
    epsilon = theory.best_epsilon(n_bins)
    return (
        {"T": n_bins, "best_epsilon": epsilon}
        | theory.measure("correct", lambda limits: theory.correct(limits, n_bins, epsilon), most=1)
        | theory.measure("mse", lambda limits: limits["variance"].mean() / n_bins)
        | theory.measure(
            "distance",
            lambda limits: expected_distance(limits["variance"], limits["overlap"], n_bins),
        )
        | {"trusted": theory.trusted(n_bins).all()}
    )


def _span(reached: Callable[[float], bool], may_be_lost: bool) -> tuple[float, float]:
    """Return the first and the last T of the last stretch in which a target holds.

    The last is infinite if it holds for good, and the first if it never does.
    """
    if reached(LONGEST):
        high = LONGEST
        while high > 1 and reached(high / 4):
            high /= 4
        return float(np.ceil(_edge(reached, inside=high, outside=high / 4))), np.inf
    met = np.array([may_be_lost and reached(length) for length in SCANNED_LENGTHS])
    if not met.any():
        return np.inf, np.nan
    last = np.flatnonzero(met)[-1]
    until = np.floor(_edge(reached, SCANNED_LENGTHS[last], SCANNED_LENGTHS[last + 1]))
    if met[:last].all():
        return 1.0, float(until)
    before = np.flatnonzero(~met[:last])[-1]
    needed = np.ceil(_edge(reached, SCANNED_LENGTHS[before + 1], SCANNED_LENGTHS[before]))
    return float(needed), float(until)


def _edge(reached: Callable[[float], bool], inside: float, outside: float) -> float:
    """Return the T nearest to `outside` at which a target still holds, by bisection."""
    while max(inside, outside) > 1.001 * min(inside, outside):
        middle = np.sqrt(inside * outside)
        inside, outside = (middle, outside) if reached(middle) else (inside, middle)
    return inside


def _targets(theory: _Theory, request: AnalyticRequest) -> list[Rows]:
    """Return the T needed for the share correct (at the best and each epsilon) and the MSE."""

    def row(target: str, value: float, span: Callable[[Limits], tuple[float, float]]) -> Rows:
        length = theory.measure("T_needed", lambda limits: span(limits)[0])
        if np.isfinite(until := span(theory.whole)[1]):
            length |= theory.measure("T_until", lambda limits: span(limits)[1])
        else:
            length |= {"T_until": until} | dict.fromkeys(_UNTIL_ERRORS, np.nan)
        trusted = np.isfinite(length["T_needed"]) and theory.trusted(length["T_needed"]).all()
        return {
            "target": target,
            "value": value,
            "epsilon": np.nan,
            **length,
            "trusted": trusted,
            "measure": re.split("[ ,]", target)[0],  # the target's first word
            "by": "theory",
        }

    def for_correct(target: str, epsilon: ndarray) -> Rows:
        goal = request.target_correct

        def span(limits: Limits) -> tuple[float, float]:
            # Only a fixed epsilon can lose a connection to a longer recording.
            return _span(
                lambda n: theory.correct(limits, n, epsilon).max() >= goal, len(epsilon) == 1
            )

        return row(target, goal, span)

    rows = [for_correct("correct, at the best epsilon", EPSILON_GRID[:, None])]
    if np.isfinite(rows[0]["T_needed"]):
        rows[0]["epsilon"] = theory.best_epsilon(rows[0]["T_needed"])
    for epsilon in request.epsilons:
        rows.append(for_correct("correct", np.array([[epsilon]])) | {"epsilon": epsilon})
    goal = request.target_mse

    def span_of_mse(limits: Limits) -> tuple[float, float]:
        needed = np.ceil(limits["variance"].max() / goal)
        return needed, np.inf if np.isfinite(needed) else np.nan

    rows.append(row("mse of every weight", goal, span_of_mse))
    return rows


def _warnings(tables: dict[str, pd.DataFrame], request: AnalyticRequest) -> list[str]:
    """Return a sentence on each way in which the plan may mislead."""
    limits = tables["limits"]
    warnings = []
    if doubtful := tables["overview"].loc[~tables["overview"]["trusted"], "T"].tolist():
        count = (limits["trusted_from_T"] > max(doubtful)).sum()
        warnings.append(
            f"The asymptotics cannot be trusted at T = {', '.join(map(str, doubtful))}. At "
            f"T = {max(doubtful)}, {count} of {len(limits)} weights rest on fewer than "
            f"{MIN_EVENTS:g} informative events, so their fits may be biased or separated. All "
            f"have enough from about T = {limits['trusted_from_T'].max():,.0f}. Check shorter "
            "recordings with simstudy run."
        )
    if (~tables["targets"]["trusted"] & np.isfinite(tables["targets"]["T_needed"])).any():
        warnings.append("A T needed falls where the asymptotics cannot be trusted: see its row.")
    if limits["trusted_from_T"].max() > request.length:
        warnings.append(
            f"The simulation of {request.length:,} bins is itself too short for some weights. "
            "Raise length."
        )
    connected, overview = limits[limits["weight"] != 0], tables["overview"]
    # What a rule scores that never looks at the data.
    blind = max(len(connected), len(limits) - len(connected)) / len(limits)
    if blind < 1 and (useless := overview.loc[overview["correct"] < blind + 1e-3, "T"].tolist()):
        warnings.append(
            f"At T = {', '.join(map(str, useless))}, no epsilon does better than selecting every "
            f"pair or none, which scores {blind:.3g}."
        )
    for epsilon in request.epsilons:
        if lost := (connected["limiting_d"] <= epsilon).sum():
            warnings.append(
                f"epsilon = {epsilon:g} is not consistent: it misses {lost} of {len(connected)} "
                "connections however long the recording is."
            )
    return warnings
