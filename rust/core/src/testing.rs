//! Point sets and heights for the tests.

use crate::data::points::PointSet;
use crate::geometry::hull::Hull;
use crate::numeric::linalg::vector::dot;
use crate::numeric::random::uniform;

pub(crate) fn normal_rows(count: usize, dim: usize, seed: u64) -> Vec<f64> {
    let draw = |k: u64| uniform((seed << 32) + k);
    let normal =
        |k: u64| (-2.0 * draw(2 * k).ln()).sqrt() * (std::f64::consts::TAU * draw(2 * k + 1)).cos();
    (0..(count * dim) as u64).map(normal).collect()
}

/// The corners of the unit simplex, and `count` points inside it.
pub(crate) fn simplex_points(dim: usize, count: usize) -> (PointSet, Hull) {
    let mut points: Vec<f64> = (0..dim * (dim + 1))
        .map(|k| f64::from(k % (dim + 1) == 0))
        .collect();
    for row in normal_rows(count, dim + 1, 0).chunks_exact(dim + 1) {
        points.extend(row[..dim].iter().map(|z| z * z / dot(row, row)));
    }
    with_hull(&points, dim, 1.0, |z| {
        z.iter().all(|&z| z == 0.0 || z == 1.0)
    })
}

pub(crate) fn with_hull(
    points: &[f64],
    dim: usize,
    size: f64,
    is_corner: fn(&[f64]) -> bool,
) -> (PointSet, Hull) {
    let data = PointSet::new(
        points,
        dim,
        &vec![1.0; points.len() / dim],
        &crate::monitor::Unmonitored,
    )
    .unwrap();
    let corners = (0..data.len() as u32).filter(|&i| is_corner(data.point(i as usize)));
    let hull = Hull {
        corners: corners.collect(),
        walls: Vec::new(),
        size,
    };
    (data, hull)
}

pub(crate) fn everyone(data: &PointSet) -> Vec<u32> {
    (0..data.len() as u32).collect()
}

/// Concave but for some noise, so that some points are vertices and some are not.
pub(crate) fn rough_heights(data: &PointSet) -> Vec<f64> {
    (data.rows().zip(0..))
        .map(|(z, i)| uniform(i) - 3.0 * dot(z, z))
        .collect()
}
