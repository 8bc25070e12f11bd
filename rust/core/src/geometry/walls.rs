//! The boundary of the support, as planes sorted so that a point near the centre meets few.

use super::rounding::Rounding;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numeric::linalg::vector::dot;

/// Planes with unit slopes that are negative beyond the hull, nearest to the origin first.
#[derive(Debug, Clone)]
pub(crate) struct Walls {
    dim: usize,
    /// Wall by wall: the inward normal, then the distance from the origin.
    planes: Vec<f64>,
}

impl Walls {
    pub fn new(planes: &[f64], dim: usize) -> Self {
        let mut rows: Vec<&[f64]> = planes.chunks_exact(dim + 1).collect();
        rows.sort_by(|a, b| a[dim].total_cmp(&b[dim]));
        Self {
            dim,
            planes: rows.concat(),
        }
    }

    pub fn planes(&self) -> &[f64] {
        &self.planes
    }

    /// Whether `z` is on the inner side of every wall.
    pub fn enclose(&self, z: &[f64]) -> bool {
        let (dim, radius) = (self.dim, dot(z, z).sqrt());
        radius.is_finite()
            && (self.planes.chunks_exact(dim + 1))
                .take_while(|wall| wall[dim] <= radius)
                .all(|wall| dot(z, wall) + wall[dim] >= 0.0)
    }

    /// The factor, one or just under, that takes `z` inside every wall by as much as `rounding`
    /// can move a point. It is `None` if `z` is further outside than that.
    ///
    /// Rounding bends a straight edge, and the tent drops steeply on the slivers that this leaves.
    pub fn admit(&self, z: &[f64], rounding: &Rounding) -> Option<f64> {
        let (dim, radius) = (self.dim, dot(z, z).sqrt() + rounding.reach);
        let walls = self.planes.chunks_exact(dim + 1);
        let mut factor = 1.0_f64;
        for wall in walls.take_while(|wall| wall[dim] <= radius) {
            let room = dot(z, wall) + wall[dim];
            if room < rounding.reach {
                let slack = rounding.across(wall, 0..dim);
                if room < -slack {
                    return None;
                } else if room < slack {
                    factor = factor.min((wall[dim] - slack) / (wall[dim] - room));
                }
            }
        }
        radius.is_finite().then_some(factor)
    }

    /// These walls, moved out just far enough to enclose the rows of `points`.
    pub fn widened(mut self, points: &[f64], monitor: &dyn Monitor) -> Result<Self> {
        let dim = self.dim;
        for wall in self.planes.chunks_exact_mut(dim + 1) {
            monitor.check()?;
            for z in points.chunks_exact(dim) {
                wall[dim] = wall[dim].max(-dot(z, wall));
            }
        }
        Ok(Self::new(&self.planes, dim))
    }
}
