"""config.yaml: the resolved config, as a run's folder keeps it."""

import re
from dataclasses import asdict
from typing import Any

import yaml

from simstudy.config.compose import Composed
from simstudy.config.hydra_bridge import literal
from simstudy.config.override import TOKEN
from simstudy.study.exploration.design import Interval


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    """Several times faster where PyYAML was built with libyaml."""


# Hydra, unlike PyYAML, reads 1e3 as a number. Such text, as in a name, must be written in quotes.
_Dumper.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?\d[\d_.]*[eE][-+]?\d+$"), list("-+0123456789")
)


def _without_tokens(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_tokens(one) for key, one in value.items() if key != TOKEN}
    return list(map(_without_tokens, value)) if isinstance(value, list) else value


def stored_config(jobs: list[Composed], intervals: dict[str, Interval] | None = None) -> str:
    """The first job's config and, for a sweep, how each job differs from it."""
    first = jobs[0].config
    document = {**first, "out": None}
    if intervals:
        document["intervals"] = {key: asdict(one) for key, one in intervals.items()}
    if jobs[0].swept:
        document["sweep"] = [
            {
                "swept": swept,
                **({} if point is None else {"point": point}),
                "config": {  # by repr, since 1 == 1.0 == True
                    k: v for k, v in config.items() if repr(v) != repr(first.get(k)) and k != "out"
                },
            }
            for config, swept, point in jobs
        ]
    options: dict[str, Any] = {
        "sort_keys": False,
        "default_flow_style": None,
        "allow_unicode": True,
    }
    return literal(yaml.dump(_without_tokens(document), Dumper=_Dumper, **options))
