"""simstudy report."""

from pathlib import Path
from typing import TYPE_CHECKING

from simstudy.cli.arguments import Invocation
from simstudy.errors import InputError
from simstudy.study.manifest import Manifest

if TYPE_CHECKING:
    from simstudy.study.results import Study


def execute(invocation: Invocation) -> "Study":
    if len(invocation.overrides) != 1:
        raise InputError("report takes one folder and no settings: simstudy report DIR.")
    folder = Path(invocation.overrides[0]).expanduser()
    Manifest.read(folder)  # refuse before anything is imported or written
    from simstudy.reporting.study.report import write_report

    return write_report(folder)


def summary(study: "Study") -> str:
    from simstudy.reporting.study.summary import terminal_summary

    return terminal_summary(study)
