"""Weighted points that stand for a distribution, made more accurate by its known moments."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._validation.arrays import Floats
from .._validation.input import MAX_DIM

#: Along a direction with less than this share of the variance, a covariance has too few digits.
_RESOLVED = 1e-9

#: Thinning keeps the right number of nodes in each of this many shells around the mean.
_SHELLS = 128

#: More nodes than this are slow to sort, and are first thinned in the order they come.
_MAX_SORTED = 2**18


class Nodes(NamedTuple):
    """Points of shape (m, dim), and weights that sum to one."""

    points: Floats
    weights: Floats

    @classmethod
    def equal(cls, points: Floats) -> "Nodes":
        """These points, all with the same weight."""
        return cls(points, np.full(len(points), 1 / len(points)))

    def calibrated(self, mean: Floats, cov: Floats) -> "Nodes":
        """The same points, with the nearest weights that give this mean and covariance.

        That is the same as using every quadratic as a control variate. In many dimensions
        there are too many of those, and the weights stay as they are.
        """
        if len(mean) > MAX_DIM:
            return self
        z = _standardise(self.points, mean, cov)
        first, second = np.triu_indices(len(z))
        features = np.vstack([np.ones(len(self.weights)), z, z[first] * z[second]])
        targets = np.concatenate([[1], np.zeros(len(z)), first == second])
        weighted = features * self.weights
        errors = targets - weighted.sum(axis=1)
        factors = np.linalg.lstsq(weighted @ features.T, errors, rcond=None)[0]
        return Nodes(self.points, self.weights + factors @ weighted)

    def thinned(self, count: int, mean: Floats, cov: Floats, rng: np.random.Generator) -> "Nodes":
        """A sample of `count` points, stratified by distance from the mean and then by place."""
        from scipy.spatial import KDTree

        if len(self.weights) > _MAX_SORTED:
            fewer = self.points[_stratified(self.weights, _MAX_SORTED, rng)]
            return Nodes.equal(fewer).thinned(count, mean, cov, rng)
        z = _standardise(self.points, mean, cov)
        weights = self.weights.clip(min=0)
        order = np.arange(len(weights))
        if len(z):
            outwards = np.argsort((z * z).sum(axis=0))
            shells = np.empty(len(weights), dtype=np.int16)
            shells[outwards] = np.cumsum(weights[outwards]) * _SHELLS
            order = KDTree(z.T, balanced_tree=False, compact_nodes=False).indices
            order = order[np.argsort(shells[order], kind="stable")]
        return Nodes.equal(self.points[order[_stratified(weights[order], count, rng)]])


def _stratified(weights: Floats, count: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """One random index from each of `count` runs of equal weight."""
    cumulative = np.cumsum(weights.clip(min=0))
    targets = (np.arange(count) + rng.random(count)) / count * cumulative[-1]
    return np.asarray(np.searchsorted(cumulative[:-1], targets))


def _standardise(points: Floats, mean: Floats, cov: Floats) -> Floats:
    """Uncorrelated coordinates of unit variance, one to a row, as many as `cov` resolves."""
    variances = np.diag(cov)
    usable = np.isfinite(variances) & (variances > np.finfo(np.float64).tiny)
    scales = np.sqrt(variances[usable])
    spreads, axes = np.linalg.eigh(cov[np.ix_(usable, usable)] / scales / scales[:, None])
    kept = spreads > _RESOLVED
    z: Floats = (axes[:, kept] / np.sqrt(spreads[kept])).T @ ((points - mean)[:, usable] / scales).T
    return z
