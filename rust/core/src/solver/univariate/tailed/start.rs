//! The log-density from which the solver sets out for a given shape.

use super::grid::Grid;
use super::model::masses;
use super::shape::{Knot, Shape, Turn};
use crate::solver::univariate::options::OPTIONS;
use crate::solver::univariate::spline::{Point, Spline};

/// A feasible spline with its mode in the valley, and tails that reach as far as the data.
pub(super) fn start(grid: &Grid, shape: Shape) -> Spline<Knot> {
    let [mut rows, right] = [0, 1].map(|side| flank(grid, shape, side));
    rows.reverse();
    rows.extend(right.into_iter().map(|(knot, fall)| (knot, -fall)));
    let (knots, coefficients): (Vec<Knot>, Vec<f64>) = rows.into_iter().unzip();
    let all: Vec<usize> = (0..knots.len()).collect();
    Spline {
        point: Point {
            masses: masses(grid, shape, &knots, &coefficients, &all),
            coefficients,
        },
        knots,
    }
}

/// The knots of one side from the valley outwards, each with the rate of fall there.
///
/// A heavy side falls like an inverse square, and each side ends in an exponential tail.
fn flank(grid: &Grid, shape: Shape, side: usize) -> Vec<(Knot, f64)> {
    let (edge, end) = (shape.valley[side], [0, grid.last()][side]);
    let width = grid.nodes[shape.valley[1]] - grid.nodes[shape.valley[0]];
    let distance = |node: usize| 2.0 * width + (grid.nodes[node] - grid.nodes[edge]).abs();
    let row = |node, turn, fall| (Knot { node, turn }, fall);
    let mut rows = vec![row(edge, Turn::Fall, 2.0 / distance(edge))];
    if shape.heavy[side] {
        for node in (1..edge.abs_diff(end)).map(|k| if side == 0 { edge - k } else { edge + k }) {
            if distance(node) >= OPTIONS.tail_spacing * distance(rows[rows.len() - 1].0.node) {
                rows.push(row(node, Turn::Rise, 2.0 / distance(node)));
            }
        }
    }
    let last = rows.len() - 1;
    let [_, length] = grid.beyond(rows[last].0.node, side);
    let fall = rows[last].1.min(length.recip());
    rows[last].1 = fall;
    rows.pop_if(|_| edge == end);
    rows.push(row(end, Turn::End, fall));
    rows
}
