"""Infinite tails on the line, further out than a table reaches."""

from collections.abc import Callable

import numpy as np

from .._validation.arrays import Floats

Heights = Callable[[Floats], Floats]

#: Below this log-probability, the mass that a table leaves out begins to show.
TABLE_DEPTH = -740.0

#: Below this log-probability, the slope is closer to the hazard than a difference of logarithms.
SLOPE_DEPTH = -1e8

#: The step of a central difference, relative to the distance from the centre.
_STEP = 1e-5

#: A measured tail index is lowered by this much, so that rounding cannot lift it over an order.
_INDEX_MARGIN = 1e-6

#: The trapezoid rule in `t`, with distances `exp(t - exp(-t))`, suits light and heavy tails alike.
_SPACING = 0.2
_GRID = np.arange(-3.6, 30, _SPACING)
_LOG_DISTANCES = _GRID - np.exp(-_GRID)
_LOG_WEIGHTS = _LOG_DISTANCES + np.log(_SPACING * (1 + np.exp(-_GRID)))


def decay(heights: Heights, x: Floats, centre: float) -> Floats:
    """How fast the log-density falls at `x`, away from `centre`. NaN where it is not finite."""
    step = np.copysign(np.maximum(_STEP * abs(x - centre), np.spacing(abs(x))), x - centre)
    inner, outer = x - step, x + step
    with np.errstate(invalid="ignore"):
        return (heights(inner) - heights(outer)) / np.abs(outer - inner)


def log_tails(heights: Heights, x: Floats, centre: float) -> Floats:
    """The logarithm of the mass beyond each of `x`, away from `centre`."""
    rates = decay(heights, x, centre)
    falling = (rates > 0) & (rates < np.inf)
    lengths = np.copysign(1 / rates[falling], x[falling] - centre)
    sums = np.full(len(lengths), -np.inf)
    for distance, log_weight in zip(np.exp(_LOG_DISTANCES), _LOG_WEIGHTS, strict=True):
        sums = np.logaddexp(sums, log_weight + heights(x[falling] + distance * lengths))
    values = heights(x)
    values[falling] = sums + np.log(np.abs(lengths))
    return values


def index(heights: Heights, end: float, centre: float) -> float:
    """The power at which the probability falls on the way from `centre` to a distant `end`."""
    near, far = heights(centre + (end - centre) * np.array([0.25, 0.5]))
    return float((near - far) / np.log(2) - 1 - _INDEX_MARGIN) if far > -np.inf else np.inf
