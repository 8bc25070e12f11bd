"""`from_heights`: the density of a tent that the caller gives."""

from numpy.typing import ArrayLike

from .. import _core
from .._distributions.piecewise import PiecewiseLinear
from .._distributions.tent import TentDistribution
from .._validation.input import check_column, check_data
from .qhull import Qhull


def from_heights(x: ArrayLike, heights: ArrayLike) -> PiecewiseLinear | TentDistribution:
    """The density whose logarithm is the tent of `heights`, shifted to unit mass.

    The tent is the least concave function that is at least `heights` at the rows of `x`. It covers
    their convex hull, outside which the density is zero.

    Parameters
    ----------
    x : array_like, shape (n,) or (n, d)
        The points, as for `fit`. Tied rows hold up the tent at their greatest height.
    heights : array_like, shape (n,)
        A finite height for each row. They may span up to 1e12.

    Returns
    -------
    UnivariateDistribution or MultivariateDistribution
        It can be evaluated, sampled, sliced, plotted and saved like a fit.

    See Also
    --------
    logconcave.objective.sigma : The objective at these heights.

    Examples
    --------
    >>> import logconcave as lc
    >>> f = lc.from_heights([[0, 0], [2, 0], [0, 2], [2, 2]], [5, 5, 5, 5])
    >>> f.pdf([[1, 1], [3, 1]]).round(2)
    array([0.25, 0.  ])
    """
    data = check_data(x)
    checked = check_column(heights, "height", len(data.x), x)
    if data.x.shape[1] == 1:
        line = _core.line_from_heights(data.x.ravel(), checked)
        return PiecewiseLinear(*line, _labels=data.labels)
    return TentDistribution(_core.tent_from_heights(data.x, checked, Qhull()), _labels=data.labels)
