"""What a picture is asked to show, and the parts that all pictures share."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes

from .._validation.arrays import Floats
from .._validation.tables import are_positions
from .interface import Drawable
from .style import Style, keep_literal, legend_text, region_colours

#: More marks than this hide the density and make a vector file huge, so the data are thinned.
MOST_MARKS = 5000

#: The curves on the line besides the density: the method that gives each, and its name.
CURVES = {
    "cdf": ("cdf", "cumulative probability"),
    "survival": ("sf", "survival probability"),
    "hazard": ("hazard", "hazard"),
}


@dataclass(frozen=True)
class Request:
    kind: str
    log: bool
    #: The observations to mark, of shape (m, dim). There may be none.
    data: Floats
    #: The masses of the highest-density regions, from the largest down.
    masses: tuple[float, ...]
    #: The user's keywords for matplotlib, without aliases.
    style: Style

    @property
    def quantity(self) -> str:
        name = CURVES[self.kind][1] if self.kind in CURVES else "density"
        return f"log-{name}" if self.log else name

    @property
    def marks(self) -> Floats:
        if len(self.data) <= MOST_MARKS:
            return self.data
        return np.random.default_rng(0).choice(self.data, MOST_MARKS, replace=False)

    @property
    def levels(self) -> int | Floats | None:
        """A count of levels, increasing values of the quantity, or None if neither was given."""
        given = self.style.get("levels")
        if given is None:
            return None
        if isinstance(given, Integral) and int(given) > 0:
            return int(given)
        values = np.asarray(given, dtype=np.float64)
        if values.ndim != 1 or not len(values) or not (values[1:] > values[:-1]).all():
            raise ValueError(
                f"levels must be a positive count, or increasing values of the {self.quantity}, "
                f"not {given!r}."
            )
        return values

    def to_quantity(self, heights: Floats) -> Floats:
        with np.errstate(under="ignore"):
            return heights if self.log else np.exp(heights)

    def to_heights(self, values: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return values if self.log else np.log(np.maximum(values, 0))

    def regions(self, distribution: Drawable) -> tuple[Floats, Floats, list[str]]:
        """From the largest region in: the log-density on its boundary, its colour and its name."""
        levels = self.levels
        if isinstance(levels, np.ndarray):
            heights = self.to_heights(levels)
            names = [f"{self.quantity} at least {level:.3g}" for level in levels]
        else:
            masses = self.masses if levels is None else np.linspace(1, 0, levels + 2)[1:-1].tolist()
            heights = np.array([distribution.hdr(mass)._log_threshold for mass in masses])
            names = [legend_text(f"{100 * mass:g}%") for mass in masses]
        return heights, region_colours(self.style, self.to_quantity(heights)), names

    def values(self, distribution: Drawable, x: Floats) -> Floats:
        """The quantity at `x`, with NaN, which matplotlib leaves out, for an infinity."""
        method = CURVES[self.kind][0] if self.kind in CURVES else "pdf"
        if self.log and method == "hazard":
            with np.errstate(divide="ignore"):
                values = np.log(getattr(distribution, method)(x))
        else:
            values = np.asarray(getattr(distribution, "log" * self.log + method)(x))
        return np.where(np.isfinite(values), values, np.nan)


def axis_names(distribution: Drawable) -> tuple[str, ...]:
    """The columns' names if a frame was fitted, and otherwise their positions."""
    dim = distribution.dim
    labels = distribution._labels
    if labels and not are_positions(labels):
        return labels
    return ("x",) if dim == 1 else tuple(f"x{k}" for k in range(dim))


def check_axes(ax: Any) -> Axes:
    """The caller's axes, or else the current ones."""
    ax = pyplot.gca() if ax is None else ax
    if not isinstance(ax, Axes):
        raise ValueError(f"ax must be one matplotlib Axes or None, not {type(ax).__name__}.")
    return ax


def name_axes(ax: Axes, across: str, up: str) -> None:
    """Label the axes that the caller has not."""
    for axis, name in (ax.xaxis, across), (ax.yaxis, up):
        if not axis.get_label_text():
            keep_literal(axis.set_label_text(name))
