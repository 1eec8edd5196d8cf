"""The console script: a call of the Python function, its summary, and errors as one line."""

import atexit
import gc
import importlib
import io
import os
import signal
import sys
from collections.abc import Sequence

import simstudy
from simstudy._support import shell
from simstudy._support.errors import Doubt, InputError, RunError
from simstudy._support.warning_filters import filtered
from simstudy.config.arguments import COMMANDS, Invocation, parse_arguments

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
# The module whose `terminal_summary` describes each command's result.
_REPORTS = {
    "plan": "simstudy.reporting.plan",
    "infer": "simstudy.recordings.report.report",
    "lif": "simstudy.reporting.lif",
}


def _overview() -> str:
    commands = "\n".join(f"  {name:9}{words}" for name, words in COMMANDS.items())
    return (
        f"usage: simstudy COMMAND [key=value ...]\n\n{commands}\n\n"
        "simstudy COMMAND --help lists the command's keys, config groups and flags.\n"
        'For tab completion: eval "$(simstudy --shell-completion install=bash)"'
    )


def _with_data_first(invocation: Invocation, arguments: list[str]) -> list[str | None]:
    """A first word that is no key=value, or that is a file, is the recording."""
    first = next(iter(invocation.overrides), "=")
    if not os.path.exists(first) and ("=" in first or (first.startswith("~") and "/" not in first)):
        return [None, *arguments]
    at = arguments.index(first)
    return [first, *arguments[:at], *arguments[at + 1 :]]


def _dispatch(arguments: Sequence[str]) -> int:
    if not arguments or arguments[0] in ("-h", "--help", "help"):
        print(_overview())
        return 0 if arguments else BAD_INPUT
    if arguments[0] == "--version":
        print(f"simstudy {simstudy.__version__}")
        return 0
    if "-sc" in arguments[:2] or "--shell-completion" in arguments[:2]:
        from simstudy.cli.completion import respond  # with Hydra, as `text_of` below

        print(respond(arguments[-1]))
        return 0
    command, *rest = arguments
    invocation = parse_arguments(command, rest)
    if invocation.only_shows:
        from simstudy.cli.show import text_of  # Hydra takes 0.2 s, which `--help` alone need not

        print(text_of(invocation))
        return 0
    if command == "report" and len(invocation.overrides) != 1:
        raise InputError("report takes one folder and no settings: simstudy report DIR.")
    given = _with_data_first(invocation, rest) if command in ("infer", "inspect") else rest
    with filtered("ignore", category=Doubt):
        result = getattr(simstudy, command)(*given)
    if command in _REPORTS:
        report = importlib.import_module(_REPORTS[command])
        print(f"\n{report.terminal_summary(result)}")
    elif command == "inspect" or isinstance(result, str):  # the latter of a replay
        print(f"\n{result}")
    else:
        print(f"\n{result.summary()}")
        return FAILED if command != "report" and not result.complete else 0
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:
        # The process is ours. By default it would spend over a second searching the libraries'
        # long-lived objects for cycles, partly on the way out.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
        # A batch system or a closed terminal ends a run as Ctrl-C does, which cancels its jobs.
        for name in {"SIGTERM", "SIGHUP"} & set(vars(signal)):
            if signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
                signal.signal(getattr(signal, name), signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal without UTF-8 is no reason to fail
    try:
        return _dispatch(shell.as_meant(sys.argv[1:] if arguments is None else arguments))
    except InputError as error:
        message, status = f"error: {error}", BAD_INPUT
    except BrokenPipeError:
        return 0
    except (RunError, OSError, MemoryError, KeyboardInterrupt) as error:
        if isinstance(error, KeyboardInterrupt):
            message, status = "Interrupted.", INTERRUPTED
            if arguments is None:  # a second Ctrl-C would break into Python's own clean-up
                signal.signal(signal.SIGINT, signal.SIG_IGN)
        elif isinstance(error, OSError) and error.filename:
            message, status = f"error: {error.filename}: {error.strerror}.", FAILED
        else:
            message, status = f"error: {str(error) or 'out of memory.'}", FAILED
        message = " ".join([message, *getattr(error, "__notes__", ())])
    print(message, file=sys.stderr)
    return status
