"""How coarsely the values of a column were recorded."""

import numpy as np

from .arrays import Floats

#: A value this many roundings of its own type from a decimal is that decimal.
_SLACK = 4.0

#: A digit counts only if it is this many times the slack, so that values cannot fit it by chance.
_CLEARLY = 30.0


def decimal_steps(column: Floats, epsilon: float) -> Floats:
    """The last recorded digit of each value, with a fixed number of decimals or of figures.

    It is zero if the values use all the digits of their type, whose rounding is `epsilon`.
    """
    sizes = np.abs(column)
    with np.errstate(divide="ignore"):
        leads = np.floor(np.log10(sizes))
    steps = np.zeros(len(column))
    for exponents in np.full(len(column), leads.max()), leads:
        for digits in range(int(-np.log10(_CLEARLY * _SLACK * epsilon))):
            with np.errstate(all="ignore"):
                step = 10 ** (exponents - digits)
                off = np.abs(sizes - np.rint(sizes / step) * step) > _SLACK * epsilon * sizes
            if not off.any():
                steps = np.maximum(steps, step)
                break
    return steps
