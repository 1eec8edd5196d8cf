"""The console script: it calls a command's Python function, and prints a summary or an error."""

import atexit
import gc
import importlib
import io
import os
import signal
import sys
from collections.abc import Sequence
from typing import Any

import simstudy
from simstudy._support import shell
from simstudy._support.errors import Doubt, InputError, RunError
from simstudy._support.warning_filters import filtered
from simstudy.config.arguments import COMMANDS, Invocation, parse_arguments

# Exit statuses.
SUCCEEDED = 0
FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130

_GC_THRESHOLD = 200_000  # allocations between two searches for cycles
# The module whose `terminal_summary` describes each command's result.
_SUMMARY_MODULES = {
    "plan": "simstudy.reporting.plan",
    "infer": "simstudy.recordings.report.report",
    "lif": "simstudy.reporting.lif",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status. An error is printed as one line.

    Without `arguments` it takes the process's own, and may then set up the process as it needs.
    """
    owns_process = arguments is None
    if owns_process:
        _set_up_process()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal without UTF-8 is no reason to fail
    try:
        return _dispatch(shell.as_meant(sys.argv[1:] if arguments is None else arguments))
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        return SUCCEEDED
    except KeyboardInterrupt as interrupt:
        if owns_process:  # a second Ctrl-C would break into Python's own clean-up
            signal.signal(signal.SIGINT, signal.SIG_IGN)
        _print_with_notes("Interrupted.", interrupt)
        return INTERRUPTED
    except (RunError, OSError, MemoryError) as error:
        if isinstance(error, OSError) and error.filename:
            reason = f"{error.filename}: {error.strerror}."
        else:
            reason = str(error) or "out of memory."
        _print_with_notes(f"error: {reason}", error)
        return FAILED


def _set_up_process() -> None:
    """Make garbage collection rarer, and let other signals end a run as Ctrl-C does."""
    # By default the process would spend over a second searching the libraries' long-lived objects
    # for cycles, partly on the way out.
    gc.set_threshold(_GC_THRESHOLD)
    atexit.register(gc.freeze)
    # A batch system or a closed terminal sends these. As with Ctrl-C, the run's jobs are cancelled.
    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)  # Windows has no SIGHUP
        if number is not None and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)


def _print_with_notes(message: str, error: BaseException) -> None:
    print(message, *getattr(error, "__notes__", ()), file=sys.stderr)


def _dispatch(arguments: Sequence[str]) -> int:
    """Show what is asked for, or run the command. Return the exit status."""
    if not arguments:
        print(_overview())
        return BAD_INPUT
    command, *words = arguments
    # Completing and showing load Hydra. That takes 0.2 s, which `simstudy --help` need not.
    if command in ("-h", "--help", "help"):
        print(_overview())
    elif command == "--version":
        print(f"simstudy {simstudy.__version__}")
    elif "-sc" in arguments[:2] or "--shell-completion" in arguments[:2]:
        from simstudy.cli.completion import respond

        print(respond(arguments[-1]))
    else:
        invocation = parse_arguments(command, words)
        if not invocation.only_shows:
            return _run_command(invocation, words)
        from simstudy.cli.show import text_of

        print(text_of(invocation))
    return SUCCEEDED


def _overview() -> str:
    commands = "\n".join(f"  {name:9}{purpose}" for name, purpose in COMMANDS.items())
    return (
        f"usage: simstudy COMMAND [key=value ...]\n\n{commands}\n\n"
        "simstudy COMMAND --help lists the command's keys, config groups and flags.\n"
        'For tab completion: eval "$(simstudy --shell-completion install=bash)"'
    )


def _run_command(invocation: Invocation, words: list[str]) -> int:
    """Call the command's Python function, print its summary, and return the exit status."""
    command = invocation.command
    if command == "report" and len(invocation.overrides) != 1:
        raise InputError("report takes one folder and no settings: simstudy report DIR.")
    if command in ("table", "plot"):
        from simstudy.cli.views import show

        print(show(invocation))
        return SUCCEEDED
    arguments = _with_data_first(invocation, words) if command in ("infer", "inspect") else words
    with filtered("ignore", category=Doubt):  # the summary lists them
        result = getattr(simstudy, command)(*arguments)
    print(f"\n{_summary(command, result)}")
    ran_study = command in ("run", "paper") and not isinstance(result, str)
    return FAILED if ran_study and not result.complete else SUCCEEDED


def _with_data_first(invocation: Invocation, words: list[str]) -> list[str | None]:
    """Return the arguments of `infer` or `inspect`: the recording or None, then the other words."""
    if not invocation.overrides or not _is_recording(invocation.overrides[0]):
        return [None, *words]
    recording = invocation.overrides[0]
    others = words.copy()
    others.remove(recording)
    return [recording, *others]


def _is_recording(word: str) -> bool:
    """Return whether the word is a path, and not an override such as key=value or ~key."""
    deletes_key = word.startswith("~") and "/" not in word
    return os.path.exists(word) or not ("=" in word or deletes_key)


def _summary(command: str, result: Any) -> str:
    if command in _SUMMARY_MODULES:
        return importlib.import_module(_SUMMARY_MODULES[command]).terminal_summary(result)
    if command == "inspect" or isinstance(result, str):  # a replay returns text
        return str(result)
    return result.summary()
