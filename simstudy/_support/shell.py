"""Command lines that mean the same in POSIX shells, PowerShell and cmd.exe."""

import os
import re
import shlex
import subprocess
import sys
from collections.abc import Iterable, Sequence

_NEEDS_NO_QUOTES = re.compile(r"[\w+=:./-]+")
# Some shell expands these even between double quotes, or takes them for the closing quote.
_SPECIAL_IN_DOUBLE_QUOTES = re.compile(r'[$`!"“”„\n]|\\\\|\\$')


def quote(word: str) -> str:
    """Quote a word for all three shells where that is possible, and else for this system's."""
    if _NEEDS_NO_QUOTES.fullmatch(word):
        return word
    if not _SPECIAL_IN_DOUBLE_QUOTES.search(word):
        return f'"{word}"'
    if sys.platform == "win32" and re.search(r"""['"&|<>^]|\s\s""", word):
        # Single quotes do not hide these from cmd.exe. The added space forces double quotes.
        return '"' + subprocess.list2cmdline([f" {word}"]).removeprefix('" ')
    return shlex.quote(word)  # cmd.exe passes single quotes on, and `as_meant` removes them


def join(words: Iterable[str]) -> str:
    """Return the command line that a shell splits into `words`."""
    return " ".join(map(quote, words))


def as_meant(arguments: Sequence[str]) -> list[str]:
    """Remove the single quotes and the comment that cmd.exe, unlike other shells, passes on.

    It also splits at spaces between single quotes, so those parts are joined again. An argument
    that names a file is left as it is.
    """
    meant, rest = [], list(arguments)
    while rest:
        word = rest.pop(0)
        if word == "#" and not os.path.exists(word):
            break
        if word.startswith("'") and not os.path.exists(word):
            parts = [word[1:], *rest]
            last = next((k for k, part in enumerate(parts) if part.endswith("'")), None)
            if last is not None:
                word, rest = " ".join(parts[: last + 1])[:-1], rest[last:]
        meant.append(word)
    return meant
