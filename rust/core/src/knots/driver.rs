//! Liu's constrained Newton method, for any basis: add knots, step, search the line, drop knots.

use super::active_set::constrained_maximum;
use crate::{Monitor, Progress, Result};

/// A step with this curvature moves the log-density by 3e-14 on average: only rounding is left.
const SETTLED: f64 = 1e-27;
/// A step with this curvature changes no digit of the likelihood. Newton's method needs one more
/// to settle, except in tails of negligible mass, where it can creep on for hundreds.
const QUIET: f64 = 1e-18;
/// The quiet steps after which such tails are left as they are.
const MAX_QUIET_STEPS: usize = 12;
/// The share of the step's curvature that the line search must see as gain.
const ARMIJO: f64 = 0.1;
/// The rounding error of a gain, which the line search forgives so that the last steps are taken.
const GAIN_NOISE: f64 = 4e-15;
/// A step out of a region without mass can be too long by a factor of 1e20 or so.
const MAX_HALVINGS: usize = 120;

/// A log-density on given knots. Both vectors are linear in the log-density.
#[derive(Debug, Clone)]
pub(super) struct Point {
    /// Free coordinates, in whichever form the basis finds well conditioned.
    pub coefficients: Vec<f64>,
    /// What must stay non-negative: the knots' masses, in order along the line, and the slack of
    /// any further shape constraint.
    pub masses: Vec<f64>,
}

impl Point {
    /// The point a fraction `t` of the way to `target`.
    fn towards(&self, target: &Self, t: f64) -> Self {
        Self {
            coefficients: blend(&self.coefficients, &target.coefficients, t),
            masses: blend(&self.masses, &target.masses, t),
        }
    }
}

/// `(1 - t) from + t to`, which is exactly `to` at `t = 1`.
pub(super) fn blend(from: &[f64], to: &[f64], t: f64) -> Vec<f64> {
    let pairs = from.iter().zip(to);
    pairs.map(|(a, b)| (1.0 - t) * a + t * b).collect()
}

/// A log-density with its knots.
#[derive(Debug, Clone)]
pub(super) struct Spline<Knot> {
    pub knots: Vec<Knot>,
    pub point: Point,
}

/// A family of log-densities, bound to a sample whose weights sum to 1.
pub(super) trait Basis {
    /// What places a knot.
    type Knot;
    /// The likelihood on fixed knots.
    type Model: Model;

    /// The same function, with knots of zero mass added at maxima of the gradient function.
    fn expand(&mut self, spline: &Spline<Self::Knot>) -> Spline<Self::Knot>;

    /// The likelihood on the knots of `spline`, expanded about its point.
    fn model(&self, spline: &Spline<Self::Knot>) -> Self::Model;

    /// The same function, without its knots of zero mass.
    fn reduce(&self, spline: Spline<Self::Knot>) -> Spline<Self::Knot>;

    /// A step whose slope is below this is the last. By default only rounding error ends a run.
    fn negligible_gain(&self) -> f64 {
        f64::NEG_INFINITY
    }
}

/// The mean log-likelihood on fixed knots, and its quadratic expansion about a current point.
pub(super) trait Model {
    /// The maximum of the expansion when the masses marked `held` are zero and the others free.
    fn maximum(&self, held: &[bool]) -> Point;

    /// The first derivative and minus the second, along the step from the current point to `to`.
    fn slope_and_curvature(&self, to: &Point) -> (f64, f64);

    /// The true gain from the current point to `to`: minus infinity if that has no finite integral.
    fn gain(&self, to: &Point) -> f64;
}

/// Where the driver stopped.
pub(super) struct Solution<Knot> {
    pub spline: Spline<Knot>,
    pub iterations: usize,
    /// Whether it ran out of progress to make, rather than out of iterations.
    pub finished: bool,
    /// The slope of the last step, which bounds what the expansion promised for it.
    pub last_slope: f64,
}

/// Raises the likelihood from `spline`, which must be feasible, for at most `max_iter` steps.
pub(super) fn maximise<B: Basis>(
    basis: &mut B,
    mut spline: Spline<B::Knot>,
    max_iter: usize,
    monitor: &dyn Monitor,
) -> Result<Solution<B::Knot>> {
    let (mut iterations, mut quiet_steps, mut finished) = (0, 0, false);
    let mut last_slope = f64::INFINITY;
    while !finished && iterations < max_iter {
        monitor.report(Progress {
            stage: "knots",
            iterations,
            gap: None,
        })?;
        iterations += 1;
        spline = basis.expand(&spline);
        let model = basis.model(&spline);
        let target = constrained_maximum(&model, &spline.point.masses, monitor)?;
        let (slope, curvature) = model.slope_and_curvature(&target);
        last_slope = slope;
        quiet_steps += usize::from(curvature < QUIET);
        // A knot that moves to a near tie makes a tiny step, yet can have crowded out a real one.
        let mut masses = spline.point.masses.iter().zip(&target.masses);
        let knot_entered = masses.any(|(&old, &new)| old == 0.0 && new > 0.0);
        finished = (curvature < SETTLED && !knot_entered) || quiet_steps == MAX_QUIET_STEPS;
        finished |= slope < basis.negligible_gain();
        match search_line(&model, &spline.point, &target, curvature) {
            Some(point) => spline.point = point,
            None => finished = true,
        }
        spline = basis.reduce(spline);
    }
    Ok(Solution {
        spline,
        iterations,
        finished,
        last_slope,
    })
}

/// Halves the step from `current` to `target` until it gains enough.
///
/// The slope of a step that improves the expansion is at least half its curvature, and the
/// curvature is a sum of squares, so it stands in for the slope without cancellation.
fn search_line(
    model: &impl Model,
    current: &Point,
    target: &Point,
    curvature: f64,
) -> Option<Point> {
    std::iter::successors(Some(1.0), |t| Some(0.5 * t))
        .take(MAX_HALVINGS)
        .find_map(|t| {
            let trial = current.towards(target, t);
            (model.gain(&trial) >= ARMIJO * t * curvature - GAIN_NOISE).then_some(trial)
        })
}
