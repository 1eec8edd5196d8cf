"""Run the paper's study."""

from typing import TYPE_CHECKING

from simstudy.api.run import run_study
from simstudy.config.arguments import call_of

# pandas, pyarrow and numba load only once the input is known to be good.
if TYPE_CHECKING:
    from simstudy.api.study import Study


def paper(*overrides: str, **settings: object) -> "Study":
    """Run the paper's study. It takes what `run` does."""
    return run_study(call_of("paper", overrides, settings))
