"""Tents and their integrals from SciPy alone, for the multivariate tests to compare with."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm
from scipy.spatial import ConvexHull


def divided_exp(heights):
    """The divided difference of exp at each row, as the corner of a matrix exponential."""
    width = heights.shape[1]
    return expm(heights[:, :, None] * np.eye(width) + np.eye(width, k=1))[:, 0, -1]


def sizes(points, simplices):
    """d! times the volume of each simplex."""
    return abs(np.linalg.det(points[simplices[:, 1:]] - points[simplices[:, :1]]))


def integral(points, simplices, heights):
    """The integral of exp of the heights, interpolated on the simplices."""
    top = heights.max()
    return np.exp(top) * sizes(points, simplices) @ divided_exp(heights[simplices] - top)


def point_masses(points, simplices, heights):
    """The gradient of `integral` in the heights."""
    values, volumes = heights[simplices], sizes(points, simplices)
    masses = np.zeros(len(points))
    for vertices in simplices.T:
        np.add.at(masses, vertices, volumes * divided_exp(np.c_[values, heights[vertices]]))
    return masses


def tent_simplices(points, heights):
    """The upper facets of the lifted points. Joggling makes every facet a simplex."""
    floor = np.r_[points.mean(axis=0), heights.min() - 1]
    hull = ConvexHull(np.vstack([np.c_[points, heights], floor]), qhull_options="QJ")
    upper = (hull.equations[:, -2] > 0) & (hull.simplices < len(points)).all(axis=1)
    return hull.simplices[upper]


def assert_density(f, x, weights=None, tolerance=1e-8):
    """`f` has unit mass on the hull of `x`, and the likelihood that it reports."""
    x = np.asarray(x, dtype=float)
    weights = np.ones(len(x)) if weights is None else np.asarray(weights)
    x, weights = x[weights > 0], weights[weights > 0]
    assert np.isfinite(f.logpdf(x)).all()
    assert f.report.log_likelihood == pytest.approx(weights @ f.logpdf(x), rel=1e-12, abs=1e-10)

    assert integral(f.points, f.simplices, f.heights) == pytest.approx(1, abs=tolerance)
    unit = (f.points - f.points[0]) / np.ptp(f.points, axis=0)
    volumes = sizes(unit, f.simplices) / np.arange(1, f.dim + 1).prod()
    assert volumes.sum() == pytest.approx(ConvexHull(unit).volume, rel=1e-8)

    # The centre of a sliver on the hull may round to a point outside it.
    solid = f.simplices[volumes > 1e-5 * volumes.max()]
    centres = f.points[solid].mean(axis=1)
    rounding = np.spacing(abs(x).max(axis=0)) @ abs(f.slopes[volumes > 1e-5 * volumes.max()]).T
    errors = abs(f.logpdf(centres) - f.heights[solid].mean(axis=1))
    assert_allclose(np.maximum(errors - 4 * rounding, 0), 0, atol=tolerance)


def assert_identical(f, g):
    assert f.report == g.report
    for name in ("points", "heights", "simplices", "slopes", "intercepts"):
        assert getattr(f, name).tobytes() == getattr(g, name).tobytes()
