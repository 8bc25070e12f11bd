//! The multivariate estimate: the one place where the solvers are put together.

use crate::data::frame::Frame;
use crate::data::order::gather;
use crate::data::points::PointSet;
use crate::data::sample::Sample;
use crate::density::tent::Tent;
use crate::error::{Error, Result};
use crate::geometry::hull::{ConvexHull, Hull};
use crate::geometry::triangulator::Triangulator;
use crate::monitor::{Monitor, Progress};
use crate::numeric::linalg::small::MAX_DIM;
use crate::numeric::linalg::vector::{largest, long_dot, smallest};
use crate::objective::candidate::Candidate;
use crate::solver::goal::{Goal, Outcome};
use crate::solver::{fast, interior_point};

/// The fast method stops at an estimated gap of this much for each point, but needs no less than
/// `LEAST_FAST_GAP` in all. The true gap is about a quarter of the estimate.
const FAST_GAP: f64 = 5e-4;
const LEAST_FAST_GAP: f64 = 0.015;

/// However heavy the weights, it goes no closer than this in mean log-likelihood.
const FINEST_FAST_GAP: f64 = 1e-7;

/// By dimension, the most distinct points that the exact method fits in about a second.
const EXACT_POINTS: [usize; MAX_DIM + 1] = [0, 0, 1500, 300, 120, 60, 40, 30, 25];

/// By dimension, the most distinct points for which the fast method uses the solver on the heights.
/// With more, planes and their polish are several times quicker and nearly as close.
const FAST_HEIGHTS_POINTS: [usize; MAX_DIM + 1] = [0, 0, 2500, 1000, 200, 80, 50, 30, 25];

/// In the plane they get as close sooner from this many points on, so they are tried first, unless
/// the mean square of the weights is over `UNEVEN` times their squared mean.
const PLANAR_TRIAL_POINTS: usize = 400;
const UNEVEN: f64 = 1.5;

/// A steep tent with fewer triangles than this for each point is a cone, as heavy tails make it.
const CONE_TRIANGLES: f64 = 0.3;

/// How closely to approach the maximum likelihood.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// Close, without a proof.
    Fast,
    /// Until the gap is proved to be within the tolerance.
    Exact,
}

/// The choices of one fit.
#[derive(Debug, Clone, Copy)]
pub struct Settings<'a> {
    /// `None` is exact where that takes about a second, and fast elsewhere.
    pub method: Option<Method>,
    /// The gap in total log-likelihood at which the exact method stops.
    pub tolerance: f64,
    /// The most iterations of all stages together.
    pub max_iterations: Option<usize>,
    /// An earlier fit to start from.
    pub init: Option<&'a Tent>,
    /// The bytes available. An exact fit that needs more is refused.
    pub memory: f64,
}

impl Default for Settings<'_> {
    fn default() -> Self {
        Self {
            method: None,
            tolerance: 0.01,
            max_iterations: None,
            init: None,
            memory: f64::INFINITY,
        }
    }
}

/// A fitted density and how it was found.
#[derive(Debug, Clone)]
pub struct Fit {
    /// The density.
    pub tent: Tent,
    /// The method that ran.
    pub method: Method,
    /// Whether it met its stopping rule, rather than a limit.
    pub converged: bool,
    /// The total over the observations, each counted by its weight.
    pub log_likelihood: f64,
    /// From the exact method, a proven bound on how far that is below the maximum.
    pub gap: Option<f64>,
    /// The iterations of all stages together.
    pub iterations: usize,
}

/// The log-concave maximum likelihood estimate from `sample`, on the threads of the current pool.
pub fn fit(
    sample: &Sample,
    settings: &Settings,
    source: &dyn ConvexHull,
    monitor: &dyn Monitor,
) -> Result<Fit> {
    monitor.reserve(sample.footprint())?;
    let frame = Frame::whitening(sample.points(), sample.weights(), monitor)?;
    monitor.check()?;
    let data = PointSet::new(
        &frame.apply_all(sample.points()),
        sample.dim(),
        sample.weights(),
        monitor,
    )?;
    let method = settings.method.unwrap_or(automatic(data.len(), data.dim));
    if method == Method::Exact {
        check_memory(&data, settings.memory)?;
    }
    let hull = Hull::new(&data, source, monitor)?;
    let mut triangulator = Triangulator::new(&data, &hull, source, monitor);
    let total: f64 = sample.weights().iter().sum();
    let count = data.len() as f64;
    let goal = Goal {
        tolerance: match method {
            Method::Exact => settings.tolerance / total.max(count),
            Method::Fast => {
                ((FAST_GAP * count).max(LEAST_FAST_GAP) / total.max(count)).max(FINEST_FAST_GAP)
            }
        },
        certified: method == Method::Exact,
        budget: settings.max_iterations.unwrap_or(usize::MAX),
    };
    let start = match settings.init {
        Some(init) => carry_over(init, sample, &triangulator)?,
        None => None,
    };
    let outcome = solve(&mut triangulator, start, goal, total)?;
    let bound = total * (outcome.bound + frame.log_determinant());
    let tent = Tent::from_candidate(
        frame,
        sample.points().to_vec(),
        &data,
        hull.walls.clone(),
        outcome.best,
        monitor,
    )?;
    let log_likelihood = long_dot(sample.weights(), tent.heights());
    Ok(Fit {
        tent,
        method,
        converged: outcome.converged,
        log_likelihood,
        gap: goal.certified.then_some((bound - log_likelihood).max(0.0)),
        iterations: outcome.iterations,
    })
}

/// Runs the solvers that suit the data and the goal. Gaps are reported for this `total` weight.
fn solve(
    triangulator: &mut Triangulator,
    start: Option<Vec<f64>>,
    goal: Goal,
    total: f64,
) -> Result<Outcome> {
    let data = triangulator.data;
    let is_small = data.len() <= FAST_HEIGHTS_POINTS[data.dim];
    // Planes cannot start from an earlier fit, and would redo it with errors of their own.
    let tries_planes = start.is_none() && deserves_trial(data);
    let (earlier, spent) = if goal.certified || (is_small && !tries_planes) {
        let earlier = start.map(|y| Candidate::new(triangulator, y));
        let mut earlier = earlier.transpose()?;
        if let Some(earlier) = &mut earlier {
            earlier.lift(data, triangulator.monitor)?;
        }
        (earlier, 0)
    } else {
        let outcome = fast::solve(triangulator, start.as_deref(), goal.budget)?;
        if !(is_small && outcome.iterations < goal.budget && is_cone(&outcome.best)) {
            return Ok(outcome);
        }
        (Some(outcome.best), outcome.iterations)
    };
    let report = |iterations, gap: Option<f64>| Progress {
        stage: "heights",
        iterations: spent + iterations,
        gap: gap.map(|g| g * total),
    };
    let budget = goal.budget - spent;
    let mut outcome =
        interior_point::solve(triangulator, earlier, Goal { budget, ..goal }, &report)?;
    outcome.iterations += spent;
    Ok(outcome)
}

fn deserves_trial(data: &PointSet) -> bool {
    let unevenness = data.len() as f64 * long_dot(&data.weights, &data.weights);
    data.dim == 2 && data.len() > PLANAR_TRIAL_POINTS && unevenness <= UNEVEN
}

/// Whether the tent has few creases and its density falls by a factor of more than the number of
/// points. The polish stalls on such creases.
fn is_cone(tent: &Candidate) -> bool {
    let (count, heights) = (tent.heights.len() as f64, || tent.heights.iter().copied());
    (tent.triangulation.len() as f64) < CONE_TRIANGLES * count
        && largest(heights()) - smallest(heights()) > count.ln()
}

fn check_memory(data: &PointSet, memory: f64) -> Result<()> {
    let (count, dim) = (data.len(), data.dim);
    let (needed, memory) = (interior_point::footprint(count, dim) / 1e9, memory / 1e9);
    if needed <= memory {
        return Ok(());
    }
    Err(Error::Input(format!(
        "an exact fit of {count} distinct points in {dim} dimensions does not fit in memory: it \
         needs about {needed:.1} GB, and there are {memory:.1} GB. Use method=\"fast\", or fewer points."
    )))
}

fn automatic(count: usize, dim: usize) -> Method {
    if count <= EXACT_POINTS[dim] {
        Method::Exact
    } else {
        Method::Fast
    }
}

/// The heights of an earlier fit, unless that misses the data altogether. Points
/// outside its hull start as low as the lowest inside.
fn carry_over(
    init: &Tent,
    sample: &Sample,
    triangulator: &Triangulator,
) -> Result<Option<Vec<f64>>> {
    let data = triangulator.data;
    let mut heights = vec![0.0; data.len()];
    let points = gather(sample.points(), data.dim, &data.sources);
    init.log_densities(&points, &mut heights, triangulator.monitor)?;
    let lowest = smallest(heights.iter().copied().filter(|y| y.is_finite()));
    if !lowest.is_finite() {
        return Ok(None);
    }
    heights.iter_mut().for_each(|y| *y = y.max(lowest));
    Ok(Some(heights))
}
