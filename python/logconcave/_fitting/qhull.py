"""Convex hulls for the core, from SciPy's Qhull."""

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._validation.arrays import Floats
from .capacity import check_hull, check_tent, holds_a_fast_fit, refusal

#: Qhull's options for each attempt: merged and then triangulated facets, or joggled points.
#: Q5 skips the search for outer planes, which nothing here uses and takes a fifth of the time.
OPTIONS = ("Qt Qx Q5", "QJ1e-12 Q5", "QJ1e-10 Q5", "QJ Q5")

#: The vertices and the equations of the facets.
Facets = tuple[NDArray[np.uint32], Floats]


class Qhull:
    """The source of the hulls of one fit. The first must be that of the whitened data."""

    def __init__(self, *, exact: bool = True) -> None:
        self._exact = exact
        self._shape: tuple[int, ...] | None = None

    def __call__(self, points: Floats, attempt: int) -> Facets | None:
        """The facets, or None if rounding defeated Qhull."""
        try:
            if self._shape is not None:
                return _facets(points, OPTIONS[attempt])
            self._shape = points.shape
            return self._first(points, OPTIONS[attempt])
        except MemoryError:
            count, dim = self._shape or points.shape
            raise refusal(count, dim, "more than the system would give") from None

    def _first(self, points: Floats, options: str) -> Facets | None:
        """The hull of the data, unless the tents on it would not fit in memory."""
        if self._exact or not holds_a_fast_fit(points.shape[1]):
            check_tent(points, len(points), _count_facets)
            return _facets(points, options)
        check_hull(points, _count_facets)
        facets = _facets(points, options)
        corners = points if facets is None else points[np.unique(facets[0])]
        check_tent(corners, len(points), _count_facets)
        return facets


def _count_facets(points: Floats) -> int:
    facets = _facets(points, OPTIONS[-1])
    return len(points if facets is None else facets[0])


def _facets(points: Floats, options: str) -> Facets | None:
    # SciPy takes longer to import than most fits in the plane take to run.
    from scipy.spatial import ConvexHull, QhullError

    _core.check_interrupt()
    try:
        hull = ConvexHull(points, qhull_options=options)
    except QhullError as error:
        if "insufficient memory" in str(error):
            raise MemoryError from None
        return None
    return hull.simplices.view(np.uint32), hull.equations
