"""Cule's multiscale test of log-concavity.

At each scale, the deviations of the data and the replicates are standardised together. Cule uses
the replicates' mean and spread alone, which makes the data seem more extreme than they are.
"""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._distributions.base import Seed
from .._fitting.qhull import Qhull
from .._runtime.report import ConvergenceWarning
from .._runtime.warn import warn
from .._validation.arrays import Floats, convert, read_only
from ._null import Null, estimate_null, flat_or_fitted, warn_if_unconfirmed
from ._replicates import Replicates
from ._results import ResamplingResult
from ._samples import check_counted

#: Cule's grid: 11 equal steps up to 3.
_SCALES = np.linspace(0, 3, 12)

#: Below these scales the deviation nears rounding error; above them the estimate is one narrow
#: bump at each observation, whatever the density.
_LEAST_SCALE, _MOST_SCALE = 1e-3, 100.0

#: Deviations that differ by less than this share of their size are equal but for rounding.
_NO_SPREAD = 1e-6


@dataclass(frozen=True, eq=False)
class MultiscaleResult(ResamplingResult):
    """The outcome of `multiscale_test`. Its `statistic` is the maximum of `curve`.

    Attributes
    ----------
    scales : ndarray, shape (m,)
        The positive values of c, in ascending order.
    curve : ndarray, shape (m,)
        The data's standardised deviation from log-concavity at each scale.
    null_curves : ndarray, shape (n_resamples, m)
        The same for each replicate. Their maxima are `null_distribution`.
    """

    scales: Floats = field(repr=False)
    curve: Floats = field(repr=False)
    null_curves: Floats = field(repr=False)

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the curves over c on `ax`, by default the current axes, and return them.

        It needs the extra `plot`. `style` goes to matplotlib, for the data's curve.
        """
        from .._plots.multiscale import draw_curves

        return draw_curves(self.scales, self.curve, self.null_curves, self.pvalue, ax, style)


def multiscale_test(
    x: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    scales: ArrayLike | None = None,
    n_resamples: int = 99,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> MultiscaleResult:
    """Test whether the data come from a log-concave density, in one to four dimensions.

    For each scale c, the likelihood is maximised over densities ``exp(concave + c |x|^2)``, which
    include mixtures and heavy tails. The deviation is how far that estimate's logarithm lies
    below its least concave majorant, on average. It is standardised against replicates drawn
    from the log-concave estimate and rounded as the data were. The statistic is its maximum over c.

    It rejects log-concave densities with exponential tails too often; `log_concavity_test` does
    not.

    Parameters
    ----------
    x : array_like, shape (n,) or (n, d)
        One observation a row. Each column is rescaled to unit variance, as in every replicate.
    weights : array_like, shape (n,), optional
        Whole numbers: how many times each row was observed.
    scales : array_like, optional
        The values of c, from 0.001 to 100. By default 11 equal steps up to 3. Zero is allowed
        and left out, as its deviation is always zero. In four dimensions, scales far above 3 are
        slow.
    n_resamples : int
        The number of replicates. The least possible p-value is ``1 / (n_resamples + 1)``.
    rng : int or numpy.random.Generator, optional
        The same seed gives the same result, for any number of workers.
    n_jobs : int, optional
        The number of joblib workers, or -1 for one on each core.
    progress : bool, optional
        Whether to show a progress bar, as in `logconcave.fit`.

    Returns
    -------
    MultiscaleResult
        With ``statistic``, ``pvalue``, the curves over c, and ``plot()``.

    Warns
    -----
    UserWarning
        If the p-value is at most 0.05 and that of `log_concavity_test` is not.

    References
    ----------
    Cule, M. (2009). Maximum likelihood estimation of a multivariate log-concave density.
    PhD thesis, University of Cambridge, section 4.2.1.

    Examples
    --------
    >>> import logconcave as lc, numpy as np
    >>> x = np.random.default_rng(0).normal([0, 5] * 100)
    >>> lc.stats.multiscale_test(x, rng=0).pvalue
    0.01
    """
    replicates = Replicates(n_resamples, rng, n_jobs, progress)
    grid = _check_scales(_SCALES if scales is None else scales)
    rows = _rescale(check_counted(x, weights).x)
    observed = _deviations(rows, grid)
    null = estimate_null(rows, flat_or_fitted)
    task = partial(_replicate, null, len(rows), grid)
    deviations, converged = np.vstack([[observed], replicates.run(task)]).swapaxes(0, 1)
    if not converged.all():
        warn(
            f"{np.count_nonzero(converged == 0)} of the {converged.size} estimates stopped short "
            "of the maximum likelihood, so the p-value is less sure. Try smaller scales, or "
            "remove far outliers.",
            ConvergenceWarning,
        )
    curves = read_only(_standardise(deviations))
    peaks = read_only(curves.max(axis=1))
    result = MultiscaleResult(float(peaks[0]), peaks[1:], grid, curves[0], curves[1:])
    warn_if_unconfirmed("multiscale_test", result.pvalue, rows, rng)
    return result


def _check_scales(scales: ArrayLike) -> Floats:
    values = convert(scales, "scales").values
    grid = np.unique(values[values != 0])
    if values.ndim > 1 or not grid.size or not _LEAST_SCALE <= grid[0] <= grid[-1] <= _MOST_SCALE:
        raise ValueError(
            f"scales must be a list of one or more numbers from {_LEAST_SCALE:g} to "
            f"{_MOST_SCALE:g}, such as [1, 2, 3], not {scales!r:.100}."
        )
    return read_only(grid)


def _rescale(rows: Floats) -> Floats:
    """Columns of zero mean and unit variance, whose squares stay in range on the way."""
    unit = (rows - rows.min(axis=0)) / np.ptp(rows, axis=0)
    rescaled: Floats = (unit - unit.mean(axis=0)) / unit.std(axis=0, ddof=1)
    return rescaled


def _replicate(null: Null, size: int, scales: Floats, rng: np.random.Generator) -> Floats:
    return _deviations(_rescale(null.draw(size, rng)), scales)


def _deviations(rows: Floats, scales: Floats) -> Floats:
    """Two rows: the deviation at each scale, and whether its estimate converged."""
    _, (_, *fits) = _core.fit_tilted(np.ascontiguousarray(rows), scales.tolist(), Qhull())
    return np.array([(deviation, converged) for _, deviation, converged in fits]).T


def _standardise(deviations: Floats) -> Floats:
    """Each column less its mean, over its spread.

    The data's row counts towards both like any other. Left out, it alone would be measured
    against samples that it is not among, and would seem more extreme than they do.
    """
    mean, spread = deviations.mean(axis=0), deviations.std(axis=0, ddof=1)
    standardised: Floats = (deviations - mean) / np.where(
        spread > _NO_SPREAD * np.abs(mean), spread, np.inf
    )
    return standardised
