//! Sigma and a subgradient at given heights.

use crate::data::order::gather;
use crate::data::points::PointSet;
use crate::error::Result;
use crate::geometry::hull::{ConvexHull, Hull};
use crate::geometry::triangulator::Triangulator;
use crate::monitor::Monitor;
use crate::numeric::linalg::vector::long_dot;

/// The objective at one set of heights.
#[derive(Debug, Clone)]
pub struct Sigma {
    /// Its value.
    pub value: f64,
    /// One of its subgradients.
    pub subgradient: Vec<f64>,
    /// The vertices of the tent's simplices, one simplex after another.
    pub simplices: Vec<u32>,
}

/// Sigma at the last of `heights`, for distinct `points` of equal weight, spread about as
/// widely as whitened data. The triangulation passes through the earlier heights on its way.
pub fn sigma(
    points: &[f64],
    dim: usize,
    heights: &[f64],
    source: &dyn ConvexHull,
    monitor: &dyn Monitor,
) -> Result<Sigma> {
    let count = points.len() / dim;
    let data = PointSet::new(points, dim, &vec![1.0; count], monitor)?;
    let hull = Hull::new(&data, source, monitor)?;
    let mut triangulator = Triangulator::new(&data, &hull, source, monitor);
    let (mut y, mut triangulation) = Default::default();
    for row in heights.chunks_exact(count) {
        y = gather(row, 1, &data.sources);
        triangulation = triangulator.triangulate(&y)?;
    }
    let masses = triangulation.point_masses(&y);
    let mut subgradient = vec![0.0; count];
    for (i, &source) in data.sources.iter().enumerate() {
        subgradient[source as usize] = masses[i] - data.weights[i];
    }
    Ok(Sigma {
        value: triangulation.integral(&y, monitor)? - long_dot(&data.weights, &y),
        subgradient,
        simplices: gather(&data.sources, 1, &triangulation.vertices),
    })
}
