"""Overrides and keywords to one plain, resolved config per job.

Composing takes Hydra about 80 ms, so it is done once for each combination of group choices. The
other values of a job are set on a copy.
"""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from simstudy._support import checks, shell
from simstudy._support.errors import InputError
from simstudy._support.plugins.catalogue import Config
from simstudy.config import hydra_bridge, presets
from simstudy.config.arguments import Invocation
from simstudy.config.hydra_bridge import Composition, ConfigFiles, NotInDefaults, quoted
from simstudy.config.keywords import Keywords
from simstudy.config.override import PLURALS, Option, Override, apply, copied, look_up
from simstudy.study.exploration.design import Interval, design

MAX_JOBS = 10_000
_HYDRA_FOLDERS = {"run": "outputs/${now:", "sweep": "multirun/${now:"}  # how its defaults start


class Composed(NamedTuple):
    config: Config
    swept: Config
    point: int | None = None  # its number in a space-filling design


class _Job(NamedTuple):
    settings: tuple[Override, ...]
    swept: Config
    point: int | None
    stored: Config  # what its entry in the `sweep` list of a stored config changes


def _folder(flag: str, path: str | None) -> list[Path]:
    if path is not None and not Path(path).is_dir():
        raise InputError(f"{flag} {path} is not a folder.")
    return [] if path is None else [Path(path).resolve()]


def configs_of(invocation: Invocation) -> ConfigFiles:
    return ConfigFiles(
        _folder("--config-path", invocation.config_path),
        _folder("--config-dir", invocation.config_dir),
    )


class Composer:
    def __init__(self, invocation: Invocation, usual: Sequence[Override] = ()) -> None:
        """The call's own settings come after the `usual` ones, and so replace them."""
        self._invocation, self.configs = invocation, configs_of(invocation)
        self._name = (invocation.config_name or invocation.command).removesuffix(".yaml")
        self._compositions: dict[object, Composition] = {}
        keywords = Keywords(self.configs, invocation.command)
        with hydra_bridge.own_state():  # once, and not for each override
            self.given = [*usual, *map(self.configs.parse, invocation.overrides)]
        self.given += keywords.settings(invocation.keywords)
        self.objects, self.intervals = keywords.objects, dict[str, Interval]()
        self._multirun = invocation.multirun or "sweep" in invocation.keywords
        self._check_choices()
        # Each preset has a sweep of its own, so presets are chosen first.
        chosen = [one for one in _last(self.given) if one.key == "experiment"]
        self._jobs = [job for picked in _product(chosen) for job in self._sweep(picked)]
        self._check_count(len(self._jobs))

    def _check_choices(self) -> None:
        command = self._invocation.command
        for one in self.given:
            for value in one.sweep if isinstance(one.sweep, tuple) else [one.value]:
                hydra_bridge.check_plugin(one.key, value)
                if isinstance(value, str) and not presets.offers(command, one.key, value):
                    owner = presets.owners(one.key, value)[0]
                    raise InputError(
                        f"{one.key}={value} belongs to simstudy {owner}. Use that command."
                    )

    def _check_count(self, count: int) -> None:
        if count > MAX_JOBS:
            raise InputError(f"The sweep has {count:,} jobs; the limit is {MAX_JOBS:,}. Split it.")

    def _sweep(self, preset: tuple[Override, ...]) -> Iterator[_Job]:
        given = [*preset, *(one for one in self.given if one.key != "experiment")]
        first = tuple(one for one in next(_product(_last(given))) if one.sweep is None)
        base = self._compose(first)
        sweeping = self._multirun or str(base.hydra["mode"]).endswith("MULTIRUN")
        own = (base.hydra["sweeper"].get("params") or {}) if sweeping else {}
        settings = _last([*(self.configs.parse(f"{k}={v}") for k, v in own.items()), *given])
        swept = [one.key for one in _last([*settings, *self.given]) if one.sweep is not None]
        if swept and not sweeping:
            key = swept[0]
            as_list = shell.quote(f"{key}=[a,b]")
            raise InputError(f"{key} has several values. Add -m to sweep, or write {as_list}.")

        intervals = {one.key: one.sweep for one in settings if isinstance(one.sweep, Interval)}
        stored = base.config.get("sweep") or [{"swept": {}, "config": {}}]
        points: list[dict[str, float]] = [{}]
        if intervals or base.config.get("intervals"):
            count = self._count_points(base, first, settings)
            if intervals:
                points = design(intervals, count)
            else:
                intervals = {k: Interval(**one) for k, one in base.config["intervals"].items()}
                stored = _first_points(stored, count)
        if self.intervals and intervals != self.intervals:
            raise InputError("These presets have different intervals. Run them one at a time.")
        self.intervals = intervals
        lists = [len(one.sweep) for one in settings if isinstance(one.sweep, tuple)]
        self._check_count(len(stored) * len(points) * math.prod(lists))
        labels = {s.target: _labels(s.key, s.sweep) for s in settings if isinstance(s.sweep, tuple)}
        for job, (number, point) in itertools.product(stored, enumerate(points)):
            fixed = [
                Override(s.key, point[s.key], s.prefix) if s.key in point else s for s in settings
            ]
            for one in _product(fixed):
                values = {setting.key: _cell(setting.value) for setting in one}
                values |= {
                    s.key: labels[s.target].get(repr(s.value)) for s in one if s.target in labels
                }
                shown = job["swept"] | {
                    k: values[k] for k in (*job["swept"], *swept) if k in values
                }
                yield _Job(one, shown, number if point else job.get("point"), job["config"])

    def _count_points(
        self, base: Composition, first: tuple[Override, ...], settings: list[Override]
    ) -> int:
        if "points" not in base.config:
            raise InputError(f"{self._invocation.command} does not sweep. Give each key one value.")
        for one in settings:
            if isinstance(one.sweep, Interval) and self._is_choice(one):
                raise InputError(f"{one.key} is a choice, and has no interval. List its options.")
        given = [one.value for one in first if one.key == "points"]
        return checks.integer("points", [base.config["points"], *given][-1], 2, MAX_JOBS)

    def _is_choice(self, setting: Override) -> bool:
        """Whether it takes part in composition, rather than setting a value after it."""
        if re.match(r"hydra[./]", setting.key):
            return True
        is_name = "." not in setting.key and not isinstance(setting.value, dict)
        return is_name and bool(self.configs.options(setting.key))

    def _compose(self, settings: Sequence[Override]) -> Composition:
        choices = [one for one in settings if self._is_choice(one)]
        key = repr(choices)
        if key not in self._compositions:
            try:
                found = self._load(choices, has_defaults=True)
            except NotInDefaults:
                found = self._load(choices, has_defaults=False)
            for group in ("hydra/launcher", "hydra/sweeper"):
                hydra_bridge.check_plugin(
                    group, found.hydra["runtime"]["choices"].get(group, "basic")
                )
            self._compositions[key] = self._completed(found)
        return self._compositions[key]

    def _load(self, choices: list[Override], has_defaults: bool) -> Composition:
        """A list of options, or any option over a stored config, is mounted aside and moved."""
        texts, mounted = [], {}
        for one in choices:
            group, several = one.key, isinstance(one.value, list)
            if group.startswith("hydra") or one.package or one.prefix == "~":
                texts.append(one.prefix + one.target + f"={_text(one.value)}" * (one.prefix != "~"))
            elif (
                several
                or isinstance(one.value, Option)
                or not (has_defaults or group == "experiment")
            ):
                options = {
                    str(option): option for option in (one.value if several else [one.value])
                }
                if not options or (several and group not in PLURALS):
                    raise InputError(
                        f"{group} takes one option. To run several, sweep them with -m."
                    )
                texts += [
                    f"+{group}@chosen.{group}.option{k}={quoted(name)}"
                    for k, (name, option) in enumerate(options.items())
                    if not isinstance(option, Option)
                ]
                mounted[group] = several, options
            elif one.value is None:
                texts += [f"~{group}"] * (group != "experiment")
            else:
                prefix = (
                    "" if group == "experiment" else one.prefix
                )  # +experiment=, as Hydra has it
                texts.append(f"{prefix}{group}={quoted(one.value)}")
        found = self.configs.compose(self._invocation.command, self._name, texts)
        config, chosen = found.config, found.config.pop("chosen", {})
        for group, (several, options) in mounted.items():
            entries = _keyed(
                {
                    name: one.entry if isinstance(one, Option) else chosen[group][f"option{k}"]
                    for k, (name, one) in enumerate(options.items())
                }
            )
            config[group] = None
            config[PLURALS[group] if several else group] = (
                entries if several else entries.popitem()[1]
            )
        for group, plural in PLURALS.items():
            if config.get(group) is not None and plural in config:
                config[plural] = {}
        return found

    def _completed(self, found: Composition) -> Composition:
        """A user's primary config, or one stored by an earlier release, may lack some keys."""
        if self._name != self._invocation.command or self._invocation.config_path:
            for key, value in defaults(self._invocation.command).items():
                if not found.config.get(PLURALS.get(key, "")) and key not in PLURALS.values():
                    found.config.setdefault(key, value)
        return found

    def unresolved(self, number: int = 0, *more: Override) -> tuple[Config, Composition]:
        job = self._jobs[number]
        composition = self._compose(job.settings)
        config = copied(composition.config | job.stored)
        for key in ("sweep", "intervals"):
            config.pop(key, None)
        for setting in (*job.settings, *more):
            if not self._is_choice(setting):
                apply(config, setting)
            elif setting.key in job.stored:  # a choice made now beats the stored job's
                for key in {setting.key, PLURALS.get(setting.key, "")} & composition.config.keys():
                    config[key] = copied(composition.config)[key]
        for mode in ("sweep", "run") if job.swept else ("run", "sweep"):
            folder = str(composition.hydra[mode]["dir"])
            if config.get("out") is None and not folder.startswith(_HYDRA_FOLDERS[mode]):
                config["out"] = folder
        return config, composition

    def jobs(self) -> list[Composed]:
        keys = list(dict.fromkeys(key for job in self._jobs for key in job.swept))
        composed = []
        with hydra_bridge.own_state():  # once, and not for each job
            for number, job in enumerate(self._jobs):
                config = hydra_bridge.resolve(*self.unresolved(number), number)
                # A key that only another preset sweeps shows the value that it has here.
                swept = {k: job.swept[k] if k in job.swept else _held(config, k) for k in keys}
                composed.append(Composed(config, swept, job.point))
        return composed

    def variant(self, number: int, key: str, value: object) -> Composed:
        """One job with another value of one key."""
        config = hydra_bridge.resolve(*self.unresolved(number, Override(key, value, "++")), number)
        return Composed(config, {}, self._jobs[number].point)

    def only_job(self) -> Config:
        if len(self._jobs) > 1:
            key = next(iter(self._jobs[0].swept))
            raise InputError(f"{self._invocation.command} does not sweep. Give {key} one value.")
        return self.jobs()[0].config


def defaults(command: str) -> Config:
    return ConfigFiles().compose(command, command, []).config


def _keyed(entries: dict[str, Config]) -> dict[str, Config]:
    """Put each named entry under a key of its own, made of letters, digits and _ only."""
    keyed: dict[str, Config] = {}
    for name, entry in entries.items():
        key = usual = re.sub(r"\W", "_", name)
        while key in keyed or (key != name and key in entries):
            key += "_"
        # An entry without a name goes by its key. Stored studies know my-rule.yaml as my_rule.
        if not entry.get("name") and key != name and (key != usual or "." in name):
            entry = entry | {"name": name}
        keyed[key] = entry
    return keyed


def _last(settings: list[Override]) -> list[Override]:
    """Of several settings of one key, the last holds, in the place of the first."""
    return list({(one.prefix == "~", one.target): one for one in settings}.values())


def _product(settings: list[Override]) -> Iterator[tuple[Override, ...]]:
    return itertools.product(
        *(
            [replace(one, value=value, sweep=None) for value in one.sweep]
            if isinstance(one.sweep, tuple)
            else [one]
            for one in settings
        )
    )


def _first_points(stored: list[Config], count: int) -> list[Config]:
    if count > (held := 1 + max(job["point"] for job in stored)):
        raise InputError(
            f"This stored config has {held} points. For more, run the first command again with "
            f"points={count} and the same out."
        )
    return [job for job in stored if job["point"] < count]


def _text(value: Any) -> str:
    """A value in Hydra's grammar."""
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_text(one)}" for key, one in value.items()) + "}"
    if isinstance(value, list):
        return f"[{','.join(map(_text, value))}]"
    if isinstance(value, str):
        return quoted(value).replace("\\${", "${")
    return "null" if value is None else str(value)


def _cell(value: Any) -> Any:
    """A swept value as one table cell."""
    if isinstance(value, list) and any(isinstance(one, Option) for one in value):
        value = list(map(str, value))
    if isinstance(value, list | dict):
        return re.sub(r"\s", "", str(value))
    return str(value) if isinstance(value, Option) else value


def _labels(key: str, values: tuple[Any, ...]) -> dict[str, Any]:
    """Give each swept value, by its repr, a table cell that is unlike the others."""
    cells = {repr(value): _cell(value) for value in values}
    # 1 and True would be one group of a table, and 1 and "1" one text in its file.
    if len(set(cells.values())) == len(set(map(str, cells.values()))) == len(cells):
        return cells
    if any(isinstance(one, Option) for v in values for one in (v if isinstance(v, list) else [v])):
        raise InputError(f"Two values of {key} have the same name. Give each its own.")
    return {text: text for text in cells}


def _held(config: Config, key: str) -> Any:
    value = look_up(config, key)
    return value.get("name") if isinstance(value, dict) else _cell(value)
