//! The tent as planes, indexed by the boxes of their simplices so that a point meets few.

use rayon::prelude::*;

use super::boxes::BoxTree;
use super::triangulation::Triangulation;
use crate::data::order::{gather, kd_order};
use crate::data::points::PointSet;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numeric::linalg::vector::dot;

/// Simplices under one box. Testing a box costs about as much as evaluating two planes.
pub(crate) const LEAF_SIMPLICES: usize = 4;

/// The memory that a surface takes while it is built, for each vertex of each simplex.
const BYTES_PER_CORNER: usize = 40;

/// Points that one thread takes at a time.
pub(crate) const POINTS_PER_TASK: usize = 256;

/// The least of the planes of a concave triangulated surface.
#[derive(Debug, Clone)]
pub(crate) struct Surface {
    dim: usize,
    /// Simplex by simplex in k-d order: the slope, then the intercept.
    planes: Vec<f64>,
    boxes: BoxTree,
}

impl Surface {
    /// The surface through `heights` on `triangulation`, which is put into k-d order.
    ///
    /// A sliver's plane is uncertain, so each is raised by its own rounding error: a plane that
    /// is too high is never the least, where one that is too low would cut into its neighbours.
    pub fn interpolate(
        data: &PointSet,
        triangulation: &mut Triangulation,
        heights: &[f64],
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let (dim, width) = (data.dim, data.dim + 1);
        monitor.reserve(BYTES_PER_CORNER * triangulation.vertices.len())?;
        let order = simplex_order(&data.points, dim, &triangulation.vertices, monitor)?;
        triangulation.vertices = gather(&triangulation.vertices, width, &order);
        triangulation.sizes = gather(&triangulation.sizes, 1, &order);

        let mut planes = vec![0.0; triangulation.len() * width];
        let rows = planes.par_chunks_exact_mut(width).with_min_len(1024);
        rows.enumerate().try_for_each(|(s, plane)| {
            plane.copy_from_slice(&triangulation.plane(s, data, heights)[..width]);
            let apex = data.point(triangulation.simplex(s)[0] as usize);
            let terms: f64 = apex
                .iter()
                .zip(&*plane)
                .map(|(z, a)| (1.0 + z.abs()) * a.abs())
                .sum();
            plane[dim] += 4.0 * f64::EPSILON * terms;
            monitor.check()
        })?;
        Self::new(&data.points, dim, &triangulation.vertices, planes, monitor)
    }

    /// The surface with one of `planes` over each simplex. Any order works; k-d order is fast.
    pub fn new(
        points: &[f64],
        dim: usize,
        vertices: &[u32],
        planes: Vec<f64>,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let values = |s: usize, k: usize| {
            let simplex = &vertices[s * (dim + 1)..][..=dim];
            simplex.iter().map(move |&v| points[v as usize * dim + k])
        };
        let count = vertices.len() / (dim + 1);
        let boxes = BoxTree::new(count, dim, LEAF_SIMPLICES, values, monitor)?;
        Ok(Self { dim, planes, boxes })
    }

    pub fn planes(&self) -> &[f64] {
        &self.planes
    }

    pub fn plane(&self, s: usize) -> &[f64] {
        &self.planes[s * (self.dim + 1)..][..=self.dim]
    }

    /// The height at `z` and the simplex that gives it. Away from the hull it is infinite.
    pub fn height(&self, z: &[f64]) -> (f64, usize) {
        let (z, mut lowest) = (&z[..self.dim], (f64::INFINITY, 0));
        self.boxes.holding(z, |s| {
            let plane = self.plane(s);
            let height = dot(z, plane) + plane[self.dim];
            if height < lowest.0 {
                lowest = (height, s);
            }
        });
        lowest
    }

    /// Raises plane `s` by `amount`.
    pub fn raise(&mut self, s: usize, amount: f64) {
        self.planes[s * (self.dim + 1) + self.dim] += amount;
    }
}

/// The k-d order of the centres of the `simplices` of `points`, which keeps their boxes small.
pub(crate) fn simplex_order(
    points: &[f64],
    dim: usize,
    simplices: &[u32],
    monitor: &dyn Monitor,
) -> Result<Vec<u32>> {
    let mut centres = Vec::with_capacity(simplices.len() / (dim + 1) * dim);
    for simplex in simplices.chunks_exact(dim + 1) {
        monitor.check()?;
        let values = |k| simplex.iter().map(move |&v| points[v as usize * dim + k]);
        centres.extend((0..dim).map(|k| values(k).sum::<f64>()));
    }
    kd_order(&centres, dim, LEAF_SIMPLICES, monitor)
}
