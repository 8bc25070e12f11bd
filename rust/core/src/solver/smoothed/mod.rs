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
mod frame;
mod kernel;
mod lbfgs;
mod nodes;
mod objective;
mod options;
mod sites;
#[cfg(test)]
mod tests;

use std::ops::Range;

use pulp::Arch;

use super::hyperboloid;
use crate::error::Result;
use crate::geometry::joggled::Joggled;
use crate::monitor::Progress;
use kernel::{Want, sweep};
use objective::Objective;
use options::OPTIONS;
use sites::{POINTS_PER_CHECK, Role, Sites, divide};

/// Concave heights at the points, and the iterations spent, which are at most `budget`.
pub(crate) fn solve(joggled: &mut Joggled, budget: usize) -> Result<(Vec<f64>, usize)> {
    let (data, monitor, arch) = (joggled.data, joggled.monitor, Arch::new());
    let (dim, frame) = (data.dim, frame::robust_frame(data, monitor)?);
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

    let size = data.len().clamp(OPTIONS.fewest_points, OPTIONS.most_points) as f64;
    let rounds_left = |round: usize| (OPTIONS.rounds - 1).saturating_sub(round);
    let in_round = |round, last: f64| last / OPTIONS.growth.powi(rounds_left(round) as i32);
    let plane_count = |round| in_round(round, OPTIONS.planes * size.sqrt()) as usize;
    let seeds = points
        .chunks_exact(dim)
        .step_by(data.len().div_ceil(plane_count(0)));
    let mut planes: Vec<f64> = seeds.flat_map(hyperboloid::tangent).collect();
    let mut heights: Vec<f64> = points.chunks_exact(dim).map(hyperboloid::height).collect();
    monitor.check()?;
    let mut iterations = 0;
    let mut gamma = OPTIONS.first_gamma;
    for round in 0..OPTIONS.rounds + OPTIONS.extra_rounds {
        let guide = joggled.coarse_tent(&heights, OPTIONS.guide_tolerance * dim as f64)?;
        let node_count = in_round(round, OPTIONS.nodes * (dim - 1) as f64 * size) as usize;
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
                OPTIONS.least_mass / size,
                gamma,
            );
        }
        let allowed = OPTIONS
            .iterations
            .min((budget - iterations) / (rounds_left(round) + 1));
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
        gamma /= OPTIONS.sharpening;
        let gain =
            || Objective { gamma, ..objective }.likelihood(&planes) - objective.likelihood(&planes);
        if rounds_left(round) == 0 && (iterations == budget || gain() < OPTIONS.sharpening_gain) {
            break;
        }
    }
    monitor.check()?;
    let share = OPTIONS.hyperboloid_share
        * (OPTIONS.sparse_base.powi(dim as i32) / data.len() as f64).min(1.0);
    for (y, z) in heights.iter_mut().zip(points.chunks_exact(dim)) {
        *y += share * (hyperboloid::height(z) - *y);
    }
    Ok((heights, iterations))
}
