"""Convex hulls for the core, from SciPy's Qhull."""

import numpy as np
from numpy.typing import NDArray

from ._arrays import Floats

#: Qhull's options for each attempt: merged and then triangulated facets, or joggled points.
OPTIONS = ("Qt", "QJ1e-12", "QJ1e-10", "QJ")


class Qhull:
    """The source of the hulls of one fit."""

    def __call__(self, points: Floats, attempt: int) -> tuple[NDArray[np.uint32], Floats] | None:
        """The vertices and equations of the facets, or None if rounding defeated Qhull."""
        # SciPy takes longer to import than most fits in the plane take to run.
        from scipy.spatial import ConvexHull, QhullError

        try:
            hull = ConvexHull(points, qhull_options=OPTIONS[attempt])
        except QhullError:
            return None
        return hull.simplices.astype(np.uint32), hull.equations
