"""A batch as a tidy Parquet table, with a row per replica, estimator and pair.

Single values and failures go in the file's notes. Format 1 had no `parts` there: each of its
replicas was whole, or else absent. Formats 1 and 2 did not note whether standard errors were
borrowed, so those of any user's estimator count as such. Nor had they undecided pairs, warnings or
selectors that did not apply.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import ndarray
from numpy.typing import ArrayLike

from simstudy._support.files import parquet
from simstudy.measures.estimation import count_flagged
from simstudy.methods.status import NAMES, NOT_FITTED
from simstudy.simulation.networks.scenario import Scenario
from simstudy.study.batch import PER_PAIR, SINGLE, Batch, Failure, PartValues, Values
from simstudy.study.experiment import SAMPLE, Experiment, Method, Part
from simstudy.study.jobs import cell_name

Notes = dict[str, Any]


def encode(batch: Batch, experiment: Experiment, n_bins: int) -> bytes:
    """Return the content of a batch's file."""
    part_notes = {}
    for key, part in experiment.parts.items():
        values = batch.parts[key]
        singles = {name: values[name].tolist() for name in SINGLE[part.stage]}
        part_notes[key] = {"replicas": values.replicas.tolist(), **singles}
    notes = {
        "cell": cell_name(experiment, n_bins),
        "replicas": batch.parts[SAMPLE].replicas.tolist(),
        "failures": [failure._asdict() for failure in batch.failures],
        "parts": part_notes,
    }
    return parquet.encode(to_table(batch, experiment, n_bins), notes)


def to_table(batch: Batch, experiment: Experiment, n_bins: int) -> pa.Table:
    """Return a batch's arrays as a table, with the columns that label each row."""
    source, sample = experiment.source, batch.parts[SAMPLE]
    estimators = list(experiment.estimators)
    shape = (len(sample), len(estimators), source.n_pairs)

    def repeated(values: ArrayLike) -> ndarray:
        return np.broadcast_to(values, shape).ravel()

    def categorical(codes: ArrayLike, words: Sequence[str]) -> pa.Array:
        return pa.DictionaryArray.from_arrays(repeated(np.asarray(codes, np.int16)), list(words))

    columns = {
        "cell": categorical(0, [cell_name(experiment, n_bins)]),
        "scenario": categorical(0, [source.scenario.name]),
        "T": repeated(n_bins),
        "replica": repeated(sample.replicas[:, None, None]),
        "estimator": categorical(np.arange(len(estimators))[:, None], estimators),
        "pre": repeated(source.pair_columns["pre"]),
        "post": repeated(source.pair_columns["post"]),
        "weight": repeated(sample["weight"][:, None]),
    }
    arrays, absent = _result_arrays(batch, experiment, shape)
    for column, values in arrays.items():
        if column == "status":
            columns[column] = categorical(values, NAMES)
        elif values.dtype == float:
            columns[column] = values.ravel()
        else:
            columns[column] = pa.array(values.ravel(), mask=absent[column].ravel())
    return pa.table(columns)


def _result_arrays(
    batch: Batch, experiment: Experiment, shape: tuple[int, int, int]
) -> tuple[Values, Values]:
    """Return each column of results as [replica, estimator, pair], and where it has no value."""
    estimators = list(experiment.estimators)
    arrays: Values = {}
    absent: Values = {}
    for key, part in experiment.parts.items():
        values = batch.parts[key]
        rows = np.searchsorted(batch.parts[SAMPLE].replicas, values.replicas)
        estimator = estimators.index(part.estimator)
        for name, column in _columns(part).items():
            if column not in arrays:
                arrays[column] = _blank(name, PER_PAIR[part.stage][name], shape)
                absent[column] = np.ones(shape, bool)
            arrays[column][rows, estimator] = values[name]
            absent[column][rows, estimator] = False
    return arrays, absent


def _blank(name: str, dtype: type, shape: tuple[int, ...]) -> ndarray:
    if name == "status":
        return np.full(shape, NOT_FITTED, dtype)
    return np.full(shape, np.nan if dtype is float else 0, dtype)


def _columns(part: Part) -> dict[str, str]:
    """Return the column of each of the part's arrays."""
    suffix = f"_{part.method.selector}" if part.method else ""
    if part.method and part.method.candidate:
        suffix += f"[{part.method.candidate}]"
    return {name: name + suffix for name in PER_PAIR[part.stage]}


def stored_columns(experiment: Experiment) -> list[str]:
    """Return the columns that `decode` needs. A fixed network's weights are in the manifest."""
    columns = [] if isinstance(experiment.source.scenario, Scenario) else ["weight"]
    for part in experiment.parts.values():
        columns += _columns(part).values()
    return list(dict.fromkeys(columns))


def decode(table: pa.Table, notes: Notes, experiment: Experiment) -> Batch:
    """Return a file's batch. If no column was read, its parts have only their single values."""
    replicas = np.array(notes["replicas"], np.int64)
    estimators = list(experiment.estimators)
    shape = (len(replicas), len(estimators), experiment.source.n_pairs)
    arrays = {name: _to_numpy(table[name], name).reshape(shape) for name in table.column_names}
    part_notes = (
        notes["parts"] if "parts" in notes else _upgrade_format_1(arrays, notes, experiment)
    )

    parts = {SAMPLE: PartValues(replicas, {})}
    if arrays:
        weight = arrays.get("weight", experiment.source.pair_columns["weight"])
        parts[SAMPLE].values["weight"] = np.broadcast_to(weight, shape)[:, 0]
    for key, part in experiment.parts.items():
        having = np.array(part_notes[key]["replicas"], np.int64)
        for name, default in _missing_before_format_3(part, experiment).items():
            part_notes[key].setdefault(name, [default] * len(having))
        values: Values = {
            name: np.array(part_notes[key][name], dtype)
            for name, dtype in SINGLE[part.stage].items()
        }
        if arrays:
            all_have_it = len(having) == len(replicas)
            rows = slice(None) if all_have_it else np.searchsorted(replicas, having)
            for name, column in _columns(part).items():
                if name == "undecided" and column not in arrays:
                    arrays[column] = np.zeros(shape, bool)
                values[name] = arrays[column][rows, estimators.index(part.estimator)]
        parts[key] = PartValues(having, values)
    return Batch(parts, [Failure(**failure) for failure in notes["failures"]])


def _missing_before_format_3(part: Part, experiment: Experiment) -> Notes:
    """Return what stands in for the single values that formats 1 and 2 did not store."""
    if part.stage == "estimator":
        return {"se_borrowed": experiment.estimators[part.estimator].is_users}
    if part.stage == "selector":
        return {"warnings": "", "not_applicable": ""}
    return {}


def _to_numpy(column: pa.ChunkedArray, name: str) -> ndarray:
    if name == "status":
        return pc.index_in(column, pa.array(NAMES)).to_numpy().astype(np.int8)
    if column.null_count:
        column = column.fill_null(pa.scalar(0).cast(column.type))
    return column.to_numpy()


def _upgrade_format_1(arrays: Values, notes: Notes, experiment: Experiment) -> Notes:
    """Return the notes on each part that a file in format 1 lacks, and complete its `arrays`."""
    n_replicas = len(notes["replicas"])
    part_notes = {}
    for key, part in experiment.parts.items():
        label = f"{part.estimator}/{part.method.selector}" if part.method else part.estimator
        singles = {"seconds": notes["seconds"].get(label, 0.0) / max(n_replicas, 1)}
        if part.method:
            singles |= _upgrade_selector(part, part.method, arrays, experiment)
        part_notes[key] = {"replicas": notes["replicas"]} | {
            name: np.broadcast_to(value, n_replicas) for name, value in singles.items()
        }
    return part_notes


def _upgrade_selector(part: Part, method: Method, arrays: Values, experiment: Experiment) -> Notes:
    """Return a selector's single values, and add the scores and signs that follow from the fit."""
    target = experiment.selectors[method.selector].settings["_target_"]
    kind = target.removeprefix("simstudy.selectors.")
    scored = kind in ("LikelihoodRatio", "BIC", "Wald")
    singles: Notes = {"read_fit": True, "scored": scored, "signed": kind != "LassoSupport"}
    if not arrays:
        return singles | {"n_flagged": 0}

    if kind == "Wald":
        with np.errstate(invalid="ignore"):
            score = (arrays["estimate"] / arrays["se"]) ** 2
    elif scored:
        score = arrays["lr_statistic"]
    else:
        score = np.full_like(arrays["estimate"], np.nan)
    columns = _columns(part)
    arrays[columns["score"]] = score
    arrays[columns["sign"]] = np.sign(arrays["estimate"]).astype(np.int8)
    estimator = list(experiment.estimators).index(part.estimator)
    return singles | {"n_flagged": count_flagged(arrays["status"][:, estimator])}
