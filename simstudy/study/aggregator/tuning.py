"""The tables `tuning` and `tuned`, and a study's results with its tuned methods among them."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy import ndarray

from simstudy.measures.known import LESS, MEASURES, column_of, measure_info
from simstudy.measures.means import Rows, means, users_mean
from simstudy.measures.tuning import best_candidate, held_out_values
from simstudy.study.aggregator.cell import Blocks, MeasuredCell
from simstudy.study.analysis.results import FITS, GRAPHS, Outcomes, Results
from simstudy.study.design import TUNED, Key
from simstudy.study.experiment import Method

TOO_FEW = "it takes two replicas to tune a method"
NO_CRITERION = "no candidate has a value of tune_by, so the first is taken"


def measure_tuning(measured: MeasuredCell) -> tuple[Blocks, Outcomes]:
    """Return a cell's rows of `tuning` and `tuned`, and the values behind the tuned methods."""
    by_method: dict[Method, list[Method]] = defaultdict(list)
    for candidate in measured.cell.experiment.candidates:
        by_method[replace(candidate, candidate="")].append(candidate)
    blocks: Blocks = defaultdict(list)
    tuned, tune_by = [], measured.cell.job.tune_by
    for method, candidates in by_method.items():
        of_candidates, outcomes = measured.measure_methods(candidates)
        rows = of_candidates[GRAPHS]
        for place, (candidate, row) in enumerate(zip(candidates, rows, strict=True)):
            users = _users_means(outcomes.measures, outcomes.values[:, :, place])
            blocks["tuning"].append(
                method.labels | {"candidate": candidate.candidate} | row | users
            )

        chosen, found = _tuned(outcomes, tune_by)
        values = found.values[:, :, 0]
        built_in = {
            name: of for name, of in zip(found.measures, values, strict=True) if name in MEASURES
        }
        numbers = means(built_in) | _users_means(found.measures, values)
        numbers["n_replicas"] = (~np.isnan(built_in["correct"])).sum()
        if found.tried.sum() < 2:
            numbers["note"] = TOO_FEW
        elif np.isnan(outcomes.of(tune_by).values).all():
            numbers["note"] = NO_CRITERION
        # The counts of what failed, was declined or is flagged are those of the chosen candidate.
        labels = method.labels | {"chosen": candidates[chosen].candidate}
        blocks[TUNED].append(labels | rows[chosen] | numbers)
        tuned.append(found)
    for row in (*blocks["tuning"], *blocks[TUNED]):
        del row["epsilon"]  # it is a part of the candidate
    return blocks, Outcomes.joined(tuned, measured.n_replicas)


def _tuned(candidates: Outcomes, tune_by: str) -> tuple[int, Outcomes]:
    """Return the best candidate on all replicas, and the held-out outcomes of the choice."""
    tried: ndarray = np.all(candidates.tried, axis=1)
    sign = -1 if measure_info(tune_by).better == LESS else 1
    criterion = sign * candidates.of(tune_by).values[tried]
    values = np.full((len(candidates.measures), len(tried), 1), np.nan)
    values[:, tried, 0] = held_out_values(candidates.values[:, tried], criterion)
    labels = [candidates.labels[0] | {TUNED: True}]
    return best_candidate(criterion), Outcomes(labels, candidates.measures, values, tried[:, None])


def _users_means(measures: list[str], values: ndarray) -> Rows:
    """Return the columns of those of the measures, [measure, replica], that are the user's."""
    rows: Rows = {}
    for name, of in zip(measures, values, strict=True):
        if name not in MEASURES:
            rows |= users_mean(name, of)
    return rows


def with_tuned(results: Results, tuned: list[Outcomes], table: pd.DataFrame) -> Results:
    """Return the results together with those of the tuned methods, told apart by the key `tuned`.

    `tuned` has each cell's outcomes, whose means are in `table`. The key does not apply to a method
    that has no candidates.
    """
    given = []
    for own, of_tuned in zip(results.outcomes[GRAPHS], tuned, strict=True):
        names = {labels["selector"] for labels in of_tuned.labels}
        labels = [row | {TUNED: False if row["selector"] in names else None} for row in own.labels]
        given.append(own._replace(labels=labels))
    no_fits = [Outcomes.joined([], len(outcomes.tried)) for outcomes in tuned]
    outcomes = {GRAPHS: given + tuned, FITS: results.outcomes[FITS] + no_fits}

    graphs = pd.concat([results.tables[GRAPHS], table], ignore_index=True)
    graphs[TUNED] = [labels[TUNED] for one in outcomes[GRAPHS] for labels in one.labels]
    tables = {**results.tables, GRAPHS: graphs}
    if "measures" in tables:
        has_measures = [bool(cell.experiment.measures) for cell in results.cells]
        rows = table[np.repeat(has_measures, [len(one.labels) for one in tuned])]
        rows = rows.drop(columns=rows.columns.intersection(results.tables[GRAPHS].columns))
        tables["measures"] = pd.concat([tables["measures"], rows.rename(columns=column_of)])
    keys = results.design.keys | {TUNED: Key(TUNED, (False, True))}
    return Results(replace(results.design, keys=keys), 2 * results.cells, tables, outcomes)
