"""All that is asked of Hydra, through its public interface: text and files in, plain values out.

In order: keeping Hydra's global state apart from the calling program's, composing and resolving
configs, parsing overrides, writing values in Hydra's grammar, and creating objects.
"""

import itertools
import math
import re
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial, reduce
from operator import getitem
from pathlib import Path
from typing import Any, ClassVar

import hydra
import hydra.utils
import hydra.version
import yaml
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import (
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
from simstudy._support.keys import map_values
from simstudy._support.plugins.catalogue import CONF, Config
from simstudy.config import formulas
from simstudy.config.override import Override, distinct, split_plus
from simstudy.config.text_keys import PATH_KEYS, as_text, may_be_command, with_quoted_placeholders
from simstudy.study.exploration.design import Interval

MAX_VALUES = 10_000  # of one swept key
_MAX_MESSAGE_LENGTH = 500  # of an error that Hydra words
# These cannot run alone, so a glob skips them.
_OPTIONS_NEEDING_KEYS = ("custom", "file", "program", "recorded")
# The parts of a word such as key=sort(int(range(1,5))) that decide which values it has.
_RANGE_PARTS = re.compile(
    r"""
    '[^']*' | "[^"]*"                                  # quoted text is skipped
    | (?P<cast>  \b(?:int|float) \s* \( )
    | (?P<range> \brange \s* \( (?: [^()] | \([^()]*\) )* \) )  # its arguments may have brackets
    """,
    re.VERBOSE,
)
_QUOTED_OR_ESCAPED = re.compile(r"""\\.|'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\"""")

_CHANGED_SINGLETONS = (GlobalHydra, HydraConfig, JobRuntime, VersionBase)  # by any use of Hydra
_state_lock = threading.RLock()  # Hydra's state is global
_is_isolated = False


@contextmanager
def isolated_state() -> Iterator[None]:
    """Use Hydra afresh, and then give the calling program its resolvers and Hydra's state back."""
    global _is_isolated
    with _state_lock:
        if _is_isolated:
            yield
            return
        Plugins.instance()  # plug-ins register their configs and resolvers once, on import
        callers_state = Singleton.get_state()
        # That holds copies, but the program may have references to the objects themselves.
        singletons = {
            cls: Singleton.instance(cls) for cls in (*callers_state["instances"], Plugins)
        }
        shared = {cls: singletons[cls] for cls in singletons if cls not in _CHANGED_SINGLETONS}
        try:
            _is_isolated = True
            Singleton.set_state(callers_state | {"instances": shared})
            setup_globals()  # registers the resolvers ${now:}, ${hydra:} and ${python_version:}
            hydra.version.setbase(None)
            yield
        finally:
            _is_isolated = False
            Singleton.set_state(callers_state | {"instances": singletons})


class NotInDefaults(InputError):
    """A group was chosen that the primary config does not list, as a stored one does not."""


@contextmanager
def _as_input_errors() -> Iterator[None]:
    """Raise the errors of Hydra, OmegaConf and YAML as an `InputError` of one line."""
    try:
        yield
    except InputError:
        raise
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
        text = str(error) or str(error.__cause__)
        text = text.split("Config search path")[0]
        # OmegaConf adds lines on where it failed, of which the user needs only the key.
        text = re.sub(r"\.?\s+full_key: (\S+)\s+.*object_type=\w+", r" (in \1).", text, flags=re.S)
        message = " ".join(text.split())[:_MAX_MESSAGE_LENGTH]
        if "No match in the defaults list" in text:
            raise NotInDefaults(message) from None
        raise InputError(message) from None


def check_plugin(group: str, option: object) -> None:
    """Refuse Hydra's launchers and sweepers: one pool of workers serves all jobs of a sweep."""
    if group == "hydra/launcher" and option != "basic":
        if "slurm" in str(option):
            backend = "slurm"
        elif option == "joblib":
            backend = "local"
        else:
            backend = "dask"
        raise InputError(f"hydra/launcher={option} is not used. Write backend={backend} instead.")
    if group == "hydra/sweeper" and option != "basic":
        raise InputError(
            f"hydra/sweeper={option} is not used. Sweep with -m, and lists or interval(low,high)."
        )


def plugin_names() -> list[str]:
    """Return the names of the Hydra plug-ins that are installed."""
    return sorted(cls.__name__ for cls in Plugins.instance().discover())


@dataclass(frozen=True)
class Composition:
    """A config as Hydra composed it, with its interpolations unresolved."""

    config: Config
    hydra: Config  # Hydra's own section
    hydra_node: DictConfig  # the same as OmegaConf holds it, which ${hydra:…} reads


class _UsersFolders(SearchPathPlugin):
    """Adds a user's folders to Hydra's search path.

    It has none outside `ConfigFiles._initialized`, so a program's own use of Hydra is left alone.
    """

    before: ClassVar[Sequence[Path]] = ()
    after: ClassVar[Sequence[Path]] = ()

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        for folder in self.before:
            search_path.prepend("config-path", f"file://{folder}")
        for folder in self.after:
            search_path.append("config-dir", f"file://{folder}")


class ConfigFiles:
    """The built-in config files, with a user's folders searched `before` or `after` them."""

    def __init__(self, before: Sequence[Path] = (), after: Sequence[Path] = ()) -> None:
        self._before = before
        self._after = after
        self._options: dict[str, list[str]] = {}
        self._compositions: dict[tuple[str, ...], Composition] = {}

    def options(self, group: str) -> list[str]:
        """Return the names of a group's options, in all the folders."""
        if group not in self._options:
            folders = [folder / group for folder in (*self._before, CONF, *self._after)]
            names = {file.stem for folder in folders for file in folder.glob("*.yaml")}
            self._options[group] = sorted(names)
        return self._options[group]

    def compose(self, command: str, primary_name: str, words: list[str]) -> Composition:
        """Compose the primary config with overrides in Hydra's grammar. The result is shared."""
        call = (command, primary_name, *words)
        if call not in self._compositions:
            with self._initialized(job_name=command):
                root = hydra.compose(primary_name, words, return_hydra_config=True)
            config: Any = OmegaConf.to_container(root)
            self._compositions[call] = Composition(config, config.pop("hydra"), root.hydra)
        return self._compositions[call]

    def parse(self, word: str) -> Override:
        """Parse one key=value. A sweep's values are listed, and a glob's are found in the files."""
        prefixed_key, _, typed_value = word.partition("=")
        prefix, key = split_plus(prefixed_key)
        text = as_text(key, typed_value)
        if isinstance(text, tuple):
            return Override(key, prefix=prefix, sweep=text)
        if text is not None:
            return Override(key, text, prefix)

        parsed = _parse(_with_quoted_formulas(word))
        key = parsed.key_or_group
        prefix = parsed.get_key_element().partition(key)[0]
        value = parsed.value()
        if not parsed.is_sweep_override():
            return Override(key, value, prefix, parsed.package)
        if isinstance(value, IntervalSweep):
            return Override(key, prefix=prefix, sweep=_interval(word, value))
        if isinstance(value, Glob):
            options = [name for name in self.options(key) if name not in _OPTIONS_NEEDING_KEYS]
            values = distinct(value.filter(options))
        else:
            values = distinct(_listed_values(word, value))
        _check_value_count(word, len(values))
        return Override(key, prefix=prefix, package=parsed.package, sweep=values)

    @contextmanager
    def _initialized(self, job_name: str) -> Iterator[None]:
        """Set Hydra up to search these files."""
        with isolated_state(), _as_input_errors():
            if _UsersFolders not in Plugins.instance().discover(SearchPathPlugin):
                Plugins.instance().register(_UsersFolders)
            _UsersFolders.before = self._before
            _UsersFolders.after = self._after
            try:
                with hydra.initialize_config_dir(str(CONF), job_name, version_base=None):
                    yield
            finally:
                _UsersFolders.before = _UsersFolders.after = ()


def resolve(
    composition: Composition, job_number: int = 0, may_call_own_eval: bool = False
) -> Config:
    """Return the config with its interpolations filled in, ${now:…} and ${hydra:…} among them.

    With `may_call_own_eval`, a config whose formulas are more than arithmetic goes to the resolver
    `eval` of the calling program, if that has registered one.
    """
    config = composition.config
    if not formulas.interpolations(config):
        return config
    by_omegaconf = partial(_values_at, composition.hydra_node, job_number)
    try:
        config = formulas.filled_in(config, by_omegaconf)
    except formulas.ListInFormula:
        raise
    except InputError:
        if not (may_call_own_eval and OmegaConf.has_resolver("eval")):
            raise
    remaining = formulas.interpolations(config)
    return formulas.replaced(config, by_omegaconf(config, remaining)) if remaining else config


def _values_at(
    hydra_node: DictConfig, job_number: int, config: Config, places: Iterable[formulas.Place]
) -> dict[formulas.Place, Any]:
    """Return the values that OmegaConf finds at places, while ${hydra:…} tells of this job."""
    with isolated_state(), _as_input_errors():
        hydra_node.job.num = job_number
        hydra_node.job.id = str(job_number)
        root: Any = OmegaConf.create(config)
        root.hydra = hydra_node
        HydraConfig.instance().cfg = root
        return {place: _resolved(reduce(getitem, place, root)) for place in places}


def _resolved(value: Any) -> Any:
    if OmegaConf.is_config(value):
        return OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
    return value


def _with_quoted_formulas(word: str) -> str:
    """Put each bare formula in quotes. Hydra's grammar would end it at its first closing brace."""
    if not formulas.has_formula(word):
        return word
    quoted_word = word
    for start, end in reversed(list(formulas.spans(word, formulas.ANY_START))):
        if re.search(r"""['"]""", _QUOTED_OR_ESCAPED.sub("", word[:start])):
            continue  # it is inside quotes already
        if word[start - 1] not in "=,:[( " or word[end : end + 1] not in ",])} ":
            key, _, text = word.partition("=")  # it is part of a text, as in out=run${eval:1+1}
            return f"{key}={as_word(text)}"
        quoted_word = word[:start] + as_word(word[start:end]) + quoted_word[end:]
    return quoted_word


def _parse(word: str) -> HydraOverride:
    """Parse one key=value by Hydra's grammar."""
    key, equals, value = word.partition("=")
    try:
        with isolated_state():  # parsing fixes the version_base, if the program has not yet
            return OverridesParser.create().parse_override(word)
    except HydraException as error:
        if not equals:
            raise InputError(f"{word!r} is not a setting. Write key=value.") from None
        is_quoted = value == quoted(value[1:-1])
        is_command = may_be_command(key, value)
        if is_command and value.startswith("["):
            if (words := with_quoted_placeholders(value)) != value:
                return _parse(f"{key}={words}")
        elif (is_command or key in PATH_KEYS) and not is_quoted:
            return _parse(f"{key}={quoted(value)}")  # brackets, accents and the like need quotes
        reason = str(error).splitlines()[0]
        raise InputError(
            f'Cannot read the override {word!r} ({reason}). Write a list as "key=[1,2]", and '
            "put text with special characters in quotes."
        ) from None


def _interval(word: str, sweep: IntervalSweep) -> Interval:
    """Check and convert an interval(low,high), which may stand in int() and in tag(log,…)."""
    if sweep.tags - {"log"}:
        raise InputError(f'{word}: the only tag is log. Write "key=tag(log,interval(low,high))".')
    low = float(sweep.start or 0)
    high = float(sweep.end or 0)
    log = "log" in sweep.tags
    if not 0 < high - low < math.inf or (log and low <= 0):
        condition = "0 < low < high" if log else "low < high"
        raise InputError(f"{word} needs {condition}, both finite.")
    return Interval(low=low, high=high, log=log, whole=isinstance(sweep.start, int))


def _listed_values(word: str, sweep: Any) -> list[Any]:
    """Return a sweep's values. They are not shuffled, since their order changes no result."""
    if not isinstance(sweep, RangeSweep):
        return map_values(partial(_plain_value, word), list(sweep.list))
    # Hydra sorts a range by moving its ends, which can give other values: 3, 6 and 9 for
    # sort(range(7,0,-3)). So only the direction is taken from the sorted range.
    unsorted = _unsorted_range(word)
    values = _range_values(word, unsorted)
    is_reversed = (sweep.step > 0) != (unsorted.step > 0)
    return values[::-1] if is_reversed else values


def _unsorted_range(word: str) -> Any:
    """Return the word's range with its casts, which act on start, stop and step, and no sort."""
    casts = []
    for part in _RANGE_PARTS.finditer(word):
        if part["cast"]:
            casts.append(part["cast"])
        elif part["range"]:
            closing_brackets = [")" for _ in casts]
            return _parse("".join(["key=", *casts, part["range"], *closing_brackets])).value()
    raise InputError(f"Cannot list the values of {word}. Give range plain numbers.")


def _range_values(word: str, sweep: Any) -> list[float]:
    """Return the values that Hydra gives a range that is not sorted."""
    numbers = (sweep.start, sweep.stop, sweep.step)
    if sweep.step == 0 or not all(map(math.isfinite, numbers)):
        raise InputError(f"{word} needs finite numbers, and a step that is not 0.")
    values = list(itertools.islice(sweep.range(), MAX_VALUES + 1))
    _check_value_count(word, len(values))
    return values


def _check_value_count(word: str, count: int) -> None:
    if not 0 < count <= MAX_VALUES:
        raise InputError(f"{word} must have 1 to {MAX_VALUES:,} values.")


def _plain_value(word: str, value: Any) -> Any:
    """Return a plain value in a sweep, without Hydra's wrapper of quoted text."""
    if isinstance(value, Sweep | Glob):
        raise InputError(f"{word} has a sweep inside a sweep. List the values.")
    return value.text if isinstance(value, QuotedString) else value


def literal(text: str) -> str:
    """Escape the text so that nothing in it is an interpolation."""
    return text.replace("${", "\\${")


def quoted(text: object) -> str:
    """Write text as the value of an override, which is then read back as it is."""
    return QuotedString(literal(str(text)), Quote.single).with_quotes()


def as_word(value: Any) -> str:
    """Write any plain value in Hydra's grammar. Its interpolations stay interpolations."""
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{as_word(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(as_word(item) for item in value) + "]"
    if isinstance(value, str):
        return quoted(value).replace("\\${", "${")
    return "null" if value is None else str(value)


def instantiate(entry: Config) -> object:
    """Call the entry's `_target_` with its other keys. What that raises is raised as it is."""
    # The entry is resolved already, and Hydra would resolve its text again.
    escaped = map_values(lambda value: literal(value) if isinstance(value, str) else value, entry)
    try:
        return hydra.utils.instantiate(escaped, _convert_="all")
    except InstantiationException as error:
        raise error.__cause__ or error from None
