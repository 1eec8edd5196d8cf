"""A filter of warnings for the length of a block, which threads may enter and leave in any order.

`warnings.catch_warnings` puts back the whole list that it found. Of two threads, the later to
leave would so bring back the other's filters for good.
"""

import itertools
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal, cast

_numbers = itertools.count()


@contextmanager
def filtered(
    action: Literal["ignore", "error", "always"],
    message: str = "",
    category: type[Warning] = Warning,
    append: bool = False,
) -> Iterator[None]:
    """Add a filter as `warnings.filterwarnings` does, and afterwards remove only that filter."""
    # Python merges equal filters. A comment in the pattern keeps this one apart.
    message += f"(?#simstudy {next(_numbers)})"
    warnings.filterwarnings(action, message, category, append=append)
    entry = (action, re.compile(message, re.I), category, None, 0)
    at_entry = warnings.filters
    try:
        yield
    finally:
        # Another thread's catch_warnings may have put a copy in the list's place. The list is
        # None if Python exits while an abandoned thread is inside the block.
        for filters in (at_entry, warnings.filters or []):
            with suppress(ValueError):
                cast(list[Any], filters).remove(entry)
