"""Smooth log-concave estimates on the line, whose logarithm is a quadratic spline."""

import math
import warnings
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Floats, is_vector, read_only
from ._cache import cached_property
from ._input import check_data
from ._line import UnivariateDistribution
from ._report import ConvergenceWarning, Report
from ._support import check_support

_CURVATURES = ("decreasing", "increasing", "peak", "valley")

#: Distances from the mode in the fit's unit. Very unequal weights can make a density this narrow.
_RUNGS = 16.0 ** np.arange(-40, 5)

#: Such places are breakpoints from where the log-density starts to fall until no mass is left.
_DROPS = (0.01, 2000.0)


@dataclass(frozen=True, eq=False, repr=False)
class PiecewiseQuadratic(UnivariateDistribution):
    """A density on the line whose logarithm is concave, smooth, and quadratic between `knots`.

    `logconcave.fit_piecewise_quadratic` makes it; it cannot be changed.

    Attributes
    ----------
    curvature : {"decreasing", "increasing", "peak", "valley"}
        What the second derivative of the log-density does: the shape asked for, or after
        ``"auto"`` the first of these that describes the fit.
    report : Report
        The log-likelihood, and whether the solver converged.
    """

    _support: tuple[float, float]
    #: Slope and bends are derivatives with respect to ``(x - _origin) / _unit``.
    _origin: float
    _unit: float
    #: The derivative of the log-density at `_origin`.
    _slope: float
    _knots: Floats
    #: Minus its second derivative on each piece.
    _bends: Floats
    curvature: str
    report: Report

    def __post_init__(self) -> None:
        ends = self._support
        if not (
            isinstance(ends, tuple)
            and len(ends) == 2
            and all(isinstance(v, float) for v in (*ends, self._origin, self._unit, self._slope))
            and is_vector(self._knots)
            and is_vector(self._bends)
            and isinstance(self.curvature, str)
            and self.curvature in _CURVATURES
            and isinstance(self.report, Report)
        ):
            raise ValueError("the fields do not describe a piecewise quadratic fit.")
        # The core checks the numbers.
        _ = self._spline

    @property
    def knots(self) -> Floats:
        """The places at which the second derivative changes. A (truncated) normal has none."""
        return read_only(self._knots)

    def mode(self) -> np.float64:
        """A place at which the density is greatest."""
        return np.float64(self._spline.mode())

    def __repr__(self) -> str:
        count = len(self._knots)
        status = "" if self.report.converged else ", not converged"
        return (
            f"<piecewise quadratic fit: curvature {self.curvature!r}, {count} "
            f"knot{'s' * (count != 1)}, log-likelihood {self.report.log_likelihood:.6g}{status}>"
        )

    def _log_density(self, points: Floats) -> Floats:
        return self._spline.log_densities(points.ravel())

    def _breakpoints(self) -> Floats:
        # Neither the knots nor the ends of the support need be on the scale of the density.
        mode = self.mode()
        with np.errstate(over="ignore", under="ignore"):
            ladders = np.clip(mode + np.outer([-self._unit, self._unit], _RUNGS), *self._support)
        drops = self.logpdf(mode) - self._heights(ladders.ravel()).reshape(ladders.shape)
        kept = (drops[:, 1:] > _DROPS[0]) & (drops[:, :-1] < _DROPS[1])
        return np.union1d(self._knots, [*self._support, mode, *ladders[:, 1:][kept]])

    @cached_property
    def _tail_indices(self) -> tuple[float, float]:
        return math.inf, math.inf

    @cached_property
    def _spline(self) -> _core.QuadraticSpline:
        return _core.QuadraticSpline(
            self._support, self._origin, self._unit, self._slope, self._knots, self._bends
        )


def fit_piecewise_quadratic(
    x: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    curvature: Literal["auto", "decreasing", "increasing", "peak", "valley"] = "auto",
    support: tuple[float, float] = (-math.inf, math.inf),
) -> PiecewiseQuadratic:
    """Estimate a smooth log-concave density on the line by maximum likelihood.

    The log-density is a quadratic spline whose second derivative changes direction at most once.
    Unlike that of `fit`, the estimate has no corners, and is positive throughout `support`.

    Parameters
    ----------
    x : array_like, shape (n,) or (n, 1)
        The observations.
    weights : array_like, shape (n,), optional
        How many observations each counts for. Zero leaves one out.
    curvature : {"auto", "decreasing", "increasing", "peak", "valley"}
        What the second derivative of the log-density may do from left to right: only fall (Liu's
        PQ1), only rise (PQ2, as for a gamma density), rise and then fall (PQ3, beta), or fall and
        then rise (PQ4, logistic). ``"auto"`` takes the likeliest (PQC).
    support : (float, float)
        The interval outside which the density is known to be zero. Either end may be infinite.

    Returns
    -------
    PiecewiseQuadratic
        The density. Its ``report`` has the log-likelihood.

    Raises
    ------
    ValueError
        If the data have no estimate, or lie outside `support`. The message says what to do.

    Warns
    -----
    ConvergenceWarning
        If the solver stopped early. The result is still a density of the shape asked for.

    Notes
    -----
    Two safeguards keep the estimate smooth. Knots stay two standard errors of the mean inside the
    range of the data, and the depth of a valley is bounded by a multiple of the root of n.

    References
    ----------
    Liu's PhD thesis, chapter 4.

    Examples
    --------
    Three points allow no knot, so their fit is the normal one.

    >>> import logconcave as lc
    >>> f = lc.fit_piecewise_quadratic([1, 2, 6])
    >>> round(float(f.mode()), 6), round(float(f.var()), 6)
    (3.0, 4.666667)
    """
    choices = ("auto", *_CURVATURES)
    if not (isinstance(curvature, str) and curvature in choices):
        raise ValueError(f"curvature must be {' or '.join(map(repr, choices))}, not {curvature!r}.")
    data = check_data(x, weights)
    ends = check_support(support, data)
    (knots, bends), (origin, unit, slope), (converged, log_likelihood, iterations) = (
        _core.fit_quadratic(data.x.ravel(), data.weights, round(data.size), curvature, ends)
    )
    if not converged:
        warnings.warn(
            f"the fit stopped making progress after {iterations} iterations. Accept it, or drop "
            "far outliers and rows of negligible weight.",
            ConvergenceWarning,
            stacklevel=2,
        )
    report = Report("quadratic", converged, log_likelihood, None, iterations)
    shape = _simplest_curvature(bends) if curvature == "auto" else curvature
    return PiecewiseQuadratic(
        ends, origin, unit, slope, knots, bends, shape, report, _labels=data.labels
    )


def _simplest_curvature(bends: Floats) -> str:
    """The first shape that describes a second derivative of minus `bends`."""
    rises = (bends[1:] < bends[:-1]).tolist()
    if not any(rises):
        return "decreasing"
    if all(rises):
        return "increasing"
    return "peak" if rises[0] else "valley"
