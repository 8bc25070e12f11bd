//! The likelihood of a sketch, and its derivatives by the heights of the vertices.

use rayon::prelude::*;

use super::{NONE, Sketch, Sketcher};
use crate::Result;
use crate::linalg::small::{Row, eliminate, substitute};
use crate::linalg::vector::{add_scaled, largest, long_dot, scale};
use crate::simplex::divided_exp_gradient;
use crate::tent::triangulation::{SIMPLICES_PER_TASK, at_vertices};

/// The derivative of the likelihood by the height of a vertex is its load less its mass.
pub(crate) struct Score {
    /// The tent, shifted to unit mass.
    pub sketch: Sketch,
    /// The weighted mean of the log-density.
    pub likelihood: f64,
    /// For each vertex, its share of the density's mass.
    pub masses: Vec<f64>,
    /// For each vertex, its weight and its barycentric share of the other points' weights.
    pub loads: Vec<f64>,
    /// For each vertex, how far it lies under the mass that it shares in.
    pub drops: Vec<f64>,
}

impl Sketcher<'_> {
    /// Shifts the heights of `sketch` so that it has unit mass, and scores it.
    pub fn score(&self, mut sketch: Sketch) -> Result<Score> {
        let (triangulation, heights) = (&sketch.triangulation, &mut sketch.heights);
        let top = largest(sketch.vertices.iter().map(|&i| heights[i as usize]));
        heights.iter_mut().for_each(|y| *y -= top);
        let (width, mut parts) = (triangulation.width, vec![0.0; triangulation.vertices.len()]);
        let tasks = parts.par_chunks_mut(SIMPLICES_PER_TASK * width).enumerate();
        tasks.try_for_each(|(task, parts)| {
            for (s, parts) in (task * SIMPLICES_PER_TASK..).zip(parts.chunks_exact_mut(width)) {
                divided_exp_gradient(
                    &at_vertices(heights, triangulation.simplex(s))[..width],
                    parts,
                );
                scale(parts, triangulation.sizes[s]);
            }
            self.monitor.check()
        })?;
        let total: f64 = parts.iter().sum();
        scale(&mut parts, 1.0 / total);
        let shift = total.ln();
        heights.iter_mut().for_each(|y| *y -= shift);
        let (mut masses, mut drops) = (vec![0.0; heights.len()], vec![0.0; heights.len()]);
        for (simplex, parts) in triangulation.simplices().zip(parts.chunks_exact(width)) {
            let shared = || simplex.iter().map(|&vertex| vertex as usize).zip(parts);
            let moment: f64 = shared().map(|(vertex, part)| part * heights[vertex]).sum();
            let level = moment / parts.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            for (vertex, part) in shared() {
                masses[vertex] += part;
                drops[vertex] += part * (level - heights[vertex]).max(0.0);
            }
        }
        for &i in &sketch.vertices {
            drops[i as usize] /= masses[i as usize].max(f64::MIN_POSITIVE);
        }
        Ok(Score {
            likelihood: long_dot(&self.cloud.weights, heights),
            masses,
            drops,
            loads: self.loads(&sketch),
            sketch,
        })
    }

    /// The barycentric coordinates of `point` in `simplex`, which about holds it.
    pub fn shares(&self, simplex: &[u32], point: &[f64]) -> Row {
        let (cloud, dim) = (&self.nudged, self.cloud.dim);
        let apex = cloud.point(simplex[dim] as usize);
        let mut rows = [Row::default(); crate::MAX_DIM];
        for (k, row) in rows[..dim].iter_mut().enumerate() {
            (0..dim).for_each(|j| row[j] = cloud.point(simplex[j] as usize)[k] - apex[k]);
            row[dim] = point[k] - apex[k];
        }
        eliminate(&mut rows, dim, dim + 1);
        let mut shares = substitute(&rows, dim);
        shares[dim] = 1.0 - shares.iter().sum::<f64>();
        // The coordinates in a flat simplex can be anything, even NaN.
        shares = shares.map(|share| {
            if share > 0.0 {
                share.min(1.0)
            } else {
                f64::EPSILON
            }
        });
        let total: f64 = shares[..=dim].iter().sum();
        shares.map(|share| share / total)
    }

    /// For each vertex, its weight and its barycentric share of the other points' weights.
    pub fn loads(&self, sketch: &Sketch) -> Vec<f64> {
        let (cloud, dim) = (&self.nudged, self.cloud.dim);
        let mut loads = vec![0.0; cloud.len()];
        // For each simplex that holds points: their weighted sum, then their weight.
        let mut cargoes: Vec<(u32, Row)> = Vec::new();
        let mut places = vec![NONE; sketch.triangulation.len()];
        for (i, (&home, &weight)) in sketch.homes.iter().zip(&cloud.weights).enumerate() {
            if home == NONE {
                loads[i] = weight;
                continue;
            }
            let place = &mut places[home as usize];
            if *place == NONE {
                *place = cargoes.len() as u32;
                cargoes.push((home, Row::default()));
            }
            let cargo = &mut cargoes[*place as usize].1;
            add_scaled(cargo, weight, cloud.point(i));
            cargo[dim] += weight;
        }
        cargoes
            .par_iter_mut()
            .with_min_len(256)
            .for_each(|(home, cargo)| {
                let simplex = sketch.triangulation.simplex(*home as usize);
                let weight = cargo[dim];
                *cargo = self.shares(simplex, &cargo.map(|sum| sum / weight));
                scale(cargo, weight);
            });
        for (home, cargo) in &cargoes {
            let simplex = sketch.triangulation.simplex(*home as usize);
            simplex
                .iter()
                .zip(cargo)
                .for_each(|(&vertex, load)| loads[vertex as usize] += load);
        }
        loads
    }
}
