"""The command word, Hydra's flags and the overrides."""

import argparse
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

from simstudy.errors import InputError

# Each command's module in `commands`, and what it does.
COMMANDS = {
    "paper": ("study", "every table and figure of the paper's simulation study"),
    "run": ("study", "a simulation study of your own; -m sweeps any keys"),
    "report": ("report", "tables, figures and page again, from a stored run: simstudy report DIR"),
    "plan": ("plan", "how long to record, and which epsilon to use"),
    "infer": ("infer", "a recording to a connection graph"),
    "lif": ("lif", "a weight matrix to an integrate-and-fire raster"),
}


@dataclass(frozen=True)
class Invocation:
    command: str
    overrides: list[str]
    multirun: bool
    config_dir: str | None
    config_name: str | None
    cfg: str | None
    package: str | None
    resolve: bool
    help: bool
    line: str  # as a shell would take it


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. Settings are written key=value; see {self.prog} --help.")


def flag_parser(command: str) -> argparse.ArgumentParser:
    parser = _Parser(
        f"simstudy {command}", description=COMMANDS[command][1], add_help=False, allow_abbrev=False
    )
    add = parser.add_argument
    add("overrides", nargs="*", metavar="key=value", help="Hydra overrides")
    add("-m", "--multirun", action="store_true", help="sweep over key=a,b,c or key='range(1,5)'")
    add("-c", "--cfg", choices=["job", "hydra", "all"], help="print the config, and run nothing")
    add("-p", "--package", help="with --cfg: print only this part")
    add("--resolve", action="store_true", help="with --cfg: resolve interpolations")
    add("-cd", "--config-dir", "-cp", "--config-path", help="a folder of your own configs")
    add("-cn", "--config-name", help="the primary config, such as a run's own: config")
    add("-h", "--help", action="store_true", help="show this help")
    return parser


def parse_arguments(command: str, arguments: Sequence[str]) -> Invocation:
    if command not in COMMANDS:
        raise InputError(f"{command!r} is not a command. Use one of {', '.join(COMMANDS)}.")
    if not all(isinstance(one, str) for one in arguments):
        raise InputError('Give each override as its own string, such as "scenario=s1".')
    found = flag_parser(command).parse_intermixed_args(arguments)
    return Invocation(command, line=shlex.join(["simstudy", command, *arguments]), **vars(found))
