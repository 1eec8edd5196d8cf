"""Resolve a job's config: fill in its interpolations, and settle the length of its samples."""

from typing import NamedTuple

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy._support.plugins.catalogue import Config
from simstudy.config import formulas, hydra_bridge, presets
from simstudy.config.formulas import ListInFormula
from simstudy.config.hydra_bridge import Composition
from simstudy.config.job_config import JobComposer, JobOverrides
from simstudy.config.lengths import DURATION, LENGTH_KEYS, T_OF_DURATION, keep_one_length
from simstudy.config.override import distinct

STUDY_COMMANDS = ("run", "paper")
_SIMULATING_COMMANDS = (*STUDY_COMMANDS, "plan")


class ResolvedJob(NamedTuple):
    """A job whose config holds only plain values, and where those values came from."""

    overrides: JobOverrides
    config: Config
    chosen_options: Config  # the option that Hydra chose in each group
    derived_keys: list[str]  # those that a formula gave, and T if a duration gave it
    referring_keys: list[str]  # those that another interpolation gave, such as ${model.memory}
    constants: Config  # keys that were added only for others to read, as c is by +c=2


def unresolved(composer: JobComposer, job: JobOverrides) -> Composition:
    """Return the job's config with its interpolations left in, and with T or a duration."""
    composition = composer.compose_job(job)
    if composer.command in _SIMULATING_COMMANDS:
        config = composition.config
        given_keys = [override.key for override in job.overrides if override.value is not None]
        keep_one_length(config, given_keys, composer.command)
        if config.get(DURATION) is not None and "T" in formulas.keys_read_in(config):
            config["T"] = T_OF_DURATION
    return composition


def resolved(composer: JobComposer, job: JobOverrides, number: int) -> ResolvedJob:
    """Resolve the job that has this `number` in its sweep."""
    composition = unresolved(composer, job)
    derived_keys, referring_keys = [], []
    for place, text in formulas.interpolations(composition.config).items():
        if formulas.has_formula(text):
            derived_keys.append(formulas.key_at(place))
        else:
            referring_keys.append(formulas.key_at(place))
    added_keys = formulas.keys_read_in(composition.config) - presets.top_keys(composer.command)

    # A table is only data, so no formula in it may reach the calling program's code.
    config = hydra_bridge.resolve(composition, number, may_call_own_eval=job.row is None)
    constants = {}
    if composer.command in _SIMULATING_COMMANDS:
        constants = {key: config.pop(key) for key in added_keys if key in config}
        if config.get(DURATION) is not None:
            config["T"] = None  # it is worked out when the config is read
            derived_keys.append("T")
    chosen_options = composition.hydra["runtime"]["choices"]
    return ResolvedJob(job, config, chosen_options, derived_keys, referring_keys, constants)


def resolved_by_length(composer: JobComposer, job: JobOverrides, number: int) -> list[ResolvedJob]:
    """Resolve a job. It becomes a job per duration, or per T if a formula needs one T."""
    is_study = composer.command in STUDY_COMMANDS
    try:
        whole = resolved(composer, job, number)
        key, lengths = DURATION, whole.config.get(DURATION)
        if not (is_study and isinstance(lengths, list)):
            return [whole]
    except ListInFormula as error:
        if error.key not in LENGTH_KEYS:
            raise
        if not is_study:
            raise InputError(f"A formula reads {error.key}. Give it one value.") from None
        key, lengths = error.key, error.values
    if not lengths:
        raise InputError(f"{key} is an empty list. Give it a value.")
    ascending = sorted(distinct(lengths), key=lambda length: checks.number(key, length, low=0))
    return [
        resolved(composer, job.with_value(key, length), number + index)
        for index, length in enumerate(ascending)
    ]
