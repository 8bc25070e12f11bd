//! The weights of the triangulations: a small quadratic programme over the unit simplex.

use crate::numeric::linalg::cholesky;
use crate::numeric::linalg::vector::{add_scaled, long_dot};

/// Each diagonal entry grows by this fraction, which keeps repeated cuts apart.
const RIDGE: f64 = 1e-12;

/// Added to all of `P`. On the simplex it changes nothing but makes `P` definite.
const SHIFT: f64 = 1e-12;

/// A cut enters only if it gains more than this.
const LEAST_GAIN: f64 = 1e-18;

/// Minimises `x' P x / 2 - q . x` over `x >= 0` with `sum x = 1`, by an active-set method that
/// keeps its factor from one `q` to the next, and as `P` grows.
pub(super) struct Mixing {
    /// Row `k` of `P` up to the diagonal.
    gram: Vec<Vec<f64>>,
    pub weights: Vec<f64>,
    active: Vec<usize>,
    /// The rows of the Cholesky factor of the active part of `P`.
    factor: Vec<Vec<f64>>,
}

impl Mixing {
    /// Starts with one unknown, whose row of `P` is zero.
    pub fn new() -> Self {
        let mut mixing = Self {
            gram: vec![vec![0.0]],
            weights: vec![1.0],
            active: Vec::new(),
            factor: Vec::new(),
        };
        mixing.activate(0);
        mixing
    }

    /// Adds an unknown of weight zero, with its row of `P` up to the diagonal.
    pub fn push(&mut self, row: Vec<f64>) {
        self.gram.push(row);
        self.weights.push(0.0);
    }

    pub fn solve(&mut self, gains: &[f64]) {
        // Rounding could make it cycle, and any feasible weights will do.
        for _ in 0..20 + 2 * gains.len() {
            self.descend(gains);
            let pull = |k: usize| -> f64 {
                let terms = self
                    .active
                    .iter()
                    .map(|&j| self.entry(k, j) * self.weights[j]);
                gains[k] - terms.sum::<f64>()
            };
            let level = pull(self.active[0]);
            let idle = (0..gains.len()).filter(|&k| self.weights[k] == 0.0);
            let best = idle
                .map(|k| (pull(k), k))
                .max_by(|a, b| a.0.total_cmp(&b.0));
            match best {
                Some((pull, k)) if pull - level > LEAST_GAIN => self.activate(k),
                _ => return,
            }
        }
        self.descend(gains);
    }

    /// Moves to the minimum over the active unknowns, dropping those that reach zero on the way.
    fn descend(&mut self, gains: &[f64]) {
        loop {
            // The first unknown has next to no pivot, so its gain must be the one that cancels.
            let base = gains[self.active.iter().fold(self.active[0], |j, &k| j.min(k))];
            let mut target = self.divide(self.active.iter().map(|&k| gains[k] - base).collect());
            let even = self.divide(vec![1.0; target.len()]);
            let missing = (1.0 - target.iter().sum::<f64>()) / even.iter().sum::<f64>();
            add_scaled(&mut target, missing, &even);

            let mut step = (1.0, None);
            for (place, (&k, &to)) in self.active.iter().zip(&target).enumerate() {
                let reach = self.weights[k] / (self.weights[k] - to).max(f64::MIN_POSITIVE);
                if to <= 0.0 && reach <= step.0 {
                    step = (reach, Some(place));
                }
            }
            for (&k, to) in self.active.iter().zip(target) {
                self.weights[k] = (self.weights[k] + step.0 * (to - self.weights[k])).max(0.0);
            }
            match step.1 {
                Some(place) if self.active.len() > 1 => self.deactivate(place),
                _ => return,
            }
        }
    }

    fn entry(&self, a: usize, b: usize) -> f64 {
        self.gram[a.max(b)][a.min(b)]
    }

    fn activate(&mut self, k: usize) {
        if self.active.contains(&k) {
            return;
        }
        let mut row: Vec<f64> = self
            .active
            .iter()
            .map(|&j| self.entry(k, j) + SHIFT)
            .collect();
        cholesky::forward(&self.factor, &mut row);
        let diagonal = self.entry(k, k) + SHIFT;
        let pivot = (diagonal - long_dot(&row, &row)).max(0.0) + RIDGE * diagonal;
        row.push(pivot.sqrt());
        self.factor.push(row);
        self.active.push(k);
    }

    /// Removes a row of the factor, and rotates the rows after it back into a triangle.
    fn deactivate(&mut self, place: usize) {
        self.weights[self.active.remove(place)] = 0.0;
        self.factor.remove(place);
        let mut rotations: Vec<(f64, f64)> = Vec::new();
        for row in &mut self.factor[place..] {
            for (j, &(cos, sin)) in (place..).zip(&rotations) {
                (row[j], row[j + 1]) = (
                    cos * row[j] + sin * row[j + 1],
                    cos * row[j + 1] - sin * row[j],
                );
            }
            let last = row.len() - 2;
            let length = row[last].hypot(row[last + 1]);
            rotations.push((row[last] / length, row[last + 1] / length));
            row[last] = length;
            row.pop();
        }
    }

    fn divide(&self, mut side: Vec<f64>) -> Vec<f64> {
        cholesky::solve(&self.factor, &mut side);
        side
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn projects_on_to_the_simplex() {
        let mut mixing = Mixing::new();
        (1..=3).for_each(|k| mixing.push((0..=k).map(|j| f64::from(j == k)).collect()));
        let cases = [
            ([0.0, 0.9, -1.0, 0.5], [0.0, 0.7, 0.0, 0.3]),
            ([0.0, 0.0, 5.0, 0.0], [0.0, 0.0, 1.0, 0.0]),
            ([0.0, 0.2, 0.3, 0.4], [0.1, 0.2, 0.3, 0.4]),
        ];
        for (point, nearest) in cases {
            mixing.solve(&point);
            assert!(
                mixing
                    .weights
                    .iter()
                    .zip(nearest)
                    .all(|(a, b)| (a - b).abs() < 1e-10)
            );
        }
    }
}
