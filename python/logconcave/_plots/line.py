"""A density on the line."""

import numpy as np
from matplotlib.axes import Axes

from .._arrays import Floats
from .._line import UnivariateDistribution
from .request import Request, axis_names, name_axes

#: Points on the curve: this many evenly spaced, and as many again that follow the mass.
GRID_POINTS = 400

#: An unbounded tail is drawn until this much mass is left.
TAIL = 1e-3

#: More knots than this would merge into a thick line.
MOST_KNOTS = 200


def draw_line(distribution: UnivariateDistribution, ax: Axes, request: Request) -> None:
    knots = np.asarray(getattr(distribution, "knots", ()), dtype=np.float64)
    knots = knots[np.isfinite(knots)]
    x = _grid(distribution, knots, request.data)
    y = request.values(distribution, x)
    (curve,) = ax.plot(x, y, **request.style)
    colour = curve.get_color()
    if request.kind == "hdr":
        floor = np.nanmin(y) if request.log else 0.0
        for rank, mass in enumerate(request.masses, start=1):
            inside = np.asarray(distribution.hdr(mass).contains(x)).tolist()
            shade = 0.5 * rank / len(request.masses)
            ax.fill_between(
                x, floor, y, where=inside, color=colour, alpha=shade, lw=0, label=f"{100 * mass:g}%"
            )
    if len(knots) <= MOST_KNOTS:
        ax.plot(knots, request.values(distribution, knots), "o", color=colour, markersize=4)
    marks = request.marks[:, 0]
    at_foot = ax.get_xaxis_transform()
    ax.plot(marks, np.full(len(marks), 0.02), "|", color="black", alpha=0.3, transform=at_foot)
    name_axes(ax, axis_names(distribution)[0], request.quantity)


def _grid(distribution: UnivariateDistribution, knots: Floats, data: Floats) -> Floats:
    quantiles = np.asarray(distribution.ppf(np.linspace(TAIL, 1 - TAIL, GRID_POINTS)))
    support = np.array(distribution.support())
    ends = support[np.isfinite(support)]
    shown = np.concatenate([quantiles, knots, ends, data.ravel()])
    even = np.linspace(shown.min(), shown.max(), GRID_POINTS)
    # A point just past each end of the support brings the curve down to zero.
    beyond = np.nextafter(support, [-np.inf, np.inf])[np.isfinite(support)]
    return np.unique(np.concatenate([even, quantiles, knots, beyond]))
