//! The boundary of the support, as planes sorted so that a point near the centre meets few.

use rayon::prelude::*;

use super::rounding::Rounding;
use super::surface::POINTS_PER_TASK;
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

    /// The walls with these `planes`, moved out just far enough to enclose the rows of `points`.
    pub fn around(
        planes: &[f64],
        dim: usize,
        points: &[f64],
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let mut planes = Self::new(planes, dim).planes;
        let is_stray = |z: &&[f64]| {
            let radius = dot(z, z).sqrt();
            let mut near = planes
                .chunks_exact(dim + 1)
                .take_while(|wall| wall[dim] <= radius);
            monitor.check().is_ok() && near.any(|wall| dot(z, wall) + wall[dim] < 0.0)
        };
        let rows = points.par_chunks_exact(dim).with_min_len(POINTS_PER_TASK);
        let strays: Vec<&[f64]> = rows.filter(is_stray).collect();
        for wall in planes.chunks_exact_mut(dim + 1) {
            monitor.check()?;
            wall[dim] = strays
                .iter()
                .map(|z| -dot(z, wall))
                .fold(wall[dim], f64::max);
        }
        Ok(Self::new(&planes, dim))
    }
}
