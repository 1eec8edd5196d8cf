"""The theoretical curves that a study stores beside its replicas."""

import numpy as np
import pyarrow as pa

from simstudy.files import parquet
from simstudy.networks.scenario import Scenario
from simstudy.study.experiment import Experiment
from simstudy.theory.limits import long_sample, variances

LONGEST, SHORTEST = 200_000, 30_000
WORK = 8e8  # bins * neurons**3
MAX_NEURONS = 100
# The theory is the MLE's. Firth's penalty vanishes in the limit, and so it is Firth's too.
_ESTIMATORS = ("simstudy.estimators.MaximumLikelihood", "simstudy.estimators.Firth")


def follows_theory(experiment: Experiment, estimator: str) -> bool:
    return experiment.estimators[estimator].settings.get("_target_") in _ESTIMATORS


def wants_theory(experiment: Experiment) -> bool:
    fitted = {method.estimator for method in experiment.methods if not method.on_spikes}
    return (
        experiment.has_theory
        and experiment.source.point is None
        and len(experiment.source.observed) <= MAX_NEURONS
        and any(follows_theory(experiment, name) for name in fitted)
    )


def encode_theory(experiment: Experiment) -> bytes:
    source = experiment.source
    scenario, baseline = source.scenario, np.array(source.baseline)
    assert isinstance(scenario, Scenario)
    length = int(np.clip(WORK / scenario.size**3, SHORTEST, LONGEST))
    spikes = long_sample(scenario, source.dynamics, baseline, length, source.seed)
    found = variances(
        spikes, scenario.weights, source.dynamics, baseline, experiment.analysis.baseline
    )
    return parquet.encode(pa.table(source.pair_columns | found), {"length": length})
