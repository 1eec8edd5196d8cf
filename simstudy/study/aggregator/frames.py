"""Blocks of columns as one DataFrame."""

from typing import Any

import numpy as np
import pandas as pd

from simstudy.measures.means import Rows


def stack(blocks: list[Rows]) -> pd.DataFrame:
    """A single value stands for a whole column of its block."""
    sizes = [next((len(v) for v in block.values() if _is_column(v)), 1) for block in blocks]
    columns = {}
    for name in dict.fromkeys(name for block in blocks for name in block):
        values = [block.get(name) for block in blocks]
        if any(map(_is_column, values)):
            spread: list[Any] = [
                one if _is_column(one) else np.full(size, np.nan if one is None else one)
                for one, size in zip(values, sizes, strict=True)
            ]
            columns[name] = pd.Series(np.concatenate(spread))
        else:
            values = [one[()] if isinstance(one, np.ndarray) else one for one in values]
            columns[name] = pd.Series(values).repeat(sizes).reset_index(drop=True)
    return pd.DataFrame(columns)


def _is_column(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.ndim > 0
