//! How far an estimate lies below its least concave majorant, on average under that for `c = 0`.

use super::ascent::Estimate;
use crate::Result;
use crate::cloud::Cloud;
use crate::linalg::small::Row;
use crate::linalg::vector::{add_scaled, dot, largest};
use crate::simplex::divided_exp;
use crate::simplex::draw::{Uniforms, draw_shares, envelope};
use crate::sketch::{Sketch, Sketcher};
use crate::tent::triangulation::at_vertices;

/// This many probes give the mean to about 1%. Its spread between samples shrinks as they grow,
/// so large ones get a few probes for each point.
const LEAST_PROBES: usize = 8192;
const PROBES_PER_POINT: usize = 8;

/// Draws from the estimate for `c = 0`, stratified by simplex.
pub(super) struct Probes {
    /// The data and then the probes, so that a sketch gives the height of its tent at both.
    pub cloud: Cloud,
    /// `|x|^2` at each probe.
    squares: Vec<f64>,
}

impl Probes {
    /// Probes under `plain`, a tent of unit mass on `data`, which are the whitened `points`.
    pub fn new(data: &Cloud, points: &[f64], plain: &Sketch) -> Self {
        let (dim, triangulation) = (data.dim, &plain.triangulation);
        let count = LEAST_PROBES.max(PROBES_PER_POINT * data.len()) as f64;
        let (mut cloud, mut squares) = (data.clone(), Vec::new());
        let (mut uniforms, mut due) = (Uniforms(0), 0.5);
        for (simplex, size) in triangulation.simplices().zip(&triangulation.sizes) {
            let heights = at_vertices(&plain.heights, simplex);
            let top = largest(heights[..=dim].iter().copied());
            let drops = &heights.map(|y| top - y)[..=dim];
            let envelope = envelope(drops);
            due += count * size * divided_exp(&heights[..=dim]);
            while due >= 1.0 {
                due -= 1.0;
                let shares = draw_shares(drops, envelope, &mut uniforms);
                let (mut z, mut x) = (Row::default(), Row::default());
                for (i, share) in simplex.iter().map(|&i| i as usize).zip(shares) {
                    add_scaled(&mut z, share, data.point(i));
                    add_scaled(&mut x, share, &points[i * dim..][..dim]);
                }
                cloud.points.extend(&z[..dim]);
                cloud.weights.push(0.0);
                squares.push(dot(&x, &x));
            }
        }
        Self { cloud, squares }
    }

    /// The deviation of `estimate`, given a sketcher on [`cloud`](Self::cloud).
    ///
    /// The log-density is convex on each simplex, so its majorant is the tent on the vertices.
    pub fn deviation(&self, sketcher: &mut Sketcher, estimate: &Estimate, c: f64) -> Result<f64> {
        let mut at_probes = |heights: &[f64]| -> Result<f64> {
            let mut padded = heights.to_vec();
            padded.resize(self.cloud.len(), 0.0);
            let sketch = sketcher.sketch(&padded, &estimate.sketch.vertices)?;
            Ok(sketch.heights[heights.len()..].iter().sum())
        };
        let tents = at_probes(&estimate.log_densities)? - at_probes(&estimate.sketch.heights)?;
        Ok((tents - c * self.squares.iter().sum::<f64>()) / self.squares.len() as f64)
    }
}
