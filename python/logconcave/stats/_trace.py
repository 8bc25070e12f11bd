"""Chen and Samworth's test of log-concavity."""

from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._distributions.base import Distribution, Seed
from .._fitting.mle import fit
from .._validation.arrays import Floats
from .._validation.input import check_data
from .._validation.options import check_method
from .._validation.weights import sample_covariance
from ._replicates import Replicates
from ._results import ResamplingResult

Method = Literal["fast", "exact"]

#: The square of a range beyond this, or below its inverse, is near the limits of float64.
_WIDEST = 1e140


def trace_test(
    x: ArrayLike,
    *,
    n_resamples: int = 99,
    rng: Seed = None,
    n_jobs: int | None = None,
    method: Method = "fast",
    progress: bool | None = None,
) -> ResamplingResult:
    """Test whether the data come from a log-concave density, in any dimension.

    The statistic is the trace of the sample covariance less the covariance of the log-concave
    estimate. It tends to zero only under log-concavity. Replicates are drawn from the estimate.
    The trace adds up the columns' variances, so give the columns comparable scales.

    Parameters
    ----------
    x : array_like, shape (n,) or (n, d)
        One observation a row.
    n_resamples : int
        The number of replicates. The least possible p-value is ``1 / (n_resamples + 1)``.
    rng : int or numpy.random.Generator, optional
        The same seed gives the same result, for any number of workers.
    n_jobs : int, optional
        The number of joblib workers, or -1 for one on each core.
    method : {"fast", "exact"}
        How the data and every replicate are fitted.
    progress : bool, optional
        Whether to show a progress bar, as in `logconcave.fit`.

    References
    ----------
    Chen, Y. and Samworth, R. J. (2013). Smoothed log-concave maximum likelihood estimation with
    applications, section 3.

    Examples
    --------
    >>> import logconcave as lc, numpy as np
    >>> x = np.random.default_rng(0).standard_t(2, size=300)
    >>> lc.stats.trace_test(x, rng=0).pvalue
    0.01
    """
    replicates = Replicates(n_resamples, rng, n_jobs, progress)
    check_method(method, ("fast", "exact"))
    rows = check_data(x).x
    span = np.ptp(rows, axis=0).max()
    if not 1 / _WIDEST < span < _WIDEST:
        raise ValueError(f"x spans {span:.3g}, so float64 cannot hold its variance; rescale it.")
    null, statistic = _fit_and_trace(rows, method)
    task = partial(_replicate, null, len(rows), method)
    return ResamplingResult(statistic, replicates.run(task))


def _replicate(null: Distribution, size: int, method: Method, rng: np.random.Generator) -> float:
    return _fit_and_trace(null._draw(size, rng), method)[1]


def _fit_and_trace(rows: Floats, method: Method) -> tuple[Distribution, float]:
    fitted = fit(rows, method=method, progress=False)
    excess = sample_covariance(rows, np.ones(len(rows))) - fitted.cov()
    return fitted, float(np.trace(excess))
