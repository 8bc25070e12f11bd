"""Bootstrap confidence bands for a density."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._distributions.base import Seed
from .._fitting.mle import fit as fit_mle
from .._validation.arrays import Floats
from .._validation.input import check_data, check_query
from .._validation.options import check_probability
from ._replicates import Replicates
from ._results import ConfidenceInterval, percentile_interval
from ._samples import Estimator, estimate, resample


def confidence_band(
    x: ArrayLike,
    at: ArrayLike,
    *,
    fit: Estimator = fit_mle,
    confidence_level: float = 0.95,
    n_resamples: int = 199,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> ConfidenceInterval:
    """Pointwise percentile intervals for the density, from resampling the rows.

    They show how much the estimate varies, and not its bias: they can miss a density of the wrong
    shape, and the unsmoothed estimate gives [0, 0] outside the hull of the data.

    Parameters
    ----------
    x : array_like, shape (n,) or (n, d)
        One observation a row.
    at : array_like
        Where to bound the density, as for `pdf`.
    fit : callable
        From data to a distribution.
    confidence_level : float
        The probability at each point, not for all together.
    n_resamples, rng, n_jobs, progress
        As in `trace_test`.

    Returns
    -------
    ConfidenceInterval
        Its `low` and `high` have the shape of ``pdf(at)``.

    Examples
    --------
    >>> import logconcave as lc, numpy as np
    >>> x = np.random.default_rng(0).normal(size=500)
    >>> low, high = lc.stats.confidence_band(x, [0, 1], rng=0)
    >>> bool(low[0] < 0.399 < high[0])
    True
    """
    replicates = Replicates(n_resamples, rng, n_jobs, progress)
    level = check_probability(confidence_level, "confidence_level")
    data = check_data(x)
    dim = data.x.shape[1]
    points, shape = check_query(at, dim, data.labels)
    # Sorted, so that the order of the rows affects no resample.
    rows = data.x[np.lexsort(data.x.T)]
    sample = rows[:, 0] if dim == 1 else rows
    # A fault of the estimator itself should not be taken for an unlucky resample.
    estimate(fit, sample)
    densities = replicates.run(partial(_replicate, fit, sample, points))
    return percentile_interval(densities.reshape(len(densities), *shape), level)


def _replicate(
    fit: Estimator, sample: Floats, points: Floats, rng: np.random.Generator
) -> ArrayLike:
    return estimate(fit, resample(sample, rng)).pdf(points)
