"""Maximises the likelihood of a histogram in the plane.

The log-density is the least of some planes, as in Rathke and Schnörr (2019), but its integrals over
the bins are exact. Rounds of L-BFGS move the planes. Between rounds, planes that are nowhere lowest
go, and others are bent where that gains most. The first planes touch a normal log-density, so where
wide bins leave the shape open, the estimate stays near that.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._runtime.progress import Callback
from .._validation.arrays import Floats

#: The iterations of a round, after which the preconditioner is out of date.
_ROUND = 30

#: A round that adds less than this to the mean log-likelihood, or to the total, is the last.
_SETTLED, _SETTLED_TOTAL = 5e-7, 1e-3

_DEFAULT_MAX_ITER = 5000

#: The first planes touch at this spacing, out to this radius, in standard deviations.
_SPACING, _RADIUS = 0.7, 3.3

#: A new crease is sought in this many directions, and at these distances from the middle of its
#: plane's mass, in standard deviations of that.
_DIRECTIONS, _OFFSETS = 12, (0.0, 0.7, 1.4)

#: A crease must promise this gain. All are then tried together, at these shares of their size.
_LEAST_GAIN, _BEND_SIZES = _SETTLED / 100, 0.25 ** np.arange(6)

#: A plane is preconditioned as if it had at least this much mass.
_LEAST_MASS = 1e-7


class Nodes(NamedTuple):
    """The corners of the parts into which planes and bins cut the support."""

    #: The mean over the observations.
    log_likelihood: float
    owners: NDArray[np.intp]
    #: Each node's two coordinates and 1, of shape (3, m).
    points: Floats
    #: Weights that integrate the density, and the sample spread over its bins like the density.
    fitted: Floats
    spread: Floats

    @property
    def mass(self) -> Floats:
        """Weights that are not small where either the density or the sample has mass."""
        return (self.fitted + self.spread) / 2

    def sums(self, values: Iterable[Floats], planes: int) -> Floats:
        """The sums of `values` over the nodes of each plane: one row a plane."""
        return np.stack([np.bincount(self.owners, row, planes) for row in values], axis=-1)


@dataclass(frozen=True)
class Bins:
    """A histogram in coordinates that give it about zero mean and unit variances."""

    edges: list[Floats]
    shares: Floats
    #: The corners of the convex hull of the bins that are not empty.
    support: Floats

    @classmethod
    def of(cls, edges: list[Floats], shares: Floats) -> "Bins":
        from scipy.spatial import ConvexHull

        i, j = np.nonzero(shares)
        corners = np.hstack([[edges[0][i + a], edges[1][j + b]] for a in (0, 1) for b in (0, 1)]).T
        return cls(edges, shares, corners[ConvexHull(corners).vertices])

    def integrate(self, planes: Floats) -> Nodes:
        value, owners, (x, y, fitted, spread) = _core.integrate_bins(
            planes.ravel(), self.edges, self.shares.ravel(), self.support.ravel()
        )
        points = np.stack([x, y, np.ones(len(x))])
        return Nodes(value, owners.astype(np.intp), points, fitted, spread)


def maximise(
    bins: Bins, correlation: float, size: float, max_iter: int | None, callback: Callback | None
) -> tuple[Floats, bool, int]:
    """The planes, whether they settled, and the iterations taken, for `size` observations."""
    planes, iterations, limit = _normal_planes(correlation), 0, max_iter or _DEFAULT_MAX_ITER
    best, value = planes, -math.inf
    while iterations < limit:
        if callback:
            callback("planes", iterations, None)
        planes, taken = _climb(bins, planes, min(_ROUND, limit - iterations))
        iterations += max(taken, 1)
        nodes = bins.integrate(planes)
        gain = nodes.log_likelihood - value
        if gain > 0:
            best, value = planes, nodes.log_likelihood
        if gain < max(_SETTLED, _SETTLED_TOTAL / size) and iterations < limit:
            return best, True, iterations
        planes = _refined(bins, planes, nodes)
    return best, False, iterations


def _normal_planes(correlation: float) -> Floats:
    """Tangents to the log-density of a standard normal pair."""
    root = np.linalg.cholesky([[1, correlation], [correlation, 1]])
    # Four planes meet at the centre, which makes it the mode.
    half = np.arange(_SPACING / 2, _RADIUS, _SPACING)
    steps = np.r_[-half, half]
    z = np.reshape(np.meshgrid(steps, steps), (2, -1)).T
    z = z[np.hypot(*z.T) <= _RADIUS]
    return np.column_stack([-z @ np.linalg.inv(root), (z * z).sum(axis=1) / 2])


def _climb(bins: Bins, planes: Floats, iterations: int) -> tuple[Floats, int]:
    """L-BFGS, in coordinates for which each plane's own mass has the identity for its moments."""
    from scipy.optimize import minimize

    nodes, count = bins.integrate(planes), len(planes)
    weighted = nodes.points * nodes.mass
    moments = nodes.sums((weighted[:, None] * nodes.points).reshape(9, -1), count)
    roots = np.linalg.inv(np.linalg.cholesky(moments.reshape(-1, 3, 3) + _LEAST_MASS * np.eye(3)))

    def planes_at(step: Floats) -> Floats:
        moved: Floats = planes + np.einsum("kij,ki->kj", roots, unit * step.reshape(-1, 3))
        return moved

    def loss(step: Floats) -> tuple[float, Floats]:
        at = bins.integrate(planes_at(step))
        gradient = at.sums(at.points * (at.fitted - at.spread), count)
        return -at.log_likelihood, unit * np.einsum("kij,kj->ki", roots, gradient).ravel()

    # SciPy's first step has unit length, and this makes it that of EM.
    unit = 1.0
    unit = float(np.linalg.norm(loss(np.zeros(3 * count))[1]))
    options = {"maxiter": iterations, "maxcor": _ROUND, "ftol": 1e-13, "gtol": 0}
    result = minimize(loss, np.zeros(3 * count), jac=True, method="L-BFGS-B", options=options)
    return planes_at(result.x), result.nit


def _refined(bins: Bins, planes: Floats, nodes: Nodes) -> Floats:
    """The planes that are in use, and bent copies of some, if those raise the likelihood."""
    used: Floats = planes[np.unique(nodes.owners)]
    gains, bends = _bends(nodes, len(planes))
    chosen = gains > max(_LEAST_GAIN, np.median(gains))
    # A bent plane also cuts into its neighbours, which its estimated gain leaves out.
    for size in _BEND_SIZES:
        trial = np.vstack([used, (planes - size * bends)[chosen]])
        if bins.integrate(trial).log_likelihood > nodes.log_likelihood:
            return trial
    return used


def _bends(nodes: Nodes, count: int) -> tuple[Floats, Floats]:
    """For each plane, the gain from its best new crease, and the affine function to take from it.

    Both are those of a Newton step with the curvature of EM.
    """
    excess, mass = nodes.spread - nodes.fitted, nodes.mass
    gains, bends = np.zeros(count), np.zeros((count, 3))
    for angle in np.arange(_DIRECTIONS) * 2 * np.pi / _DIRECTIONS:
        normal = np.array([math.cos(angle), math.sin(angle), 0])
        along = normal @ nodes.points
        total, first, second = nodes.sums([mass, mass * along, mass * along**2], count).T
        for offset in _OFFSETS:
            # A plane with no mass beyond the crease gets NaN, which is never the better.
            with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
                crease = (first + offset * np.sqrt(second * total - first**2)) / total
                hinge = np.maximum(along - crease[nodes.owners], 0)
                slope, curvature = nodes.sums([-excess * hinge, mass * hinge**2], count).T
                kink = np.where(curvature > 0, slope / curvature, np.nan)
                gain = abs(kink) * slope / 2
                bend = kink[:, None] * (normal - np.outer(crease, [0, 0, 1]))
            better = gain > gains
            gains[better], bends[better] = gain[better], bend[better]
    return gains, bends
