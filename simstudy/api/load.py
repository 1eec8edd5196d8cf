"""Open a stored study."""

import os
from typing import TYPE_CHECKING

from simstudy.config.section import user_path
from simstudy.study.storage.manifest import Manifest

# pandas, pyarrow and numba load only once the input is known to be good.
if TYPE_CHECKING:
    from simstudy.api.study import Study


def load(folder: str | os.PathLike[str]) -> "Study":
    """Open a stored run or sweep. It writes nothing, and warns if replicas are missing."""
    path = user_path(folder)
    manifest = Manifest.read(path)

    from simstudy.api.study import opened
    from simstudy.study.aggregator.aggregate import aggregate

    return opened(aggregate(path, manifest), stacklevel=3)
