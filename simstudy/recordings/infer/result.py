"""The graph inferred from a recording, as `simstudy.infer` returns it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from simstudy._support.errors import InputError
from simstudy._support.wording import first_few
from simstudy.recordings.infer.correlograms import Correlograms

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, kw_only=True)
class Inference:
    """The connections of a recording, as `simstudy.infer` returns them.

    Attributes
    ----------
    edges : DataFrame
        A row per ordered pair, as in tables/edges.csv. Among its columns are `pre`, `post`,
        `weight`, `se`, `p_value`, `selected`, `both_halves` and `status`.
    units : DataFrame
        A row per unit, as in tables/units.csv: its rate, its status and the goodness of its fit.
    weights : DataFrame
        The selected connections' weights, [pre, post].
    accuracy : DataFrame or None
        With `truth`, one row as in tables/accuracy.csv: the counts of right and wrong pairs,
        `recall`, `precision` and `mcc`, and their `signed_` variants.
    warnings : tuple of str
        Reasons to doubt the result.
    notes : tuple of str
        What was assumed, merged or left out while reading and binning.
    folder : Path
        Where the files are.

    Examples
    --------
    >>> import tempfile
    >>> import simstudy
    >>> spikes = simstudy.simulate([[0, 2], [0, 0]], 10_000, baseline=-3, leak="spike")
    >>> with tempfile.TemporaryDirectory() as out:
    ...     result = simstudy.infer(spikes, out=out, figures=False, progress=False, n_jobs=1)
    >>> result.edges[["pre", "post", "selected"]]
      pre post  selected
    0   1    2      True
    1   2    1     False
    """

    edges: pd.DataFrame = field(repr=False)
    units: pd.DataFrame = field(repr=False)
    warnings: tuple[str, ...]
    _rescaled: np.ndarray = field(repr=False)  # (units, goodness.QUANTILES) of rescaled intervals
    _hazards: pd.DataFrame = field(repr=False)  # as in tables/hazards.csv
    _correlograms: Correlograms = field(repr=False)
    notes: tuple[str, ...] = ()
    folder: Path | None = None
    accuracy: pd.DataFrame | None = field(default=None, repr=False)
    _truth_notes: tuple[str, ...] = field(default=(), repr=False)  # how the truth was understood

    @property
    def weights(self) -> pd.DataFrame:
        """The weight of each selected connection, [pre, post], and 0 elsewhere.

        It is NaN for a connection that was selected without a weight.
        """
        names = self.units["unit"].tolist()
        off_diagonal = ~np.eye(len(names), dtype=bool)
        matrix = np.zeros(off_diagonal.shape)
        matrix[off_diagonal] = self.edges["weight"].where(self.edges["selected"], 0)
        weights = pd.DataFrame(matrix, index=pd.Index(names, name="pre"), columns=names)
        # With this, `plan` finds the recording's rates.
        weights.attrs["folder"] = str(self.folder) if self.folder else None
        return weights

    def plot(self, pre: str | int, post: str | int) -> "Figure":
        """Draw the correlograms of any two units, with the fit and the decision on the pair.

        Parameters
        ----------
        pre, post : str or int
            The units' names, as in the column `unit` of `units`.

        Returns
        -------
        matplotlib.figure.Figure
            From the left: the cross-correlogram, its middle in finer steps if the spike times
            allow it, and the two autocorrelograms.
        """
        # These load matplotlib.
        from simstudy.recordings.infer.pair_figure import draw_pairs
        from simstudy.reporting.drawing import house_style

        names = self.units["unit"].tolist()
        for key, unit in (("pre", pre), ("post", post)):
            if str(unit) not in names:
                raise InputError(f"{key}={unit} is not a unit here. Use one of {first_few(names)}.")
        if str(pre) == str(post):
            raise InputError(f"pre and post are both {pre}. Name two units.")
        pair = (names.index(str(pre)), names.index(str(post)))
        with house_style():
            return draw_pairs([pair], self.edges, self._correlograms)
