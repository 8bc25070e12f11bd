//! The first stage of the fast method: the log-density as a soft minimum of planes.
//!
//! **Problem.** Minimise `integral of exp(phi) - sum w_i phi(z_i)` over the slopes and intercepts
//! in `phi(z) = -gamma log sum_k exp(-(a_k . z + b_k) / gamma)`. It is smooth, but not convex.
//!
//! **Method.** Preconditioned L-BFGS, with the integral taken on quadrature nodes that follow the
//! density. Between rounds `gamma` falls, empty planes are dropped and wide ones are split.
//!
//! **Source.** Rathke and Schnörr (2019), sections 2.1 to 2.5. They integrate on a regular grid,
//! keep `gamma` fixed and only drop planes.

#[cfg(test)]
mod benches;
mod cells;
mod coarse;
mod cull;
mod hyperboloid;
mod kernel;
mod lbfgs;
mod nodes;
mod objective;
mod sites;
#[cfg(test)]
mod tests;

use std::ops::Range;

use pulp::Arch;

use crate::error::Result;
use crate::geometry::joggled::Joggled;
use crate::monitor::Progress;
use kernel::{Want, sweep};
use objective::Objective;
use sites::{POINTS_PER_CHECK, Role, Sites, divide};

/// Rounds of descent, each with a sharper minimum, more planes and more nodes than the last.
const ROUNDS: usize = 3;

/// Data that crowd on a crease, as heavy tails do, get up to this many more rounds, each sharper
/// still, for as long as sharpening alone gains [`SHARPENING_GAIN`] in mean likelihood.
const EXTRA_ROUNDS: usize = 5;
const SHARPENING_GAIN: f64 = 7e-4;

/// The most iterations in one round.
const ITERATIONS: usize = 30;

/// The softness `gamma` of the first round.
const FIRST_GAMMA: f64 = 0.06;

/// The last round has this many planes times the square root of the number of points.
const PLANES: f64 = 2.2;

/// It has this many nodes for each point and each dimension but one.
const NODES: f64 = 2.5;

/// The factors from one round to the next on the sharpness, the planes and the nodes.
const SHARPENING: f64 = 2.5;
const MORE_PLANES: f64 = 1.6;
const MORE_NODES: f64 = 1.8;

/// Planes and nodes are counted for at least and at most this many points.
const FEWEST_POINTS: usize = 600;
const MOST_POINTS: usize = 30_000;

/// A plane with less than this share of one point's mass is dropped between rounds.
const LEAST_MASS: f64 = 0.1;

/// Nodes follow a tent that is within this much of the log-density, for each dimension.
const GUIDE_TOLERANCE: f64 = 0.25;

/// With few points for their dimension the optimum has no flat cells, and the polish is slow to
/// leave those of the planes. So this share of the hyperboloid is blended in, or less in proportion
/// if there are more points than [`SPARSE_BASE`] to the power of the dimension.
const HYPERBOLOID_SHARE: f64 = 0.15;
const SPARSE_BASE: f64 = 4.0;

/// Concave heights at the points, and the iterations spent, which are at most `budget`.
pub(crate) fn solve(joggled: &mut Joggled, budget: usize) -> Result<(Vec<f64>, usize)> {
    let (data, monitor, arch) = (joggled.data, joggled.monitor, Arch::new());
    let (dim, frame) = (data.dim, hyperboloid::frame(data, monitor)?);
    let points = frame.apply_all(&data.points);
    let sites = |part: Range<usize>| {
        monitor.check()?;
        let points = &points[part.start * dim..part.end * dim];
        Ok(Sites::new(
            Role::Observation,
            dim,
            points,
            &data.weights[part],
        ))
    };
    let parts = divide(0..data.len(), POINTS_PER_CHECK).into_iter();
    let (everywhere, observations) = rayon::join(
        || parts.map(sites).collect::<Result<Vec<_>>>(),
        || coarse::observations(dim, &points, &data.weights, monitor),
    );
    let (everywhere, observations) = (everywhere?, observations?);
    monitor.check()?;

    let size = data.len().clamp(FEWEST_POINTS, MOST_POINTS) as f64;
    let rounds_left = |round: usize| (ROUNDS - 1).saturating_sub(round);
    let in_round = |round, last: f64, factor: f64| last / factor.powi(rounds_left(round) as i32);
    let plane_count = |round| in_round(round, PLANES * size.sqrt(), MORE_PLANES) as usize;
    let seeds = points
        .chunks_exact(dim)
        .step_by(data.len().div_ceil(plane_count(0)));
    let mut planes: Vec<f64> = seeds.flat_map(hyperboloid::tangent).collect();
    let mut heights: Vec<f64> = points.chunks_exact(dim).map(hyperboloid::height).collect();
    monitor.check()?;
    let mut iterations = 0;
    let mut gamma = FIRST_GAMMA;
    for round in 0..ROUNDS + EXTRA_ROUNDS {
        let guide = joggled.coarse_tent(&heights, GUIDE_TOLERANCE * dim as f64)?;
        let node_count = in_round(round, NODES * (dim - 1) as f64 * size, MORE_NODES) as usize;
        let objective = Objective {
            arch,
            observations: &observations,
            nodes: &nodes::place(data, &frame, &guide, node_count, monitor)?,
            gamma,
        };
        objective.normalise(&mut planes);
        if round > 0 {
            let cells = objective.cells(&planes);
            planes = cells::renew(
                &planes,
                &cells,
                plane_count(round),
                LEAST_MASS / size,
                gamma,
            );
        }
        let allowed = ITERATIONS.min((budget - iterations) / (rounds_left(round) + 1));
        lbfgs::descend(&objective, &mut planes, allowed, monitor, &mut || {
            iterations += 1;
            monitor.report(Progress {
                stage: "planes",
                iterations,
                gap: None,
            })
        })?;
        let mut fitted = Vec::new();
        for sites in &everywhere {
            monitor.check()?;
            fitted.extend(sweep(arch, sites, &planes, gamma, Want::Heights).table);
        }
        if fitted.iter().all(|y| y.is_finite()) {
            heights.copy_from_slice(&fitted[..data.len()]);
        }
        gamma /= SHARPENING;
        let gain =
            || Objective { gamma, ..objective }.likelihood(&planes) - objective.likelihood(&planes);
        if rounds_left(round) == 0 && (iterations == budget || gain() < SHARPENING_GAIN) {
            break;
        }
    }
    monitor.check()?;
    let share = HYPERBOLOID_SHARE * (SPARSE_BASE.powi(dim as i32) / data.len() as f64).min(1.0);
    for (y, z) in heights.iter_mut().zip(points.chunks_exact(dim)) {
        *y += share * (hyperboloid::height(z) - *y);
    }
    Ok((heights, iterations))
}
