"""The tables that rank the methods in each setting, and that have the slopes against T."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd
from numpy import ndarray

from simstudy.measures.means import Rows, columns
from simstudy.measures.paired import log_slope, rank
from simstudy.study.analysis import keys, omissions
from simstudy.study.analysis.results import FITS, GRAPHS, Means, Results, table_of
from simstudy.study.design import METHOD_KEYS, TUNED

ALL_SCENARIOS = "all"  # the label of the rows that rank methods over all scenarios
HINDSIGHT = "one of several ε: the best is known only in hindsight"
SLOPE_THEORY = -1.0  # of an estimator that converges as usual


def rankings(results: Results, measure: str) -> list[Rows]:
    """Rank the methods of each cell that has several, and of each job over all its scenarios."""
    if all(len(cell.experiment.methods) == 1 for cell in results.cells):
        return []
    table, means = table_of(measure), results.means(measure, with_repeats=True)
    notes = _notes(means)
    all_scenarios = ALL_SCENARIOS
    while all_scenarios in results.design["scenario"].values:
        all_scenarios = f"({all_scenarios})"  # a user's scenario has that name

    blocks, start = [], 0
    by_length: dict[int, list[ndarray]] = defaultdict(list)  # the rows of the job's scenarios
    for cell, outcomes in zip(results.cells, results.outcomes[table], strict=True):
        job, places = cell.job, start + np.arange(len(outcomes.labels))
        start += len(places)
        if len(cell.experiment.methods) > 1 and outcomes.tried.any():
            blocks.append(cell.labels | _ranked(means, notes, places[:, None], outcomes.labels))
            by_length[cell.n_bins].append(places)
        if cell.experiment is job.experiments[-1] and cell.n_bins == job.lengths[-1]:
            for n_bins, by_scenario in by_length.items():
                is_whole = len(by_scenario) == len(job.experiments) > 1
                if is_whole and set(map(len, by_scenario)) == {len(places)}:
                    labels = {**job.swept, "scenario": all_scenarios, "T": n_bins}
                    ranked = _ranked(means, notes, np.transpose(by_scenario), outcomes.labels)
                    blocks.append(labels | ranked)
            by_length.clear()
    return [{name: block[name] for name in block if name != "among_best"} for block in blocks]


def _notes(means: Means) -> ndarray:
    """Return each row's note for a ranking, which leaves flagged fits to the other tables."""
    rows = means.rows.assign(flagged=0.0, caveat="")
    notes = np.array(omissions.notes(rows), object)
    if keys.varying(rows, ["epsilon"]) and not means.design["epsilon"].follows:
        notes[(notes == "") & rows["epsilon"].notna()] = HINDSIGHT
    return notes


def _ranked(means: Means, notes: ndarray, places: ndarray, labels: list[Rows]) -> Rows:
    """Return the columns of a ranking of the rows at `places`, which are [method, setting]."""
    comparable = means.rows["comparable"].to_numpy()[places].all(axis=1)
    order, rows = rank(means.measure, means.values.take(places), comparable)
    named = {key: np.array([label[key] for label in labels])[order] for key in labels[0]}
    n_failed = means.rows["failed"].to_numpy(int)[places].max(axis=1)
    remarks = {"n_failed": n_failed[order], "note": notes[places].max(axis=1)[order]}
    return {"rank": rows["rank"]} | named | rows | remarks


def setting_keys(results: Results) -> list[str]:
    """Return the free keys in which all methods are tried alike."""
    labels = results.labels[GRAPHS]
    shared = [key for key in results.design.free if key in labels and labels[key].notna().all()]
    leaders = [*results.design["selector"].follows, *results.design["estimator"].follows]
    return [key for key in shared if key not in (*METHOD_KEYS, TUNED, *leaders)]


def by_setting(
    results: Results, measure: str, where: Mapping[str, Collection[object]] | None = None
) -> pd.DataFrame:
    """Rank the methods of each setting, or those in `where`. The index is that of the table GRAPHS.

    A method with keys of its own takes part at each of their values.
    """
    means = results.means(measure, with_repeats=True)
    notes, labels = _notes(means), results.labels[GRAPHS]
    contenders = keys.level_codes(labels, labels.columns)
    frames, kept = [], keys.matching(labels, where or {})
    for positions in keys.positions_by_code(keys.level_codes(kept, setting_keys(results))):
        places = kept.index.to_numpy()[positions]
        distinct = places[keys.first_rows(contenders[places])]
        numbered = [{"contender": contender} for contender in contenders[distinct]]
        ranked = pd.DataFrame(_ranked(means, notes, distinct[:, None], numbered))
        repeats = pd.DataFrame({"contender": contenders[places], "place": places})
        frames.append(ranked.merge(repeats).drop(columns="contender"))
    ranks = pd.concat(frames).set_index("place").rename_axis(None)
    named = [*results.cells[0].labels, "estimator", "selector", "epsilon", *(where or ())]
    return results.tables[GRAPHS][list(dict.fromkeys(named))].loc[ranks.index].join(ranks)


def slopes(results: Results) -> Iterator[Rows]:
    """Yield the slope of each estimator's mean MSE over the cells that differ only in T."""
    means, design = results.means("mse", with_repeats=True), results.design
    cells = [results.cells[number] for number in results.cell_numbers(FITS)]
    others = [key for key in design.free if key not in ("T", *design["T"].follows)]
    curves: dict[object, dict[int, int]] = defaultdict(dict)  # the place of each T's row
    estimators = results.tables[FITS]["estimator"].tolist()
    for place, (cell, estimator) in enumerate(zip(cells, estimators, strict=True)):
        labels = design.labels(cell)
        setting = tuple(labels.get(key) for key in others)
        curves[cell.experiment.key, estimator, setting].setdefault(cell.n_bins, place)

    for by_length in curves.values():
        if len(by_length) > 1:
            first, *rest = (cells[place].labels for place in by_length.values())
            shared = {key: first[key] for key in first if all(r[key] == first[key] for r in rest)}
            estimator = estimators[next(iter(by_length.values()))]
            yield shared | {"estimator": estimator} | _slope_row(means, by_length)


def _slope_row(means: Means, by_length: dict[int, int]) -> Rows:
    """Return the slope through those T at which the mean is given, and positive."""
    lengths = np.array(sorted(by_length))
    places = np.array([by_length[n_bins] for n_bins in lengths])
    used = means.rows["value"].to_numpy()[places] > 0
    reason = f"the mean MSE is withheld or 0 at T = {', '.join(map(str, lengths[~used]))}"
    if used.sum() < 2:
        rows, note = columns("slope", np.nan, np.nan, np.nan, np.nan), f"no slope: {reason}"
    else:
        lengths = lengths[used]
        rows = log_slope(lengths, means.values.take(places[used]).mean()).reported("slope")
        note = "" if used.all() else f"fitted to the other T: {reason}"
    span = {"T_min": lengths[0], "T_max": lengths[-1], "n_lengths": used.sum()}
    return rows | {"slope_theory": SLOPE_THEORY} | span | {"note": note}
