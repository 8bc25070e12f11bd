//! Picks the solvers for a multivariate fit, and chains them. Every switch on size is here.

use super::goal::{Goal, Outcome};
use super::options::options;
use super::vertex_ascent::options as polish;
use super::{fast, interior_point};
use crate::data::points::PointSet;
use crate::error::{Error, Result};
use crate::geometry::triangulator::Triangulator;
use crate::monitor::Progress;
use crate::numeric::linalg::small::MAX_DIM;
use crate::numeric::linalg::vector::{largest, long_dot, smallest};
use crate::objective::candidate::Candidate;

options! {
    /// By dimension, the most distinct points that the exact method fits in about a second.
    exact_points: [usize; MAX_DIM + 1] = [0, 0, 1500, 300, 120, 60, 40, 30, 25],
    /// By dimension, the most for which the fast method uses the interior-point solver. With more,
    /// planes and their polish are several times quicker and nearly as close.
    small_points: [usize; MAX_DIM + 1] = [0, 0, 2500, 1000, 200, 80, 50, 30, 25],
    /// In the plane they get as close sooner from this many points on, so they are tried first,
    planar_points: usize = 400,
    /// unless the mean square of the weights is over this many times their squared mean.
    uneven: f64 = 1.5,
    /// A steep tent with fewer triangles than this for each point is a cone, as heavy tails give.
    cone_triangles: f64 = 0.3,
    /// The fast method stops the interior-point solver at an estimated gap of this much for each
    /// point, which is about four times the true gap,
    fast_gap: f64 = 5e-4,
    /// or of this much in all,
    least_fast_gap: f64 = 0.015,
    /// or, however heavy the weights, of this much in mean log-likelihood.
    finest_fast_gap: f64 = 1e-7,
}

/// How closely to approach the maximum likelihood.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// Close, without a proof.
    Fast,
    /// Until the gap is proved to be within the tolerance.
    Exact,
}

/// The stages of one fit.
pub(crate) struct Plan {
    pub method: Method,
    /// The gap at which the interior-point solver stops, in mean log-likelihood.
    tolerance: f64,
    /// The total weight, for which gaps are reported.
    total: f64,
    /// The tuning of the polish, if the fit begins with planes and their polish.
    polish: Option<polish::Options>,
    /// Whether the interior-point solver carries on from a polish that ends on a cone.
    mends_cones: bool,
}

impl Plan {
    /// The plan for `data` of this `total` weight. An exact fit is to come within `tolerance` in
    /// total log-likelihood, and `is_warm` says whether there is an earlier fit to start from.
    pub fn new(
        data: &PointSet,
        total: f64,
        method: Option<Method>,
        tolerance: f64,
        is_warm: bool,
    ) -> Self {
        let (count, dim, size) = (data.len(), data.dim, data.len() as f64);
        let method = method.unwrap_or(if count <= OPTIONS.exact_points[dim] {
            Method::Exact
        } else {
            Method::Fast
        });
        let is_small = count <= OPTIONS.small_points[dim];
        let is_even = size * long_dot(&data.weights, &data.weights) <= OPTIONS.uneven;
        // Planes cannot start from an earlier fit, and would redo it with errors of their own.
        let tries_planes = dim == 2 && count > OPTIONS.planar_points && is_even && !is_warm;
        let fast_gap = (OPTIONS.fast_gap * size).max(OPTIONS.least_fast_gap);
        Self {
            method,
            tolerance: match method {
                Method::Exact => tolerance / total.max(size),
                Method::Fast => (fast_gap / total.max(size)).max(OPTIONS.finest_fast_gap),
            },
            total,
            polish: (method == Method::Fast && (!is_small || tries_planes))
                .then_some(polish::OPTIONS),
            mends_cones: is_small,
        }
    }

    /// Refuses an exact fit of `data` that needs more than `memory` bytes.
    pub fn check_memory(&self, data: &PointSet, memory: f64) -> Result<()> {
        let (count, dim) = (data.len(), data.dim);
        let (needed, memory) = (interior_point::footprint(count, dim) / 1e9, memory / 1e9);
        if self.method == Method::Fast || needed <= memory {
            return Ok(());
        }
        Err(Error::Input(format!(
            "an exact fit of {count} distinct points in {dim} dimensions does not fit in memory: it \
             needs about {needed:.1} GB, and there are {memory:.1} GB. Use method=\"fast\", or fewer points."
        )))
    }

    /// Runs the stages for at most `budget` iterations, from the heights of an earlier fit if any.
    pub fn run(
        &self,
        triangulator: &mut Triangulator,
        start: Option<Vec<f64>>,
        budget: usize,
    ) -> Result<Outcome> {
        let (earlier, spent) = if let Some(options) = self.polish {
            let outcome = fast::solve(triangulator, start.as_deref(), options, budget)?;
            if !(self.mends_cones && outcome.iterations < budget && is_cone(&outcome.best)) {
                return Ok(outcome);
            }
            (Some(outcome.best), outcome.iterations)
        } else if let Some(heights) = start {
            let mut earlier = Candidate::new(triangulator, heights)?;
            earlier.lift(triangulator.data, triangulator.monitor)?;
            (Some(earlier), 0)
        } else {
            (None, 0)
        };
        let goal = Goal {
            tolerance: self.tolerance,
            certified: self.method == Method::Exact,
            budget: budget - spent,
        };
        let report = |iterations, gap: Option<f64>| Progress {
            stage: "heights",
            iterations: spent + iterations,
            gap: gap.map(|g| g * self.total),
        };
        let mut outcome = interior_point::solve(triangulator, earlier, goal, &report)?;
        outcome.iterations += spent;
        Ok(outcome)
    }
}

/// Whether the tent has few creases and its density falls by a factor of more than the number of
/// points. The polish stalls on such creases.
fn is_cone(tent: &Candidate) -> bool {
    let (count, heights) = (tent.heights.len() as f64, || tent.heights.iter().copied());
    (tent.triangulation.len() as f64) < OPTIONS.cone_triangles * count
        && largest(heights()) - smallest(heights()) > count.ln()
}
