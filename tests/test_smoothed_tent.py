"""The smoothed MLE in two or more dimensions."""

import numpy as np
import pytest
from scipy import stats

import logconcave as lc


@pytest.mark.parametrize("dim", [2, 3, 4])
def test_the_density_is_the_mean_kernel_over_draws_from_the_fit(dim):
    x = np.random.default_rng(dim).normal(size=(20, dim))
    f = lc.fit(x, threads=1)
    g, draws = f.smoothed(), f.rvs(200_000, random_state=0)
    np.testing.assert_allclose(g.cov(), np.cov(x.T), atol=1e-12)
    for point in x[:3]:
        kernels = stats.multivariate_normal(point, g.kernel_cov).pdf(draws)
        assert g.pdf(point) == pytest.approx(kernels.mean(), rel=0.03)
