//! The density whose logarithm is the tent of given heights, up to a constant.

use super::tent::Tent;
use crate::data::order::gather;
use crate::error::{Error, Result};
use crate::geometry::hull::ConvexHull;
use crate::geometry::polyline::PiecewiseLinear;
use crate::monitor::Monitor;
use crate::objective::lifted::Lifted;

/// The tent of `heights` at the rows of `x`, each of two or more values, shifted to unit mass.
pub fn tent_from_heights(
    x: &[f64],
    dim: usize,
    heights: &[f64],
    source: &dyn ConvexHull,
    monitor: &dyn Monitor,
) -> Result<Tent> {
    if dim == 1 {
        return Err(Error::Input("on the line, use line_from_heights".into()));
    }
    let lifted = Lifted::new(x, dim, heights, monitor)?;
    let (frame, data, hull, tent) = lifted.whitened(source, monitor)?;
    let points = lifted.sample.points().to_vec();
    Tent::from_candidate(frame, points, &data, hull.walls, tent, monitor)
}

/// The tent of `heights` at the places `x` on the line, shifted to unit mass.
pub fn line_from_heights(
    x: &[f64],
    heights: &[f64],
    monitor: &dyn Monitor,
) -> Result<PiecewiseLinear> {
    let lifted = Lifted::new(x, 1, heights, monitor)?;
    let (segments, log_length) = lifted.segments()?;
    let log_mass = segments.integral(&lifted.heights, monitor)?.ln() + log_length;
    let mut knots = segments.vertices;
    knots.dedup();
    let heights = knots.iter().map(|&k| lifted.heights[k as usize] - log_mass);
    PiecewiseLinear::new(gather(lifted.sample.points(), 1, &knots), heights.collect())
}
