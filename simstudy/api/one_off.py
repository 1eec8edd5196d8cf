"""The folder of a command that computes everything at once: plan, infer or lif."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import yaml

from simstudy._support.files.folder import check_kind, claim, write_manifest
from simstudy._support.files.outputs import write_output, writing_outputs
from simstudy._support.plugins.catalogue import Config
from simstudy.config.arguments import Invocation
from simstudy.config.compose import ComposedJob
from simstudy.config.job_config import defaults
from simstudy.config.stored import stored_config
from simstudy.study.storage.conflict import refuse_other_config


class OneOff:
    """The folder of one call. It refuses, before any work, to replace another config's results.

    Attributes
    ----------
    config
        The text of config.yaml.
    """

    def __init__(self, invocation: Invocation, values: Config, folder: Path) -> None:
        self.config = stored_config([ComposedJob(values, {})])
        self._invocation = invocation
        self._folder = folder
        self._started = time.perf_counter()
        check_kind(folder, invocation.command)
        self._refuse_other_config()

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Hold the folder while results are written to it."""
        kind, line = self._invocation.command, self._invocation.line
        with claim(self._folder, kind), writing_outputs(f"run this again: {line}"):
            self._refuse_other_config()
            timings = {"compute_seconds": round(time.perf_counter() - self._started, 3)}
            write_manifest(self._folder, kind, command_line=line, timings=timings)
            write_output(self._folder / "config.yaml", self.config)
            yield

    def _refuse_other_config(self) -> None:
        try:
            stored = yaml.safe_load((self._folder / "config.yaml").read_text("utf-8"))
        except (OSError, ValueError, yaml.YAMLError):
            return
        if not isinstance(stored, dict):
            return
        given = yaml.safe_load(self.config)
        if given.keys() - stored.keys():  # an earlier release had fewer keys
            stored = defaults(self._invocation.command) | stored
        refuse_other_config(stored, given, self._folder)
