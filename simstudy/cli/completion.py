"""Tab completion of commands, flags, config groups, their options and keys."""

import os
import re
import shlex
from contextlib import suppress

from simstudy._support.errors import InputError
from simstudy.config import presets
from simstudy.config.arguments import COMMANDS, flag_parser, parse_arguments
from simstudy.config.compose import Composer, configs_of
from simstudy.config.override import keys_of, look_up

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
    """To --shell-completion, which takes what a Hydra application's does."""
    if request in _SCRIPTS:
        return _SCRIPTS[request]
    if not request.startswith("query="):
        raise InputError(f"--shell-completion takes one of {', '.join(_SCRIPTS)}.")
    found = []
    with suppress(InputError, ValueError):  # a half-typed line completes to nothing
        found = completions(os.environ.get("COMP_LINE", ""))
    # bash starts a new word after =, and fish does not.
    return "\n".join(
        one.partition("=")[2] or one if request == "query=bash" else one for one in found
    )


def completions(line: str) -> list[str]:
    *words, last = [*shlex.split(line)[1:], *[""] * line.endswith(" ")] or [""]
    if not words:
        return [command for command in COMMANDS if command.startswith(last)]
    invocation = parse_arguments(words[0], words[1:])
    if last.startswith("-"):
        flags = re.findall(r"--[a-z-]+", flag_parser(words[0]).format_help())
        return sorted({one for one in flags if one.startswith(last)})
    if words[0] == "report":
        return []
    groups, (key, equals, _) = presets.groups(words[0]), last.partition("=")
    if equals and key in groups:
        options = configs_of(invocation).options(key)
        found = [f"{key}={one}" for one in options if presets.offers(words[0], key, one)]
    else:
        config = Composer(invocation).unresolved()[0]
        if equals:
            found = [f"{key}=true", f"{key}=false"] * isinstance(look_up(config, key), bool)
        else:
            depth = last.count(".")
            keys = [one for one in keys_of(config) if one.count(".") == depth]
            found = [one + "=."[isinstance(look_up(config, one), dict)] for one in keys]
            found += [f"{group}=" for group in groups]
    return sorted({one for one in found if one.startswith(last)})
