"""The log-concave maximum likelihood estimate on the line."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arrays import Floats, read_only
from ._input import Data
from ._line import UnivariateDistribution
from ._progress import progress_callback
from ._report import Report


@dataclass(frozen=True, eq=False, repr=False)
class UnivariateMLE(UnivariateDistribution):
    """A density on the line whose logarithm is concave, and linear between `knots`.

    It is zero outside the range of the data. `logconcave.fit` makes it; it cannot be changed.

    Attributes
    ----------
    report : Report
        The log-likelihood, its certified gap, and whether the solver converged.
    """

    _points: Floats
    #: The total weight at each point.
    _weights: Floats
    _knots: Floats
    _knot_heights: Floats
    report: Report

    @property
    def knots(self) -> Floats:
        """Both ends of the data, and the observations between at which the slope changes."""
        return read_only(self._knots)

    @property
    def points(self) -> Floats:
        """The distinct observations of positive weight, in increasing order, shape (n, 1)."""
        return read_only(self._points[:, None])

    @cached_property
    def heights(self) -> Floats:
        """The log-density at `points`, shape (n,)."""
        return read_only(self._polyline.evaluate(self._points, log=True))

    @cached_property
    def simplices(self) -> NDArray[np.intp]:
        """The two ends of each linear piece, as indices into `points`, shape (m, 2)."""
        indices = np.searchsorted(self._points, self._knots)
        return read_only(np.column_stack([indices[:-1], indices[1:]]))

    @cached_property
    def slopes(self) -> Floats:
        """The slope of the log-density on each piece, shape (m, 1)."""
        return read_only((np.diff(self._knot_heights) / np.diff(self._knots))[:, None])

    @cached_property
    def intercepts(self) -> Floats:
        """The height of each piece's line at 0, shape (m,).

        Between the outer knots, the log-density is the least of ``x @ slopes.T + intercepts``.
        Far from 0 that sum loses digits, which `logpdf` does not.
        """
        slopes = self.slopes[:, 0]
        # The lower end of a piece can be too deep to leave any digits.
        higher = np.arange(len(slopes)) + (slopes > 0)
        return read_only(self._knot_heights[higher] - slopes * self._knots[higher])

    def __repr__(self) -> str:
        status = "" if self.report.converged else ", not converged"
        return (
            f"<log-concave MLE: 1 dimension, {len(self._points)} points, {len(self._knots)} knots, "
            f"log-likelihood {self.report.log_likelihood:.6g}{status}>"
        )

    @cached_property
    def _polyline(self) -> _core.Polyline:
        return _core.Polyline(self._knots, self._knot_heights)

    def _log_density(self, points: Floats) -> Floats:
        return self._polyline.evaluate(points.ravel(), log=True)


def fit_univariate(
    data: Data,
    *,
    max_iter: int | None = None,
    init: UnivariateMLE | None = None,
    progress: bool | None = None,
) -> UnivariateMLE:
    """Fit validated data of one column. The caller warns if it did not converge."""
    with progress_callback(progress) as callback:
        (points, weights, knots, heights), summary = _core.fit_linear(
            data.x.ravel(),
            data.weights,
            max_iter,
            None if init is None else init._polyline,
            callback,
        )
    report = Report("exact", *summary)
    return UnivariateMLE(points, weights, knots, heights, report, _labels=data.labels)
