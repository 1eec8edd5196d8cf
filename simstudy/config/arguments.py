"""A call of a command: Hydra's flags, the overrides and, from Python, the keywords."""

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
    "plan": "how long to record, and which epsilon to use",
    "infer": "a recording to a connection graph",
    "inspect": "how a recording is read, without fitting: simstudy inspect FILE",
    "lif": "a weight matrix to an integrate-and-fire raster",
}


@dataclass(frozen=True)
class Invocation:
    command: str
    overrides: list[str]
    keywords: Mapping[str, object]
    multirun: bool
    config_dir: str | None
    config_path: str | None
    config_name: str | None
    cfg: str | None
    package: str | None
    resolve: bool
    info: str | None
    help: bool
    line: str  # as a shell would take it or, with keywords, as Python would

    @property
    def only_shows(self) -> bool:
        return bool(self.help or self.cfg or self.info)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. Settings are written key=value; see {self.prog} --help.")


INFO = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")


def flag_parser(command: str) -> argparse.ArgumentParser:
    parser = _Parser(
        f"simstudy {command}", description=COMMANDS[command], add_help=False, allow_abbrev=False
    )
    add = parser.add_argument
    add("overrides", nargs="*", metavar="key=value", help="Hydra overrides")
    add("-m", "--multirun", action="store_true", help='sweep over key=a,b,c or "key=range(1,5)"')
    add("-c", "--cfg", choices=["job", "hydra", "all"], help="print the config, and run nothing")
    add("-p", "--package", help="with --cfg: print only this part")
    add("--resolve", action="store_true", help="with --cfg: resolve interpolations")
    add("-i", "--info", nargs="?", const="all", choices=INFO, help="print where the config is from")
    add("-cd", "--config-dir", help="a folder of more configs, searched after the built-in ones")
    add("-cp", "--config-path", help="a folder of configs that replace built-in ones of their name")
    add("-cn", "--config-name", help="the primary config, such as a run's own: config")
    add("-h", "--help", action="store_true", help="show this help")
    return parser


def parse_arguments(
    command: str, arguments: Sequence[str], keywords: Mapping[str, object] | None = None
) -> Invocation:
    if command not in COMMANDS:
        raise InputError(f"{command!r} is not a command. Use one of {', '.join(COMMANDS)}.")
    if not all(isinstance(one, str) for one in arguments):
        raise InputError('Give each override as its own string, such as "T=400", or as a keyword.')
    found = flag_parser(command).parse_intermixed_args(arguments)
    line = shell.join(["simstudy", command, *arguments])
    if keywords:
        named = (
            f"{key}={_shown(one)}" if key.isidentifier() else f"**{{{key!r}: {_shown(one)}}}"
            for key, one in keywords.items()
        )
        line = f"simstudy.{command}({', '.join([*map(repr, arguments), *named])})"
    return Invocation(command, keywords=keywords or {}, line=line, **vars(found))


def call_of(command: str, arguments: Sequence[str], keywords: Mapping[str, object]) -> Invocation:
    """For the Python functions, which print no help."""
    invocation = parse_arguments(command, arguments, keywords)
    if invocation.only_shows:
        raise InputError(f"--help, --cfg and --info belong to the command line: {invocation.line}")
    return invocation


def _shown(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key!r}: {_shown(one)}" for key, one in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_shown, value[:12]))}{', ...' * (len(value) > 12)}]"
    if isinstance(value, str | os.PathLike):
        return repr(os.fspath(value))
    if value is None or isinstance(value, int | float | range):
        return reprlib.repr(value)
    return getattr(value, "__name__", None) or f"{type(value).__name__}(...)"
