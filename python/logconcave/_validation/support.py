"""The rule for the interval to which a density on the line is confined."""

import numpy as np

from .arrays import convert
from .input import Data


def check_support(support: object, data: Data) -> tuple[float, float]:
    """The ends of `support`, which may be infinite, if `data` are one column that lies within.

    Observations may lie on an end, and rows of zero weight anywhere.
    """
    if data.x.shape[1] != 1:
        raise ValueError(
            f"x has {data.x.shape[1]} columns, but this estimator is for one variable; pass one "
            "column, or use logconcave.fit."
        )
    ends = convert(support, "support").values
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise ValueError(
            "support must be a pair (low, high) with low < high, such as (0, 1) or "
            f"(0, numpy.inf), not {support!r:.100}."
        )
    low, high = float(ends[0]), float(ends[1])
    x = data.x[:, 0]
    outside = (x < low) | (x > high)
    if data.weights is not None:
        outside &= data.weights > 0
    if outside.any():
        rows = np.flatnonzero(outside)
        remedy = "that row" if len(rows) == 1 else f"the {len(rows)} rows outside it"
        raise ValueError(
            f"x has the value {float(x[rows[0]])} in row {rows[0]} (counting from 0), outside "
            f"support=({low}, {high}); widen the support, or drop {remedy}."
        )
    return low, high
