"""Fill in a config's formulas, ${eval:2/${T}}, and its plain references, ${model.memory}.

Any other interpolation is left for OmegaConf. It could follow these references too, but would take
2 to 8 ms for each job of a sweep, where this takes microseconds.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy._support.plugins.catalogue import Config
from simstudy.config import arithmetic
from simstudy.config.override import with_parameters

Place = tuple[Any, ...]  # the keys and indices that lead to a value in a config
Resolve = Callable[[Config, Iterable[Place]], dict[Place, Any]]  # finds the values at some places

ANY_START = re.compile(r"(?<!\\)\$\{")
_FORMULA_START = re.compile(r"(?<!\\)\$\{\s*eval\s*:")
_REFERENCE = re.compile(r"\$\{\s*(?P<dots>\.*)(?P<key>[\w-]+(?:\.[\w-]+|\[\d+\])*)\s*\}")
_MAX_CHARACTERS = 500  # of a formula
_MAX_SHOWN = 80  # characters of a formula in a message
_MAX_DEPTH = 30  # of formulas and references that build on each other


class ListInFormula(InputError):
    """A formula needs one value of `key`, which has several `values`."""

    def __init__(self, message: str, key: str, values: list[Any]) -> None:
        super().__init__(message)
        self.key = key
        self.values = values


def spans(text: str, start: re.Pattern[str] = _FORMULA_START) -> Iterator[tuple[int, int]]:
    """Yield where each outermost formula, or whatever `start` opens, begins and ends."""
    position = 0
    while found := start.search(text, position):
        depth = 0
        for position in range(found.start() + 1, len(text)):
            depth += {"{": 1, "}": -1}.get(text[position], 0)
            if depth == 0:
                break
        if depth:
            raise InputError(f"{text[:_MAX_SHOWN]} lacks a closing brace. Add it.")
        yield found.start(), position + 1


def has_formula(value: object) -> bool:
    """Return whether the value is text with a formula in it."""
    return isinstance(value, str) and _FORMULA_START.search(value) is not None


def is_formula(text: str) -> bool:
    """Return whether the text is one formula, and nothing else."""
    return _FORMULA_START.match(text) is not None and next(spans(text)) == (0, len(text))


def reads_only_keys(text: str) -> bool:
    """Return whether the text is a reference or a formula, and can reach only the study's keys."""
    if not (is_formula(text) or _REFERENCE.fullmatch(text)):
        return False
    if any(match["key"].startswith("hydra") for match in _REFERENCE.finditer(text)):
        return False
    return "$" not in _FORMULA_START.sub("", _REFERENCE.sub("", text))


def keys_read_in(config: Config) -> set[str]:
    """Return the keys that a config's interpolations refer to, as they are written."""
    texts = interpolations(config).values()
    return {match["key"] for text in texts for match in _REFERENCE.finditer(text)}


def interpolations(node: Any, place: Place = ()) -> dict[Place, str]:
    """Return each text in a dict or a list that has an interpolation or is ???, by its place."""
    found = {}
    for step, value in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(value, str):
            if "${" in value or value == "???":  # which marks a missing value
                found[*place, step] = value
        elif isinstance(value, (dict, list)):
            found |= interpolations(value, (*place, step))
    return found


def key_at(place: Place) -> str:
    """Return the dotted key of a place. The items of a list have the list's key."""
    return ".".join(step for step in place if isinstance(step, str))


def filled_in(config: Config, by_omegaconf: Resolve) -> Config:
    """Return the config with its formulas and plain references replaced by their values.

    OmegaConf is asked for what a formula takes from other resolvers, such as ${hydra:job.num}.
    """
    filler = _Filler(config, by_omegaconf)
    texts = interpolations(config)
    return replaced(config, {place: filler.fill(text, place) for place, text in texts.items()})


def replaced(node: Any, values: dict[Place, Any]) -> Any:
    """Return a copy with other values at some places. Jobs share the original's lists."""
    copied = node.copy()
    for (step, *rest), value in values.items():
        copied[step] = replaced(copied[step], {tuple(rest): value}) if rest else value
    return copied


class _Filler:
    """Finds the values of one config's interpolations, each once."""

    def __init__(self, config: Config, by_omegaconf: Resolve) -> None:
        self._config = config
        self._by_omegaconf = by_omegaconf
        self._known: dict[Place, Any] = {}
        self._underway: list[Place] = []

    def fill(self, value: Any, place: Place) -> Any:
        """Return the config's `value` at `place`, filled in as far as is possible here."""
        if isinstance(value, dict):
            return {key: self.fill(item, (*place, key)) for key, item in value.items()}
        if isinstance(value, list):
            return [self.fill(item, (*place, index)) for index, item in enumerate(value)]
        if not isinstance(value, str) or "${" not in value:
            return value
        if place not in self._known:
            if place in self._underway or len(self._underway) > _MAX_DEPTH:
                keys = ", ".join(map(key_at, self._underway))
                raise InputError(f"{keys}: a key is derived from itself. Give one a plain value.")
            self._underway.append(place)
            self._known[place] = self._fill_text(value, place)
            self._underway.pop()
        return self._known[place]

    def _fill_text(self, text: str, place: Place) -> Any:
        if reference := _REFERENCE.fullmatch(text):
            try:
                value = self.fill(*self._follow(reference, place))
            except LookupError:
                return text  # OmegaConf finds it among Hydra's keys, or refuses it
            return text if interpolations([value]) else value
        if is_formula(text):
            return self._calculate(text, place)
        for start, end in reversed(list(spans(text))):
            text = f"{text[:start]}{self._calculate(text[start:end], place)}{text[end:]}"
        return text

    def _follow(self, reference: re.Match[str], place: Place) -> tuple[Any, Place]:
        """Return the value that a reference at `place` names, and that value's place."""
        n_dots = len(reference["dots"])
        start = place[:-n_dots] if n_dots else ()
        node: Any = self._config
        steps = []
        for step in (*start, *re.findall(r"[\w-]+", reference["key"])):
            if isinstance(node, dict):
                node = with_parameters(node)
            elif isinstance(node, list) and str(step).isdecimal():
                step = int(step)
            else:
                raise LookupError(step)
            node = node[step]
            steps.append(step)
        return node, tuple(steps)

    def _calculate(self, formula: str, place: Place) -> float:
        """Return a formula's value. Keys enter as variables, so ${x}**2 squares a negative x."""
        problem = f"{key_at(place)}={formula[:_MAX_SHOWN]} cannot be calculated"
        if len(formula) > _MAX_CHARACTERS:
            raise InputError(f"{problem}: it is too long. Shorten it.")
        expression = formula[formula.index(":") + 1 : -1].strip()
        if expression[:1] in ("'", '"') and expression[-1] == expression[0]:
            expression = expression[1:-1]
        expression = re.sub(r"\\([(), ])", r"\1", expression)  # as OmegaConf has them escaped

        texts: dict[str, str] = {}
        for start, end in reversed(list(spans(expression, ANY_START))):
            name = f"_{len(texts)}"
            texts[name] = expression[start:end]
            expression = f"{expression[:start]} {name} {expression[end:]}"
        values = {name: self._fill_text(text, place) for name, text in texts.items()}
        try:
            variables = {name: self._operand(texts[name], values[name], place) for name in texts}
            return arithmetic.calculate(expression, variables)
        except arithmetic.NeedsOneValue as error:
            key = texts[error.variable][2:-1].strip()
            message = f"{problem}: {key} is a list. Give it one value, or sweep it: -m {key}=a,b."
            raise ListInFormula(message, key, variables[error.variable]) from None
        except InputError as error:
            raise InputError(f"{problem}: {error}") from None

    def _operand(self, text: str, value: Any, place: Place) -> Any:
        """Return the number or numbers of `text` inside a formula. `value` is it, filled in."""
        if isinstance(value, str) and "${" in value:
            # OmegaConf is to fail on reading a formula that has no value yet.
            formulas = {
                other: self._known.get(other, "${a_later_formula}")
                for other, written in interpolations(self._config).items()
                if has_formula(written)
            }
            config = replaced(self._config, formulas | {place: value})
            value = self._by_omegaconf(config, [place])[place]
        if isinstance(value, list):
            return [_number(text, item) for item in value]
        return _number(text, value)


def _number(name: str, value: object) -> float:
    """Return a whole number as it is, and any other as a float."""
    number = checks.number(name, value)
    return value if isinstance(value, int) else number
