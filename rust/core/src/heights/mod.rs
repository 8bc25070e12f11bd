//! The exact solver: an interior-point method on the heights, with a bundle of triangulations.
//!
//! Sigma is rough in two ways. It has a steep kink where a point sinks under the tent, which a
//! barrier on concavity keeps away from, and a shallow kink where the triangulation flips, which
//! a mixture of the triangulations seen so far models. The multipliers of both certify the gap.

mod bundle;
mod certificate;
mod concavity;
mod curvature;
mod mixing;
mod newton;
mod start;
mod support;

use crate::linalg::vector::{add_scaled, largest, long_dot};
use crate::tent::Candidate;
use crate::tent::triangulator::Triangulator;
use crate::{Progress, Result, knob};
use bundle::Bundle;
use concavity::Concavity;
use newton::Newton;
use start::Start;

/// When to stop. Likelihoods here are weighted means.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Goal {
    /// The gap to reach.
    pub tolerance: f64,
    /// Whether the gap must be proved, rather than estimated.
    pub certified: bool,
    /// The most triangulations to compute.
    pub budget: usize,
}

pub(crate) struct Outcome {
    pub best: Candidate,
    /// No log-concave density is more likely than this. Infinite unless the goal was certified.
    pub bound: f64,
    pub converged: bool,
    pub iterations: usize,
}

/// The fraction of `step` over which `exp` stays near its quadratic model. Heights far below
/// the top may move in proportion to their depth, as the mass near them does.
fn safe_fraction(heights: &[f64], step: &[f64]) -> f64 {
    let top = largest(heights.iter().copied());
    let strain =
        |(y, &dy): (&f64, &f64)| dy.abs() / (1.0 + (top - y) * if dy > 0.0 { 0.5 } else { 1.0 });
    1.0 / largest(heights.iter().zip(step).map(strain)).max(1.0)
}

pub(crate) fn solve(
    triangulator: &mut Triangulator,
    earlier: Option<Candidate>,
    goal: Goal,
    report: &dyn Fn(usize, Option<f64>) -> Progress,
) -> Result<Outcome> {
    let (cloud, monitor) = (triangulator.cloud, triangulator.monitor);
    let n = cloud.len() as f64;
    let verbose = knob("V", 0.0) > 0.0;
    let (start, mut best, mut product) = match earlier {
        Some(mut earlier) => (
            Start::warm(triangulator, &mut earlier, knob("BLEND", 0.1))?,
            earlier,
            knob("MUW", 0.001) / n,
        ),
        None => {
            let start = Start::cold(triangulator)?;
            let best = start.candidate.clone();
            (start, best, knob("MU", 0.01) / n)
        }
    };
    let mut heights = start.candidate.heights.clone();
    let mut bundle = Bundle::new(&start.candidate.triangulation);
    let mut concavity = Concavity::new(cloud, triangulator.hull, start.slopes);
    concavity.notice(&bundle.pool, 0);
    let used = bundle.pool.uses(cloud.len());
    if used.contains(&false) {
        let mut first = start.candidate.clone();
        let surface = first.surface(cloud);
        for i in (0..cloud.len()).filter(|&i| !used[i]) {
            for &j in first
                .triangulation
                .simplex(surface.height(cloud.point(i)).1)
            {
                concavity.notice_pair(i, j);
            }
        }
    }
    concavity.admit(&heights, product, product * n * knob("LEAST", 0.1));
    let mut anchor = start.candidate;
    let (mut iterations, mut bound, mut outer) = (1, f64::INFINITY, 0);
    let mut attempt_below = goal.tolerance * 0.9;
    let clock = std::time::Instant::now();
    let mut t = [0.0; 4];

    let converged = loop {
        outer += 1;
        let t0 = clock.elapsed().as_secs_f64();
        concavity.linearise(&heights);
        let mut newton = Newton::new(&heights, &bundle, &concavity, monitor)?;
        t[0] += clock.elapsed().as_secs_f64() - t0;

        let mut residual: Vec<f64> = newton
            .gradient()
            .iter()
            .zip(&cloud.weights)
            .map(|(m, w)| m - w)
            .collect();
        let mut work = 0.0;
        for (i, support) in concavity.supports.iter().enumerate() {
            for pair in &support.pairs {
                residual[i] -= pair.multiplier;
                residual[pair.other as usize] += pair.multiplier;
                work += pair.multiplier * pair.value;
            }
        }
        let imbalance: f64 = residual
            .iter()
            .zip(newton.gradient())
            .zip(&cloud.weights)
            .map(|((r, m), w)| r * r / m.max(*w))
            .sum::<f64>()
            * cloud.dim as f64
            * 0.5;
        let mass: f64 = newton.gradient().iter().sum();
        let value = long_dot(&cloud.weights, &heights) - mass.ln();
        let estimate = value + work + imbalance - best.likelihood;
        let complementarity = concavity.complementarity();
        let count = concavity.count().max(1) as f64;
        let rough = (value - anchor.likelihood).abs().min(estimate.abs());

        if estimate.max(complementarity) < attempt_below {
            if !goal.certified {
                break true;
            }
            let t0 = clock.elapsed().as_secs_f64();
            let forces = concavity.balanced_forces();
            bound = bound.min(certificate::upper_bound(
                cloud,
                &bundle,
                &forces,
                &heights,
                0.01 * goal.tolerance,
                monitor,
            )?);
            t[1] += clock.elapsed().as_secs_f64() - t0;
            if verbose {
                eprintln!(
                    "certified {:.5} estimate {:.5}",
                    n * (bound - best.likelihood),
                    n * estimate
                );
            }
            if bound - best.likelihood <= goal.tolerance {
                break true;
            }
            attempt_below = 0.85 * estimate.max(complementarity);
        }
        if iterations >= goal.budget || outer > knob("OUTER", 400.0) as usize {
            break false;
        }

        let target = (knob("SIG", 0.3) * complementarity)
            .max((knob("KAPPA", 0.3) * (rough + imbalance * knob("IMB", 1.0))).min(complementarity))
            .max(knob("END", 0.15) * goal.tolerance)
            / count;
        newton.load(cloud, &concavity.aim(|_| target));
        let step = newton.solve();
        let (primal, dual) = concavity.follow(&step);
        let damping = primal.min(dual) * knob("CORR", 1.0);
        newton.load(
            cloud,
            &concavity.aim(|pair| {
                target
                    - (damping * pair.slack_step * pair.multiplier_step)
                        .clamp(-10.0 * product, 10.0 * product)
            }),
        );

        let rounds = if complementarity < knob("SWITCH", 1.0) * rough {
            knob("INNER", 4.0)
        } else {
            1.0
        } as usize;
        let mut step = newton.solve();
        let (mut primal, mut dual) = concavity.follow(&step);
        primal = primal.min(safe_fraction(&heights, &step));
        let mut probe = Vec::new();
        for _ in 0..rounds {
            probe = heights.clone();
            add_scaled(&mut probe, primal, &step);
            let beta = if complementarity < knob("SWITCH", 1.0) * rough {
                knob("BETA", 0.0)
            } else {
                0.0
            };
            probe
                .iter_mut()
                .zip(&best.heights)
                .for_each(|(p, b)| *p += beta * (b - *p));
            let t0 = clock.elapsed().as_secs_f64();
            anchor = Candidate::new(triangulator, probe.clone())?;
            t[2] += clock.elapsed().as_secs_f64() - t0;
            iterations += 1;
            let known = bundle.pool.len();
            bundle.push(&anchor.triangulation);
            concavity.notice(&bundle.pool, known);
            newton.push(&bundle, &heights);
            if anchor.likelihood > best.likelihood {
                best = anchor.clone();
            }
            monitor.report(report(
                iterations,
                bound.is_finite().then_some(bound - best.likelihood),
            ))?;
            if rounds > 1 || knob("RESOLVE", 0.0) > 0.0 {
                step = newton.solve();
            }
        }
        if rounds > 1 || knob("RESOLVE", 0.0) > 0.0 {
            (primal, dual) = concavity.follow(&step);
            primal = primal.min(safe_fraction(&heights, &step));
        }
        if knob("SAME", 0.0) > 0.0 {
            dual = dual.min(primal);
        }
        add_scaled(&mut heights, primal, &step);
        product = concavity.advance(primal, dual).max(target);
        for (weight, new) in bundle.weights.iter_mut().zip(newton.weights()) {
            *weight = (1.0 - dual) * *weight + dual * new;
            if *new == 0.0 && *weight < knob("TINY", 1e-5) {
                *weight = 0.0;
            }
        }
        let total: f64 = bundle.weights.iter().sum();
        bundle.weights.iter_mut().for_each(|w| *w /= total);
        concavity.notice_hidden(&anchor.triangulation, &probe);
        concavity.admit(&heights, product, product * n);
        bundle.trim(knob("K", 60.0) as usize, knob("IDLE", 20.0) as usize);
        if verbose {
            let hidden = anchor
                .triangulation
                .uses(cloud.len())
                .iter()
                .filter(|u| !**u)
                .count();
            eprintln!(
                "{outer:3} {iterations:4} {:.3}s L {:.4} est {:.4} rough {:.4} comp {:.4} work {:.4} imb {:.4} step {primal:.2} {dual:.2} hid {hidden} M {count} pool {} K {} act {}",
                clock.elapsed().as_secs_f64(),
                n * best.likelihood,
                n * estimate,
                n * rough,
                n * complementarity,
                n * work,
                n * imbalance,
                bundle.pool.len(),
                bundle.len(),
                newton.weights().iter().filter(|w| **w > 0.0).count()
            );
        }
    };
    if knob("T", 0.0) > 0.0 {
        t[3] = clock.elapsed().as_secs_f64();
        eprintln!("outer {outer} hulls {iterations} newton/cert/hull/all {t:.3?}");
    }
    if goal.certified && !converged {
        let forces = concavity.balanced_forces();
        bound = bound.min(certificate::upper_bound(
            cloud,
            &bundle,
            &forces,
            &heights,
            0.01 * goal.tolerance,
            monitor,
        )?);
    }
    Ok(Outcome {
        best,
        bound,
        converged,
        iterations,
    })
}
