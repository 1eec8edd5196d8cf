"""Complete commands, flags, config groups, their options and keys when Tab is pressed."""

import os
import re
import shlex
from contextlib import suppress

from simstudy._support.errors import InputError
from simstudy.config import presets
from simstudy.config.arguments import (
    COMMANDS,
    OF_A_FOLDER,
    Invocation,
    flag_parser,
    parse_arguments,
)
from simstudy.config.compose import Composer
from simstudy.config.job_config import config_files
from simstudy.config.override import dotted_keys, look_up

_BASH = """_simstudy() {
    local IFS=$'\\n'
    COMPREPLY=($(COMP_LINE="${COMP_LINE:0:COMP_POINT}" simstudy -sc query=bash))
    if [[ ${#COMPREPLY[@]} == 1 && ${COMPREPLY[0]} != *[=.] ]]; then COMPREPLY[0]+=" "; fi
}
complete -o nospace -o default -F _simstudy simstudy"""
_SCRIPTS = {
    "install=bash": _BASH,
    "install=zsh": f"autoload -Uz bashcompinit && bashcompinit\n{_BASH}",
    "install=fish": "complete -c simstudy -a "
    "'(env COMP_LINE=(commandline -cp) simstudy -sc query=fish)'",
    "uninstall=bash": "complete -r simstudy",
    "uninstall=zsh": "compdef -d simstudy",
    "uninstall=fish": "complete -e -c simstudy",
}


def respond(request: str) -> str:
    """Answer --shell-completion, which takes what a Hydra application's does.

    install=SHELL and uninstall=SHELL return a script. The installed script calls back with
    query=SHELL, which returns the completions of the line in COMP_LINE.
    """
    if request in _SCRIPTS:
        return _SCRIPTS[request]
    if not request.startswith("query="):
        raise InputError(f"--shell-completion takes one of {', '.join(_SCRIPTS)}.")
    words = []
    with suppress(InputError, ValueError):  # a half-typed line completes to nothing
        words = completions(os.environ.get("COMP_LINE", ""))
    if request == "query=bash":  # bash starts a new word after =, and fish does not
        words = [word.partition("=")[2] or word for word in words]
    return "\n".join(words)


def completions(line: str) -> list[str]:
    """Return the words to which the last word of a command line can be completed."""
    words = shlex.split(line)[1:]
    partial = words.pop() if words and not line.endswith(" ") else ""
    if not words:
        return sorted(command for command in COMMANDS if command.startswith(partial))
    invocation = parse_arguments(words[0], words[1:])
    candidates = _candidates(invocation, partial)
    return sorted({word for word in candidates if word.startswith(partial)})


def _candidates(invocation: Invocation, partial: str) -> list[str]:
    """Return the words of the kind that `partial` begins: flags, options, values or keys."""
    command = invocation.command
    if partial.startswith("-"):
        return re.findall(r"--[a-z-]+", flag_parser(command).format_help())
    if command in OF_A_FOLDER:
        return []
    groups = presets.groups(command)
    key, equals, _ = partial.partition("=")
    if equals and key in groups:
        options = config_files(invocation).options(key)
        return [f"{key}={option}" for option in options if presets.offers(command, key, option)]

    config = Composer(invocation).first_unresolved().config
    if equals:
        is_boolean = isinstance(look_up(config, key), bool)
        return [f"{key}=true", f"{key}=false"] if is_boolean else []
    candidates = [f"{group}=" for group in groups]
    for key in dotted_keys(config):
        if key.count(".") == partial.count("."):
            is_section = isinstance(look_up(config, key), dict)
            candidates.append(f"{key}." if is_section else f"{key}=")
    return candidates
