"""Two configs whose spikes differ never share stored results, whichever key they differ in."""

import copy
import json
import re
from contextlib import suppress

import numpy as np
import pytest

from simstudy import InputError
from simstudy._support.keys import FREE_KEYS, is_under
from simstudy.config.arguments import parse_arguments
from simstudy.config.compose import Composer
from simstudy.config.override import Override, apply, dotted_keys, look_up
from simstudy.config.section import Section
from simstudy.config.stages import Stages
from simstudy.config.study import read_experiments
from simstudy.study.experiment import Experiment
from simstudy.study.source import CHAIN_DEFAULTS, Sample

# A key may matter only while another is switched on, so each is changed in all of these.
STARTS = [
    "",
    "model.leak=spike model.baseline=0.1 model.rate=probit",
    "model.drift.baseline=1 model.drift.weights=0.5 model.drift.timescale_ms=40",
    "observe.jitter_ms=2 observe.dead_time_ms=2 observe.split=0.3 observe.electrode_size=2",
    "observe.bin_ms=2 fit.memory=20",
    "scenario=random scenario.size=4",
    "scenario=random scenario.size=4 scenario.redraw=true",
    pytest.param("generator=izhikevich", marks=pytest.mark.slow),
]


def composed(words):
    return Composer(parse_arguments("run", words.split())).only_job()


def experiment_with(config, key, value):
    config = copy.deepcopy(config)
    apply(config, Override(key, value))
    return read_experiments(Section(config), Stages())[0]


def other_values(config, key):
    """Return values to try. Those of a choice are taken from the message that refuses others."""
    value = look_up(config, key)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return [value + 0.25, value + 1, value + 2, value * 2, value / 2]
    if isinstance(value, list):
        return [[*value, value[-1]], value[::-1], value[:-1]] if value else [[1]]
    try:
        experiment_with(config, key, "other")
    except InputError as error:
        if options := re.search(r"must be one of (.*), not", str(error)):
            return options[1].split(", ")
    return ["other", True, False, 0.25, 4, 21]


def variations(config):
    """Yield each key of the config with the experiment at each other value that it takes."""
    for key in dotted_keys(config):
        if isinstance(look_up(config, key), dict) or key.endswith("._target_"):
            continue
        for value in other_values(config, key):
            with suppress(InputError):
                if value != look_up(config, key):
                    yield key, experiment_with(config, key, value)


def spikes_of(experiment):
    return Sample(experiment.source, 300, 0).spikes


@pytest.mark.parametrize("words", STARTS)
def test_a_key_that_changes_the_spikes_changes_the_stored_key(words):
    config = composed(words)
    start = experiment_with(config, "seed", 0)
    spikes = spikes_of(start)
    for key, changed in variations(config):
        if changed.key == start.key or is_under(key, FREE_KEYS):
            assert np.array_equal(spikes_of(changed), spikes), f"{key} is not stored"


def test_every_key_of_the_simulation_is_tried_and_restored():
    config = composed("model.baseline=0.1")
    tried = set()
    for key, experiment in variations(config):
        tried.add(key)
        source = experiment.source
        stored = json.loads(json.dumps(experiment.describe()))
        matrices = {source.scenario.digest: source.scenario.matrix}
        restored = Experiment.restore(stored, matrices, source.bin_ms)
        assert (restored.key, restored.source.key) == (experiment.key, source.key), key
    for key in dotted_keys({section: config[section] for section in ("model", "observe", "fit")}):
        assert key in tried or isinstance(look_up(config, key), dict), f"{key} took no other value"


def test_a_declared_default_is_that_of_the_config_file():
    config = composed("")
    assert {key: look_up(config, key) for key in CHAIN_DEFAULTS} == CHAIN_DEFAULTS
