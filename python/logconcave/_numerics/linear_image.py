"""A tent in new variables, so that a marginal along any direction is one along an axis."""

import numpy as np

from .. import _core
from .._validation.arrays import Floats


def linear_image(tent: _core.Tent, rows: Floats) -> _core.Tent:
    """The tent whose first variables are ``rows @ x``, for linearly independent `rows`.

    Its other variables are whitened and uncorrelated with those, so no direction makes it thin.
    """
    from scipy.linalg import solve_triangular

    dim, count = tent.dim, len(rows)
    (centre, matrix, points, heights, planes, walls), simplices = tent.parts()
    matrix, points = matrix.reshape(dim, dim), points.reshape(-1, dim)
    # The new whitened coordinates are the old ones rotated, so planes and walls only turn.
    rotation, upper = np.linalg.qr(solve_triangular(matrix.T, rows.T), mode="complete")
    rotation[:, :count] *= np.sign(upper.diagonal())
    root = upper[:count].T * np.sign(upper.diagonal())
    whitener = np.eye(dim)
    whitener[:count, :count] = solve_triangular(root, np.eye(count), lower=True)
    images = np.hstack([points @ rows.T, (points - centre) @ matrix.T @ rotation[:, count:]])
    heights = heights + (np.log(whitener.diagonal()) - np.log(matrix.diagonal())).sum()
    for table in planes, walls:
        slopes = table.reshape(-1, dim + 1)[:, :dim]
        slopes[:] = slopes @ rotation
    order = np.lexsort(images.T[::-1])
    centre = np.r_[rows @ centre, np.zeros(dim - count)]
    tables = [centre, whitener.ravel(), images[order].ravel(), heights[order], planes, walls]
    return _core.Tent(tables, np.argsort(order).astype(np.uint32)[simplices])
