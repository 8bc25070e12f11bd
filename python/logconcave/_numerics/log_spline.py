"""A smooth stand-in for a log-density on the line whose values are costly and slightly noisy."""

from collections.abc import Callable

import numpy as np

from .._validation.arrays import Floats

#: The first nodes, in standard deviations: even in the body, and then out to where any
#: log-concave density has underflowed.
_OUTWARDS = np.r_[1:4, 2 ** np.arange(2, 10.5, 0.5)]

#: The tolerance grows with the square of the depth below the peak, in units of this.
_BODY_DEPTH = 8.0

#: However deep an interval, its error must be a small share of that, or it could gain mass.
_DEPTH_SHARE = 0.01

#: Noise can ask for nodes without end, and this many resolve the sharpest edge many times over.
_MOST_VALUES = 3000

#: Gauss-Legendre nodes for the mass of one interval, on which the density is gentle or negligible.
_MASS_NODES = 12


class LogSpline:
    """A normalised cubic spline through the log-density of a variable that has Gaussian noise.

    `heights` need not be normalised, and takes standard deviations from about the mean. In those
    units the noise has the deviation `width`. No interval shorter than `finest` is halved.
    """

    def __init__(
        self, heights: Callable[[Floats], Floats], width: float, tolerance: float, finest: float
    ) -> None:
        from scipy.interpolate import CubicSpline
        from scipy.special import logsumexp

        known: dict[float, float] = {}

        def recall(places: Floats) -> Floats:
            if new := [place for place in places.tolist() if place not in known]:
                known.update(zip(new, heights(np.array(new)).tolist(), strict=True))
            return np.array([known[place] for place in places.tolist()])

        nodes = np.r_[-_OUTWARDS[::-1], 0, _OUTWARDS]
        while len(known) < _MOST_VALUES:
            middles, values = (nodes[:-1] + nodes[1:]) / 2, recall(nodes)
            errors = abs(CubicSpline(nodes, values)(middles) - recall(middles))
            depths = values.max() - np.maximum(values[:-1], values[1:])
            allowed = np.minimum(tolerance * (depths / _BODY_DEPTH) ** 2, _DEPTH_SHARE * depths)
            coarse = (errors > tolerance + allowed) & (np.diff(nodes) > finest)
            if not coarse.any():
                break
            nodes = np.union1d(nodes, middles[coarse])

        #: Where the spline's pieces meet.
        self.nodes = np.array(sorted(known))
        values = recall(self.nodes)
        self._spline, self._width = CubicSpline(self.nodes, values - values.max()), width
        places, weights = np.polynomial.legendre.leggauss(_MASS_NODES)
        halves = np.diff(self.nodes)[:, None] / 2
        levels = self._spline(self.nodes[:-1, None] + halves * (1 + places))
        self._log_mass = float(logsumexp(levels + np.log(halves * weights)))

    def log_density(self, z: Floats) -> Floats:
        """The log-density. Beyond the nodes, it has the curvature of the noise alone."""
        near = z.clip(self.nodes[0], self.nodes[-1])
        beyond = z - near
        with np.errstate(over="ignore", under="ignore"):
            fall = beyond * (self._spline(near, 1) - beyond / self._width**2 / 2)
        values: Floats = self._spline(near) - self._log_mass + fall
        return values
