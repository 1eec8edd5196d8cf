"""The theoretical curves that a study stores beside its replicas."""

import numpy as np
import pyarrow as pa

from simstudy.files import parquet
from simstudy.planning.limits import long_sample, variances
from simstudy.study.spec import Experiment

LONGEST, SHORTEST = 200_000, 30_000
WORK = 8e8  # bins * neurons**3


def encode_theory(experiment: Experiment) -> bytes:
    scenario, baseline = experiment.scenario, np.array(experiment.baseline)
    length = int(np.clip(WORK / len(scenario.matrix) ** 3, SHORTEST, LONGEST))
    spikes = long_sample(scenario, experiment.dynamics, baseline, length, experiment.seed)
    found = variances(
        spikes, scenario.weights, experiment.dynamics, baseline, experiment.analysis.baseline
    )
    return parquet.encode(pa.table(experiment.pair_columns | found), {"length": length})
