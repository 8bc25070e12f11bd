"""A density whose logarithm is concave, and affine on each simplex of a triangulation."""

from dataclasses import dataclass

from . import _core
from ._arrays import Floats
from ._space import MultivariateDistribution


@dataclass(frozen=True, eq=False, repr=False)
class TentDistribution(MultivariateDistribution):
    """A log-concave density on a convex polytope, whose logarithm is piecewise affine."""

    _tent: _core.Tent

    @property
    def dim(self) -> int:
        """The number of variables."""
        return self._tent.dim

    def __repr__(self) -> str:
        return f"<log-concave density: {self.dim} dimensions>"

    def _log_density(self, points: Floats) -> Floats:
        return self._tent.log_densities(points)
