"""A picture's stand-in for a marginal that has no practical form."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import gaussian_kde

from .._validation.arrays import Floats, Labels, Values

#: Enough draws for a smooth picture.
DRAWS = 10_000


@dataclass(frozen=True)
class KernelMarginal:
    """A kernel estimate from `draws` of one or two variables, of shape (m, dim)."""

    draws: Floats
    _labels: Labels = None

    @property
    def dim(self) -> int:
        return int(self.draws.shape[1])

    def pdf(self, x: ArrayLike) -> Values:
        return gaussian_kde(self.draws.T)(np.reshape(x, (-1, self.dim)).T)

    def logpdf(self, x: ArrayLike) -> Values:
        return np.log(np.maximum(self.pdf(x), np.finfo(np.float64).tiny))

    def rvs(self, size: int, random_state: int) -> Values:
        return self.draws[:size]

    def hdr(self, mass: float) -> Any:
        return SimpleNamespace(_log_threshold=np.quantile(self.logpdf(self.draws[:1000]), 1 - mass))

    def ppf(self, q: ArrayLike) -> Values:
        return np.quantile(self.draws, np.asarray(q, dtype=np.float64))

    def support(self) -> tuple[float, float]:
        return -np.inf, np.inf
