"""Read the section `views` of a study's config: the user's own tables and figures."""

import json
import re

from simstudy._support.errors import InputError
from simstudy._support.plugins.catalogue import Config

MAX_VIEWS = 100
_EXAMPLE = "{table: mcc, rows: selector, columns: T} or {plot: facets, measure: recall}"


def read_views(config: Config) -> dict[str, Config]:
    """Return each view's options by its name. The report checks them against the results."""
    views = config.get("views") or {}
    if not isinstance(views, dict) or len(views) > MAX_VIEWS:
        raise InputError(f"views must name up to {MAX_VIEWS} views, each like {_EXAMPLE}.")
    views = {str(name): options for name, options in views.items() if options is not None}
    for name, options in views.items():
        is_repeated = [other.lower() for other in views].count(name.lower()) > 1
        if not re.fullmatch(r"[A-Za-z0-9][\w-]{0,79}", name, re.ASCII) or is_repeated:
            raise InputError(f"views.{name} names files. Give it its own letters, digits, - and _.")
        if not isinstance(options, dict) or ("table" in options) == ("plot" in options):
            raise InputError(f"views.{name} must have either table or plot, as in {_EXAMPLE}.")
    return json.loads(json.dumps(views, default=str))  # as the manifest will give them back
