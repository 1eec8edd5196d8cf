"""Whether a command may write to a folder that already holds results."""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from simstudy._support import shell
from simstudy._support.errors import InputError
from simstudy._support.keys import ADD, CONDITION, FREE_KEYS, WHERE_KEYS, flatten, is_under
from simstudy._support.plugins.catalogue import Config
from simstudy.study.jobs import Job
from simstudy.study.source import CHAIN_DEFAULTS

_GROWING = ("scenario", "estimator", "selector")  # a study may gain more of these, by name
_METHOD_SECTIONS = ("estimator", "estimators", "selector", "selectors", ADD, "measures")
_NOTHING_CHANGED = "Nothing was changed."

# A job's flat config, divided by (group, name): one entry for each scenario and each method.
Entries = dict[tuple[str, str], Config]
_OTHER_KEYS = ("", "")  # the entry that has all the other keys


class Difference(NamedTuple):
    """A key that has one value in the folder, and another in the command."""

    key: str
    stored: object
    given: object

    def __str__(self) -> str:
        return f"{self.key} is {_cut(self.stored)} there and {_cut(self.given)} here"


def _cut(value: object) -> str:
    """Return a value as text, without the middle if it is long, as a matrix is."""
    text = str(value)
    return text if len(text) <= 100 else f"{text[:48]}...{text[-48:]}"


def differences(stored: Config, given: Config) -> list[Difference]:
    """Return the keys in which two flat configs differ."""
    return [
        Difference(key, stored.get(key, "unset"), given.get(key, "unset"))
        for key in given | stored
        if stored.get(key) != given.get(key)
    ]


def refuse_other_config(stored: Config, given: Config, folder: Path) -> None:
    """For `plan`, `infer` and `lif`: refuse to replace the results of another config."""
    # An earlier release's config lacks some of the chain's keys, and was run at their defaults.
    there, here = CHAIN_DEFAULTS | dict(flatten(stored)), CHAIN_DEFAULTS | dict(flatten(given))
    for difference in differences(there, here):
        if not is_under(difference.key, WHERE_KEYS):
            raise InputError(
                f"out={folder} holds results of another config: {difference}. Choose another out."
            )


def refuse_other_study(
    stored: tuple[Job, ...], given: tuple[Job, ...], folder: Path, tied_keys: Collection[str] = ()
) -> None:
    """Refuse jobs that do not continue the folder's study.

    A study may gain or lose values of its swept keys, scenarios, methods and measures. Any other
    change would leave its replicas behind, and is more likely a mistaken `out`. It may also gain
    or lose `tied_keys`, which are columns of conditions or derived keys, and the sweep of a key
    that keeps a stored value.
    """
    changed = _swept_values(stored[0]).keys() ^ _swept_values(given[0]).keys()
    changed = changed.difference(tied_keys)
    if changed and _samples(stored).isdisjoint(_samples(given)):
        raise InputError(
            f"out={folder} and this command differ in whether they sweep "
            f"{', '.join(sorted(changed))}. {_NOTHING_CHANGED} Choose another out."
        )
    stored_entries = [_entries(job) for job in stored]
    given_entries = [_entries(job) for job in given]
    for group in _GROWING:
        there, here = _names(stored_entries, group), _names(given_entries, group)
        if set(there).isdisjoint(here) and group not in given[0].swept:
            remedy = "list both: " + shell.quote(f"{group}=[{there[0]},{here[0]}]")
            if group == "selector":
                remedy = f"repeat the first command with add=SELECTOR, or {remedy}"
            raise InputError(
                f"out={folder} holds a run with another config: {group}.name is {there[0]} there "
                f"and {here[0]} here. {_NOTHING_CHANGED} To add it, {remedy}. Or choose another "
                "out."
            )
    if conflicts := _first_conflicts(stored, stored_entries, given, given_entries, tied_keys):
        raise InputError(
            f"out={folder} holds a run with another config: {'; '.join(map(str, conflicts[:3]))}. "
            f"{_NOTHING_CHANGED} Use the same value, or another out."
        )


def _samples(jobs: tuple[Job, ...]) -> set[object]:
    """Return what tells the jobs' samples apart, and how they are fitted."""
    return {(one.source.key, one.analysis) for job in jobs for one in job.experiments}


def _first_conflicts(
    stored: tuple[Job, ...],
    stored_entries: list[Entries],
    given: tuple[Job, ...],
    given_entries: list[Entries],
    tied_keys: Collection[str],
) -> list[Difference]:
    """Return how the first job that does not fit the stored study differs from it."""
    stored_keys = {experiment.key for job in stored for experiment in job.experiments}
    by_swept_values: dict[str, Entries] = {}
    for job, entries in zip(stored, stored_entries, strict=True):
        by_swept_values.setdefault(repr(_swept_values(job)), {}).update(entries)
    varying = _varying_keys(stored_entries) | _varying_keys(given_entries)

    for job, entries in zip(given, given_entries, strict=True):
        if all(experiment.key in stored_keys for experiment in job.experiments):
            continue
        if counterpart := by_swept_values.get(repr(_swept_values(job))):
            conflicts = _entry_differences(counterpart, entries)
        else:  # a new swept value, which may differ in whatever varies from job to job
            may_differ = {*varying, *_swept_values(job), *tied_keys}
            conflicts = [
                difference
                for difference in _entry_differences(stored_entries[0], entries)
                if not is_under(difference.key, may_differ)
            ]
        if conflicts:
            return conflicts
    return []


def _swept_values(job: Job) -> Config:
    """Return the job's values of those swept keys that change a replica's numbers."""
    left_out = (*_GROWING, CONDITION)
    free = (*FREE_KEYS, ADD)
    keys = [key for key in job.swept if key not in left_out and not is_under(key, free)]
    return {key: job.swept[key] for key in sorted(keys)}


def _entries(job: Job) -> Entries:
    """Divide a job's config, in one way whether it has `scenario` or several `scenarios`.

    Added selectors are left out. They may change freely, since the study does not rest on them.
    """
    entries: Entries = {_OTHER_KEYS: {}}
    for key, value in job.settings.items():
        section, _, rest = key.partition(".")
        if section == "scenarios":
            slot, _, rest = rest.partition(".")
            section = f"scenarios.{slot}"
        if section == "scenario" or section.startswith("scenarios."):
            name = str(job.settings.get(f"{section}.name"))
            entries.setdefault(("scenario", name), {})[f"scenario.{rest}"] = value
        elif section not in _METHOD_SECTIONS:
            entries[_OTHER_KEYS][key] = value

    experiment = job.experiments[0]
    for group, plugins in (
        ("estimator", experiment.estimators),
        ("selector", experiment.selectors),
    ):
        for name, plugin in plugins.items():
            if group == "selector" and _is_added(job, name):
                continue
            entries[group, name] = dict(flatten(plugin.settings, f"{group}."))
            entries[group, name].pop(f"{group}.name", None)
    return entries


def _is_added(job: Job, selector: str) -> bool:
    """Return whether a selector came through the key `add`."""
    return any(is_under(key, [f"{ADD}.{selector}"]) for key in job.settings)


def _names(jobs_entries: list[Entries], group: str) -> list[str]:
    """Return the names that the jobs have in a group, once each."""
    names = [name for entries in jobs_entries for kind, name in entries if kind == group]
    return list(dict.fromkeys(names))


def _entry_differences(stored: Entries, given: Entries) -> list[Difference]:
    """Return the differences within the entries that both have, one for each key."""
    by_key = {}
    for place, config in given.items():
        if place in stored:
            for difference in differences(stored[place], config):
                by_key[difference.key] = difference
    return list(by_key.values())


def _varying_keys(jobs_entries: list[Entries]) -> set[str]:
    """Return the keys whose values are not the same in all jobs."""
    return {
        difference.key
        for entries in jobs_entries
        for difference in _entry_differences(jobs_entries[0], entries)
    }
