"""Gaussian mixtures from random seeds, whose clusters start the log-concave EM algorithm."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._validation.arrays import Floats
from .._validation.weights import sample_size

#: Gaussian EM has many local maxima, and a run costs far less than one log-concave fit.
STARTS = 10

#: More points than this are stood in for by as many draws from them.
MOST_POINTS = 4000

#: A run ends when the mean log-likelihood gains less than this, or after this many iterations.
TOLERANCE = 1e-4
MAX_ITERATIONS = 100

#: Each covariance is drawn towards the pooled one by this many observations, so that a few points
#: near a hyperplane do not make the likeliest cluster.
PRIOR_COUNT = 1.0

#: This share of the overall variance keeps even the pooled covariance invertible.
RIDGE = 1e-12


class _Gaussians(NamedTuple):
    proportions: Floats
    means: Floats
    covariances: Floats

    def log_joint(self, z: Floats) -> Floats:
        """Log proportion plus log-density, up to a constant, at each column of `z`."""
        factors = np.linalg.cholesky(self.covariances)
        standard = np.linalg.inv(factors) @ (z - self.means[:, :, None])
        log_volumes = np.log(np.einsum("kii->ki", factors)).sum(axis=1)
        peaks = np.log(self.proportions) - log_volumes
        joint: Floats = peaks[:, None] - np.einsum("kin,kin->kn", standard, standard) / 2
        return joint


def gaussian_starts(
    points: Floats, weights: Floats, count: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """The log joint density of `count` clusters and n distinct points, likeliest mixture first.

    Each has shape (count, n), and lacks a constant.
    """
    shares = weights / weights.sum()
    offsets = points - points[shares.argmax()]
    plain = (offsets / np.abs(offsets).max()).T
    z = _whiten(offsets, shares)
    chosen = np.arange(len(points))
    if len(points) > MOST_POINTS:
        chosen, repeats = np.unique(rng.choice(chosen, MOST_POINTS, p=shares), return_counts=True)
        shares = repeats / MOST_POINTS
    prior = PRIOR_COUNT / sample_size(weights)
    # Whitening hides clusters that lie along one line, and plain units those in a narrow column.
    views = z[:, chosen], plain[:, chosen]
    runs = [
        _run(views[0], shares, _partition(views[start % 2], shares, count, rng), prior)
        for start in range(STARTS)
    ]
    for _, gaussians in sorted(runs, key=lambda run: -run[0]):
        yield gaussians.log_joint(z)


def _whiten(offsets: Floats, shares: Floats) -> Floats:
    """Uncorrelated coordinates of unit variance, one to a row."""
    scaled = offsets / np.abs(offsets).max(axis=0)
    scaled -= shares @ scaled
    _, spreads, axes = np.linalg.svd(scaled * np.sqrt(shares)[:, None], full_matrices=False)
    z: Floats = axes @ scaled.T / np.maximum(spreads, np.finfo(np.float64).eps)[:, None]
    return z


def _partition(z: Floats, shares: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Whether each column of `z` is nearest to each of `count` seeds, drawn as in k-means++."""
    distances = np.empty((count, len(shares)))
    odds = shares
    for k in range(count):
        seed = rng.choice(len(shares), p=odds / odds.sum())
        distances[k] = ((z - z[:, [seed]]) ** 2).sum(axis=0)
        odds = shares * distances[: k + 1].min(axis=0) + np.finfo(np.float64).tiny
    return np.eye(count)[:, distances.argmin(axis=0)]


def _run(z: Floats, shares: Floats, memberships: Floats, prior: float) -> tuple[float, _Gaussians]:
    """The mean log-likelihood and the mixture at which EM ends."""
    likelihood = -np.inf
    for _ in range(MAX_ITERATIONS):
        gaussians = _maximise(z, memberships * shares, prior)
        joint = gaussians.log_joint(z)
        top = joint.max(axis=0)
        memberships = np.exp(joint - top)
        totals = memberships.sum(axis=0)
        memberships /= totals
        before, likelihood = likelihood, float(shares @ (top + np.log(totals)))
        if abs(likelihood - before) < TOLERANCE:
            break
    return likelihood, gaussians


def _maximise(z: Floats, masses: Floats, prior: float) -> _Gaussians:
    proportions = masses.sum(axis=1) + np.finfo(np.float64).tiny
    means = masses @ z.T / proportions[:, None]
    offsets = z - means[:, :, None]
    scatters = (offsets * masses[:, None]) @ offsets.transpose(0, 2, 1)
    covariances = (scatters + prior * scatters.sum(axis=0)) / (proportions + prior)[:, None, None]
    sizes = 1 + np.einsum("kii->k", covariances)
    return _Gaussians(
        proportions, means, covariances + RIDGE * sizes[:, None, None] * np.eye(len(z))
    )
