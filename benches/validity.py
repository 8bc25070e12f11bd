"""Checks that a fit is a valid density, or a refusal true, by NumPy, SciPy and mpmath."""

import math
import re
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np
from hard_data import Array
from scipy.linalg import expm

#: The error allowed in a total mass, beside what rounding the data's own coordinates can cause.
MASS_ERROR = 1e-5
#: The same for a log-density.
HEIGHT_ERROR = 1e-6

#: Points may be called dependent if they are within this many roundings of a hyperplane. A rounding
#: includes `DEBRIS` times the column's spread, which earlier arithmetic can leave.
ROUNDINGS = 8
DEBRIS = 1e-12

#: A density whose mean deviation spans fewer floating-point values may be too fine to integrate.
FEW_VALUES = 1e4

#: Slices may be refused if the least spread of the points is under this share of the greatest.
THINNEST_SLICE = 1e-9


class FaultError(Exception):
    """The fit is not a valid density."""


def require(holds: Any, fault: str) -> None:
    if not np.all(holds):
        raise FaultError(fault)


def check_members(f: Any, x: Array) -> None:
    """It is finite at the data, and its draws and summaries are numbers."""
    require(np.isfinite(f.logpdf(x)), "the log-density is not finite at the data")
    require(np.isfinite(f.rvs(20, random_state=0)), "a draw is not finite")
    require(np.isfinite(f.mean()), "the mean is not finite")
    require(np.isfinite(f.cov()), "the covariance is not finite")
    require(np.diag(f.cov()) > 0, "a variance is not positive")


def check_line_mass(f: Any, places: Array) -> None:
    """Its density integrates to 1, and to its distribution function, by Gauss's rule."""
    tails = np.concatenate([2.0 ** -np.arange(50, 5, -1), np.arange(1, 33) / 64])
    edges = np.concatenate([places.ravel(), f.ppf(tails), f.isf(tails), f.support()])
    edges = np.unique(np.concatenate([edges, getattr(f, "knots", [])]))
    edges = edges[np.isfinite(edges)]
    nodes, weights = np.polynomial.legendre.leggauss(16)
    halves = np.diff(edges)[:, None] / 2
    density = f.pdf(edges[:-1, None] + halves * (1 + nodes))
    masses = np.cumsum(halves * density @ weights)
    # A node moves by a rounding, which matters where the density changes within a few of them.
    rounding = np.spacing(np.maximum(abs(edges[:-1]), abs(edges[1:])))
    allowed = MASS_ERROR + 4 * rounding @ np.maximum(f.pdf(edges[:-1]), f.pdf(edges[1:]))
    require(abs(masses[-1] - 1) <= allowed, f"the mass is {masses[-1]:.9g}")
    require(abs(masses - f.cdf(edges[1:])) <= allowed, "cdf is not the integral of pdf")


def check_line_shape(f: Any, places: Array, *, concave: bool) -> None:
    """Its log-density rises and then falls, and is concave if it should be."""
    grid = np.unique(np.concatenate([places.ravel(), f.ppf(np.linspace(0.001, 0.999, 200))]))
    heights = f.logpdf(grid)
    slack = HEIGHT_ERROR * (1 + abs(heights))
    lower = np.minimum(np.maximum.accumulate(heights), np.maximum.accumulate(heights[::-1])[::-1])
    require(heights >= lower - slack, "the density has two modes")
    if concave and len(grid) > 2:
        share = (grid[1:-1] - grid[:-2]) / (grid[2:] - grid[:-2])
        chords = (1 - share) * heights[:-2] + share * heights[2:]
        require(heights[1:-1] >= chords - slack[1:-1], "the log-density is not concave")


def check_tent(f: Any) -> None:
    """Its simplices hold unit mass, and no chord between observations rises above it."""
    corners, heights = f.points[f.simplices], f.heights[f.simplices]
    scale = np.ptp(f.points, axis=0)
    edges = (corners[:, 1:] - corners[:, :1]) / scale
    top, width = heights.max(), f.dim + 1
    # SciPy divides by differences along the diagonal, so near ties are made exact.
    bidiagonal = (heights - top).round(7)[:, :, None] * np.eye(width) + np.eye(width, k=1)
    densities = expm(bidiagonal)[:, 0, -1] * np.exp(top + np.log(scale).sum())
    sizes = abs(np.linalg.det(edges))
    # A long, thin simplex can hold much mass, and its determinant cancels in float64.
    for s in np.flatnonzero(densities * np.linalg.norm(edges, axis=2).prod(axis=1) > 1e7):
        with mpmath.workdps(60):
            rows = np.frompyfunc(mpmath.mpf, 1, 1)(corners[s])
            sizes[s] = abs(mpmath.det(((rows[1:] - rows[0]) / scale).tolist()))
    mass = sizes @ densities
    conditioning = np.linalg.cond((f.points - f.points.mean(axis=0)) / scale)
    require(abs(mass - 1) <= MASS_ERROR + 1e-14 * conditioning, f"the mass is {mass:.9g}")

    i, j = np.random.default_rng(0).integers(len(f.points), size=(2, 200))
    middles = f.logpdf(f.points[i] + (f.points[j] - f.points[i]) / 2)
    chords = (f.heights[i] + f.heights[j]) / 2
    rounding = 4 * (abs(f.slopes) @ np.spacing(abs(f.points).max(axis=0))).max()
    # The middle of a chord along the hull may round to a point outside.
    below = np.where(np.isfinite(middles), chords - middles, 0) - rounding
    require(below <= HEIGHT_ERROR * (1 + abs(chords)), f"a chord is {below.max():.3g} above it")


def check_likelihood(f: Any, x: Array, weights: Array, *, beats_gaussian: bool) -> None:
    """It reports its own likelihood, which for a maximum is at least the Gaussian fit's."""
    shares, heights = weights / weights.sum(), f.logpdf(x)
    attained, reported = shares @ heights, f.report.log_likelihood / weights.sum()
    allowed = HEIGHT_ERROR * (1 + shares @ abs(heights))
    require(abs(attained - reported) <= allowed, f"it reports {reported}, not {attained}")
    if beats_gaussian:
        gaussian = _gaussian_likelihood(x, shares)
        require(attained >= gaussian - allowed, f"{attained} is below the Gaussian's {gaussian}")


def _gaussian_likelihood(x: Array, shares: Array) -> float:
    """In rational arithmetic, since the covariance may be singular to within rounding."""
    masses, _ = _integers(shares)
    columns, exponents = zip(*map(_integers, x.T), strict=True)
    rows = np.array([np.ones(len(x), dtype=object), *columns])
    matrix = (rows * masses) @ rows.T * Fraction(1, masses.sum())
    # The first pivot is 1, and eliminating it leaves the covariance.
    log_determinant = 2 * sum(exponents) * math.log(2)
    while len(matrix):
        log_determinant += math.log(matrix[0, 0].numerator) - math.log(matrix[0, 0].denominator)
        matrix = matrix[1:, 1:] - np.outer(matrix[1:, 0], matrix[0, 1:]) / matrix[0, 0]
    return float(-0.5 * (log_determinant + x.shape[1] * np.log(2 * np.pi * np.e)))


def _integers(values: Array) -> tuple[Any, int]:
    """Python integers, and the power of two that turns them into `values` exactly."""
    mantissas, exponents = np.frexp(values)
    whole = np.ldexp(mantissas, 53).astype(np.int64).astype(object)
    return whole << (exponents - exponents.min()).astype(object), int(exponents.min()) - 53


def is_true_cause(message: str, x: Array, weights: Array, *, concave: bool = True) -> bool:
    """Whether the data have the flaw for which `message` refuses them.

    An outlier widens a `concave` fit, but any other can be as narrow as the bulk of the data.
    """
    if not weights.any():
        return "all zero" in message
    x, weights = x[weights > 0], weights[weights > 0]
    points, inverse = np.unique(x, axis=0, return_inverse=True)
    dim = x.shape[1]
    if "too few distinct points" in message:
        return len(points) <= dim
    if match := re.search(r"each of (\d+) components needs", message):
        return len(points) < int(match[1]) * (dim + 1)
    if re.search("(is|are) constant, ", message):
        return not np.ptp(x, axis=0).all()
    if "constant up to rounding" in message:
        return any(_thickness(column[:, None]) <= ROUNDINGS for column in x.T)
    if "leaves the smoothed density too few digits" in message:
        # The kernel's covariance holds the squares of the spreads.
        return _aspect(x) ** 2 < np.finfo(float).eps
    if "leaves a slice too few digits" in message:
        return _aspect(x) < THINNEST_SLICE
    if "outliers that stretch that range" in message:
        return _aspect(x) < DEBRIS
    if "are linearly dependent" in message:
        return _thickness(x) <= ROUNDINGS
    if "spread of the data is too small" in message:
        return _least_deviation(x, weights) < ROUNDINGS
    if "varies too finely" in message:
        measures = [_least_deviation] if concave else [_least_deviation, _median_deviation]
        return any(measure(x, weights) < FEW_VALUES for measure in measures)
    if "nearly all the weight is on one value" in message:
        return bool(np.bincount(inverse.ravel(), weights).max() > (1 - 1e-6) * weights.sum())
    return False


def _aspect(x: Array) -> float:
    """The least spread of the points over the greatest, with each column in units of its range."""
    unit = (x - x[0]) / np.ptp(x, axis=0)
    spreads = np.linalg.svd(unit - unit.mean(axis=0), compute_uv=False)
    return float(spreads[-1] / spreads[0])


def _least_deviation(x: Array, weights: Array) -> float:
    """The mean deviation of the points along their thinnest direction, in floating-point steps."""
    shares = weights / weights.sum()
    offsets = x - x[shares.argmax()]
    offsets = (offsets - shares @ offsets) / np.spacing(shares @ abs(x))
    axes = np.linalg.svd(offsets * np.sqrt(shares)[:, None], full_matrices=False)[2]
    return float((shares @ abs(offsets @ axes.T)).min())


def _median_deviation(x: Array, weights: Array) -> float:
    """The median distance of the other values from the median, in floating-point steps."""

    def median(values: Array, masses: Array) -> float:
        order = values.argsort()
        return float(values[order][np.searchsorted(masses[order].cumsum(), masses.sum() / 2)])

    centre = median(x[:, 0], weights)
    distances = abs(x[:, 0] - centre)
    return median(distances, weights * (distances > 0)) / math.ulp(centre)


def _thickness(x: Array) -> float:
    """The root mean square distance of the points from the nearest hyperplane, in roundings."""
    if not np.ptp(x, axis=0).all():
        return 0.0
    centre = np.quantile(x, 0.5, axis=0, method="lower")
    offsets = x - centre
    spreads = np.array([np.quantile(abs(c[c != 0]), 0.5, method="lower") for c in offsets.T])
    sizes = np.maximum(abs(centre), spreads)
    # A far point is rounded more coarsely, in proportion.
    coarseness = np.maximum(1, (abs(offsets) / sizes).max(axis=1, keepdims=True))
    scaled = offsets / (np.finfo(float).eps * sizes + DEBRIS * spreads)
    factor = np.linalg.qr(np.c_[np.ones(len(x)), scaled] / coarseness, mode="r")
    # That excuses all its columns, and none is rounded more coarsely than its greatest value.
    plain = offsets / (np.finfo(float).eps * abs(x).max(axis=0) + DEBRIS * np.ptp(x, axis=0))
    views = factor[1:, 1:], plain - plain.mean(axis=0)
    return float(max(np.linalg.svd(v, compute_uv=False)[-1] for v in views) / np.sqrt(len(x)))
