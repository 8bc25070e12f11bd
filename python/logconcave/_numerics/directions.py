"""Unit vectors that cover a sphere evenly."""

from functools import cache

import numpy as np

from .._validation.arrays import Floats, read_only

#: Repulsion divides the error of a small set by two to four, and is too slow for a larger one.
_MOST_REPELLED = 1024
_REPULSION_STEPS = 60


@cache
def directions(dim: int, count: int) -> Floats:
    """An even `count` of unit vectors in opposite pairs, of shape (count, dim)."""
    half = _hemisphere(dim, count // 2)
    if dim > 2 and count <= _MOST_REPELLED:
        for _ in range(_REPULSION_STEPS):
            half = _repelled(half)
    return read_only(np.ascontiguousarray(np.vstack([half, -half])))


def _hemisphere(dim: int, count: int) -> Floats:
    """Sobol's sequence, under a map from the cube that preserves area."""
    from scipy.stats.qmc import Sobol

    cells = Sobol(dim - 1, scramble=False).random_base2((count - 1).bit_length())
    cube = iter((cells[:count] + 0.5 / len(cells)).T)
    # Half a circle, or one of the two ends of a line, grows by two dimensions at a time.
    half = np.ones((1, count)) if dim % 2 else _circle(next(cube) / 2)
    while len(half) < dim:
        radius = next(cube) ** (1 / len(half))
        half = np.vstack([radius * half, np.sqrt(1 - radius**2) * _circle(next(cube))])
    return half.T


def _circle(turns: Floats) -> Floats:
    return np.array([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])


def _repelled(units: Floats) -> Floats:
    """A step down the sum of the cosines' twelfth powers, which an exact cubature minimises."""
    cosines = units @ units.T
    fifth = np.square(np.square(cosines)) * cosines
    gradient = (fifth * fifth * cosines) @ units
    # Each vector's own term keeps the radial part at 1 or more. The step is just stable.
    radial = (gradient * units).sum(axis=1, keepdims=True)
    moved = units - (gradient / radial - units) / 6
    return np.asarray(moved / np.linalg.norm(moved, axis=1, keepdims=True))
