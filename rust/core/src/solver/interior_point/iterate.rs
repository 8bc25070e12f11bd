//! The state of the interior-point method, and one step of it.

use super::bundle::Bundle;
use super::certificate;
use super::concavity::Concavity;
use super::curvature::safe_fraction;
use super::newton::Newton;
use super::options::OPTIONS;
use super::start::Start;
use super::support::forces;
use super::targets::targets;
use crate::data::points::PointSet;
use crate::error::Result;
use crate::geometry::triangulator::Triangulator;
use crate::monitor::Monitor;
use crate::numeric::linalg::vector::{add_scaled, long_dot};
use crate::objective::candidate::Candidate;
use crate::solver::goal::Goal;

pub(super) struct Iterate<'a> {
    data: &'a PointSet,
    heights: Vec<f64>,
    bundle: Bundle,
    concavity: Concavity<'a>,
    /// The mean product of slack and multiplier.
    product: f64,
    /// The likelihood at the latest probe.
    probed: f64,
    /// The lesser of the primal and dual fractions of the latest step.
    step_length: f64,
    pub best: Candidate,
    pub triangulations: usize,
    /// Whether rounding has left no step to take.
    pub is_broken: bool,
}

/// How far an iterate is from optimal.
pub(super) struct Residuals {
    /// The mass of each vertex of each simplex of the pool.
    masses: Vec<f64>,
    /// The gradient of the mixture's integral.
    gradient: Vec<f64>,
    /// How much likelier the mixture makes the heights seem than their tent does.
    roughness: f64,
    complementarity: f64,
    imbalance: f64,
    /// An estimate of the gap that a certificate would prove.
    pub gap: f64,
}

impl<'a> Iterate<'a> {
    pub fn new(triangulator: &Triangulator<'a>, start: Start) -> Result<Self> {
        let data = triangulator.data;
        let Start {
            mut candidate,
            slopes,
            product,
            best,
        } = start;
        let bundle = Bundle::new(&candidate.triangulation);
        let mut concavity = Concavity::new(data, triangulator.hull, slopes);
        concavity.notice(&bundle.pool, 0);
        concavity.notice_covers(&mut candidate, triangulator.monitor)?;
        concavity.admit(&candidate.heights, product);
        Ok(Self {
            data,
            bundle,
            concavity,
            product,
            probed: candidate.likelihood,
            step_length: 1.0,
            heights: candidate.heights,
            best,
            triangulations: 1,
            is_broken: false,
        })
    }

    pub fn residuals(&self) -> Residuals {
        let (weights, mut masses) = (&self.data.weights, Vec::new());
        self.bundle.pool.extend_masses(&self.heights, &mut masses);
        let gradient = self.bundle.gradient(&masses, weights.len());
        // The curvature at a point is about twice its mass over the dimension plus two.
        let forces = forces(&self.concavity.supports);
        let cost = |((m, w), f): ((&f64, &f64), &f64)| {
            let residual = (m - w - f).abs();
            residual * (residual / m.max(*w)).min(1.0)
        };
        let costs: f64 = gradient.iter().zip(weights).zip(&forces).map(cost).sum();
        let imbalance = 0.25 * (self.data.dim + 2) as f64 * costs;
        let value = long_dot(weights, &self.heights) - gradient.iter().sum::<f64>().ln();
        let complementarity = self.concavity.complementarity();
        let excess = value - self.best.likelihood;
        Residuals {
            masses,
            gradient,
            roughness: (value - self.probed)
                .abs()
                .min((excess + complementarity).abs()),
            complementarity,
            imbalance,
            gap: excess.max(0.0) + complementarity + imbalance,
        }
    }

    /// A proven bound on the likelihood, within about `precision` of the best available.
    pub fn upper_bound(&self, precision: f64, monitor: &dyn Monitor) -> Result<f64> {
        let targets = targets(self.data, &self.concavity.supports);
        certificate::upper_bound(
            self.data,
            &self.bundle,
            &targets,
            &self.heights,
            precision,
            monitor,
        )
    }

    /// One predictor-corrector step, which takes at least one triangulation.
    pub fn step(
        &mut self,
        triangulator: &mut Triangulator,
        residuals: Residuals,
        goal: Goal,
    ) -> Result<()> {
        let Residuals {
            masses,
            gradient,
            roughness,
            complementarity,
            imbalance,
            ..
        } = residuals;
        self.concavity.admit(&self.heights, self.product);
        self.concavity.linearise(&self.heights, self.product);
        let mut newton = Newton::new(
            masses,
            gradient,
            &self.bundle,
            &self.concavity,
            triangulator,
        )?;

        let target = (OPTIONS.shrink.max((1.0 - self.step_length).powi(2)) * complementarity)
            .max((OPTIONS.error_share * (roughness + imbalance)).min(complementarity))
            .max(OPTIONS.final_share * goal.tolerance)
            / self.concavity.count().max(1) as f64;
        newton.load(self.data, &self.concavity.aim(|_| target));
        let (primal, dual) = self.concavity.follow(&newton.solve());
        let (damping, widest) = (primal.min(dual), OPTIONS.widest_correction * self.product);
        let corrected = self.concavity.aim(|pair| {
            target - (damping * pair.slack_step * pair.multiplier_step).clamp(-widest, widest)
        });
        newton.load(self.data, &corrected);
        let mut step = self.sound(newton.solve());
        let (mut primal, mut dual) = self.follow(&step);

        if complementarity > OPTIONS.rough_phase * roughness {
            self.probe(triangulator, &step, primal, 0.0)?;
        } else {
            for _ in 0..OPTIONS.probes.min(goal.budget - self.triangulations) {
                self.probe(triangulator, &step, primal, OPTIONS.probe_retreat)?;
                newton.push(&self.bundle, &self.heights);
                step = self.sound(newton.solve());
            }
            (primal, dual) = self.follow(&step);
        }

        if self.is_broken {
            return Ok(());
        }
        add_scaled(&mut self.heights, primal, &step);
        self.product = self.concavity.advance(primal, dual).max(target);
        self.step_length = primal.min(dual);
        self.bundle.reweigh(newton.weights(), dual);
        self.bundle.trim(self.triangulations);
        Ok(())
    }

    /// `step`, or zeros if it is not finite.
    fn sound(&mut self, mut step: Vec<f64>) -> Vec<f64> {
        self.is_broken |= !step.iter().all(|dy| dy.is_finite());
        if self.is_broken {
            step.fill(0.0);
        }
        step
    }

    /// Completes `step`, and returns the fractions of the primal and dual steps to take.
    fn follow(&mut self, step: &[f64]) -> (f64, f64) {
        let (primal, dual) = self.concavity.follow(step);
        (primal.min(safe_fraction(&self.heights, step)), dual)
    }

    /// Triangulates the heights a `fraction` of `step` ahead, pulled back towards the best.
    fn probe(
        &mut self,
        triangulator: &mut Triangulator,
        step: &[f64],
        fraction: f64,
        pull: f64,
    ) -> Result<()> {
        let ahead = self
            .heights
            .iter()
            .zip(step)
            .map(|(y, dy)| y + fraction * dy);
        let heights: Vec<f64> = ahead
            .zip(&self.best.heights)
            .map(|(y, best)| y + pull * (best - y))
            .collect();
        self.triangulations += 1;
        let candidate = Candidate::new(triangulator, heights)?;
        let known = self.bundle.pool.len();
        self.bundle.push(&candidate.triangulation);
        self.concavity.notice(&self.bundle.pool, known);
        self.concavity.notice_hidden(&candidate);
        self.probed = candidate.likelihood;
        if candidate.likelihood > self.best.likelihood {
            self.best = candidate;
        }
        Ok(())
    }
}
