"""The derivative of a log-likelihood towards a new knot (Liu, 3.2.2 and 4.2)."""

import numpy as np

from .. import _core
from .._validation.arrays import Floats
from .._validation.input import Data
from .quadrature import fixed_rule


def linear_gradient(table: _core.LineTable, data: Data, at: Floats) -> Floats:
    """Liu's (3.7): the derivative along ``-max(x - t, 0)``, for each `t` of `at`."""
    return _excess(table, data, at, 1)[0]


def quadratic_gradient(
    table: _core.LineTable, data: Data, at: Floats, knots: Floats, steps: Floats
) -> Floats:
    """The derivative as a knot on either side of each of `at` gives up weight to a new one there.

    `steps` is the sign of the change in minus the second derivative at each of `knots`. It has one
    more entry at each end, for a knot that comes in from beyond the data, or 0 if none may.

    Of the two knots, the one that gains more counts. This is Liu's (4.5), (4.8) or (4.15),
    less the Lagrange multiplier of any bound on the second derivative that the fit has reached.
    """
    places = np.r_[at, knots]
    lower, upper = (_excess(table, data, places, side)[1] for side in (-1, 1))
    gains = np.array([-lower, upper])
    ends = np.pad(gains[:, len(at) :], [(0, 0), (1, 1)])
    # Each knot takes the basis function of its nearer tail, whose sums have the more digits.
    sides = np.r_[0, np.abs(upper[len(at) :]) < np.abs(lower[len(at) :]), 1]
    beside = np.searchsorted(knots, at) + np.array([[0], [1]])
    rises = gains[sides[beside], np.arange(len(at))] - ends[sides[beside], beside]
    return np.asarray(np.where(steps[beside], steps[beside] * rises, -np.inf).max(axis=0))


def _excess(table: _core.LineTable, data: Data, at: Floats, side: int) -> tuple[Floats, Floats]:
    """How far the fit's total distance beyond each of `at` exceeds the data's, and so for squares.

    Beyond is above if `side` is 1, and below if it is -1.
    """
    nodes, masses = fixed_rule(table, at)
    places = -side * np.r_[at, nodes, data.x[:, 0]]
    signed = np.r_[np.zeros(len(at)), masses * data.masses.sum(), -data.masses]
    order = np.argsort(places)
    gaps, beyond = np.diff(places[order]), np.cumsum(signed[order])[:-1]
    first = np.r_[0, np.cumsum(beyond * gaps)]
    second = np.r_[0, np.cumsum((first[:-1] + first[1:]) * gaps)]
    ranks = np.argsort(order)[: len(at)]
    return first[ranks], second[ranks]
