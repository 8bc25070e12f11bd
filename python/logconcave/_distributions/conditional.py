"""A tent with some variables fixed, which is again a tent, or piecewise linear if one is left."""

from collections.abc import Sequence

from .. import _core
from .._runtime import memory
from .base import Distribution
from .piecewise import PiecewiseLinear
from .tent import TentDistribution


def conditional(
    parent: TentDistribution, fixed: Sequence[int], values: Sequence[float], free: Sequence[int]
) -> Distribution:
    """The distribution of the `free` axes, in that order, given `values` of the `fixed` ones."""
    labels = parent._labels_of(free)
    if len(free) == 1:
        knots, heights = _core.conditional_line(parent._tent, fixed, values, free[0])
        return PiecewiseLinear(knots, heights, _labels=labels)
    tent = _core.conditional_tent(parent._tent, fixed, values, free, memory.limit())
    return TentDistribution(tent, _labels=labels)
