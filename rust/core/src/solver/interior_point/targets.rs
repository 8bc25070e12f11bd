//! The weights, moved by forces that do no negative work on any concave heights.

use rayon::prelude::*;

use super::concavity::SUPPORTS_PER_TASK;
use super::support::{Support, forces};
use crate::data::points::PointSet;
use crate::numeric::linalg::vector::{add_scaled, smallest};

/// Rounds of easing the push on points that give away more than they have.
const RELIEF_ROUNDS: usize = 60;

/// Such a point is relieved of this multiple of its deficit, as rebalancing undoes some of it.
const RELIEF: f64 = 2.0;

/// Every point keeps this fraction of its weight, which is more than rounding takes.
const RESERVE: f64 = 1e-12;

/// Positive masses near `weights + forces`, for the certificate to meet.
pub(super) fn targets(data: &PointSet, supports: &[Support]) -> Vec<f64> {
    let mut supports = supports.to_vec();
    let each = supports.par_iter_mut().with_min_len(SUPPORTS_PER_TASK);
    each.enumerate()
        .for_each(|(i, support)| support.balance(data, i));
    for _ in 0..RELIEF_ROUNDS {
        if !relieve(data, &mut supports) {
            break;
        }
    }
    let forces = forces(&supports);
    let pushed = data.weights.iter().zip(&forces).filter(|&(_, &f)| f < 0.0);
    let scale = smallest(pushed.map(|(w, f)| (1.0 - RESERVE) * w / -f)).min(1.0);
    let mut targets = data.weights.clone();
    add_scaled(&mut targets, scale, &forces);
    targets
}

/// Lowers the multipliers that push a point below zero, and says whether there were any.
fn relieve(data: &PointSet, supports: &mut [Support]) -> bool {
    let mut pushes = vec![0.0; data.len()];
    for pair in supports.iter().flat_map(|support| &support.pairs) {
        pushes[pair.other as usize] += pair.multiplier;
    }
    let factor = |((w, force), push): ((&f64, f64), f64)| {
        let deficit = -(w + force);
        if deficit < 0.0 {
            1.0
        } else {
            (1.0 - RELIEF * deficit / push - RESERVE)
                .max(0.5 * w / push)
                .min(1.0 - RESERVE)
        }
    };
    let factors: Vec<f64> = data
        .weights
        .iter()
        .zip(forces(supports))
        .zip(pushes)
        .map(factor)
        .collect();
    for (i, support) in supports.iter_mut().enumerate() {
        if support
            .pairs
            .iter()
            .any(|pair| factors[pair.other as usize] < 1.0)
        {
            support
                .pairs
                .iter_mut()
                .for_each(|pair| pair.multiplier *= factors[pair.other as usize]);
            support.balance(data, i);
        }
    }
    factors.iter().any(|&factor| factor < 1.0)
}
