"""An inferred graph as Python sees it."""

from typing import TYPE_CHECKING

from simstudy._support.errors import InputError
from simstudy._support.wording import first_few
from simstudy.recordings.infer.analysis import Connectivity

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Inference(Connectivity):
    __doc__ = Connectivity.__doc__

    def plot(self, pre: str | int, post: str | int) -> "Figure":
        """The correlograms of any two units, by their names, with the fit and the verdict."""
        from simstudy.recordings.report.pair_figure import plot_pair  # loads matplotlib

        names = self.units["unit"].tolist()
        for key, unit in (("pre", pre), ("post", post)):
            if str(unit) not in names:
                raise InputError(f"{key}={unit} is not a unit here. Use one of {first_few(names)}.")
        if str(pre) == str(post):
            raise InputError(f"pre and post are both {pre}. Name two units.")
        return plot_pair(self, names.index(str(pre)), names.index(str(post)))
