"""Open a stored study."""

import os
from typing import TYPE_CHECKING

from simstudy.config.section import user_path
from simstudy.study.storage.manifest import Manifest

# pandas, pyarrow and numba load only once the input is known to be good.
if TYPE_CHECKING:
    from simstudy.api.study import Study


def load(folder: str | os.PathLike[str]) -> "Study":
    """Open a stored study. It writes nothing, and warns if replicas are missing.

    Parameters
    ----------
    folder
        The folder that `run` or `paper` wrote.

    Returns
    -------
    Study

    Examples
    --------
    >>> import tempfile
    >>> import simstudy
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = simstudy.run(T=200, replicas=2, figures=False, out=folder)
    ...     load(folder).complete
    True
    """
    path = user_path(folder)
    manifest = Manifest.read(path)

    from simstudy.api.study import opened
    from simstudy.study.aggregator.aggregate import aggregate

    return opened(aggregate(path, manifest), stacklevel=3)
