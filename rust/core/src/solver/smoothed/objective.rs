//! The smoothed objective, and a block-diagonal model of its curvature.

use pulp::Arch;

use super::cells::{Cell, unpack};
use super::kernel::{Sweep, Want, sweep};
use super::options::OPTIONS;
use super::sites::Sites;
use crate::numeric::linalg::cholesky;
use crate::numeric::linalg::small::Square;
use crate::numeric::linalg::vector::{add_scaled, dot, scale};

/// Moments summed in `f32` are good to about this, so no smaller pivot can be trusted.
const MOMENT_PRECISION: f64 = 1e-6;

/// The mass on the nodes less the likelihood of the observations, as a function of the planes.
pub(super) struct Objective<'a> {
    pub arch: Arch,
    pub observations: &'a Sites,
    pub nodes: &'a Sites,
    pub gamma: f64,
}

/// For each plane, its cell and the Cholesky factor of its block of the curvature.
pub(super) struct Metric {
    width: usize,
    blocks: Vec<(Cell, Square)>,
}

impl Objective<'_> {
    /// The sums over the observations, and those over the nodes.
    fn sweeps(&self, planes: &[f64], want: Want) -> (Sweep, Sweep) {
        let over = |sites| sweep(self.arch, sites, planes, self.gamma, want);
        rayon::join(|| over(self.observations), || over(self.nodes))
    }

    /// The value and the gradient.
    pub fn evaluate(&self, planes: &[f64]) -> (f64, Vec<f64>) {
        let (observed, mut nodes) = self.sweeps(planes, Want::Gradient);
        add_scaled(&mut nodes.table, -1.0, &observed.table);
        (nodes.value - observed.value, nodes.table)
    }

    /// The mean likelihood of the planes once they are shifted to unit mass.
    pub fn likelihood(&self, planes: &[f64]) -> f64 {
        let (observed, nodes) = self.sweeps(planes, Want::Gradient);
        observed.value - nodes.value.ln()
    }

    /// Shifts the planes to unit mass.
    pub fn normalise(&self, planes: &mut [f64]) {
        let mass = sweep(self.arch, self.nodes, planes, self.gamma, Want::Gradient).value;
        let dim = self.nodes.dim;
        planes[dim..]
            .iter_mut()
            .step_by(dim + 1)
            .for_each(|intercept| *intercept -= mass.ln());
    }

    pub fn cells(&self, planes: &[f64]) -> Vec<Cell> {
        let dim = self.nodes.dim;
        let moments = sweep(self.arch, self.nodes, planes, self.gamma, Want::Moments).table;
        moments
            .chunks_exact(Want::Moments.width(dim))
            .map(|m| Cell::new(m, dim))
            .collect()
    }

    pub fn metric(&self, planes: &[f64]) -> Metric {
        let (dim, (mut observed, nodes)) = (self.nodes.dim, self.sweeps(planes, Want::Moments));
        scale(&mut observed.table, 1.0 / self.gamma);
        add_scaled(&mut observed.table, 1.0, &nodes.table);
        let width = Want::Moments.width(dim);
        let ridge = OPTIONS.ridge * (dim + 1) as f64 / planes.len() as f64;
        let block = |(curvature, moments)| {
            let (mut block, cell) = (unpack(curvature, dim + 1), Cell::new(moments, dim));
            let mut centre = cell.centre;
            centre[dim] = 1.0;
            (0..=dim).for_each(|k| add_scaled(&mut block[k], ridge * centre[k], &centre));
            (0..dim).for_each(|k| block[k][k] += ridge);
            cholesky::factor(&mut block[..=dim], MOMENT_PRECISION);
            (cell, block)
        };
        let sums = observed
            .table
            .chunks_exact(width)
            .zip(nodes.table.chunks_exact(width));
        Metric {
            width: dim + 1,
            blocks: sums.map(block).collect(),
        }
    }
}

impl Metric {
    /// Multiplies `vector` by the inverse of the curvature.
    pub fn solve(&self, vector: &mut [f64]) {
        for (part, (_, factor)) in vector.chunks_exact_mut(self.width).zip(&self.blocks) {
            cholesky::solve(factor, part);
        }
    }

    /// Shortens each plane's part of `step`, so that it moves by at most `limit` over its cell.
    pub fn bound(&self, step: &mut [f64], limit: f64) {
        let dim = self.width - 1;
        for (part, (cell, _)) in step.chunks_exact_mut(self.width).zip(&self.blocks) {
            let (slope, shift) = (&part[..dim], dot(&part[..dim], &cell.centre) + part[dim]);
            let variance: f64 = (slope.iter().zip(&cell.covariance))
                .map(|(a, row)| a * dot(slope, row))
                .sum();
            let size = (shift * shift + variance.max(0.0)).sqrt();
            if size > limit {
                scale(part, limit / size);
            }
        }
    }
}
