"""The convex function that `fit` minimises, for those who write or compare solvers.

Give each point a height. The *tent* is the least concave function above the heights, on the convex
hull of the points. The estimate is the exponential of the tent at the heights that minimise
`sigma`, which is convex but has kinks. `logconcave.from_heights` makes a distribution of any
heights, and ``examples/minimise_sigma.py`` finds them with an optimiser from SciPy.
"""

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._fitting.qhull import Qhull
from ._validation.arrays import Floats, convert
from ._validation.input import check_column, check_data, check_weights

__all__ = ["divided_exp", "sigma"]


def sigma(
    x: ArrayLike, heights: ArrayLike, weights: ArrayLike | None = None
) -> tuple[float, Floats]:
    """The objective ``-weights @ heights + integral of exp(tent)``, and a subgradient.

    The tent is the least concave function above `heights` on the convex hull of `x`. Sigma is
    convex in the heights. It is least at the log-density of ``fit(x, weights)``, where it is one
    less the mean log-likelihood.

    Parameters
    ----------
    x : array_like, shape (n,) or (n, d)
        The points, as for `fit`. Tied rows hold up the tent at their greatest height.
    heights : array_like, shape (n,)
        A finite height for each row. They may span up to 1e12.
    weights : array_like, shape (n,), optional
        They are scaled to sum to one, and are equal by default. A row of zero weight still holds
        up the tent.

    Returns
    -------
    value : float
        Infinite if the integral overflows.
    subgradient : ndarray, shape (n,)
        The gradient in the heights, wherever there is one, in the order of the rows of `x`.

    References
    ----------
    Cule, M. (2009). Maximum likelihood estimation of a multivariate log-concave density.
    PhD thesis, University of Cambridge, sections 3.3 and 3.4.

    Examples
    --------
    >>> import logconcave as lc
    >>> value, subgradient = lc.objective.sigma([0, 1, 2], [0, -1, 0])
    >>> round(value, 3), subgradient.round(3)
    (2.333, array([ 0.667, -0.333,  0.667]))
    """
    points = check_data(x).x
    checked = None if weights is None else check_weights(weights, len(points), x)
    return _core.sigma(points, check_column(heights, "height", len(points), x), checked, Qhull())


def divided_exp(values: ArrayLike) -> Floats | np.float64:
    """The divided difference of `exp` at `values`, along the last axis: Cule's G_d.

    For d + 1 values it is the integral, over the unit simplex in d dimensions, of the exponential
    of the affine function that takes them at the vertices.

    Parameters
    ----------
    values : array_like, shape (..., d + 1)
        Up to 171 finite values in each row, in any order. They may be tied or far apart.

    Returns
    -------
    float or ndarray, shape (...)
        Right to about twelve digits, unless it overflows to infinity or underflows to zero.

    References
    ----------
    Cule, M. (2009), section 3.2.

    Examples
    --------
    >>> import logconcave as lc
    >>> lc.objective.divided_exp([[0, 0, 0], [0, 1, 2]]).round(4)
    array([0.5   , 1.4762])
    """
    rows = convert(values, "values").values
    if rows.shape[-1:] in ((), (0,)):
        raise ValueError(f"values has shape {rows.shape}; pass at least one on its last axis.")
    return _core.checked_divided_exp(rows.reshape(-1, rows.shape[-1])).reshape(rows.shape[:-1])[()]
