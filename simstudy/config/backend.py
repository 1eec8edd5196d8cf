"""The keys that say where replicas run."""

import re

from simstudy._support import checks
from simstudy._support.errors import InputError
from simstudy.config.section import Section
from simstudy.study.jobs import Backend, Slurm

MAX_SLURM_JOBS = 1000


def read_backend(config: Section) -> Backend:
    backend = config.section("backend")
    name, address = (
        checks.choice(*backend("name"), ("local", "dask", "slurm")),
        backend.get("address"),
    )
    result = Backend(
        name,
        checks.workers(*config("n_jobs")),
        checks.choice(
            "backend.workers", backend.get("workers", "auto"), ("auto", "threads", "processes")
        ),
        None if address is None else str(address),
        checks.number("backend.timeout", backend.get("timeout", Backend.timeout), 0),
        _slurm(backend) if name == "slurm" else None,
    )
    backend.close()
    return result


def _slurm(backend: Section) -> Slurm:
    def text(key: str, form: str, example: str) -> str:
        name, value = backend(key)
        if not re.fullmatch(form, str(value)):
            raise InputError(f"{name} must look like {example}, not {value!r}.")
        return str(value)

    def word(key: str) -> str | None:
        return None if backend.get(key) is None else text(key, r"[\w.,@:-]+", "one name")

    def lines(key: str) -> tuple[str, ...]:
        value = backend.get(key, [])
        return tuple(map(str, value if isinstance(value, list) else [value]))

    return Slurm(
        checks.integer(*backend("jobs"), high=MAX_SLURM_JOBS),
        checks.integer(*backend("cores"), high=1024),
        text("memory", r"(?i)\d+(\.\d+)? ?[MGT](i?B)?", "16GB"),
        text("walltime", r"(\d+-)?\d+(:\d\d){0,2}", "01:00:00, or minutes"),
        word("queue"),
        word("account"),
        word("interface"),
        lines("directives"),
        lines("prologue"),
    )
