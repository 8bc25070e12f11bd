"""A density in the plane: filled contours, regions, the triangulation and the surface."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.contour import ContourSet
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.tri import Triangulation

from .._arrays import Floats
from .._distribution import Distribution
from .._tent import TentDistribution
from .request import Request, axis_names, name_axes

#: Nodes along each side of the grid, for a density that is not a tent.
GRID_SIDE = 81

#: The grid spans this many draws, widened on each side by this fraction.
SPANNING_DRAWS = 5000
MARGIN = 0.05

#: The log-density is drawn down to this far below its peak.
DEPTH = 10.0

#: A tent's surface is subdivided up to about this many facets, since exp curves each triangle.
SURFACE_FACETS = 40_000

#: The darkest blues would hide the data.
BLUES = ListedColormap(colormaps["Blues"](np.linspace(0.12, 0.8, 256)))


def draw_plane(
    distribution: Distribution, ax: Axes, request: Request, side: int = GRID_SIDE
) -> ContourSet | None:
    """Draw, and return the contours if they want a colour bar."""
    mesh, heights = _mesh(distribution, side)
    name_axes(ax, *axis_names(distribution))
    if request.kind == "surface":
        _surface(ax, mesh, heights, request)
        return None
    contours = None
    if request.kind == "triangulation":
        ax.triplot(mesh, **{"linewidth": 0.4, **request.style})
    elif request.kind == "hdr":
        levels = [distribution.hdr(mass)._log_threshold for mass in request.masses]
        _fill(ax, mesh, heights, np.array([*levels, heights.max() + 1]), request)
    else:
        contours = _fill(ax, mesh, heights, _levels(heights, request.log), request)
    ax.use_sticky_edges = not isinstance(distribution, TentDistribution)
    across, up = request.marks.T
    ax.scatter(across, up, s=3, color="black", alpha=0.6, linewidths=0)
    return contours


def add_colour_bar(ax: Axes, contours: ContourSet, request: Request) -> None:
    ticks = np.asarray(contours.levels)[1::2]
    show = FuncFormatter(lambda level, _: f"{_quantity(level, request.log):.3g}")
    ax.figure.colorbar(contours, ax=ax, label=request.quantity, ticks=ticks, format=show)


def add_region_legend(ax: Axes, request: Request) -> None:
    colours = colormaps.get_cmap(request.style.get("cmap", BLUES))
    shades = colours(np.linspace(0, 1, len(request.masses)))
    pairs = zip(shades, request.masses, strict=True)
    ax.legend(handles=[Patch(color=shade, label=f"{100 * mass:g}%") for shade, mass in pairs])


def _quantity(level: float, log: bool) -> float:
    """The round value that a level stands for, without the nudge that `_fill` gives it."""
    return round(level, 4) + 0.0 if log else float(np.exp(level))


def _mesh(distribution: Distribution, side: int) -> tuple[Triangulation, Floats]:
    """Triangles, and the log-density at their corners. On a tent's own, interpolation is exact."""
    if isinstance(distribution, TentDistribution):
        tent = distribution._tent
        used, triangles = np.unique(tent.simplices(), return_inverse=True)
        x, y = tent.points().reshape(-1, 2)[used].T
        return Triangulation(x, y, triangles.reshape(-1, 3)), tent.heights()[used]
    draws = np.asarray(distribution.rvs(SPANNING_DRAWS, random_state=0))
    margin = MARGIN * np.ptp(draws, axis=0)
    across, up = np.linspace(draws.min(axis=0) - margin, draws.max(axis=0) + margin, side).T
    x, y = (grid.ravel() for grid in np.meshgrid(across, up))
    heights = np.asarray(distribution.logpdf(np.column_stack([x, y])))
    first = np.arange(side * side).reshape(side, side)[:-1, :-1].reshape(-1, 1)
    triangles = (first + np.array([0, 1, side + 1, 0, side + 1, side])).reshape(-1, 3)
    outside = np.isinf(heights)
    heights[outside] = heights.max() - 2 * DEPTH
    return Triangulation(x, y, triangles, mask=outside[triangles].all(axis=1)), heights


def _levels(heights: Floats, log: bool) -> Floats:
    """Round values of the quantity, as log-densities."""
    top = heights.max()
    if log:
        bottom = np.clip(heights.min(), top - DEPTH, top - 1)
        return np.asarray(MaxNLocator(10).tick_values(bottom, top))
    densities = np.asarray(MaxNLocator(10).tick_values(0, np.exp(top) * (1 + 1e-9)))
    return np.array([top - 1.5 * DEPTH, *np.log(densities[densities > 0])])


def _fill(
    ax: Axes, mesh: Triangulation, heights: Floats, levels: Floats, request: Request
) -> ContourSet:
    # Regions of a flat density share one threshold, and matplotlib wants increasing levels.
    levels = levels - 1e-9 * (1 + np.abs(levels)) * np.arange(len(levels))[::-1]
    style = {"cmap": BLUES, "norm": BoundaryNorm(levels, 256), **request.style}
    return ax.tricontourf(mesh, heights, levels=levels, **style)


def _surface(ax: Any, mesh: Triangulation, heights: Floats, request: Request) -> None:
    floor = heights.max() - DEPTH
    while 4 * len(mesh.triangles) <= SURFACE_FACETS:
        mesh, heights = _subdivide(mesh, heights)
    values = np.maximum(heights, floor) if request.log else np.exp(heights)
    style = {"cmap": BLUES, "linewidth": 0, "antialiased": False, **request.style}
    ax.plot_trisurf(mesh, values, **style)
    ax.set_zlabel(ax.get_zlabel() or request.quantity)


def _subdivide(mesh: Triangulation, heights: Floats) -> tuple[Triangulation, Floats]:
    """Split each triangle in four, at the middles of its sides."""
    corners = np.column_stack([mesh.x, mesh.y, heights])[mesh.get_masked_triangles()]
    nodes = np.concatenate([corners, (corners + np.roll(corners, -1, axis=1)) / 2], axis=1)
    quarters = np.array([0, 3, 5, 3, 1, 4, 5, 4, 2, 3, 4, 5])
    triangles = 6 * np.arange(len(nodes))[:, None] + quarters
    x, y, finer = nodes.reshape(-1, 3).T
    return Triangulation(x, y, triangles.reshape(-1, 3)), finer
