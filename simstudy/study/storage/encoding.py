"""A batch as a tidy Parquet table, with a row per replica, estimator and pair.

Single values and failures go in the file's notes. Format 1 had no `parts` there: each of its
replicas was whole, or else absent.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import ndarray
from numpy.typing import ArrayLike

from simstudy._support.files import parquet
from simstudy._support.plugins.catalogue import Config
from simstudy.measures.estimation import count_flagged
from simstudy.methods.status import NAMES, NOT_FITTED
from simstudy.simulation.networks.scenario import Scenario
from simstudy.study.batch import PER_PAIR, SINGLE, Batch, Failure, PartValues, Values
from simstudy.study.experiment import SAMPLE, Experiment, Part
from simstudy.study.jobs import cell_name


def _columns(part: Part) -> dict[str, str]:
    """The column of each of the part's arrays."""
    suffix = f"_{part.method.selector}" if part.method else ""
    return {name: name + suffix for name in PER_PAIR[part.stage]}


def to_table(batch: Batch, experiment: Experiment, n_bins: int) -> pa.Table:
    source, sample, names = experiment.source, batch.parts[SAMPLE], list(experiment.estimators)
    shape = (len(sample), len(names), len(source.pairs[0]))

    def spread(values: ArrayLike) -> ndarray:
        return np.broadcast_to(values, shape).ravel()

    def labels(codes: ArrayLike, words: Sequence[str]) -> pa.Array:
        return pa.DictionaryArray.from_arrays(spread(np.asarray(codes, np.int16)), list(words))

    arrays: Values = {}
    absent: Values = {}
    for key, part in experiment.parts.items():
        results = batch.parts[key]
        place = np.searchsorted(sample.replicas, results.replicas), names.index(part.estimator)
        for name, column in _columns(part).items():
            if column not in arrays:
                kind = PER_PAIR[part.stage][name]
                blank = NOT_FITTED if name == "status" else np.nan if kind is float else 0
                arrays[column], absent[column] = np.full(shape, blank, kind), np.ones(shape, bool)
            arrays[column][place], absent[column][place] = results[name], False
    columns = {
        "cell": labels(0, [cell_name(experiment, n_bins)]),
        "scenario": labels(0, [source.scenario.name]),
        "T": spread(n_bins),
        "replica": spread(sample.replicas[:, None, None]),
        "estimator": labels(np.arange(len(names))[:, None], names),
        **{name: spread(source.pair_columns[name]) for name in ("pre", "post")},
        "weight": spread(sample["weight"][:, None]),
    }
    for column, values in arrays.items():
        if column == "status":
            columns[column] = labels(values, NAMES)
        elif values.dtype == float:
            columns[column] = values.ravel()
        else:
            columns[column] = pa.array(values.ravel(), mask=absent[column].ravel())
    return pa.table(columns)


def encode(batch: Batch, experiment: Experiment, n_bins: int) -> bytes:
    notes = {
        "cell": cell_name(experiment, n_bins),
        "replicas": batch.parts[SAMPLE].replicas.tolist(),
        "failures": [one._asdict() for one in batch.failures],
        "parts": {
            key: {"replicas": batch.parts[key].replicas.tolist()}
            | {name: batch.parts[key][name].tolist() for name in SINGLE[part.stage]}
            for key, part in experiment.parts.items()
        },
    }
    return parquet.encode(to_table(batch, experiment, n_bins), notes)


def stored_columns(experiment: Experiment) -> list[str]:
    columns = [column for part in experiment.parts.values() for column in _columns(part).values()]
    fixed = isinstance(experiment.source.scenario, Scenario)
    return list(dict.fromkeys(columns if fixed else ["weight", *columns]))


def decode(table: pa.Table, notes: Config, experiment: Experiment) -> Batch:
    """From a table without columns, each part gets only its replicas and its single values."""
    replicas, names = np.array(notes["replicas"], np.int64), list(experiment.estimators)
    shape = (len(replicas), len(names), len(experiment.source.pairs[0]))
    arrays = {name: _array(table[name], name).reshape(shape) for name in table.column_names}
    if "parts" not in notes:
        notes = notes | {"parts": _upgrade(arrays, notes, experiment)}
    weight = arrays.get("weight", experiment.source.pair_columns["weight"])
    truth = {"weight": np.broadcast_to(weight, shape)[:, 0]} if arrays else {}
    parts = {SAMPLE: PartValues(replicas, truth)}
    for key, part in experiment.parts.items():
        noted, stage = notes["parts"][key], part.stage
        own = np.array(noted["replicas"], np.int64)
        rows = slice(None) if len(own) == len(replicas) else np.searchsorted(replicas, own)
        values: Values = {name: np.array(noted[name], kind) for name, kind in SINGLE[stage].items()}
        for name, column in _columns(part).items() if arrays else ():
            values[name] = arrays[column][rows, names.index(part.estimator)]
        parts[key] = PartValues(own, values)
    return Batch(parts, [Failure(**one) for one in notes["failures"]])


def _array(column: pa.ChunkedArray, name: str) -> ndarray:
    if name == "status":
        return pc.index_in(column, pa.array(NAMES)).to_numpy().astype(np.int8)
    if column.null_count:
        column = column.fill_null(pa.scalar(0).cast(column.type))
    return column.to_numpy()


def _upgrade(arrays: Values, notes: Config, experiment: Experiment) -> Config:
    """The notes on the parts of a file in format 1. Adds the scores and signs that follow."""
    count, parts = len(notes["replicas"]), {}
    for key, part in experiment.parts.items():
        label = part.estimator + (f"/{part.method.selector}" if part.method else "")
        single: Config = {"seconds": notes["seconds"].get(label, 0.0) / max(count, 1)}
        if part.method:
            kind = experiment.selectors[part.method.selector].settings["_target_"]
            kind = kind.removeprefix("simstudy.selectors.")
            scored = kind in ("LikelihoodRatio", "BIC", "Wald")
            single |= {"read_fit": True, "scored": scored, "signed": kind != "LassoSupport"}
            single["n_flagged"] = 0
            if arrays:
                columns, k = _columns(part), list(experiment.estimators).index(part.estimator)
                with np.errstate(invalid="ignore"):
                    wald = (arrays["estimate"] / arrays["se"]) ** 2
                score = wald if kind == "Wald" else arrays["lr_statistic"]
                arrays[columns["score"]] = score if scored else score * np.nan
                arrays[columns["sign"]] = np.sign(arrays["estimate"]).astype(np.int8)
                single["n_flagged"] = count_flagged(arrays["status"][:, k])
        parts[key] = {name: np.broadcast_to(value, count) for name, value in single.items()}
        parts[key]["replicas"] = notes["replicas"]
    return parts
