"""Some axes of a tent's draw plus Gaussian noise: their density, and the draw behind them."""

from functools import cache, cached_property
from weakref import WeakKeyDictionary

import numpy as np

from . import _core
from ._arrays import Floats
from ._nodes import Nodes
from ._tent import TentDistribution

#: The rays behind one value of the density, by the dimension of the tent. docs/smoothing.md has
#: the errors that they leave.
_RAYS = {2: 1024, 3: 512, 4: 1024, 5: 2048, 6: 4096, 7: 8192, 8: 8192}

#: The rays behind the nodes from which a conditional is sampled. They are followed only once.
_POSTERIOR_RAYS = 2**14

#: A mesh is as large as its tent, so all marginals and conditionals of one tent share it.
_MESHES: "WeakKeyDictionary[TentDistribution, _core.RayMesh]" = WeakKeyDictionary()


class Convolution:
    """The law of ``x[axes] + root @ noise``, for `x` from `source` and standard normal noise."""

    def __init__(self, source: TentDistribution, axes: tuple[int, ...], root: Floats) -> None:
        from scipy.linalg import solve_triangular

        self._source, self._axes = source, axes
        #: The inverse of the root.
        self.whitener: Floats = solve_triangular(root, np.eye(len(axes)), lower=True)
        #: Whether the density has about ten digits, and not the three or so that rays give.
        self.is_precise = source.dim == len(axes) == 2

    def log_density(self, points: Floats) -> Floats:
        """The log-density at each row of `points`."""
        return self._integrator.log_densities(np.ascontiguousarray(points))

    def posterior(self, value: Floats) -> tuple[Floats, Nodes]:
        """A centre, and offsets from it that stand for `x`, given that the sum came to `value`."""
        rule = self._along_rays(_POSTERIOR_RAYS).posterior(np.ascontiguousarray(value))
        return rule[0], Nodes(rule[1].reshape(-1, self._source.dim), rule[2])

    @cached_property
    def _integrator(self) -> _core.Convolution:
        if self.is_precise:
            return _core.Convolution(self._source._tent, self._axes, self.whitener, None)
        return self._along_rays(_RAYS[self._source.dim])

    def _along_rays(self, count: int) -> _core.Convolution:
        source = self._source
        if source not in _MESHES:
            _MESHES[source] = _core.RayMesh(source._tent)
        rays = _MESHES[source], _directions(source.dim, count)
        return _core.Convolution(source._tent, self._axes, self.whitener, rays)


@cache
def _directions(dim: int, count: int) -> Floats:
    """Unit vectors in opposite pairs. Each leading run of 2^k of them covers the sphere evenly."""
    from scipy.stats.qmc import Sobol

    cube = iter((Sobol(dim - 1, scramble=False).random(count // 2) + 1 / count).T)
    # Half a circle, or one of the two ends of a line, grows by two dimensions at a time.
    half = np.ones((1, count // 2)) if dim % 2 else _circle(next(cube) / 2)
    while len(half) < dim:
        radius = next(cube) ** (1 / len(half))
        half = np.vstack([radius * half, np.sqrt(1 - radius**2) * _circle(next(cube))])
    return np.stack([half.T, -half.T], axis=1).reshape(count, dim)


def _circle(turns: Floats) -> Floats:
    return np.array([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])
