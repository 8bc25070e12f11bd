//! How far the rounding of the data's coordinates can move a point. It grows with their offset.

use crate::data::frame::Frame;
use crate::numeric::linalg::small::Row;
use crate::numeric::linalg::vector::{dot, largest};

/// The relative error of a query and of the vertices around it, if each was rounded twice.
pub(crate) const ROUNDING: f64 = 2.0 * f64::EPSILON;

/// Rounding never excuses more than this share of the way to the centre. Data with so few digits
/// are taken to be exact, as large integers are.
pub(crate) const COARSEST: f64 = 1e-3;

/// The box of rounding errors around a point, in whitened coordinates.
#[derive(Debug, Clone)]
pub(crate) struct Rounding {
    /// The image of the greatest error on each axis of the data.
    steps: Vec<Row>,
    /// No error is longer than this.
    pub reach: f64,
}

impl Rounding {
    pub fn new(frame: &Frame, points: &[f64]) -> Self {
        let dim = frame.dim();
        let step = |k: usize| {
            let error = ROUNDING * largest(points[k..].iter().step_by(dim).map(|x| x.abs()));
            std::array::from_fn(|i| frame.matrix.get(i * dim + k).map_or(0.0, |m| m * error))
        };
        let steps: Vec<Row> = (0..dim).map(step).collect();
        let reach = steps.iter().map(|step| dot(step, step).sqrt()).sum();
        Self { steps, reach }
    }

    /// How far errors on these `axes` of the data can move a point across `wall`.
    pub fn across(&self, wall: &[f64], axes: impl IntoIterator<Item = usize>) -> f64 {
        let dim = self.steps.len();
        let moves = axes.into_iter().map(|k| dot(&wall[..dim], &self.steps[k]));
        (moves.map(f64::abs).sum::<f64>()).min(COARSEST * wall[dim].abs())
    }
}
