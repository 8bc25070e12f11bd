//! The step size of the polish, which steps it keeps, and when it stops.

use super::options::Options;
use crate::data::points::PointSet;
use crate::geometry::joggled::tent::JoggledTent;
use crate::numeric::linalg::vector::smallest;

pub(super) struct Schedule {
    options: Options,
    count: f64,
    dim: f64,
    /// The share of the scheduled rate that the latest steps have earned.
    trust: f64,
    decays: usize,
    steps: usize,
    /// The likelihood after each step that was kept since the last decay, and the best till then.
    history: Vec<(f64, f64)>,
}

impl Schedule {
    pub fn new(data: &PointSet, options: Options, likelihood: f64) -> Self {
        Self {
            options,
            count: data.len() as f64,
            dim: data.dim as f64,
            trust: 1.0,
            decays: 0,
            steps: 0,
            history: vec![(likelihood, likelihood)],
        }
    }

    pub fn rate(&self) -> f64 {
        let age = self.steps as f64 * self.dim / self.options.half_life;
        let decayed = self.options.decay.powi(self.decays as i32);
        self.options.first_rate / self.dim * self.trust * decayed / (1.0 + age)
    }

    /// The highest likelihood so far.
    fn best(&self) -> f64 {
        self.history[self.history.len() - 1].1
    }

    /// Whether to keep a step to this `likelihood`.
    pub fn accepts(&mut self, likelihood: f64) -> bool {
        self.steps += 1;
        let latest = self
            .history
            .iter()
            .rev()
            .take(self.options.remembered)
            .map(|step| step.0);
        if likelihood.is_nan() || likelihood < smallest(latest) - self.options.slack {
            self.trust *= self.options.after_refusal;
            return false;
        }
        if likelihood > self.history[self.history.len() - 1].0 {
            self.trust = (self.trust * self.options.after_gain).min(1.0);
        }
        self.history.push((likelihood, likelihood.max(self.best())));
        true
    }

    /// Whether further steps from `tent` are no longer worth their time.
    pub fn has_settled(&mut self, tent: &JoggledTent) -> bool {
        let cost = tent.triangulation.len() as f64 / self.count + self.options.point_cost;
        let size = self.count / self.options.usual_points;
        let size_factor = if self.dim > 2.0 {
            size.min(size.sqrt())
        } else {
            size.sqrt()
        };
        let [shortest, longest] = self.options.windows;
        let window =
            (self.options.window / cost.sqrt()).min(longest as f64) / size_factor.sqrt().max(1.0);
        let window = (window as usize).max(shortest);
        let Some(first) = self.history.len().checked_sub(window + 1) else {
            return self.steps >= self.options.most_steps;
        };
        let recent = &self.history[first..];
        // A full tent gives up far more than that already, and its steps are the dearest.
        let ample = if tent.room() == 0 {
            f64::INFINITY
        } else {
            self.options.always_worthwhile
        };
        let worthwhile =
            (self.options.worth_per_simplex * cost).min(ample) * size_factor * window as f64;
        // Climbing back from a loss is progress too.
        let gain = (self.best() - recent[0].1).max(recent[window].0 - recent[0].0);
        if gain >= worthwhile {
            return self.steps >= self.options.most_steps;
        }
        let losses: f64 = recent
            .windows(2)
            .map(|pair| (pair[0].0 - pair[1].0).max(0.0))
            .sum();
        if losses < 0.5 * worthwhile || self.decays == self.options.most_decays {
            return true;
        }
        self.decays += 1;
        self.history.drain(..self.history.len() - 1);
        false
    }
}
