"""Checks that a fit is a valid density, by NumPy and SciPy on its public members alone."""

from fractions import Fraction
from typing import Any

import numpy as np
from hard_data import Array
from scipy.linalg import expm

#: The error allowed in a total mass, beside what rounding the data's own coordinates can cause.
MASS_ERROR = 1e-5
#: The same for a log-density.
HEIGHT_ERROR = 1e-6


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
    sizes = abs(np.linalg.det((corners[:, 1:] - corners[:, :1]) / scale))
    top, width = heights.max(), f.dim + 1
    bidiagonal = (heights - top)[:, :, None] * np.eye(width) + np.eye(width, k=1)
    mass = sizes @ expm(bidiagonal)[:, 0, -1] * np.exp(top + np.log(scale).sum())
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
    exact = np.vectorize(Fraction, otypes=[object])
    points, masses = exact(x), exact(shares)
    masses /= masses.sum()
    centred = points - masses @ points
    matrix, log_determinant = (centred.T * masses) @ centred, 0.0
    while len(matrix):
        log_determinant += np.log(float(matrix[0, 0]))
        matrix = matrix[1:, 1:] - np.outer(matrix[1:, 0], matrix[0, 1:]) / matrix[0, 0]
    return -0.5 * (log_determinant + x.shape[1] * np.log(2 * np.pi * np.e))
