"""Sigma, its subgradient and the triangulations under them, against SciPy's hulls."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import integral, point_masses, sizes, tent_simplices
from scipy.spatial import ConvexHull

from logconcave import _core
from logconcave._fitting.qhull import Qhull


def grid(dim):
    return np.array(list(itertools.product(range(8 - dim - dim // 3), repeat=dim))) - 1.5


def on_sphere(x):
    return x / np.linalg.norm(x, axis=1, keepdims=True)


LAYOUTS = {
    "random": lambda x: x,
    "grid": lambda x: grid(x.shape[1]),
    "turned grid": lambda x: grid(x.shape[1]) @ np.linalg.qr(x[: x.shape[1]])[0],
    "collinear": lambda x: np.c_[x[:, 0], np.sign(x[:, 1:])],
    "cocircular": on_sphere,
    "two circles": lambda x: on_sphere(x) * (1 + np.arange(len(x)) % 2)[:, None],
}
HEIGHTS = {
    "noise": lambda rng, x: rng.normal(size=len(x)),
    "dome": lambda rng, x: -(x * x).sum(axis=1) / 2,
    "rough dome": lambda rng, x: 0.1 * rng.normal(size=len(x)) - (x * x).sum(axis=1) / 2,
    "bowl": lambda rng, x: (x * x).sum(axis=1) / 8,
    "level": lambda rng, x: np.zeros(len(x)),
    "tilted": lambda rng, x: x @ rng.normal(size=x.shape[1]) / 2,
    "flat cells": lambda rng, x: -abs(x).sum(axis=1),
}


def sigma(points, *heights):
    value, subgradient, simplices = _core.sigma(points, np.array(heights), Qhull())
    return value, subgradient, simplices.reshape(-1, points.shape[1] + 1)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_sigma_matches_scipy_whatever_heights_came_before(layout, dim):
    rng = np.random.default_rng(0)
    x = LAYOUTS[layout](rng.normal(size=(40, dim)))
    tents = [heights(rng, x) for heights in HEIGHTS.values()]
    for y in tents:
        value, subgradient, simplices = sigma(x, *rng.permutation(tents)[:3], y)
        assert value + y.mean() == pytest.approx(integral(x, tent_simplices(x, y), y), rel=1e-8)
        volume = sizes(x, simplices).sum() / np.arange(1, dim + 1).prod()
        assert volume == pytest.approx(ConvexHull(x).volume, rel=1e-12)
        assert_allclose(subgradient + 1 / len(x), point_masses(x, simplices, y), atol=1e-11)


def test_flips_find_the_same_triangles_as_qhull():
    rng = np.random.default_rng(1)
    x = rng.normal(size=(500, 2))
    path = [HEIGHTS[name](rng, x) for name in ("dome", "noise", "rough dome", "bowl", "dome")]
    for steps in range(1, len(path) + 1):
        found = sigma(x, *path[:steps])[2], tent_simplices(x, path[steps - 1])
        ours, theirs = (set(map(frozenset, simplices.tolist())) for simplices in found)
        assert ours == theirs


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_subgradient_inequality_holds(layout, dim):
    rng = np.random.default_rng(2)
    x = LAYOUTS[layout](rng.normal(size=(25, dim)))
    for heights in HEIGHTS.values():
        y = heights(rng, x)
        value, subgradient, _ = sigma(x, y)
        for length in (1e-6, 1e-3, 1):
            step = length * rng.normal(size=len(x))
            assert sigma(x, y + step)[0] >= value + subgradient @ step - 1e-12 * abs(value)


def test_a_hull_that_does_not_fill_the_volume_is_taken_again():
    x = np.random.default_rng(3).normal(size=(30, 3))
    # Heights with ties leave the triangulation to Qhull.
    y, qhull, asked = np.minimum(-(x * x).sum(axis=1), -2), Qhull(), []

    def careless(points, attempt):
        asked.append((points.shape[1], attempt))
        vertices, equations = qhull(points, attempt)
        lost = len(vertices) // 2 if asked[-1] == (4, 0) else 0
        return vertices[lost:], equations[lost:]

    assert _core.sigma(x, y[None], careless)[0] == pytest.approx(sigma(x, y)[0], rel=1e-12)
    assert asked == [(3, 0), (4, 0), (4, 1)]
