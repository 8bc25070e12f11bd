//! The first guess: a hyperboloid that is Gaussian among the data and conical far outside them.

use super::sites::POINTS_PER_CHECK;
use crate::data::frame::Frame;
use crate::data::points::PointSet;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numeric::linalg::cholesky;
use crate::numeric::linalg::small::{Row, Square};
use crate::numeric::linalg::vector::{add_scaled, dot};

/// The hyperboloid turns conical at this squared radius per dimension.
const REACH: f64 = 8.0;

/// Each refit halves the logarithm of the error in scale, so this many mend any.
const MOST_REFITS: usize = 12;

/// A refit that changes the logarithm of the volume by less than this is the last.
const SETTLED: f64 = 0.05;

/// The least variance. A narrower frame would put the hull out of reach of `f32`.
const LEAST_VARIANCE: f64 = 1e-14;

/// The hyperboloid's slope at `z` as a multiple of `-z`.
fn damping(z: &[f64]) -> f64 {
    1.0 / (1.0 + dot(z, z) / (REACH * z.len() as f64)).sqrt()
}

pub(super) fn height(z: &[f64]) -> f64 {
    -dot(z, z) / (1.0 + 1.0 / damping(z))
}

/// The plane that touches the hyperboloid at `z`.
pub(super) fn tangent(z: &[f64]) -> impl Iterator<Item = f64> {
    let damping = damping(z);
    (z.iter().map(move |z| -damping * z)).chain([height(z) + damping * dot(z, z)])
}

/// The frame in which the hyperboloid fits best. Outliers inflate it far less than the covariance.
pub(super) fn frame(data: &PointSet, monitor: &dyn Monitor) -> Result<Frame> {
    let dim = data.dim;
    let mut frame = Frame::identity(dim);
    for _ in 0..MOST_REFITS {
        let (mut scatter, mut shift, mut total) = (Square::default(), Row::default(), 0.0);
        for (i, (point, weight)) in data.rows().zip(&data.weights).enumerate() {
            if i % POINTS_PER_CHECK == 0 {
                monitor.check()?;
            }
            let weight = weight * damping(&frame.apply(point)[..dim]);
            let mut offset = Row::default();
            (0..dim).for_each(|k| offset[k] = point[k] - frame.centre[k]);
            (0..dim).for_each(|k| add_scaled(&mut scatter[k], weight * offset[k], &offset[..=k]));
            add_scaled(&mut shift, weight, &offset[..dim]);
            total += weight;
        }
        let before = frame.log_determinant();
        add_scaled(&mut frame.centre, 1.0 / total, &shift);
        (0..dim).for_each(|k| scatter[k][k] += LEAST_VARIANCE);
        cholesky::factor(&mut scatter[..dim], LEAST_VARIANCE);
        for k in 0..dim {
            let mut column = Row::default();
            column[k] = 1.0;
            cholesky::forward(&scatter[..dim], &mut column[..dim]);
            (0..dim).for_each(|i| frame.matrix[i * dim + k] = column[i]);
        }
        if (frame.log_determinant() - before).abs() < SETTLED {
            break;
        }
    }
    Ok(frame)
}
