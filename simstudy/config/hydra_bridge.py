"""All that is asked of Hydra, through its public interface: text and files in, plain values out."""

import itertools
import math
import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, cast

import hydra
import hydra.utils
import hydra.version
import yaml
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import (
    ChoiceSweep,
    Glob,
    IntervalSweep,
    Quote,
    QuotedString,
    RangeSweep,
    Sweep,
)
from hydra.core.override_parser.types import Override as HydraOverride
from hydra.core.plugins import Plugins
from hydra.core.singleton import Singleton
from hydra.core.utils import JobRuntime, setup_globals
from hydra.errors import HydraException, InstantiationException, MissingConfigException
from hydra.plugins.search_path_plugin import SearchPathPlugin
from hydra.version import VersionBase
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from simstudy._support.errors import InputError
from simstudy._support.plugins.catalogue import CONF, Config
from simstudy.config.override import Override, distinct
from simstudy.config.text_keys import PATH_KEYS, as_text
from simstudy.study.exploration.design import Interval

MAX_VALUES = 10_000
_NEED_MORE_KEYS = ("custom", "file", "recorded")  # so a glob passes over them
_lock = threading.RLock()  # Hydra's state is global
_REPLACED = (GlobalHydra, HydraConfig, JobRuntime, VersionBase)  # what using Hydra changes
_in_own_state = False
_QUOTES_OR_RANGE = re.compile(r"""'[^']*'|"[^"]*"|(\brange\s*\((?:[^()]|\([^()]*\))*\))""")


class NotInDefaults(InputError):
    """A group was chosen that the primary config does not list, as a stored one does not."""


class Composition(NamedTuple):
    config: Config  # with its interpolations unresolved
    hydra: Config
    whole: DictConfig


class _UsersFolders(SearchPathPlugin):
    """Does nothing outside `_session`, so a program's own use of Hydra is left alone."""

    before: ClassVar[Sequence[Path]] = ()
    after: ClassVar[Sequence[Path]] = ()

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        for folder in self.before:
            search_path.prepend("config-path", f"file://{folder}")
        for folder in self.after:
            search_path.append("config-dir", f"file://{folder}")


@contextmanager
def own_state() -> Iterator[None]:
    """Use Hydra afresh, and then give the calling program its resolvers and Hydra's state back."""
    global _in_own_state
    with _lock:
        if _in_own_state:
            yield
            return
        Plugins.instance()  # plug-ins register their configs and resolvers once, on import
        callers = Singleton.get_state()
        # That holds copies, but the program may have references to the objects themselves.
        held = {kind: Singleton.instance(kind) for kind in (*callers["instances"], Plugins)}
        shared = {kind: instance for kind, instance in held.items() if kind not in _REPLACED}
        try:
            _in_own_state = True
            Singleton.set_state(callers | {"instances": shared})
            setup_globals()  # the resolvers now, hydra and python_version
            hydra.version.setbase(None)
            yield
        finally:
            _in_own_state = False
            Singleton.set_state(callers | {"instances": held})


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except MissingConfigException as error:
        group, _, name = (error.missing_cfg_file or "").rpartition("/")
        check_plugin(group, name)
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
        kind = NotInDefaults if "No match in the defaults list" in text else InputError
        raise kind(" ".join(text.split())[:500]) from None


def check_plugin(group: str, option: object) -> None:
    """One pool of workers serves all the jobs of a sweep, so Hydra's plug-ins have no part."""
    if group == "hydra/launcher" and option != "basic":
        backend = "slurm" if "slurm" in str(option) else "local" if option == "joblib" else "dask"
        raise InputError(f"hydra/launcher={option} is not used. Write backend={backend} instead.")
    if group == "hydra/sweeper" and option != "basic":
        raise InputError(
            f"hydra/sweeper={option} is not used. Sweep with -m, and lists or interval(low,high)."
        )


class ConfigFiles:
    """The built-in config files, with a user's folders searched `before` or `after` them."""

    def __init__(self, before: Sequence[Path] = (), after: Sequence[Path] = ()) -> None:
        self.folders = [*before, CONF, *after]
        self._before, self._after = before, after

    @contextmanager
    def _session(self, job_name: str) -> Iterator[None]:
        with own_state(), _plain_errors():
            if _UsersFolders not in Plugins.instance().discover(SearchPathPlugin):
                Plugins.instance().register(_UsersFolders)
            _UsersFolders.before, _UsersFolders.after = self._before, self._after
            try:
                with hydra.initialize_config_dir(str(CONF), job_name, version_base=None):
                    yield
            finally:
                _UsersFolders.before = _UsersFolders.after = ()

    def compose(self, command: str, name: str, overrides: list[str]) -> Composition:
        with self._session(command):
            whole = hydra.compose(name, overrides, return_hydra_config=True)
        config: Any = OmegaConf.to_container(whole)
        return Composition(config, config.pop("hydra"), whole)

    def options(self, group: str) -> list[str]:
        files = (file for folder in self.folders for file in (folder / group).glob("*.yaml"))
        return sorted({file.stem for file in files})

    def parse(self, text: str) -> Override:
        key, _, typed = text.partition("=")
        name = key.lstrip("+")
        if (own := as_text(name, typed)) is not None:
            swept = own if isinstance(own, tuple) else None
            return Override(name, None if swept else own, key.removesuffix(name), sweep=swept)
        override = _parse(text)
        key, value = override.key_or_group, override.value()
        prefix = override.get_key_element().partition(key)[0]
        if not override.is_sweep_override():
            return Override(key, value, prefix, override.package)
        if isinstance(value, IntervalSweep):
            return Override(key, None, prefix, sweep=_interval(text, value))
        if isinstance(value, Glob):
            values = value.filter([one for one in self.options(key) if one not in _NEED_MORE_KEYS])
        else:
            values = _choices(text, value)
        sweep = distinct(values)
        _check_count(text, len(sweep))
        return Override(key, None, prefix, override.package, sweep)


def _check_count(text: str, count: int) -> None:
    if not 0 < count <= MAX_VALUES:
        raise InputError(f"{text} must have 1 to {MAX_VALUES:,} values.")


def _choices(text: str, sweep: object) -> list[Any]:
    """Return a sweep's values. They are not shuffled, since their order changes no result."""
    if isinstance(sweep, RangeSweep):
        # Hydra sorts and casts a range by its ends, which gives other values. So list them first.
        listed = _QUOTES_OR_RANGE.sub(lambda m: _as_choice(m[0]) if m[1] else m[0], text)
        sweep = _parse(listed).value()
    if not isinstance(sweep, ChoiceSweep):
        raise InputError(f"Cannot list the values of {text}. Give range plain numbers.")
    return [_plain_value(text, one) for one in sweep.list]


def _as_choice(text: str) -> str:
    """Turn range(1,4) into choice(1,2,3)."""
    sweep: Any = _parse(f"key={text}").value()
    numbers = sweep.start, sweep.stop, sweep.step
    if sweep.step == 0 or not all(map(math.isfinite, numbers)):
        raise InputError(f"{text} needs finite numbers, and a step that is not 0.")
    # Counted in decimals: in binary, 3 * 0.3 < 0.9, and range(0,0.9,0.3) would include its end.
    start, stop, step = (Fraction(str(number)) for number in numbers)
    count = math.ceil((stop - start) / step)
    _check_count(text, count)
    return f"choice({','.join(map(repr, itertools.islice(sweep.range(), count)))})"


def _plain_value(text: str, value: Any) -> Any:
    if isinstance(value, Sweep | Glob):
        raise InputError(f"{text} has a sweep inside a sweep. List the values.")
    if isinstance(value, dict):
        return {key: _plain_value(text, one) for key, one in value.items()}
    if isinstance(value, list):
        return [_plain_value(text, one) for one in value]
    return value.text if isinstance(value, QuotedString) else value


def quoted(text: object) -> str:
    """Text as the value of an override."""
    return QuotedString(literal(str(text)), Quote.single).with_quotes()


def literal(text: str) -> str:
    """Text in which nothing is an interpolation."""
    return text.replace("${", "\\${")


def _parse(text: str) -> HydraOverride:
    key, equals, value = text.partition("=")
    try:
        with own_state():  # parsing fixes the version_base, if the program has not yet
            return OverridesParser.create().parse_override(text)
    except HydraException as error:
        if key in PATH_KEYS and equals and value != quoted(value[1:-1]):
            return _parse(f"{key}={quoted(value)}")  # brackets, accents and the like need quotes
        if not equals:
            raise InputError(f"{text!r} is not a setting. Write key=value.") from None
        reason = str(error).splitlines()[0]
        raise InputError(
            f'Cannot read the override {text!r} ({reason}). Write a list as "key=[1,2]", and '
            "put text with special characters in quotes."
        ) from None


def _interval(text: str, sweep: IntervalSweep) -> Interval:
    low, high, log = float(sweep.start or 0), float(sweep.end or 0), "log" in sweep.tags
    if sweep.tags - {"log"}:
        raise InputError(f'{text}: the only tag is log. Write "key=tag(log,interval(low,high))".')
    if not 0 < high - low < float("inf") or (log and low <= 0):
        raise InputError(f"{text} needs {'0 < ' * log}low < high, both finite.")
    return Interval(low, high, log, isinstance(sweep.start, int))


def resolve(config: Config, of: Composition, job_number: int = 0) -> Config:
    """Fill in the interpolations, ${now:…} and ${hydra:…} among them."""
    if not _needs_resolving(config):
        return config
    with own_state(), _plain_errors():
        of.whole.hydra.job.num, of.whole.hydra.job.id = job_number, str(job_number)
        root = OmegaConf.create(config)
        root.hydra = of.whole.hydra
        HydraConfig.instance().cfg = cast(Any, root)
        return {
            key: OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
            if OmegaConf.is_config(value := root[key])
            else value
            for key in config
        }


def _needs_resolving(value: object) -> bool:
    if isinstance(value, dict | list):
        return any(map(_needs_resolving, value.values() if isinstance(value, dict) else value))
    return isinstance(value, str) and ("${" in value or value == "???")


def instantiate(entry: Config) -> object:
    """Call `_target_` with the other keys. What that raises is raised as it is."""
    try:
        return hydra.utils.instantiate(_literally(entry), _convert_="all")
    except InstantiationException as error:
        raise error.__cause__ or error from None


def _literally(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _literally(one) for key, one in value.items()}
    if isinstance(value, list):
        return list(map(_literally, value))
    return literal(value) if isinstance(value, str) else value


def plugin_names() -> list[str]:
    return sorted(kind.__name__ for kind in Plugins.instance().discover())
