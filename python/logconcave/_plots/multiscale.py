"""The curves of a multiscale test."""

from typing import Any

from matplotlib.axes import Axes

from .._validation.arrays import Floats
from .request import check_axes, name_axes
from .style import for_curve, normalised


def draw_curves(
    scales: Floats, curve: Floats, null_curves: Floats, p: float, ax: Any, style: dict[str, Any]
) -> Axes:
    axes = check_axes(ax)
    # A curve over one scale has no line to show.
    marker = "_" if len(scales) == 1 else ""
    lines = axes.plot(scales, null_curves.T, color="grey", linewidth=0.6, alpha=0.5, marker=marker)
    lines[0].set_label("replicates")
    style = {"label": f"data, p = {p:.2g}", "marker": "o"} | for_curve(normalised(style))
    axes.plot(scales, curve, **style)
    name_axes(axes, "scale c", "standardised deviation")
    axes.legend()
    return axes
