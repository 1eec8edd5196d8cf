"""Run the paper's study."""

from typing import TYPE_CHECKING, Any

from simstudy.api.run import run_study
from simstudy.config.arguments import parse_python_call

# pandas, pyarrow and numba load only once the input is known to be good.
if TYPE_CHECKING:
    from simstudy.api.study import Study


def paper(*overrides: str, **settings: object) -> "Study | Any":  # Any as in `run`
    """Run the paper's study on its four scenarios, and compare it with the published numbers.

    Parameters
    ----------
    *overrides, **settings
        As for `run`.

    Returns
    -------
    Study
        Its tables include `comparison` and `mse_ratio`. Its folder has the paper's Tables 1 to 8
        and Figure 1 in paper/, for LaTeX.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     study = paper(T=500, replicas=2, figures=False, out=folder)
    >>> study.distance["scenario"].tolist()
    ['s1', 's2', 's3', 's4']
    """
    return run_study(parse_python_call("paper", overrides, settings))
