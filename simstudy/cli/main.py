"""The console script: dispatch, and turning errors into one line and an exit status."""

import atexit
import gc
import importlib
import io
import sys
from collections.abc import Sequence
from types import ModuleType

from simstudy.cli.arguments import COMMANDS, parse_arguments
from simstudy.errors import InputError, RunError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def _overview() -> str:
    commands = "\n".join(f"  {name:8}{words}" for name, (_, words) in COMMANDS.items())
    return (
        f"usage: simstudy COMMAND [key=value ...]\n\n{commands}\n\n"
        "simstudy COMMAND --help lists the command's keys, config groups and flags."
    )


def command_module(command: str) -> ModuleType:
    return importlib.import_module(f"simstudy.cli.commands.{COMMANDS[command][0]}")


def _dispatch(arguments: Sequence[str]) -> int:
    if not arguments or arguments[0] in ("-h", "--help", "help"):
        print(_overview())
        return 0 if arguments else BAD_INPUT
    if arguments[0] == "--version":
        from simstudy import __version__

        print(f"simstudy {__version__}")
        return 0
    invocation = parse_arguments(arguments[0], arguments[1:])
    if invocation.help or invocation.cfg:
        from simstudy.cli.show import config_text, help_text

        print(help_text(invocation) if invocation.help else config_text(invocation))
        return 0
    module = command_module(invocation.command)
    result = module.execute(invocation)
    print(f"\n{module.summary(result)}")
    return FAILED if hasattr(module, "failed") and module.failed(result) else 0


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:
        # The process is ours. By default it would spend over a second searching the libraries'
        # long-lived objects for cycles, partly on the way out.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal without UTF-8 is no reason to fail
    try:
        return _dispatch(sys.argv[1:] if arguments is None else arguments)
    except InputError as error:
        message, status = f"error: {error}", BAD_INPUT
    except BrokenPipeError:
        return 0
    except (RunError, OSError, MemoryError, KeyboardInterrupt) as error:
        if isinstance(error, KeyboardInterrupt):
            message, status = "Interrupted.", INTERRUPTED
        elif isinstance(error, OSError) and error.filename:
            message, status = f"error: {error.filename}: {error.strerror}.", FAILED
        else:
            message, status = f"error: {str(error) or 'out of memory.'}", FAILED
        message = " ".join([message, *getattr(error, "__notes__", ())])
    print(message, file=sys.stderr)
    return status
