"""Read the keys that say where replicas run."""

import re

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy.config.section import Section
from simstudy.study.jobs import Backend, Slurm

MAX_SLURM_JOBS = 1000
MAX_SLURM_CORES = 1024  # per job
_BACKENDS = ("local", "dask", "slurm")
_WORKERS = ("auto", "threads", "processes")
_MEMORY_PATTERN = r"(?i)\d+(\.\d+)? ?[MGT](i?B)?"
_WALLTIME_PATTERN = r"(\d+-)?\d+(:\d\d){0,2}"
_NAME_PATTERN = r"[\w.,@:-]+"


def read_backend(root: Section) -> Backend:
    """Read `n_jobs` and the section `backend`."""
    section = root.section("backend")
    name = section.read("name", checks.choice, _BACKENDS)
    address = section.get("address")
    backend = Backend(
        name=name,
        n_jobs=root.read("n_jobs", checks.workers),
        workers=checks.choice("backend.workers", section.get("workers", "auto"), _WORKERS),
        address=None if address is None else str(address),
        timeout=checks.number("backend.timeout", section.get("timeout", Backend.timeout), low=0),
        slurm=_read_slurm(section) if name == "slurm" else None,
    )
    section.refuse_unread()
    return backend


def _read_slurm(section: Section) -> Slurm:
    return Slurm(
        jobs=section.read("jobs", checks.integer, high=MAX_SLURM_JOBS),
        cores=section.read("cores", checks.integer, high=MAX_SLURM_CORES),
        memory=section.read("memory", _check_pattern, _MEMORY_PATTERN, example="16GB"),
        walltime=section.read(
            "walltime", _check_pattern, _WALLTIME_PATTERN, example="01:00:00, or minutes"
        ),
        queue=section.read_optional("queue", _check_name),
        account=section.read_optional("account", _check_name),
        interface=section.read_optional("interface", _check_name),
        directives=_as_lines(section.get("directives", [])),
        prologue=_as_lines(section.get("prologue", [])),
    )


def _check_pattern(key: str, value: object, pattern: str, example: str) -> str:
    """Return the value as text, which must match the pattern."""
    if not re.fullmatch(pattern, str(value)):
        raise InputError(f"{key} must look like {example}, not {value!r}.")
    return str(value)


def _check_name(key: str, value: object) -> str:
    return _check_pattern(key, value, _NAME_PATTERN, example="one name")


def _as_lines(value: object) -> tuple[str, ...]:
    """Return one line, or a list of them, as a tuple of text."""
    lines = value if isinstance(value, list) else [value]
    return tuple(str(line) for line in lines)
