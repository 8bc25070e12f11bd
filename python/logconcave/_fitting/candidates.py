"""The densities that `fit_auto` compares, each fitted to standardised rows in random order."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .._distributions.base import Distribution
from .._distributions.maps import Map
from .._distributions.mixture import mix
from .._distributions.student import student
from .._distributions.transformed import apply_maps, transformed
from .._numerics.kernel import triangular_root
from .._validation.arrays import Floats
from .._validation.input import Data
from . import elliptical
from .copula import estimate_copula, estimate_margin
from .elliptical import Clusters
from .mle import fit_multivariate

Kind = Literal["normal", "student", "copula", "joint"]

#: The degrees of freedom of Student t clusters: a kurtosis of 2, near the logistic's and Laplace's.
STUDENT_DOF = 7.0

#: Those of the widest tails, which still have a variance and a skewness.
LEAST_DOF = 4.0

#: Runs of EM from different seeds, on at most this many rows for each cluster and column.
_STARTS = 2
_START_ROWS = 200

#: A cluster of far outliers is at least this share of its distance wide, which float64 resolves.
_NARROWEST = 1e-6

#: Steps of k-means after the seeds are drawn.
_LLOYD_STEPS = 5

#: Convergence to less than this for each column does not show on unseen rows.
_TOLERANCE = 1.5e-4

#: A row is left out of the margins of a cluster in which it has a smaller membership.
_LEAST_MEMBERSHIP = 0.01


@dataclass(frozen=True)
class Candidate:
    """A recipe for a density."""

    kind: Kind
    clusters: int
    #: Whether the columns are first mapped towards normality.
    is_mapped: bool

    def fit(self, data: Data, maps: tuple[Map, ...], rng: np.random.Generator) -> Distribution:
        """The density of rows whose weights sum to their sample size. It may raise ValueError."""
        if not self.is_mapped:
            return self._fit(data, rng)
        return transformed(
            self._fit(Data(apply_maps(maps, data.x)[0], data.weights, None), rng), maps
        )

    def complexity(self, dim: int) -> float:
        """Minus the logarithm of its prior odds, which grows with the cost of using it."""
        each = {"normal": 1, "student": 1, "copula": 2, "joint": dim * dim}[self.kind]
        return self.clusters * each + self.is_mapped / 2

    def describe(self, dim: int) -> str:
        one, several = {
            "normal": ("one normal density", "normal clusters"),
            "student": ("one Student t density", "Student t clusters"),
            "joint": ("the smoothed log-concave estimate", ""),
            "copula": ("the smoothed log-concave estimate", "smoothed log-concave clusters")
            if dim == 1
            else ("a Gaussian copula on log-concave margins", "copulas on log-concave margins"),
        }[self.kind]
        shape = one if self.clusters == 1 else f"{self.clusters} {several}"
        return shape + ", of the mapped columns" * self.is_mapped

    def _fit(self, data: Data, rng: np.random.Generator) -> Distribution:
        dim = data.x.shape[1]
        if self.kind == "joint":
            return fit_multivariate(data, method="fast", progress=False).smoothed()
        if self.kind == "copula":
            return _copulas(data, _clusters(data, self.clusters, math.inf, 1, rng))
        # Normal clusters are drawn firmly towards one shape, and t clusters hardly at all.
        dof, pooling = (math.inf, dim + 2) if self.kind == "normal" else (STUDENT_DOF, 1)
        return predictive(_clusters(data, self.clusters, dof, pooling, rng))


def predictive(clusters: Clusters) -> Distribution:
    """The mixture for a new row, which allows for the error in each centre and scatter matrix.

    For m normal observations that is a t with m - d degrees of freedom (Geisser, 1964).
    """
    dim, components = clusters.centres.shape[1], []
    for size, centre, root in zip(*clusters[:3], strict=True):
        size = max(size, 1)
        root = root + np.diag(np.maximum(_NARROWEST * np.abs(centre) - root.diagonal(), 0))
        widening = math.sqrt((size + 1) / max(size - dim, size / 2))
        components.append(
            student(centre, widening * root, np.clip(size - dim, LEAST_DOF, clusters.dof))
        )
    return mix(clusters.sizes / clusters.sizes.sum(), components, None)


def wide_tails(data: Data) -> Distribution:
    """The heaviest t about the sample's mean, with its covariance for a scatter matrix."""
    shares = data.masses / data.masses.sum()
    origin = data.x[shares.argmax()]
    centre = origin + shares @ (data.x - origin)
    root = triangular_root((data.x - centre).T * np.sqrt(shares))
    return student(centre, root, LEAST_DOF, data.labels)


def _clusters(
    data: Data, count: int, dof: float, pooling: float, rng: np.random.Generator
) -> Clusters:
    def climb(rows: slice, memberships: Floats) -> Clusters:
        z, weights, tol = data.x[rows], data.masses[rows], _TOLERANCE * data.x.shape[1]
        return elliptical.climb(z, weights, memberships, dof=dof, pooling=pooling, tol=tol)

    if count == 1:
        return climb(slice(None), np.ones((1, len(data.x))))
    some = slice(max(elliptical.MOST_POINTS, _START_ROWS * count))
    starts = (_k_means(data.x[some], data.masses[some], count, rng) for _ in range(_STARTS))
    best = max((climb(some, start) for start in starts), key=lambda run: run.likelihood)
    if len(data.x) <= some.stop:
        return best
    return climb(slice(None), np.exp(best.mixture()._log_posterior(data.x)))


def _k_means(z: Floats, weights: Floats, count: int, rng: np.random.Generator) -> Floats:
    members = elliptical.partition(z, weights, count, rng)
    for _ in range(_LLOYD_STEPS):
        masses = members * weights
        centres = masses @ z / (masses.sum(axis=1, keepdims=True) + np.finfo(np.float64).tiny)
        members = np.eye(count)[:, ((centres**2).sum(axis=1) - 2 * z @ centres.T).argmin(axis=1)]
    return members


def _copulas(data: Data, clusters: Clusters) -> Distribution:
    """One M-step from normal `clusters`."""
    dim, components = data.x.shape[1], []
    for size, memberships in zip(clusters.sizes, clusters.memberships, strict=True):
        if size <= 2 * (dim + 1):
            raise ValueError("a cluster is too small for its margins.")
        kept = memberships > _LEAST_MEMBERSHIP
        part = Data(data.x[kept], (memberships * data.masses)[kept], None, float(size))
        components.append(estimate_margin(part) if dim == 1 else estimate_copula(part))
    return mix(clusters.sizes / clusters.sizes.sum(), components, None)
