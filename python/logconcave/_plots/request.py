"""What a picture is asked to show, and the parts that all pictures share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes

from .._arrays import Floats
from .._distribution import Distribution

#: More marks than this hide the density and make a vector file huge, so the data are thinned.
MOST_MARKS = 5000


@dataclass(frozen=True)
class Request:
    kind: str
    log: bool
    #: The observations to mark, of shape (m, dim). There may be none.
    data: Floats
    #: The masses of the highest-density regions, from the largest down.
    masses: tuple[float, ...]
    #: Passed on to matplotlib.
    style: dict[str, Any]

    @property
    def quantity(self) -> str:
        return "log-density" if self.log else "density"

    @property
    def marks(self) -> Floats:
        if len(self.data) <= MOST_MARKS:
            return self.data
        return np.random.default_rng(0).choice(self.data, MOST_MARKS, replace=False)

    def values(self, distribution: Distribution, x: Floats) -> Floats:
        """The quantity at `x`, with NaN, which matplotlib leaves out, for minus infinity."""
        values = np.asarray(distribution.logpdf(x) if self.log else distribution.pdf(x))
        return np.where(np.isfinite(values), values, np.nan)


def axis_names(distribution: Distribution) -> tuple[str, ...]:
    """The columns' names if a frame was fitted, and otherwise their positions."""
    dim = distribution.dim
    return distribution._labels or (("x",) if dim == 1 else tuple(f"x{k}" for k in range(dim)))


def check_axes(ax: Any) -> Axes:
    """The caller's axes, or else the current ones."""
    ax = pyplot.gca() if ax is None else ax
    if not isinstance(ax, Axes):
        raise ValueError(f"ax must be one matplotlib Axes or None, not {type(ax).__name__}.")
    return ax


def name_axes(ax: Axes, across: str, up: str) -> None:
    """Label the axes that the caller has not."""
    ax.set_xlabel(ax.get_xlabel() or across)
    ax.set_ylabel(ax.get_ylabel() or up)
