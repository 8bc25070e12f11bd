"""Plots take and return axes, show the right numbers, and carry the columns' names."""

import subprocess
import sys

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from zoo import zoo

import logconcave as lc


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.mark.parametrize("name", [n for n in zoo() if not n.startswith("space_smoothed")])
def test_every_kind_of_distribution_draws(name):
    distribution = zoo()[name]
    axes = np.atleast_2d(distribution.plot())
    assert axes[-1, 0].has_data()
    assert axes[-1, 0].get_xlabel() == distribution._labels[0]


@pytest.mark.parametrize("log", [False, True])
def test_a_curve_has_the_density_the_knots_and_the_data(log):
    f, ax = zoo()["line"], Figure().subplots()
    assert f.plot(ax, log=log, color="red") is ax
    curve, knots, rug = ax.lines
    x, y = (values[1:-1] for values in curve.get_data())
    assert_allclose(y, f.logpdf(x) if log else f.pdf(x))
    assert_allclose(knots.get_xdata(), f.knots)
    assert_allclose(rug.get_xdata(), f.points[:, 0])
    assert (curve.get_color(), ax.get_xlabel()) == ("red", "time")


def test_a_region_is_outlined_at_its_threshold():
    f = zoo()["plane"]
    ax = f.plot(kind="hdr", masses=[0.2])
    outline = ax.collections[0].get_paths()[0].vertices
    assert np.median(f.pdf(outline)) == pytest.approx(f.hdr(0.2).threshold)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("width", "height")


@pytest.mark.parametrize("kind", ["density", "hdr", "triangulation", "surface"])
def test_a_flat_density_draws(kind):
    ax = lc.fit([[0, 0], [1, 0], [0, 1], [1, 1]]).plot(kind=kind)
    assert ax.has_data()
    assert (ax.name == "3d") == (kind == "surface")


def test_a_grid_of_marginals_uses_the_axes_given():
    grid = Figure().subplots(3, 3)
    assert (zoo()["space"].plot(grid) == grid).all()
    assert [ax.get_xlabel() for ax in grid[-1]] == ["a", "b", "c"]
    assert [ax.has_data() for ax in grid[0]] == [True, False, False]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("line", {"kind": "surface"}, "kind must be"),
        ("plane_smoothed", {"kind": "triangulation"}, "kind must be"),
        ("plane", {"kind": "surface", "ax": Figure().subplots()}, "3-D axes"),
        ("plane", {"kind": "hdr", "masses": [95]}, "between 0 and 1"),
        ("space", {"ax": Figure().subplots()}, "3 by 3"),
    ],
)
def test_a_wrong_request_is_refused(name, options, message):
    with pytest.raises(ValueError, match=message):
        zoo()[name].plot(**options)


def test_without_matplotlib_the_message_names_the_extra():
    script = "import sys; sys.modules['matplotlib'] = None\n"
    script += "import logconcave; logconcave.fit([0, 1]).plot()"
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "logconcave[plot]" in result.stderr.splitlines()[-1]
