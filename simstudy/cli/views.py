"""The commands `table` and `plot`, which call a stored study's methods of the same names."""

import io
from typing import Any

import simstudy
from simstudy._support.errors import InputError
from simstudy._support.files.outputs import write_output
from simstudy.config.arguments import Invocation
from simstudy.config.hydra_bridge import ConfigFiles
from simstudy.reporting.study.table import SUFFIXES, checked_path

FIGURE_SUFFIXES = (".pdf", ".png", ".svg", ".eps")
_DICTS = ("labels", "colours", "reference")  # their entries may also be given as labels.lrt=LRT


def show(invocation: Invocation) -> str:
    """Make the table or the figure, save it to any file `to`, and return what to print."""
    command, (folder, *words) = invocation.command, invocation.overrides or [""]
    options = _options(words)
    to = options.pop("to", None)
    needed = options.get("measure") if command == "table" else to
    if not folder or needed is None:
        example = "measure=mcc" if command == "table" else "kind=facets to=figure.pdf"
        raise InputError(
            f"{command} takes a folder and settings: simstudy {command} DIR {example}."
        )
    path = to and checked_path(to, SUFFIXES if command == "table" else FIGURE_SUFFIXES)
    study = simstudy.load(folder)
    if command == "table":
        width_pt = options.pop("width_pt", None)
        table = study.table(**options)
        if path:
            table.save(path, width_pt)
        return str(table)

    from simstudy.reporting.drawing import DPI, house_style

    figure, content = study.plot(**options), io.BytesIO()
    with house_style():
        figure.savefig(content, format=path.suffix[1:].lower(), dpi=DPI)
    write_output(path, content.getvalue())
    return str(figure.get_label())


def _options(words: list[str]) -> dict[str, Any]:
    """Read each key=value by Hydra's grammar. Values with commas between them are a list."""
    options: dict[str, Any] = {}
    for word in words:
        if word.startswith("to="):
            options["to"] = word.removeprefix("to=")
            continue
        override = ConfigFiles().parse(word)
        value = override.value if override.sweep is None else override.sweep
        section, dot, entry = override.key.partition(".")
        if dot and section in _DICTS and isinstance(options.setdefault(section, {}), dict):
            options[section][entry] = value
        else:
            options[override.key] = value
    return options
