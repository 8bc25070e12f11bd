//! One Newton system: the heights' response to the constraints and to the choice of mixture.
//!
//! With `H = L L'` the curvature, `m` the gradient of the mixture and `m_k` that of layer `k`, the
//! step for weights `x` is `-H^-1 (m + sum x_k (m_k - m) - w - forces)`. The weights are those that
//! promise the least decrease.

use rayon::prelude::*;

use super::bundle::Bundle;
use super::mixing::Mixing;
use crate::numeric::linalg::frontal::Factor;
use crate::numeric::linalg::vector::{add_scaled, long_dot};

pub(super) struct Newton<'a> {
    factor: Factor<'a>,
    /// The mass of each vertex of each simplex of the pool.
    masses: Vec<f64>,
    /// The gradient of the mixture that the system was built on.
    gradient: Vec<f64>,
    /// For each layer, `L^-1` times its gradient less the mixture's, and its integral less the
    /// mixture's.
    cuts: Vec<(Vec<f64>, f64)>,
    mixing: Mixing,
    /// `L^-1` times the imbalance of forces.
    imbalance: Vec<f64>,
}

impl<'a> Newton<'a> {
    /// The system at the heights where the pool has these `masses` and the mixture this `gradient`.
    pub fn new(factor: Factor<'a>, masses: Vec<f64>, gradient: Vec<f64>) -> Self {
        Self {
            factor,
            masses,
            gradient,
            cuts: Vec::new(),
            mixing: Mixing::new(),
            imbalance: Vec::new(),
        }
    }

    /// Takes in the layers of `bundle` that it lacks. `heights` are those of the system.
    pub fn extend(&mut self, bundle: &Bundle, heights: &[f64]) {
        bundle.pool.extend_masses(heights, &mut self.masses);
        let cut = |k: usize| {
            let mut cut = vec![0.0; heights.len()];
            bundle.add_gradient(k, &self.masses, &mut cut);
            add_scaled(&mut cut, -1.0, &self.gradient);
            (self.factor.forward(&cut), cut.iter().sum())
        };
        let fresh: Vec<_> = (self.cuts.len()..bundle.len())
            .into_par_iter()
            .map(cut)
            .collect();
        for cut in fresh {
            let others = self
                .cuts
                .iter()
                .chain([&cut])
                .map(|other| long_dot(&other.0, &cut.0));
            self.mixing.push([0.0].into_iter().chain(others).collect());
            self.cuts.push(cut);
        }
    }

    /// Sets the `loads` that the gradient is to meet, beside the `forces` of the constraints.
    pub fn load(&mut self, loads: &[f64], forces: &[f64]) {
        let mut imbalance = self.gradient.clone();
        add_scaled(&mut imbalance, -1.0, loads);
        add_scaled(&mut imbalance, -1.0, forces);
        self.imbalance = self.factor.forward(&imbalance);
    }

    /// The step in the heights, for the best weights.
    pub fn solve(&mut self) -> Vec<f64> {
        let gains = self
            .cuts
            .iter()
            .map(|(cut, excess)| excess - long_dot(cut, &self.imbalance));
        self.mixing
            .solve(&Vec::from_iter([0.0].into_iter().chain(gains)));
        let mut step: Vec<f64> = self.imbalance.iter().map(|v| -v).collect();
        for ((cut, _), &weight) in self
            .cuts
            .iter()
            .zip(self.weights())
            .filter(|&(_, &w)| w > 0.0)
        {
            add_scaled(&mut step, -weight, cut);
        }
        self.factor.backward(&step)
    }

    /// The weights of the layers behind the last step. The mixture keeps the rest.
    pub fn weights(&self) -> &[f64] {
        &self.mixing.weights[1..]
    }
}
