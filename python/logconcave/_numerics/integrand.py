"""Calls a user's function on many points, whether it takes them all at once or one at a time."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._validation.arrays import Floats, Values

Integrand = Callable[[Floats], ArrayLike]

#: The sizes of two trial batches. Neither can be mistaken for a number of coordinates, and the
#: larger is likely to meet every branch of `g`.
_SMALL_TRIAL, _LARGE_TRIAL = 11, 256

#: Results that differ by less, relative to the largest, differ by rounding, even in float32.
_SAME = 1e-5

#: Points in one call, which bounds the memory that `g` needs.
_BATCH = 2**16


def given_function(g: Integrand | None, func: Integrand | None) -> Integrand | None:
    """The function passed to `expect`, under its name here or in SciPy."""
    if g is not None and func is not None:
        raise TypeError("g and func are two names for one argument; pass only one.")
    return func if g is None else g


def weighted_sum(g: Integrand, points: Floats, weights: Floats) -> Values:
    """The sum of `g` times `weights` over the first axis of `points`."""
    evaluate = evaluator(g, points)
    total: Any = 0.0
    for start in range(0, len(points), _BATCH):
        batch = slice(start, start + _BATCH)
        total = total + np.tensordot(weights[batch], evaluate(points[batch]), axes=1)
    result: Floats = np.asarray(total)
    return result[()]


def evaluator(g: Integrand, points: Floats) -> Callable[[Floats], NDArray[Any]]:
    """`g` as a function of a batch, found by trying it on some of `points`."""
    if not callable(g):
        raise ValueError(f"g must be a function of the points, not {g!r}.")
    return partial(_at_once if _takes_batches(g, points) else _one_by_one, g)


def _takes_batches(g: Integrand, points: Floats) -> bool:
    """Whether `g` gives one result for each point of a batch, whatever the other points are.

    A function meant for one point, such as ``x[0] * x[1]`` or ``x / norm(x)``, often accepts a
    batch without complaint.
    """
    spread = np.linspace(0, len(points) - 1, _LARGE_TRIAL).astype(np.intp)
    # The extremes show up a function that is zero but in a tail, such as ``x * (x[0] > 3)``.
    trial = points[np.r_[spread, points.argmin(axis=0), points.argmax(axis=0)]]
    with np.errstate(all="ignore"):
        try:
            whole = _at_once(g, trial)
            part = _at_once(g, trial[-_SMALL_TRIAL:])
        except Exception:  # If it is a real fault, it recurs on the first single point.
            return False
        size = abs(whole[np.isfinite(whole)]).max(initial=0)
        shared = whole[-_SMALL_TRIAL:]
        if shared.shape != part.shape or not _agree(shared, part, size):
            return False
        # Two batches can agree by chance, as when both have the same maximum.
        try:
            singles = _one_by_one(g, trial)
        except Exception:
            return True
        return singles.shape != whole.shape or _agree(singles, whole, size)


def _agree(first: NDArray[Any], second: NDArray[Any], size: float) -> bool:
    return bool(np.allclose(first, second, rtol=0, atol=_SAME * size, equal_nan=True))


def _at_once(g: Integrand, points: Floats) -> NDArray[Any]:
    # Here and below, `g` gets a copy, which it may change.
    values = _numbers(g(points.copy()))
    if values.shape[:1] != (len(points),):
        raise ValueError(
            f"g returned shape {values.shape} for {len(points)} points; return one result for "
            "each point, along the first axis."
        )
    return values


def _one_by_one(g: Integrand, points: Floats) -> NDArray[Any]:
    try:
        return _numbers([g(point) for point in points.copy()])
    except IndexError as error:
        raise ValueError(
            "g neither gives one result for each point of a batch, along the first axis and "
            f"whatever the other points are, nor takes a single point ({error}); make it do either."
        ) from error


def _numbers(results: object) -> NDArray[Any]:
    try:
        values = np.asarray(results)
    except ValueError as error:
        raise ValueError("g must return the same shape for every point.") from error
    if values.dtype.kind not in "biufc":
        raise ValueError(f"g must return numbers, not values of type {values.dtype}.")
    return values.astype(np.result_type(values, np.float64), copy=False)
