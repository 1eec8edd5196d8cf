"""Overrides to one plain, resolved config per job.

Hydra's own launcher would start each job of a sweep apart, and its compose API keeps global
state, so this drives its config loader directly. Group choices are composed once for each
combination; plain values are then set on a copy.
"""

import copy
import difflib
import functools
import itertools
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException

from simstudy.cli.arguments import Invocation
from simstudy.errors import InputError

_PACKAGE = Path(__file__).parent.parent
# A wheel has the configs inside the package; a checkout has them beside it.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
MAX_JOBS = 10_000
# `scenario=[s1,s2]` fills `scenarios`, and so on.
PLURALS = {"scenario": "scenarios", "estimator": "estimators", "selector": "selectors"}
_PATH_KEYS = ("out", "data", "weights", "scenario.path")


class Composed(NamedTuple):
    config: dict[str, Any]
    swept: dict[str, Any]


class Point(NamedTuple):
    """One job's overrides. `stored` is its entry in the `sweep` list of a stored config."""

    overrides: tuple[Override, ...]
    stored: dict[str, Any] | None


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except MissingConfigException as error:
        group, _, name = (error.missing_cfg_file or "").rpartition("/")
        if group and error.options:
            options = ", ".join(error.options)
            raise InputError(f"{group}={name} does not exist. Choose from {options}.") from None
        raise InputError(
            f"There is no config {error.missing_cfg_file}. Check --config-name and --config-dir."
        ) from None
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        text = (str(error) or str(error.__cause__)).split("Config search path")[0]
        raise InputError(" ".join(text.split())[:500]) from None


def quoted(path: object) -> str:
    """A path as the value of an override."""
    return QuotedString(str(path).replace("${", "\\${"), Quote.single).with_quotes()


def _parse(text: str) -> Override:
    key, equals, value = text.partition("=")
    try:
        return OverridesParser.create().parse_override(text)
    except HydraException as error:
        if key in _PATH_KEYS and equals and value != quoted(value[1:-1]):
            return _parse(f"{key}={quoted(value)}")  # brackets, accents and the like need quotes
        if not equals:
            raise InputError(f"{text!r} is not a setting. Write key=value.") from None
        reason = str(error).splitlines()[0]
        raise InputError(
            f"Cannot read the override {text!r} ({reason}). Write a list as 'key=[1,2]', and "
            "put text with special characters in quotes."
        ) from None


def _expand(override: Override) -> list[Override]:
    if not override.is_sweep_override():
        return [override]
    key = override.get_key_element()
    if not override.is_discrete_sweep():
        raise InputError(
            f"{override.input_line} has no fixed values. Write {key}=a,b,c or range()."
        )
    values = list(itertools.islice(override.sweep_string_iterator(), MAX_JOBS + 1))
    if not 0 < len(values) <= MAX_JOBS:
        raise InputError(f"{override.input_line} must have 1 to {MAX_JOBS:,} values.")
    return [_parse(f"{key}={value}") for value in dict.fromkeys(values)]


def offers(command: str, group: str, option: str) -> bool:
    """The group `model` and one experiment belong to infer, and the other experiments to run."""
    if group not in ("model", "experiment") or not (CONF / group / f"{option}.yaml").is_file():
        return True
    return (group == "model" or option == "ca1") == (command == "infer")


def _check_presets(command: str, overrides: list[Override]) -> None:
    for one in overrides:
        if not offers(command, one.key_or_group, str(one.value())):
            owner = "run" if command == "infer" else "infer"
            raise InputError(f"{one.input_line} belongs to simstudy {owner}. Use that command.")


class Composer:
    def __init__(self, invocation: Invocation) -> None:
        self._name = (invocation.config_name or invocation.command).removesuffix(".yaml")
        search_path = create_config_search_path(f"file://{CONF}")
        if invocation.config_dir is not None:
            if not Path(invocation.config_dir).is_dir():
                raise InputError(f"--config-dir {invocation.config_dir} is not a folder.")
            folder = f"file://{Path(invocation.config_dir).resolve()}"
            search_path.prepend("command-line", folder, SearchPathQuery(provider="schema"))
        self._loader = ConfigLoaderImpl(search_path)
        # A run's folder has replicas/ and figures/, which hold no configs and are no groups.
        self._is_group = functools.cache(lambda key: bool(self._loader.get_group_options(key)))
        self._composed: dict[tuple[str, ...], tuple[DictConfig, DictConfig]] = {}
        with _plain_errors():
            given = [_parse(text) for text in invocation.overrides]
            _check_presets(invocation.command, given)
            first = [_expand(one)[0] for one in given]
            base, self.hydra = self._compose([one for one in first if self._is_choice(one)])
            sweeping = invocation.multirun or self.hydra.mode == RunMode.MULTIRUN
            preset = (self.hydra.sweeper.get("params") or {}) if sweeping else {}
            overrides = [*(_parse(f"{key}={value}") for key, value in preset.items()), *given]
            overrides = list({one.get_key_element(): one for one in overrides}.values())
            self._swept = [one.key_or_group for one in overrides if one.is_sweep_override()]
            if self._swept and not sweeping:
                key = self._swept[0]
                raise InputError(
                    f"{key} has several values. Add -m to sweep, or write '{key}=[a,b]'."
                )
            choices = [_expand(one) for one in overrides]
            if (count := math.prod(map(len, choices))) > MAX_JOBS:
                raise InputError(
                    f"The sweep has {count:,} jobs; the limit is {MAX_JOBS:,}. Split it."
                )
            stored: Any = OmegaConf.to_container(base.sweep) if "sweep" in base else [None]
            self.points = [Point(one, job) for job in stored for one in itertools.product(*choices)]

    def _is_choice(self, override: Override) -> bool:
        """Whether the override takes part in composition, rather than setting a value after it."""
        is_group = self._is_group(override.key_or_group)
        return override.is_hydra_override() or (is_group and not isinstance(override.value(), dict))

    def _compose(self, choices: list[Override]) -> tuple[DictConfig, DictConfig]:
        key = tuple(str(one.input_line) for one in choices)
        if key not in self._composed:
            try:
                self._composed[key] = self._load(choices, has_defaults=True)
            except HydraException as error:
                if "No match in the defaults list" not in str(error):
                    raise
                self._composed[key] = self._load(choices, has_defaults=False)
        return self._composed[key]

    def _load(self, choices: list[Override], has_defaults: bool) -> tuple[DictConfig, DictConfig]:
        """A list of options, or any option over a stored config, is mounted aside and moved."""
        texts, mounted = [], {}
        for one in choices:
            group, value = one.key_or_group, one.value()
            if one.is_hydra_override() or one.is_delete() or one.package:
                texts.append(str(one.input_line))
            elif isinstance(value, list) or (not has_defaults and group != "experiment"):
                names = list(dict.fromkeys(map(str, value if isinstance(value, list) else [value])))
                if not names or (isinstance(value, list) and group not in PLURALS):
                    raise InputError(f"{one.input_line}: give {group} one option.")
                texts += [f"+{group}@chosen.{group}.{name}='{name}'" for name in names]
                mounted[group] = PLURALS[group] if isinstance(value, list) else group
            elif group == "experiment" and one.is_add():
                texts.append(f"{group}='{value}'")  # the usual Hydra spelling, which we accept too
            else:
                texts.append(f"{'+' * one.is_add()}{group}='{value}'")
        config = self._loader.load_configuration(self._name, texts, RunMode.RUN)
        with open_dict(config):
            hydra, chosen = config.pop("hydra"), config.pop("chosen", None)
            for group, place in mounted.items():
                config[group] = None
                config[place] = (
                    chosen[group] if place != group else next(iter(chosen[group].values()))
                )
            for group, plural in PLURALS.items():
                if config.get(group) is not None and plural in config:
                    config[plural] = {}
        return config, hydra

    def unresolved(self, point: Point) -> DictConfig:
        with _plain_errors():
            choices = [one for one in point.overrides if self._is_choice(one)]
            config = copy.deepcopy(self._compose(choices)[0])
            if point.stored is not None:
                with open_dict(config):
                    del config["sweep"]
                    for key, value in point.stored["config"].items():
                        config[key] = value
            for override in point.overrides:
                if not self._is_choice(override):
                    _set(config, override)
                elif override.key_or_group in ("hydra.run.dir", "hydra.sweep.dir"):
                    config.out = config.out or override.value()
            return config

    def jobs(self) -> list[Composed]:
        composed = []
        for point in self.points:
            with _plain_errors():
                config: Any = OmegaConf.to_container(
                    self.unresolved(point), resolve=True, throw_on_missing=True
                )
            values = {one.key_or_group: one.value() for one in point.overrides}
            swept = dict(point.stored["swept"]) if point.stored else {}
            swept |= {key: values[key] for key in (*swept, *self._swept) if key in values}
            composed.append(Composed(config, {key: _scalar(one) for key, one in swept.items()}))
        return composed

    def only_job(self, command: str) -> dict[str, Any]:
        if len(self.points) > 1:
            raise InputError(f"{command} does not sweep. Give {self._swept[0]} one value.")
        return self.jobs()[0].config


def _scalar(value: Any) -> Any:
    """A swept value as one table cell."""
    return re.sub(r"\s", "", str(value)) if isinstance(value, list | dict) else value


def _set(config: DictConfig, override: Override) -> None:
    """With several scenarios, scenario.scale reaches each one that has the key; and so on."""
    key = override.key_or_group
    group, _, rest = key.partition(".")
    keys = [key]
    if rest and config.get(group) is None and (entries := config.get(PLURALS.get(group, ""))):
        having = [name for name, entry in entries.items() if rest in entry or override.is_add()]
        keys = [f"{PLURALS[group]}.{name}.{rest}" for name in having] or keys
    known = list(_keys(config)) if not (override.is_add() or override.is_force_add()) else keys
    if keys[0] not in known and not OmegaConf.is_list(
        OmegaConf.select(config, key.rpartition(".")[0])
    ):
        near = difflib.get_close_matches(key, known, 1)
        hint = f"Did you mean {near[0]}?" if near else "--cfg job lists the keys."
        raise InputError(f"Unknown key {key}. {hint}")
    for one in keys:
        moved = copy.copy(override)
        moved.key_or_group = one
        ConfigLoaderImpl._apply_overrides_to_config([moved], config)


def _keys(config: DictConfig, prefix: str = "") -> Iterator[str]:
    for key, value in config.items_ex(resolve=False):
        yield f"{prefix}{key!s}"
        if isinstance(value, DictConfig):
            yield from _keys(value, f"{prefix}{key!s}.")


def stored_config(jobs: list[Composed]) -> str:
    """config.yaml: the first job's config and, for a sweep, how each job differs from it."""
    first = jobs[0].config
    document = {**first, "out": None}
    if jobs[0].swept:
        document["sweep"] = [
            {"swept": swept, "config": {k: v for k, v in config.items() if v != first.get(k)}}
            for config, swept in jobs
        ]
    text = yaml.safe_dump(document, sort_keys=False, default_flow_style=None, allow_unicode=True)
    return text.replace("${", "\\${")
