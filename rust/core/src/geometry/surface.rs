//! The tent as planes, indexed by the boxes of their simplices so that a point meets few.

use std::ops::Range;

use rayon::prelude::*;

use super::triangulation::{SIMPLICES_PER_TASK, Triangulation};
use crate::data::order::{gather, kd_order};
use crate::data::points::PointSet;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numeric::halving::halve;
use crate::numeric::linalg::small::Row;
use crate::numeric::linalg::vector::dot;

/// Simplices under one box. Testing a box costs about as much as evaluating two planes.
pub(crate) const LEAF_SIMPLICES: usize = 4;

/// Boxes are this much too large, relative to the data, to cover the margin of the walls.
pub(crate) const BOX_MARGIN: f64 = 1e-7;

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
    /// The low and high corner of each range of simplices. Box `b` has children `2b + 1`, `2b + 2`.
    boxes: Vec<f32>,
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
        let mut centres = Vec::with_capacity(triangulation.len() * dim);
        for simplex in triangulation.simplices() {
            monitor.check()?;
            let sum = |k: usize| {
                simplex
                    .iter()
                    .map(|&v| data.point(v as usize)[k])
                    .sum::<f64>()
            };
            centres.extend((0..dim).map(sum));
        }
        let order = kd_order(&centres, dim, LEAF_SIMPLICES, monitor)?;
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
        let mut surface = Self {
            dim,
            planes,
            boxes: Vec::new(),
        };
        surface.enclose(0, 0..vertices.len() / (dim + 1), points, vertices, monitor)?;
        Ok(surface)
    }

    fn enclose(
        &mut self,
        node: usize,
        range: Range<usize>,
        points: &[f64],
        vertices: &[u32],
        monitor: &dyn Monitor,
    ) -> Result<()> {
        if range.len() > SIMPLICES_PER_TASK {
            monitor.check()?;
        }
        let dim = self.dim;
        let mut corners = [
            [f32::INFINITY; crate::numeric::linalg::small::MAX_DIM],
            [f32::NEG_INFINITY; crate::numeric::linalg::small::MAX_DIM],
        ];
        let mut cover = |k: usize, low: f32, high: f32| {
            corners[0][k] = corners[0][k].min(low);
            corners[1][k] = corners[1][k].max(high);
        };
        if range.len() <= LEAF_SIMPLICES {
            for &vertex in &vertices[range.start * (dim + 1)..range.end * (dim + 1)] {
                for (k, z) in points[vertex as usize * dim..][..dim].iter().enumerate() {
                    let margin = BOX_MARGIN * (1.0 + z.abs());
                    cover(k, (z - margin) as f32, (z + margin) as f32);
                }
            }
        } else {
            let (left, right) = halve(range);
            for (child, half) in [(2 * node + 1, left), (2 * node + 2, right)] {
                self.enclose(child, half, points, vertices, monitor)?;
                let (low, high) = self.corners(child);
                (0..dim).for_each(|k| cover(k, low[k], high[k]));
            }
        }
        let end = 2 * dim * (node + 1);
        self.boxes.resize(self.boxes.len().max(end), 0.0);
        self.boxes[end - 2 * dim..end - dim].copy_from_slice(&corners[0][..dim]);
        self.boxes[end - dim..end].copy_from_slice(&corners[1][..dim]);
        Ok(())
    }

    fn corners(&self, node: usize) -> (&[f32], &[f32]) {
        self.boxes[2 * self.dim * node..][..2 * self.dim].split_at(self.dim)
    }

    pub fn planes(&self) -> &[f64] {
        &self.planes
    }

    pub fn plane(&self, s: usize) -> &[f64] {
        &self.planes[s * (self.dim + 1)..][..=self.dim]
    }

    /// The height at `z` and the simplex that gives it. Away from the hull it is infinite.
    pub fn height(&self, z: &[f64]) -> (f64, usize) {
        let mut lowest = (f64::INFINITY, 0);
        let mut point = Row::default();
        point[..self.dim].copy_from_slice(&z[..self.dim]);
        let rounded = point.map(|z| z as f32);
        self.descend(
            0,
            0..self.planes.len() / (self.dim + 1),
            &point[..self.dim],
            &rounded,
            &mut lowest,
        );
        lowest
    }

    fn descend(
        &self,
        node: usize,
        range: Range<usize>,
        z: &[f64],
        rounded: &[f32],
        lowest: &mut (f64, usize),
    ) {
        let (low, high) = self.corners(node);
        let sides = low.iter().zip(high).zip(rounded);
        if !sides.fold(true, |inside, ((low, high), z)| {
            inside & (low <= z) & (z <= high)
        }) {
            return;
        }
        if range.len() > LEAF_SIMPLICES {
            let (left, right) = halve(range);
            self.descend(2 * node + 1, left, z, rounded, lowest);
            return self.descend(2 * node + 2, right, z, rounded, lowest);
        }
        for s in range {
            let plane = self.plane(s);
            let height = dot(z, plane) + plane[self.dim];
            if height < lowest.0 {
                *lowest = (height, s);
            }
        }
    }

    /// Raises plane `s` by `amount`.
    pub fn raise(&mut self, s: usize, amount: f64) {
        self.planes[s * (self.dim + 1) + self.dim] += amount;
    }
}
