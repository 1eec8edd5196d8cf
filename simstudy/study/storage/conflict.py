"""Whether a command may carry on in a folder that holds a study."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from simstudy._support import shell
from simstudy._support.errors import InputError
from simstudy._support.plugins.catalogue import Config
from simstudy.study.experiment import Experiment
from simstudy.study.jobs import Job

# These decide how much is computed, or where, but never a replica's numbers.
FREE_KEYS = (
    "T",
    "epsilon",
    "replicas",
    "target_mcse",
    "target_measure",
    "max_replicas",
    "points",
    "n_jobs",
    "backend",
    "out",
    "figures",
    "progress",
    "replay",
)
_GROWING = ("scenario", "estimator", "selector")  # a study may gain more of these, by name
_NOTHING = "Nothing was changed."

Entries = dict[tuple[str, str], Config]  # by group and name; ("", "") has the other settings


def flatten(config: Config, prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in config.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{key}.")
        elif value is not None:
            yield f"{prefix}{key}", value


def is_under(key: str, parents: Iterable[str]) -> bool:
    return any(key == parent or key.startswith(f"{parent}.") for parent in parents)


def _entries(job: Job) -> Entries:
    """The same whether the config has one entry under `scenario` or several under `scenarios`."""
    settings, first = job.settings, job.experiments[0]
    entries: Entries = {("", ""): {}}
    for key, value in settings.items():
        group, _, rest = key.partition(".")
        if group in ("scenario", "scenarios"):
            where, _, rest = ("", "", rest) if group == "scenario" else rest.partition(".")
            name = str(settings.get(f"{group}.{where}.name".replace("..", ".")))
            entries.setdefault(("scenario", name), {})[f"scenario.{rest}"] = value
        elif group.removesuffix("s") not in (*_GROWING, "measure"):
            entries["", ""][key] = value
    for group, plugins in (("estimator", first.estimators), ("selector", first.selectors)):
        for name, plugin in plugins.items():
            entries[group, name] = dict(flatten(plugin.settings, f"{group}."))
            entries[group, name].pop(f"{group}.name", None)
    return entries


def _differences(new: Entries, old: Entries) -> dict[str, tuple[object, object]]:
    return {
        key: (old[place].get(key, "unset"), settings.get(key, "unset"))
        for place, settings in new.items()
        if place in old
        for key in {**settings, **old[place]}
        if settings.get(key) != old[place].get(key)
    }


def _point(job: Job) -> Config:
    fixed = (key for key in job.swept if key not in _GROWING and not is_under(key, FREE_KEYS))
    return {key: job.swept[key] for key in sorted(fixed)}


def refuse_conflict(held: tuple[Job, ...], jobs: tuple[Job, ...], folder: Path) -> None:
    """A study may gain or lose values of its swept keys, scenarios, methods and measures.

    Any other change would leave its replicas behind, and is more likely a mistaken `out`.
    """
    if changed := _point(held[0]).keys() ^ _point(jobs[0]).keys():
        raise InputError(
            f"out={folder} and this command differ in whether they sweep "
            f"{', '.join(sorted(changed))}. {_NOTHING} Choose another out."
        )
    old, new = [_entries(job) for job in held], [_entries(job) for job in jobs]
    for group in _GROWING:
        there, here = (
            list(dict.fromkeys(name for one in side for kind, name in one if kind == group))
            for side in (old, new)
        )
        if set(there).isdisjoint(here) and group not in jobs[0].swept:
            raise InputError(
                f"out={folder} holds a run with another config: {group}.name is {there[0]} there "
                f"and {here[0]} here. {_NOTHING} To add it, list both: "
                f"{shell.quote(f'{group}=[{there[0]},{here[0]}]')}. Or choose another out."
            )
    twins: dict[str, Entries] = {}
    for job, entries in zip(held, old, strict=True):
        twins.setdefault(repr(_point(job)), {}).update(entries)
    varying = {key for side in (old, new) for one in side for key in _differences(one, side[0])}
    keys = {one.key for job in held for one in job.experiments}
    for job, entries in zip(jobs, new, strict=True):
        if any(one.key not in keys for one in job.experiments):
            twin = twins.get(repr(_point(job)))
            found = _differences(entries, twin or old[0])
            shown = [
                f"{key} is {there} there and {here} here"
                for key, (there, here) in found.items()
                if twin or not is_under(key, {*_point(job), *varying})
            ]
            if shown:
                raise InputError(
                    f"out={folder} holds a run with another config: {'; '.join(shown[:3])}. "
                    f"{_NOTHING} Use the same value, or another out."
                )


def edited(held: Iterable[Experiment], experiments: Iterable[Experiment]) -> list[str]:
    """A sentence on each of the user's objects that has changed under its name."""
    codes: dict[tuple[str, str, str], set[str | None]] = {}
    for stage, plugin in (one for experiment in held for one in experiment.plugins()):
        codes.setdefault((stage, plugin.name, repr(plugin.settings)), set()).add(plugin.code)
    notes = [
        f"The {stage} {plugin.name} is not as it was when its results were stored, so they are "
        "computed again."
        for experiment in experiments
        for stage, plugin in experiment.plugins()
        if plugin.code not in codes.get((stage, plugin.name, repr(plugin.settings)), {plugin.code})
    ]
    return list(dict.fromkeys(notes))
