"""Choose between a linear and a logarithmic axis."""

import numpy as np
import pandas as pd

_ERROR_MEASURES = ("distance", "squared_distance", "rms_error", "mse", "empirical_se")


def is_log_spaced(values: np.ndarray) -> bool:
    """Return whether values span a factor of ten, and lie more evenly on a log scale than not."""
    values = np.unique(values[np.isfinite(values)])
    if len(values) < 2 or values[0] <= 0 or values[-1] < 10 * values[0]:
        return False
    gaps, log_gaps = np.diff(values), np.diff(np.log(values))
    return bool(log_gaps.std() / log_gaps.mean() <= gaps.std() / gaps.mean())


def wants_log_scale(means: pd.DataFrame) -> bool:
    """Return whether the means are errors that span more than a factor of four."""
    smallest, largest = means["value"].min(), means["value"].max()
    return bool(means["measure"].isin(_ERROR_MEASURES).all() and 0 < 4 * smallest < largest)
