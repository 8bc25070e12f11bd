"""A unimodal estimate on the line whose tails may be heavier than log-concave ones."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Floats, is_vector, read_only
from ._cache import cached_property
from ._input import Data, check_data
from ._line import UnivariateDistribution
from ._report import ConvergenceWarning, Report
from ._scatter import sample_size
from ._support import check_support

#: Distances of breakpoints from the mode, in widths of the peak. A far outlier makes some pieces so
#: wide that one panel would miss the mass at their inner end.
_LADDER = 4.0 ** np.arange(120)

#: The ladder ends where the density has fallen by more than the range of float64.
_DEPTH = 1500

#: A point mass of this share moves tail quantiles by up to a tenth, and a larger one by more.
_ATOM = 0.1

#: Values closer than this, in widths of the peak, count as tied. So do those that differ by
#: mere rounding error, as a share of the range: the peak may consist of them.
_TIED = 1e-6
_NOISE = 1e-13


@dataclass(frozen=True, eq=False, repr=False)
class HeavyTailed(UnivariateDistribution):
    """A smooth unimodal density: log-concave in the centre, and log-convex in up to two tails.

    Its logarithm is quadratic between `knots`. Beyond the outer ones each tail is exponential or
    normal, so every moment exists. `logconcave.fit_heavy_tailed` makes it; it cannot be changed.

    Attributes
    ----------
    report : Report
        The log-likelihood, and whether the solver converged.
    """

    _support: tuple[float, float]
    #: The knots, and one more place on each side that fixes the outer piece.
    _places: Floats
    #: The derivative of the log-density at each place.
    _slopes: Floats
    report: Report

    def __post_init__(self) -> None:
        if not (
            isinstance(self._support, tuple)
            and [type(end) for end in self._support] == [float, float]
            and is_vector(self._places)
            and is_vector(self._slopes)
            and isinstance(self.report, Report)
        ):
            raise ValueError("the fields do not describe a heavy-tailed fit.")
        # The core checks the numbers.
        _ = self._spline

    @property
    def knots(self) -> Floats:
        """The places at which the second derivative of the log-density changes."""
        return read_only(self._places[1:-1])

    @property
    def inflection_points(self) -> tuple[float | None, float | None]:
        """Where the lower and the upper log-convex tail begin. A log-concave side gives None."""
        before, after = self._slopes[:-1], self._slopes[1:]
        lower = self._places[1:][(after > before) & (after > 0)]
        upper = self._places[:-1][(after > before) & (before < 0)]
        return float(lower[-1]) if len(lower) else None, float(upper[0]) if len(upper) else None

    def mode(self) -> np.float64:
        """A place at which the density is greatest."""
        return np.float64(self._spline.mode())

    def __repr__(self) -> str:
        lower, upper = (point is not None for point in self.inflection_points)
        tails = ("no heavy tail", "heavy lower tail", "heavy upper tail", "two heavy tails")
        count = len(self.knots)
        status = "" if self.report.converged else ", not converged"
        return (
            f"<LCCC fit: {tails[lower + 2 * upper]}, {count} knot{'s' * (count != 1)}, "
            f"log-likelihood {self.report.log_likelihood:.6g}{status}>"
        )

    def _log_density(self, points: Floats) -> Floats:
        return self._spline.log_densities(points.ravel())

    def _breakpoints(self) -> Floats:
        mode = self.mode()
        top = self.logpdf(mode)
        places = [self.knots, np.array([*self._support, mode])]
        with np.errstate(over="ignore"):
            for sign in -1, 1:
                ladder = np.clip(mode + sign * np.exp(-top) * _LADDER, *self._support)
                places.append(ladder[: np.count_nonzero(self._heights(ladder) > top - _DEPTH) + 1])
        return np.unique(np.concatenate(places))

    @cached_property
    def _tail_indices(self) -> tuple[float, float]:
        return math.inf, math.inf

    @cached_property
    def _spline(self) -> _core.TailedSpline:
        return _core.TailedSpline(self._support, self._places, self._slopes)


def fit_heavy_tailed(
    x: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    support: tuple[float, float] = (-math.inf, math.inf),
) -> HeavyTailed:
    """Estimate a unimodal density on the line that may have heavy tails.

    This is Liu's LCCC estimate. The log-density is a quadratic spline, concave in the centre and
    convex in two, one or no tails. The likelihood chooses which, and where the tails begin.

    Parameters
    ----------
    x : array_like, shape (n,) or (n, 1)
        The observations.
    weights : array_like, shape (n,), optional
        How many observations each counts for. Zero leaves one out.
    support : (float, float)
        The interval outside which the density is known to be zero. Either end may be infinite.

    Returns
    -------
    HeavyTailed
        The density. Its ``report`` has the log-likelihood.

    Raises
    ------
    ValueError
        If the data have no estimate, or lie outside `support`. The message says what to do.

    Warns
    -----
    ConvergenceWarning
        If the solver stopped early. The result is still a density of this shape.
    UserWarning
        If over a tenth of the data are tied on one value, beyond what rounding explains. No
        density describes that, and the tails are distorted. Fit the other values alone.

    Notes
    -----
    A spike on any one observation would make the likelihood as large as one likes. So the most
    concave stretch of the centre must hold a share ``1.5 / n**0.25`` of the data, and more if
    many values are tied. The result is a local maximum under that rule.

    References
    ----------
    Liu's PhD thesis, chapter 6.

    Examples
    --------
    >>> import logconcave as lc
    >>> import numpy as np
    >>> from scipy import stats
    >>> returns = stats.t(3, scale=0.01).ppf(np.arange(0.5, 1000) / 1000)
    >>> f = lc.fit_heavy_tailed(returns)
    >>> [round(point, 2) for point in f.inflection_points]
    [-0.02, 0.02]
    >>> round(float(f.ppf(0.01)), 3)
    -0.045
    """
    data = check_data(x, weights)
    ends = check_support(support, data)
    # Rounding hides the last digits of an effective size, which depend on the order of the rows.
    size = len(data.x) if data.weights is None else round(sample_size(data.weights))
    (places, slopes), (converged, log_likelihood, iterations) = _core.fit_tailed(
        data.x.ravel(), data.weights, size, ends
    )
    if not converged:
        warnings.warn(
            "the fit stopped before it had reached a maximum of the likelihood. Accept it, or drop "
            "the farthest outliers.",
            ConvergenceWarning,
            stacklevel=2,
        )
    report = Report("heavy-tailed", converged, log_likelihood, None, iterations)
    fitted = HeavyTailed(ends, places, slopes, report, _labels=data.labels)
    if atom := _find_atom(data, size, math.exp(-fitted.logpdf(fitted.mode()))):
        value, share = atom
        warnings.warn(
            f"{share:.1%} of the data are tied at {value:.6g}. A density cannot hold such a point "
            "mass, so the quantiles of this fit, in the tails too, may be far off. Fit the other "
            "values alone, and divide tail probabilities by their share: with that fit g, use "
            f"g.ppf(p / {1 - share:.4g}) below the tie and g.isf(p / {1 - share:.4g}) above it.",
            UserWarning,
            stacklevel=2,
        )
    return fitted


def _find_atom(data: Data, size: float, peak_width: float) -> tuple[float, float] | None:
    """The value and the share of a large tie that rounding does not explain."""
    x, weights = data.x.ravel(), data.weights
    if weights is not None:
        x, weights = x[weights > 0], weights[weights > 0] / weights.sum()
    bins = np.rint(x / max(_TIED * peak_width, _NOISE * np.ptp(x)))
    if weights is None:
        values, counts = np.unique(bins, return_counts=True)
        shares = counts / len(x)
    else:
        values, inverse = np.unique(bins, return_inverse=True)
        shares = np.bincount(inverse, weights).astype(np.float64)
    top = int(shares.argmax())
    around = np.pad(shares, 2)[top : top + 5]
    share, near, far = around[2], max(around[1], around[3]), max(around[0], around[4])
    if not far:
        return None
    # Rounding ties the neighbours too, and their shares rise towards the peak at about one rate.
    expected = near * max(1, near / far)
    # Three standard errors, lest chance make a point mass in a small sample.
    chance = 3 * math.sqrt((share + expected) / size)
    if share - expected <= max(_ATOM, expected, chance):
        return None
    return float(np.median(x[bins == values[top]])), float(share)
