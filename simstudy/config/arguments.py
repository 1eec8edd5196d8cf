"""Split a call of a command into Hydra's flags, the overrides and, from Python, the keywords."""

import argparse
import os
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NoReturn

from simstudy._support import shell
from simstudy._support.errors import InputError

COMMANDS = {
    "paper": "every table and figure of the paper's simulation study",
    "run": "a simulation study of your own; -m sweeps any keys",
    "report": "tables, figures and page again, from a stored run: simstudy report DIR",
    "table": "a table of a stored run: simstudy table DIR measure=mcc rows=selector to=mcc.tex",
    "plot": "a figure of a stored run: simstudy plot DIR kind=facets x=T to=figure.pdf",
    "plan": "how long to record, and which epsilon to use",
    "infer": "a recording to a connection graph",
    "inspect": "how a recording is read, without fitting: simstudy inspect FILE",
    "lif": "a weight matrix to an integrate-and-fire raster",
}
OF_A_FOLDER = ("report", "table", "plot")  # these commands read a stored run, and have no config
_INFO_TOPICS = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")
_MAX_SHOWN_ITEMS = 12  # of a list, in the line that describes a Python call


@dataclass(frozen=True, kw_only=True)
class Invocation:
    """One call of a command, from the shell or from Python."""

    command: str
    overrides: list[str]  # each key=value, not yet parsed
    keywords: Mapping[str, object]
    line: str  # the call as a shell would take it or, with keywords, as Python would
    # The flags, which `flag_parser` explains.
    multirun: bool
    config_dir: str | None
    config_path: str | None
    config_name: str | None
    cfg: str | None
    package: str | None
    resolve: bool
    info: str | None
    help: bool

    @property
    def only_shows(self) -> bool:
        """Whether it asks for help or for the config, and runs nothing."""
        return bool(self.help or self.cfg or self.info)


class _Parser(argparse.ArgumentParser):
    """A parser that raises `InputError`, where argparse's own would end the process."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. Settings are written key=value; see {self.prog} --help.")


def flag_parser(command: str) -> argparse.ArgumentParser:
    """Return the parser of a command's words. Its flags are those of a Hydra application."""
    parser = _Parser(
        f"simstudy {command}", description=COMMANDS[command], add_help=False, allow_abbrev=False
    )
    add = parser.add_argument
    add("overrides", nargs="*", metavar="key=value", help="Hydra overrides")
    add("-m", "--multirun", action="store_true", help='sweep over key=a,b,c or "key=range(1,5)"')
    add("-c", "--cfg", choices=["job", "hydra", "all"], help="print the config, and run nothing")
    add("-p", "--package", help="with --cfg: print only this part")
    add("--resolve", action="store_true", help="with --cfg: resolve interpolations")
    add(
        "-i",
        "--info",
        nargs="?",
        const="all",
        choices=_INFO_TOPICS,
        help="print where the config is from",
    )
    add("-cd", "--config-dir", help="a folder of more configs, searched after the built-in ones")
    add("-cp", "--config-path", help="a folder of configs that replace built-in ones of their name")
    add("-cn", "--config-name", help="the primary config, such as a run's own: config")
    add("-h", "--help", action="store_true", help="show this help")
    return parser


def parse_arguments(
    command: str, arguments: Sequence[str], keywords: Mapping[str, object] | None = None
) -> Invocation:
    """Return the invocation of a command with these words and keywords."""
    if command not in COMMANDS:
        raise InputError(f"{command!r} is not a command. Use one of {', '.join(COMMANDS)}.")
    if not all(isinstance(argument, str) for argument in arguments):
        raise InputError('Give each override as its own string, such as "T=400", or as a keyword.')
    parsed = flag_parser(command).parse_intermixed_args(arguments)
    if keywords:
        line = _python_line(command, arguments, keywords)
    else:
        line = shell.join(["simstudy", command, *arguments])
    return Invocation(command=command, keywords=keywords or {}, line=line, **vars(parsed))


def parse_python_call(
    command: str, arguments: Sequence[str], keywords: Mapping[str, object]
) -> Invocation:
    """Return the invocation of a Python function, which refuses the flags that only print."""
    invocation = parse_arguments(command, arguments, keywords)
    if invocation.only_shows:
        raise InputError(f"--help, --cfg and --info belong to the command line: {invocation.line}")
    return invocation


def _python_line(command: str, arguments: Sequence[str], keywords: Mapping[str, object]) -> str:
    """Write the call as Python, such as ``simstudy.run('-m', T=400)``."""
    parts = [repr(argument) for argument in arguments]
    for key, value in keywords.items():
        if key.isidentifier():
            parts.append(f"{key}={_short_repr(value)}")
        else:
            parts.append(f"**{_short_repr({key: value})}")
    return f"simstudy.{command}({', '.join(parts)})"


def _short_repr(value: object) -> str:
    """Write a keyword's value briefly: a long list is cut, and an object is only named."""
    if isinstance(value, Mapping):
        items = [f"{key!r}: {_short_repr(item)}" for key, item in value.items()]
        return "{" + ", ".join(items) + "}"
    if isinstance(value, list | tuple):
        items = [_short_repr(item) for item in value[:_MAX_SHOWN_ITEMS]]
        if len(value) > _MAX_SHOWN_ITEMS:
            items.append("...")
        return "[" + ", ".join(items) + "]"
    if isinstance(value, str | os.PathLike):
        return repr(os.fspath(value))
    if value is None or isinstance(value, int | float | range):
        return reprlib.repr(value)
    return getattr(value, "__name__", None) or f"{type(value).__name__}(...)"
