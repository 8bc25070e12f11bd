//! The step size of the polish, which steps it keeps, and when it stops.

use super::options::Options;
use crate::data::points::PointSet;
use crate::geometry::joggled::tent::JoggledTent;
use crate::numeric::linalg::vector::smallest;

/// The first rate in three dimensions. It falls in proportion to the dimension.
const FIRST_RATE: f64 = 2.6;

/// The rate halves in this many steps divided by the dimension, as kinks call for ever smaller ones.
const HALF_LIFE: f64 = 150.0;

/// A loss of mean likelihood that crossing kinks can cause however short the step.
const SLACK: f64 = 4e-6;

/// A step is always worth its time if it gains this much mean likelihood.
const ALWAYS_WORTHWHILE: f64 = 6e-5;

/// A step's worth is stated for this many points. The gain that counts grows as the root of their
/// number, like the sampling noise in the likelihood. With fewer it falls in proportion, but for the
/// plane, where the ascent is longest.
const USUAL_POINTS: f64 = 10_000.0;

/// Placing a point under the tent costs this share of building a simplex.
const POINT_COST: f64 = 0.1;

/// Gains are averaged over this many steps when there is one simplex for each point, and over fewer
/// when there are more: then the kinks are shallower and the gains steadier.
const WINDOW: f64 = 14.0;
const SHORTEST_WINDOW: usize = 3;
const LONGEST_WINDOW: f64 = 20.0;

/// The first few steps mostly find each vertex's rate, so they are left out of every window.
const OPENING_STEPS: usize = 5;

/// When gains dry up amid losses, the rate is cut, at most this many times.
const MOST_DECAYS: usize = 2;

/// Cheap steps that gain a little can go on for long. This ends them.
const MOST_STEPS: usize = 1000;

pub(super) struct Schedule {
    options: &'static Options,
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
    pub fn new(data: &PointSet, likelihood: f64) -> Self {
        Self {
            options: Options::of(data),
            count: data.len() as f64,
            dim: data.dim as f64,
            trust: 1.0,
            decays: 0,
            steps: 0,
            history: vec![(likelihood, likelihood)],
        }
    }

    pub fn rate(&self) -> f64 {
        let age = self.steps as f64 * self.dim / HALF_LIFE;
        let decayed = self.options.decay.powi(self.decays as i32);
        FIRST_RATE * 3.0 / self.dim * self.trust * decayed / (1.0 + age)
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
        if likelihood.is_nan() || likelihood < smallest(latest) - SLACK {
            self.trust *= self.options.after_refusal;
            return false;
        }
        let factor = if likelihood > self.history[self.history.len() - 1].0 {
            self.options.after_gain
        } else {
            self.options.after_loss
        };
        self.trust = (self.trust * factor).min(1.0);
        self.history.push((likelihood, likelihood.max(self.best())));
        true
    }

    /// Whether further steps from `tent` are no longer worth their time.
    pub fn has_settled(&mut self, tent: &JoggledTent) -> bool {
        let cost = tent.triangulation.len() as f64 / self.count + POINT_COST;
        let size = self.count / USUAL_POINTS;
        let size_factor = if self.dim > 2.0 {
            size.min(size.sqrt())
        } else {
            size.sqrt()
        };
        let window = (WINDOW / cost.sqrt()).min(LONGEST_WINDOW) / size_factor.sqrt().max(1.0);
        let window = (window as usize).max(SHORTEST_WINDOW);
        let Some(first) = self.history.len().checked_sub(window + 1) else {
            return self.steps >= MOST_STEPS;
        };
        let recent = &self.history[first..];
        // A full tent gives up far more than that already, and its steps are the dearest.
        let ample = if tent.room() == 0 {
            f64::INFINITY
        } else {
            ALWAYS_WORTHWHILE
        };
        let worthwhile =
            (self.options.worth_per_simplex * cost).min(ample) * size_factor * window as f64;
        // Climbing back from a loss is progress too.
        let gain = (self.best() - recent[0].1).max(recent[window].0 - recent[0].0);
        if gain >= worthwhile || self.steps < window + OPENING_STEPS {
            return self.steps >= MOST_STEPS;
        }
        let losses: f64 = recent
            .windows(2)
            .map(|pair| (pair[0].0 - pair[1].0).max(0.0))
            .sum();
        if losses < 0.5 * worthwhile || self.decays == MOST_DECAYS {
            return true;
        }
        self.decays += 1;
        self.history.drain(..self.history.len() - 1);
        false
    }
}
