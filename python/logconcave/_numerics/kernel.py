"""The Gaussian kernel that gives a smoothed tent the covariance of its sample.

A kernel is held as the lower Cholesky factor of its covariance, its root, which has twice the
range and twice the digits of the covariance itself.
"""

import numpy as np

from .. import _core
from .._validation.arrays import Floats
from .._validation.weights import least_kernel_share, sample_covariance


def matching_root(tent: _core.Tent, weights: Floats, size: float) -> Floats:
    """The root of the covariance of `size` observations with these `weights`, less the tent's."""
    from scipy.linalg import solve_triangular

    # The difference is taken in whitened coordinates, where no scale or correlation costs digits.
    dim = tent.dim
    (centre, matrix, points, heights, planes, walls), simplices = tent.parts()
    matrix = matrix.reshape(dim, dim)
    points = (points.reshape(-1, dim) - centre) @ matrix.T
    heights = heights - np.log(matrix.diagonal()).sum()
    tables = [np.zeros(dim), np.eye(dim).ravel(), points.ravel(), heights, planes, walls]
    fitted = _core.Measure(_core.Tent(tables, simplices)).moments()[1].reshape(dim, dim)
    root = excess_root(sample_covariance(points, weights, size), fitted, size)
    return np.ascontiguousarray(solve_triangular(matrix, root, lower=True))


def excess_root(sample: Floats, fitted: Floats, size: float) -> Floats:
    """The root of the covariance of a `sample` of this `size`, less the `fitted` one."""
    from scipy.linalg import eigh

    shares, directions = eigh(sample - fitted, sample)
    least = least_kernel_share(size)
    return triangular_root(sample @ directions * np.sqrt(shares.clip(min=least)))


def triangular_root(factor: Floats) -> Floats:
    """The Cholesky factor of ``factor @ factor.T``, found without forming that product."""
    lower = np.linalg.qr(factor.T)[1].T
    return np.ascontiguousarray(lower * np.sign(lower.diagonal()))
