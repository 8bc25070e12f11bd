"""G_d and its gradient against arbitrary precision."""

import mpmath
import numpy as np
import pytest

from logconcave import _core


def precise(heights):
    """The textbook sum over poles, with ties parted by far less than one rounding error."""
    with mpmath.workdps(320):
        y = [mpmath.mpf(float(v)) + i * mpmath.mpf(10) ** -22 for i, v in enumerate(heights)]
        terms = (mpmath.exp(a) / mpmath.fprod(a - b for b in y if b is not a) for a in y)
        return float(mpmath.fsum(terms))


def awkward_heights(count, rng):
    for spread in [0, 1e-12, 1e-6, 1e-3, 0.1, 1, 3, 10, 20, 40, 100, 600]:
        yield -spread * rng.random(count)
        yield -spread * rng.integers(0, 3, count) / 2
        yield -spread * rng.integers(0, 2, count) + 1e-9 * rng.random(count)
    # Even steps just wider than the series takes make the recursion cancel at every level.
    for step in [1.49, 1.51, 2]:
        yield 5 - step * np.arange(count)
        yield np.r_[np.zeros(count - 1), step * (count - 1)]
        yield np.r_[np.zeros(count - 1), -step * (count - 1)]
    yield np.r_[rng.random(count - 1), -1e9]


@pytest.mark.parametrize("order", range(12))
def test_value_and_gradient_have_twelve_digits(order):
    rng = np.random.default_rng(order)
    rows = np.array(list(awkward_heights(order + 1, rng)))
    values, gradients = _core.divided_exp(rows)
    np.testing.assert_allclose(values, [precise(row) for row in rows], rtol=1e-12)
    np.testing.assert_allclose(gradients.sum(axis=1), values, rtol=1e-12)
    for row, gradient in zip(rows, gradients, strict=True):
        i = rng.choice([row.argmin(), row.argmax(), rng.integers(order + 1)])
        np.testing.assert_allclose(gradient[i], precise([*row, row[i]]), rtol=1e-12)
