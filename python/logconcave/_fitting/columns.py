"""What `fit_auto` does to single columns: it spreads ties, and finds increasing maps."""

import math

import numpy as np

from .._distributions.maps import Arcsinh, SupportMap
from .._validation.arrays import Floats

#: Values within this share of their column's spread differ by arithmetic, and count as tied.
_NOISE = 1e-9

#: The quantiles of a column from which its map is chosen.
_QUANTILES = 400

#: The maps that are tried: centres at these quantiles and this far beyond the data, with each of
#: these widths. Distances are in interquartile ranges.
_INNER_CENTRES = np.array([0, 0.1, 0.25, 0.5, 0.75, 0.9, 1])
_OUTER_CENTRES = np.array([0.1, 0.3, 1, 3])
_WIDTHS = np.array([0.05, 0.12, 0.3, 0.7, 1.5, 4])

#: The share of a column next to each bound on which its map is a power.
_EDGE = 0.02

#: The interquartile range of a standard normal distribution.
_NORMAL_RANGE = 1.349


def spread_ties(
    column: Floats, support: tuple[float, float], rng: np.random.Generator
) -> tuple[Floats, float]:
    """The column with its tied values spread evenly over cells, and the width of the widest.

    A density fitted to ties would be a row of spikes. The cell of a rounded value is the rounding
    step. That of a commoner value holds as many other rows, up to the bin of a histogram (Freedman
    and Diaconis, 1981).
    """
    order = np.argsort(column, kind="stable")
    x, count = column[order], len(column)
    distinct = np.unique(x)
    quartiles = np.quantile(distinct, [0.25, 0.75])
    starts = np.flatnonzero(np.r_[True, np.diff(x) > _NOISE * np.ptp(quartiles)])
    if len(starts) in (1, count):
        return column, 0.0
    sizes = np.diff(np.r_[starts, count])
    step = float(np.quantile(np.diff(x[starts]), 0.25, method="lower"))
    reach = (sizes + 1) // 2
    below, above = starts - reach, starts + sizes - 1 + reach
    sides = np.maximum((below >= 0).astype(int) + (above < count), 1)
    spans = (x[above.clip(max=count - 1)] - x[below.clip(min=0)]) / sides
    bin_width = 2 * np.ptp(np.quantile(x[starts], [0.25, 0.75])) / count ** (1 / 3)
    widths = np.where(sizes > 1, spans.clip(step, max(step, bin_width)), step)
    # The rows of a tie take one stratum each, in random order.
    tie = np.repeat(np.arange(len(starts)), sizes)
    ranks = np.empty(count)
    ranks[np.lexsort((rng.random(count), tie))] = np.arange(count) - starts[tie]
    low = np.maximum(x - widths[tie] / 2, support[0])
    high = np.minimum(x + widths[tie] / 2, support[1])
    spread = np.empty(count)
    spread[order] = low + (high - low) * (ranks + 0.5) / sizes[tie]
    return spread, float(widths.max())


def support_map(column: Floats, support: tuple[float, float]) -> SupportMap:
    """The map that standardises `column`, which lies strictly within `support`."""
    levels = [_EDGE, 0.25, 0.5, 0.75, 1 - _EDGE]
    low, first, median, third, high = np.quantile(column, levels).tolist()
    scale = (third - first) / _NORMAL_RANGE or float(np.ptp(column))
    return SupportMap(median, scale, support, (low, high), (low, high))


def normalising_map(column: Floats, size: float) -> Arcsinh | None:
    """The map under which `column` is likeliest to be normal, if it beats the identity by BIC."""
    # Without the extremes, one stray value cannot choose the map.
    count = min(len(column), _QUANTILES)
    x = np.quantile(column, np.linspace(0, 1, count)[1:-1]) if count > 4 else column
    inner = np.quantile(x, _INNER_CENTRES)
    unit = inner[4] - inner[2]
    if unit <= 0:
        return None
    centres = np.r_[inner, inner[0] - unit * _OUTER_CENTRES, inner[-1] + unit * _OUTER_CENTRES]
    centres, widths = (grid.ravel() for grid in np.meshgrid(centres, unit * _WIDTHS))
    u = (x - centres[:, None]) / widths[:, None]
    y = np.arcsinh(u)
    gains = np.log(x.std() / y.std(axis=1) / widths) - np.log1p(u * u).mean(axis=1) / 2
    best = int(gains.argmax())
    if gains[best] * size <= math.log(size):
        return None
    shape = centres[best], widths[best], y[best].mean(), 1 / y[best].std()
    return Arcsinh(*map(float, (*shape, column.min(), column.max())))


#: The map that changes nothing.
IDENTITY = Arcsinh(0.0, 1.0, 0.0, 1.0, 0.0, 0.0)
