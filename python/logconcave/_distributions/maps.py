"""Smooth increasing maps of one variable onto the whole line."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._io.saving import saved_as
from .._runtime.cache import cached_property
from .._validation.arrays import Floats
from .line import UnivariateDistribution

#: Close to a bound, the image is this root of one over the distance. A t tail of more degrees of
#: freedom then gives a density that falls to zero there.
_ROOT = 2.0

#: Beyond this normal score, a tail probability is near underflow.
_FAR_SCORE = 35.0

#: The scores between which draws are interpolated.
_NODES = np.linspace(-5, 5, 1001)


class Map(ABC):
    """Towards an infinite end of its domain it becomes linear, so it keeps a tail's order."""

    @abstractmethod
    def forward(self, x: Floats) -> tuple[Floats, Floats]:
        """The images of the vector `x`, and the logarithm of the slope. NaN stays NaN."""

    @abstractmethod
    def inverse(self, y: Floats) -> Floats:
        """The places that have these images."""

    def quick_inverse(self, y: Floats) -> Floats:
        """`inverse`, as accurately as draws need it."""
        return self.inverse(y)

    def breakpoints(self) -> Floats:
        """The ends of the domain, and places near which the slope changes quickly."""
        return np.array([-np.inf, np.inf])

    def interior(self, x: Floats) -> Floats:
        """`x`, with a value on an end of the domain replaced by the one that stands for it."""
        return x


@saved_as("arcsinh_map")
@dataclass(frozen=True)
class Arcsinh(Map):
    """``gain * (arcsinh((x - centre) / width) - offset)`` from `low` to `high`, and then straight.

    This is Johnson's S_U family. It draws in both tails if `centre` is amid the data, is a shifted
    logarithm if that is to one side, and is linear if `low` is `high`.
    """

    centre: float
    width: float
    offset: float
    gain: float
    low: float
    high: float

    def forward(self, x: Floats) -> tuple[Floats, Floats]:
        near = x.clip(self.low, self.high)
        y, slope = self._curve(near)
        return y + slope * (x - near), np.log(slope)

    def inverse(self, y: Floats) -> Floats:
        near = y.clip(*self._curve(np.array([self.low, self.high]))[0])
        x = self.centre + self.width * np.sinh(near / self.gain + self.offset)
        return np.asarray(x + (y - near) / self._curve(x)[1])

    def breakpoints(self) -> Floats:
        return np.array([-np.inf, self.low, self.high, np.inf])

    def _curve(self, x: Floats) -> tuple[Floats, Floats]:
        u = (x - self.centre) / self.width
        return self.gain * (np.arcsinh(u) - self.offset), self.gain / self.width / np.hypot(1, u)


@saved_as("support_map")
@dataclass(frozen=True)
class SupportMap(Map):
    """Standardises a variable, and sends each finite end of its `support` to infinity.

    Within about one `scale` of such an end it is the logarithm of the distance. Nearer than the
    ends of `extent` it is a power, lest a t tail have an unbounded density.
    """

    centre: float
    scale: float
    support: tuple[float, float]
    extent: tuple[float, float]
    #: Where the density is read for a value that is exactly on each end.
    insets: tuple[float, float]

    def forward(self, x: Floats) -> tuple[Floats, Floats]:
        with np.errstate(all="ignore"):
            y, log_slope = self._logarithmic(x.clip(*self.support))
            for sign, edge in self._edges():
                beyond = np.maximum(sign * (y - edge), 0)
                y = y + sign * (_ROOT * np.expm1(beyond / _ROOT) - beyond)
                y[np.isinf(beyond)] = sign * np.inf
                log_slope = log_slope + beyond / _ROOT
        return y, log_slope

    def inverse(self, y: Floats) -> Floats:
        low, high = self.support
        with np.errstate(all="ignore"):
            for sign, edge in self._edges():
                beyond = np.maximum(sign * (y - edge), 0)
                y = np.where(beyond > 0, edge + sign * _ROOT * np.log1p(beyond / _ROOT), y)
            # The distances from the ends, in scales, were the map linear.
            above, below = (
                y - (low - self.centre) / self.scale,
                (high - self.centre) / self.scale - y,
            )
            # Measured from the nearer end, a small distance keeps its digits.
            width = (high - low) / self.scale
            from_low, from_high = (
                self.scale * np.log1p(-np.expm1(-width) / (np.exp(-t) + math.exp(-width)))
                for t in (above, below)
            )
            linear = self.centre + self.scale * y
            is_near = np.minimum(above, below) < 40
            return np.where(
                is_near, np.where(above < below, low + from_low, high - from_high), linear
            ).clip(low, high)

    def breakpoints(self) -> Floats:
        return np.array([*self.support, *self.extent])

    def interior(self, x: Floats) -> Floats:
        for end, inset in zip(self.support, self.insets, strict=True):
            x = np.where(x == end, inset, x) if math.isfinite(end) else x
        return x

    def _logarithmic(self, x: Floats) -> tuple[Floats, Floats]:
        y, slope = (x - self.centre) / self.scale, np.ones(len(x))
        for sign, end in zip((-1, 1), self.support, strict=True):
            if math.isfinite(end):
                distance = np.abs(x - end) / self.scale
                y, slope = y - sign * np.log(-np.expm1(-distance)), slope + 1 / np.expm1(distance)
        return y, np.log(slope) - math.log(self.scale)

    def _edges(self) -> list[tuple[int, float]]:
        """For each finite end, its side and the image of that end of the extent."""
        edges = zip((-1, 1), self._logarithmic(np.array(self.extent))[0], self.support, strict=True)
        return [(sign, edge) for sign, edge, end in edges if math.isfinite(end)]


@saved_as("normal_scores")
@dataclass(frozen=True)
class NormalScores(Map):
    """Takes a variable that has the smoothed distribution `margin` to a standard normal one."""

    margin: UnivariateDistribution

    def forward(self, x: Floats) -> tuple[Floats, Floats]:
        y = self.scores(x)
        with np.errstate(over="ignore", invalid="ignore"):
            return y, self.margin._heights(x) + (y * y + math.log(2 * math.pi)) / 2

    def scores(self, x: Floats) -> Floats:
        """The images alone."""
        from scipy.special import ndtri_exp

        # The lighter tail has the digits.
        upper, y = x > self.margin.mean(), np.empty(len(x))
        y[~upper] = ndtri_exp(self.margin._log_tails(x[~upper], False))
        y[upper] = -ndtri_exp(self.margin._log_tails(x[upper], True))
        return y

    def inverse(self, y: Floats) -> Floats:
        from scipy.special import ndtr

        upper, tails, x = y > 0, ndtr(-np.minimum(np.abs(y), _FAR_SCORE)), np.empty(len(y))
        x[~upper] = self.margin._quantiles(tails[~upper], False)
        x[upper] = self.margin._quantiles(tails[upper], True)
        if (far := np.isfinite(y) & (np.abs(y) > _FAR_SCORE)).any():
            # The map is nearly straight out there, so Newton's method needs few steps.
            for _ in range(4):
                images, log_slopes = self.forward(x[far])
                x[far] += (y[far] - images) / np.exp(log_slopes)
        return np.where(np.isinf(y), y, x)

    def quick_inverse(self, y: Floats) -> Floats:
        x: Floats = self._spline(y)
        if (beyond := np.isnan(x)).any():
            x[beyond] = self.inverse(y[beyond])
        return x

    @cached_property
    def _spline(self) -> Any:
        """It is fifty times quicker than a quantile, and within about 1e-4 standard deviations."""
        from scipy.interpolate import PchipInterpolator

        return PchipInterpolator(_NODES, self.inverse(_NODES), extrapolate=False)

    def breakpoints(self) -> Floats:
        return self.margin._breaks
