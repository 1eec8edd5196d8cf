"""Round a whole column of numbers to the same decimals."""

import math
from functools import lru_cache

import numpy as np
from numpy import ndarray

MISSING = "–"
MAX_DIGITS = 5  # of a value with an error; an error below the last digit is rounded up to it
MAX_DECIMALS = 6  # of a column, unless all its values need more
ZERO_ERROR = 1e-12  # a Monte Carlo error up to this is only rounding: all replicas agree


def shared_decimals(means: ndarray, columns: ndarray) -> ndarray:
    """Return each mean's decimals, which are the same for all with one number in `columns`.

    `means` has the rows value, error, low and high. A column's largest error keeps two digits, and
    its smallest is at least three units of the last place.
    """
    value, mcse, low, high = means
    uncertainty = np.where(mcse > ZERO_ERROR, mcse, high - low)
    is_known = np.isfinite(value) & np.isfinite(uncertainty) & (uncertainty > 0)
    size = np.fmax(abs(value), uncertainty)
    limit = MAX_DIGITS - 1 - _exponent(size)
    two_digits = np.minimum(1 - _exponent(uncertainty), limit)
    three_units = np.minimum(-_exponent(uncertainty / 3), limit)
    # Only in a column without any error do the values decide: the largest gets three digits.
    has_errors = np.bincount(columns, is_known)[columns] > 0
    two_digits = np.where(has_errors, two_digits, 2 - _exponent(abs(value)))
    three_units = np.where(has_errors, three_units, -_exponent(abs(value) / 3))
    counts = np.where(has_errors, is_known, np.isfinite(value) & (value != 0))

    for_largest, for_smallest = np.full((2, columns.max() + 1), np.nan)
    np.fmin.at(for_largest, columns[counts], two_digits[counts])
    np.fmax.at(for_smallest, columns[counts], three_units[counts])
    decimals = np.maximum(for_largest, np.minimum(for_smallest, MAX_DECIMALS))
    return np.fmax(decimals, 0).astype(int)[columns]


def format_means(means: ndarray, decimals: ndarray) -> list[str]:
    """Return each mean with its Monte Carlo error in parentheses, such as "0.0187 (0.0026)".

    Replicas that all agree give no error, so their 95% interval stands in its place.
    """
    step = 10.0**-decimals
    value = np.where(abs(means[0]) < step / 2, 0.0, means[0])  # never -0.00
    return list(map(_format_mean, decimals.tolist(), value.tolist(), *means[1:].tolist()))


@lru_cache(maxsize=1024)  # a proportion of a few replicas has few values
def _format_mean(places: int, value: float, mcse: float, low: float, high: float) -> str:
    """Return a mean with its error in parentheses, or else with its interval in brackets."""
    if not math.isfinite(value):
        return MISSING if math.isnan(value) else str(value)
    if ZERO_ERROR < mcse < math.inf:
        uncertainty = f"({max(mcse, 10.0**-places):.{places}f})"
    elif 0 < high - low < math.inf:
        low, high = (round(end, places) + 0.0 for end in (low, high))
        uncertainty = f"[{low:.{places}f}, {high:.{places}f}]"
    else:
        uncertainty = "(0)" if mcse <= ZERO_ERROR else f"({MISSING})"
    return f"{value:.{places}f} {uncertainty}"


def format_floats(values: ndarray, *, are_labels: bool = False) -> list[str]:
    """Return numbers that have no error with the same decimals, or else all with an exponent.

    Short numbers are printed exactly. Of others the median keeps three digits or, if they
    `are_labels` of rows, the smallest does, and no two of them read the same.
    """
    distinct, positions = np.unique(values, return_inverse=True)
    finite = distinct[np.isfinite(distinct)]
    sizes = abs(finite[finite != 0])
    typical = 1.0
    if len(sizes):
        typical = sizes.min() if are_labels else np.median(sizes)

    if typical < 1e-4 or sizes.max(initial=0) >= 1e9:
        style, places = "e", 2
    else:
        style, places = "f", _decimals_for(finite, typical)
        distinct = np.where(abs(distinct) < 10.0**-places / 2, 0.0, distinct)  # never -0.00
    while are_labels and len({f"{value:.{places}{style}}" for value in finite}) < len(finite):
        places += 1
    texts = [
        MISSING if math.isnan(value) else f"{value:.{places}{style}}" for value in distinct.tolist()
    ]
    return np.array(texts, object)[positions].tolist()


def _decimals_for(values: ndarray, typical: float) -> int:
    """Return the fewest decimals that print the values exactly, or `typical` to three digits."""
    for places in range(MAX_DIGITS):
        if (abs(values.round(places) - values) <= 1e-12 * abs(values)).all():
            return places
    return max(2 - math.floor(math.log10(typical)), 0)


def _exponent(numbers: ndarray) -> ndarray:
    """Return the power of ten of each number's first digit, or 0 if it has none."""
    has_digits = np.isfinite(numbers) & (numbers > 0)
    return np.floor(np.log10(np.where(has_digits, numbers, 1)))
