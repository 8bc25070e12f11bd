"""`fit_mixture`: checks its arguments, runs EM, and says how it ended."""

import warnings
from numbers import Integral
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from .._distributions.any_dimension import AnyFittedMixture
from .._distributions.base import Seed, generator
from .._distributions.mixture import MultivariateFittedMixture, UnivariateFittedMixture
from .._runtime.progress import progress_callback
from .._runtime.report import ConvergenceWarning, Report
from .._validation import options
from .._validation.arrays import Floats
from .._validation.input import Data, check_data
from .elliptical import gaussian_starts
from .em import Problem

#: Several times what overlapping clusters usually take.
MAX_ITERATIONS = 200


def fit_mixture(
    x: ArrayLike,
    n_components: int,
    weights: ArrayLike | None = None,
    *,
    rng: Seed = None,
    tol: float = 1e-4,
    max_iter: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> AnyFittedMixture:
    """Estimate a mixture of log-concave densities by the EM algorithm.

    It climbs from the best of several Gaussian mixtures to a local maximum of the likelihood. The
    same data and seed give the same fit, whatever the order of the rows or the number of threads.

    Parameters
    ----------
    x : array_like, shape (n,) or (n, d)
        One observation a row, in at most 8 dimensions.
    n_components : int
        The number of components.
    weights : array_like, shape (n,), optional
        How many observations each row counts for. Zero leaves a row out.
    rng : int or numpy.random.Generator, optional
        Seeds the Gaussian mixtures.
    tol : float
        EM stops when an iteration raises the mean log-likelihood of an observation by less.
    max_iter : int, optional
        The most EM iterations, by default 200.
    threads : int, optional
        By default, one for each core.
    progress : bool, optional
        Whether to show a progress bar, as in `fit`.

    Returns
    -------
    FittedMixture
        A distribution, with its components in the order of their means along the first axis.

    Raises
    ------
    ValueError
        If the data have no estimate, or too few distinct points for so many components.

    Warns
    -----
    ConvergenceWarning
        If EM reached `max_iter`, or a component began to collapse onto a point or a hyperplane.
        Such a component keeps the shape that it had then, and the others carry on.

    References
    ----------
    Cule, M. (2009). Maximum likelihood estimation of a multivariate log-concave density.
    PhD thesis, University of Cambridge, section 4.4.

    Examples
    --------
    >>> import logconcave as lc
    >>> f = lc.fit_mixture([0, 1, 2, 3, 4, 5, 20, 21, 22, 23], 2, rng=0)
    >>> f.proportions
    array([0.6, 0.4])
    >>> f.predict([2.5, 21]).tolist()
    [0, 1]
    """
    tol, max_iter = options.check_tol(tol), options.check_max_iter(max_iter) or MAX_ITERATIONS
    threads, progress = options.check_threads(threads), options.check_progress(progress)
    data = check_data(x, weights)
    points, totals = _merge_ties(data)
    count = _check_count(n_components, *points.shape)

    starts = gaussian_starts(points, totals, data.size, count, generator(rng))
    with progress_callback(progress) as callback, np.errstate(under="ignore"):
        problem = Problem(points, totals, data.labels, threads)
        state, iterations, settled, collapsed = problem.solve(starts, tol, max_iter, callback)

    order = np.argsort([np.ravel(f.mean())[0] for f in state.components], kind="stable")
    if collapsed:
        places = np.flatnonzero(np.isin(order, list(collapsed))).tolist()
        warnings.warn(_collapse_advice(places, points.shape[1]), ConvergenceWarning, stacklevel=2)
    if not settled:
        advice = (
            f"EM stopped at max_iter={max_iter}, before the likelihood settled. Raise max_iter."
        )
        warnings.warn(advice, ConvergenceWarning, stacklevel=2)
    log_likelihood = state.likelihood * float(totals.sum())
    kind = UnivariateFittedMixture if points.shape[1] == 1 else MultivariateFittedMixture
    fitted = kind(
        state.proportions[order],
        tuple(state.components[k] for k in order),
        data.size,
        Report("em", settled and not collapsed, log_likelihood, None, iterations),
        _labels=data.labels,
    )
    return cast(AnyFittedMixture, fitted)


def _merge_ties(data: Data) -> tuple[Floats, Floats]:
    """The distinct rows of positive weight, in lexicographic order, and their total weights."""
    weights = np.ones(len(data.x)) if data.weights is None else data.weights
    # Ties are sorted by weight too, so that their sum rounds the same way in any row order.
    order = np.lexsort((weights, *data.x.T[::-1]))
    order = order[weights[order] > 0]
    rows = data.x[order]
    firsts = np.flatnonzero(np.r_[True, (rows[1:] != rows[:-1]).any(axis=1)])
    return rows[firsts], np.add.reduceat(weights[order], firsts)


def _check_count(n_components: object, distinct: int, dim: int) -> int:
    if isinstance(n_components, bool) or not isinstance(n_components, Integral) or n_components < 1:
        raise ValueError(f"n_components must be a positive integer, not {n_components!r:.100}.")
    count = int(n_components)
    if count * (dim + 1) > distinct:
        raise ValueError(
            f"x has {distinct} distinct points, and each of {count} components needs {dim + 1}; "
            f"supply more data, or lower n_components to at most {distinct // (dim + 1)}."
        )
    return count


def _collapse_advice(places: list[int], dim: int) -> str:
    which = f"component {places[0]}" if len(places) == 1 else f"components {places}"
    onto = "one value" if dim == 1 else "points that lie in a hyperplane"
    return (
        f"{which} began to collapse onto {onto}, where the likelihood has no maximum, so EM held "
        "the shape fixed. Lower n_components, drop outliers, or add noise to rounded data."
    )
