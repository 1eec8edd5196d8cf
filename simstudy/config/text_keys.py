"""Keys whose values are paths or names. Hydra would read 2024_01_05 and 1.10 as numbers."""

import os
import re

PATH_KEYS = ("out", "data", "weights", "scenario.path", "generator.path")
# One name, or a list of them.
NAME_KEYS = (
    "units",
    "variable",
    "time_from",
    "unit_from",
    "trial_from",
    "electrode_from",
    "ignore",
)
_PATHS_OR_VALUES = ("observed", "electrodes")
_SWEPT_PATHS = ("scenario.path", "generator.path")
_ITEM = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|[^,\s][^,]*""")


def as_text(key: str, value: str) -> str | list[str] | tuple[str, ...] | None:
    """The value as it was typed; a tuple for a sweep. None leaves it to Hydra's grammar."""
    marked = value in ("", "null") or value[0] in "'\"" or "${" in value
    if marked or (os.sep == "/" and "\\" in value and not os.path.exists(value)):
        return None
    if key in PATH_KEYS:
        if os.path.exists(value):
            return value
        if key in _SWEPT_PATHS and "," in value:
            plain = not re.search(r"""['"()]""", value)
            return tuple(dict.fromkeys(map(str.strip, value.split(",")))) if plain else None
        return None if key == "weights" and value.startswith("[[") else value
    if key in _PATHS_OR_VALUES:
        return None if value[0] in "[{" and not os.path.exists(value) else value
    if key not in NAME_KEYS or value[0] == "{":
        return None
    if value[0] == "[" and value[-1] == "]":
        items = [item.strip() for item in _ITEM.findall(value[1:-1])]
        return [item[1:-1] if item[0] in "'\"" else item for item in items]
    return None if "," in value and key != "time_from" else value
