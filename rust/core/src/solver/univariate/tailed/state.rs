//! What the basis keeps between the steps of one run, for its model and its gradient function.

use super::grid::Grid;
use super::shape::Shape;

/// Knots include both outer nodes. Coefficients are the slopes at the knots, and masses are the
/// jumps in curvature there, with each side's slack at its end.
pub(super) struct TailedBasis<'a> {
    pub grid: &'a Grid,
    pub shape: Shape,
    /// The moments in each cell of the function last expanded.
    pub fitted: Vec<[f64; 5]>,
    /// Its mean log-likelihood.
    pub likelihood: f64,
    /// The slacks that are zero and that the gradient function would keep so. Left free, they
    /// could crowd a good knot out of the Newton step.
    pub locked: [bool; 2],
}

impl<'a> TailedBasis<'a> {
    pub fn new(grid: &'a Grid, shape: Shape) -> Self {
        Self {
            grid,
            shape,
            fitted: Vec::new(),
            likelihood: f64::NEG_INFINITY,
            locked: [false; 2],
        }
    }
}
