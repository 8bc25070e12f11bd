//! The integral of `exp` over heights interpolated on a triangulation, and its gradient
//! (Cule 2009, sections 3.2 and 3.4.2).

use rayon::prelude::*;

use super::divided::{divided_exp, divided_exp_gradient};
use crate::error::Result;
use crate::geometry::triangulation::{SIMPLICES_PER_TASK, Triangulation, at_vertices};
use crate::monitor::Monitor;

impl Triangulation {
    /// The integral of `exp` of the interpolated `heights`.
    pub fn integral(&self, heights: &[f64], monitor: &dyn Monitor) -> Result<f64> {
        let chunks = self.vertices.par_chunks(SIMPLICES_PER_TASK * self.width);
        let sums = (chunks.zip(self.sizes.par_chunks(SIMPLICES_PER_TASK))).map(|(chunk, sizes)| {
            monitor.check()?;
            let values = chunk
                .chunks_exact(self.width)
                .map(|simplex| divided_exp(&at_vertices(heights, simplex)[..self.width]));
            Ok(values.zip(sizes).map(|(g, size)| g * size).sum::<f64>())
        });
        Ok(sums.collect::<Result<Vec<f64>>>()?.iter().sum())
    }

    /// Extends `masses` to every simplex: the share of its integral that each vertex carries,
    /// which is the derivative by that vertex's height.
    pub fn extend_masses(&self, heights: &[f64], masses: &mut Vec<f64>) {
        let (width, done) = (self.width, masses.len() / self.width);
        masses.resize(self.vertices.len(), 0.0);
        let fresh = masses[done * width..]
            .par_chunks_exact_mut(width)
            .enumerate();
        fresh.with_min_len(SIMPLICES_PER_TASK).for_each(|(k, out)| {
            divided_exp_gradient(&at_vertices(heights, self.simplex(done + k))[..width], out);
            out.iter_mut()
                .for_each(|mass| *mass *= self.sizes[done + k]);
        });
    }

    /// The gradient of [`integral`](Self::integral), whose entries sum to the integral.
    pub fn point_masses(&self, heights: &[f64]) -> Vec<f64> {
        let mut masses = Vec::new();
        self.extend_masses(heights, &mut masses);
        self.sum_by_point(&masses, heights.len())
    }

    /// The total for each of `count` points of the `masses` of the vertices of the simplices.
    pub fn sum_by_point(&self, masses: &[f64], count: usize) -> Vec<f64> {
        let mut totals = vec![0.0; count];
        for (&vertex, mass) in self.vertices.iter().zip(masses) {
            totals[vertex as usize] += mass;
        }
        totals
    }
}
