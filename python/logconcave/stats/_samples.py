"""Checks the samples and the estimator that a procedure is given, and resamples."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._distributions.base import Distribution
from .._distributions.line import UnivariateDistribution
from .._validation.arrays import Floats
from .._validation.input import check_data

#: Takes observations and returns their estimate, as `logconcave.fit` does.
Estimator = Callable[[Floats], Distribution]


def check_line_sample(x: ArrayLike, name: str = "x") -> Floats:
    """The observations of one variable, sorted so that their order affects no resample."""
    try:
        rows = check_data(x).x
    except ValueError as error:
        if name == "x":
            raise
        raise ValueError(f"{name} cannot be fitted: {error}") from None
    if rows.shape[1] != 1:
        raise ValueError(f"{name} has {rows.shape[1]} columns; pass one variable, of shape (n,).")
    return np.sort(rows[:, 0])


def estimate(fit: Estimator, x: Floats) -> Distribution:
    """What `fit` makes of `x`, if that is a distribution."""
    fitted = fit(x) if callable(fit) else fit
    if not (callable(fit) and isinstance(fitted, Distribution)):
        raise ValueError(
            "fit must be a function from data to a distribution, such as logconcave.fit or "
            f"lambda x: logconcave.fit(x).smoothed(), but it is or gave {fitted!r:.100}."
        )
    return fitted


def estimate_on_line(fit: Estimator, x: Floats) -> UnivariateDistribution:
    """What `fit` makes of `x`, if that is a distribution on the line."""
    fitted = estimate(fit, x)
    if not isinstance(fitted, UnivariateDistribution):
        raise ValueError(f"fit must give a distribution in one dimension, not {fitted!r}.")
    return fitted


def resample(x: Floats, rng: np.random.Generator) -> Floats:
    """As many rows as `x` has, drawn from it with replacement."""
    return x[rng.integers(len(x), size=len(x))]
