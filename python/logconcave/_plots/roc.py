"""A receiver operating characteristic curve."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._validation.arrays import Floats
from .request import check_axes, name_axes
from .style import for_curve, normalised

#: False positive rates, closer together towards the ends, where a curve is steepest or flattest.
_RATES = np.concatenate([[0, 1e-9], np.sin(np.linspace(0, np.pi / 2, 301)[1:]) ** 2])


def draw_roc(
    curve: Callable[[Floats], ArrayLike],
    area: float,
    samples: tuple[Floats, Floats] | None,
    ax: Any,
    style: dict[str, Any],
) -> Axes:
    axes = check_axes(ax)
    style = {"label": f"AUC {area:.3f}"} | for_curve(normalised(style))
    axes.plot(_RATES, curve(_RATES), **style)
    if samples is not None:
        thresholds = np.concatenate([[-np.inf], np.unique(np.concatenate(samples))])
        above = [1 - np.searchsorted(x, thresholds, side="right") / len(x) for x in samples]
        axes.plot(*above, color="grey", linewidth=0.8, zorder=1, label="empirical")
    axes.plot([0, 1], [0, 1], ":", color="lightgrey", zorder=0)
    axes.set_aspect("equal")
    name_axes(axes, "false positive rate", "true positive rate")
    axes.legend(loc="lower right")
    return axes
