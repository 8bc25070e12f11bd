"""`fit_binned`: the estimate from a histogram."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._distributions.any_dimension import AnyBinnedMLE
from .._distributions.binned_mle import BinnedMLE
from .._distributions.censored_mle import CensoredMLE
from .._numerics.kernel import excess_root
from .._runtime.progress import progress_callback
from .._runtime.report import Report
from .._validation import options
from .._validation.arrays import Floats
from .._validation.intervals import Histogram, Intervals, check_histogram, check_spread
from .._validation.weights import sample_covariance
from . import planar_bins
from .censored import fit_intervals, warn_if_unfinished
from .qhull import Qhull

#: Corners that agree to this many decimals of a standard deviation are one.
_DECIMALS = 9

#: The start needs only rough margins, and a correlation that is no closer to 1 than this.
_MARGIN_ITERATIONS, _TIGHTEST = 30, 0.99


def fit_binned(
    counts: ArrayLike,
    edges: ArrayLike | Sequence[ArrayLike],
    y_edges: ArrayLike | None = None,
    *,
    max_iter: int | None = None,
    progress: bool | None = None,
) -> AnyBinnedMLE:
    """Estimate a log-concave density from a histogram, in one dimension or two.

    It maximises the sum of each count times the logarithm of its bin's probability, so wide bins do
    not bias it as they bias a fit to their centres. That likelihood can have local maxima, and
    ``report.gap`` is None. Where the counts leave the shape within the bins open, the estimate is
    close to a normal density.

    Parameters
    ----------
    counts : array_like, shape (m,) or (m, k)
        How many observations are in each bin. They need not be whole, but must not be densities.
    edges : array_like, shape (m + 1,), or one such for each axis
        The increasing edges of the bins, which may be uneven. On the line the first may be ``-inf``
        and the last ``inf``. No observation is taken to lie beyond them.
    y_edges : array_like, shape (k + 1,), optional
        The edges of the second axis, if `edges` has only the first. So the result of
        `numpy.histogram`, `histogram2d` or `histogramdd` can be unpacked into the arguments.
    max_iter : int, optional
        The most iterations of all stages together.
    progress : bool, optional
        Whether to show a progress bar, as in `fit`.

    Returns
    -------
    CensoredMLE or BinnedMLE
        The density, on the line or in the plane. Its ``report`` has the log-likelihood.

    Raises
    ------
    ValueError
        If the counts and edges do not match, or determine no estimate, as when all the counts are
        in one bin of an axis.

    Warns
    -----
    ConvergenceWarning
        If the solver stopped early. The result is still a log-concave density.

    Examples
    --------
    >>> import logconcave as lc, numpy as np
    >>> x = np.random.default_rng(0).normal(size=50_000)
    >>> f = lc.fit_binned(*np.histogram(x, np.arange(-6, 7, 1.5)))
    >>> round(float(f.var()), 1)
    1.0
    """
    max_iter, progress = options.check_max_iter(max_iter), options.check_progress(progress)
    histogram = check_histogram(counts, edges if y_edges is None else [edges, y_edges])
    solve = _fit_line if len(histogram.edges) == 1 else _fit_plane
    fitted = solve(histogram, max_iter, progress)
    warn_if_unfinished(fitted.report, max_iter)
    return cast(AnyBinnedMLE, fitted)


def _fit_line(histogram: Histogram, max_iter: int | None, progress: bool | None) -> CensoredMLE:
    (edges,), bins = histogram.edges, np.flatnonzero(histogram.counts)
    counts = histogram.counts[bins]
    intervals = Intervals(edges[bins], edges[bins + 1], counts, histogram.labels, histogram.size)
    check_spread(intervals, "bin", bins)
    return fit_intervals(intervals, False, max_iter, progress)


def _fit_plane(histogram: Histogram, max_iter: int | None, progress: bool | None) -> BinnedMLE:
    total = float(histogram.counts.sum())
    shares = histogram.counts / total
    axes = list(enumerate(histogram.edges))
    centre, scale, correlation = _moments(shares, histogram.edges)
    size = histogram.size
    bins = planar_bins.Bins.of([(e - centre[k]) / scale[k] for k, e in axes], shares)
    with progress_callback(progress) as callback:
        planes, converged, iterations = planar_bins.maximise(
            bins, correlation, size, max_iter, callback
        )

    # Over a single bin, the nodes are just the corners of the planes' cells.
    whole = planar_bins.Bins([e[[0, -1]] for e in bins.edges], np.ones((1, 1)), bins.support)
    corners = whole.integrate(planes).points
    corners = corners[:, np.unique(corners.round(_DECIMALS), axis=1, return_index=True)[1]]
    # Interpolation gives back the edges themselves, without rounding.
    points = np.column_stack([np.interp(corners[k], bins.edges[k], e) for k, e in axes])
    tent = _core.tent_from_heights(points, (planes @ corners).min(axis=0), Qhull())

    nodes = bins.integrate(planes)
    sample = sample_covariance(nodes.points[:2].T, nodes.spread, size)
    fitted = sample_covariance(nodes.points[:2].T, nodes.fitted, 1.0)
    root = scale[:, None] * excess_root(sample, fitted, size)
    report = Report("binned", converged, total * nodes.log_likelihood, None, iterations)
    return BinnedMLE(tent, report, root, _labels=histogram.labels)


def _moments(shares: Floats, edges: list[Floats]) -> tuple[Floats, Floats, float]:
    """The means and standard deviations of the margins' estimates, and a rough correlation."""
    summaries, middles = [], []
    for k, axis in enumerate(edges):
        margin = shares.sum(axis=1 - k)
        fitted = _fit_line(Histogram(margin, [axis], None), _MARGIN_ITERATIONS, False)
        summaries.append((fitted.mean(), fitted.std()))
        medians = fitted.ppf((margin.cumsum() - margin / 2).clip(0, 1))
        middles.append((medians - fitted.mean()) / fitted.std())
    centre, scale = np.transpose(summaries)
    return centre, scale, float(np.clip(middles[0] @ shares @ middles[1], -_TIGHTEST, _TIGHTEST))
