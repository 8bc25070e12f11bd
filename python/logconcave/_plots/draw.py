"""Checks what `Distribution.plot` was asked for, and picks the picture."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._validation.input import check_query
from .interface import Drawable, InSpace, OnLine
from .line import draw_line
from .pairs import draw_pairs
from .plane import draw_plane
from .request import Request, check_axes
from .style import normalised


def draw(
    distribution: Drawable,
    ax: Any,
    kind: str,
    log: bool,
    data: ArrayLike | bool,
    masses: Sequence[float],
    style: dict[str, Any],
) -> Any:
    _check_kind(distribution, kind)
    dim = distribution.dim
    if isinstance(data, bool):
        marks = getattr(distribution, "points", None) if data else None
        marks = np.empty((0, dim)) if marks is None else marks
    else:
        marks, _ = check_query(data, dim, distribution._labels)
    ordered = tuple(sorted(set(np.atleast_1d(masses).tolist()), reverse=True))
    if not ordered:
        raise ValueError("masses is empty; pass the mass of at least one region, such as [0.9].")
    marks = marks[np.isfinite(marks).all(axis=1)]
    request = Request(kind, log, marks, ordered, normalised(style))
    if dim > 2:
        return draw_pairs(cast(InSpace, distribution), ax, request)

    axes = _axes(ax, kind)
    if dim == 1:
        draw_line(cast(OnLine, distribution), axes, request)
    elif (contours := draw_plane(distribution, axes, request)) is not None and ax is None:
        levels = np.asarray(contours.levels)
        ticks = levels[:: 1 + len(levels) // 8]
        axes.figure.colorbar(contours, ax=axes, label=request.quantity, ticks=ticks, format="%.4g")
    if kind == "hdr":
        axes.legend()
    return axes


def _check_kind(distribution: Drawable, kind: str) -> None:
    kinds = ["density", "hdr"]
    if distribution.dim == 2:
        kinds += ["surface", "triangulation"][: 1 + hasattr(distribution, "_mesh")]
    if kind not in kinds:
        raise ValueError(
            f"kind must be {' or '.join(map(repr, kinds))} for {distribution!r}, not {kind!r}."
        )


def _axes(ax: Any, kind: str) -> Axes:
    if ax is None and kind == "surface":
        ax = pyplot.figure().add_subplot(projection="3d")
    axes = check_axes(ax)
    if kind == "surface" and axes.name != "3d":
        raise ValueError('a surface needs 3-D axes; pass figure.add_subplot(projection="3d").')
    return axes
