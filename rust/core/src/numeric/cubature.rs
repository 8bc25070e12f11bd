//! Products of Gauss-Legendre rules on a simplex that follow the exponential of an affine function.
//!
//! The share of the lowest vertex is integrated outermost, so that what remains for each rule is
//! no steeper than its own exponential.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use super::linalg::small::Row;

/// Each rule stops where the exponential has fallen by this much, to 2e-16.
const MAX_DROP: f64 = 36.0;

/// Nodes on a flat edge, which integrate polynomials of degree seven.
const FLAT_ORDER: f64 = 4.0;

/// The error of `n` nodes over a drop `r` is about `exp(-4 n^2 / r)`, hence a square root.
const ORDER_PER_ROOT_DROP: f64 = 2.0;

/// Newton's method doubles the three digits of the first guess at a node with each step.
const NEWTON_STEPS: usize = 4;

/// The rules on the unit interval that have been needed so far, by their number of nodes.
#[derive(Default)]
pub(crate) struct Cubature(BTreeMap<usize, Vec<(f64, f64)>>);

impl Cubature {
    /// How many nodes [`visit`](Self::visit) gives.
    pub fn count(drops: &[f64], least: usize) -> f64 {
        drops[1..].iter().map(|&r| order(r, least) as f64).product()
    }

    /// Calls `node` with the shares of all vertices but the first, and a weight. The weights sum
    /// to about G. `drops` ascend from zero, and each rule has at least `least` nodes.
    pub fn visit(&mut self, drops: &[f64], least: usize, node: &mut impl FnMut(&Row, f64)) {
        for &drop in &drops[1..] {
            let order = order(drop, least);
            self.0.entry(order).or_insert_with(|| legendre(order));
        }
        self.nest(drops, least, &mut Row::default(), (1.0, 1.0), node);
    }

    fn nest(
        &self,
        drops: &[f64],
        least: usize,
        shares: &mut Row,
        (left, weight): (f64, f64),
        node: &mut impl FnMut(&Row, f64),
    ) {
        let k = drops.len() - 1;
        if k == 0 {
            return node(shares, weight);
        }
        let length = left.min(MAX_DROP / drops[k].abs());
        for (t, w) in &self.0[&order(drops[k], least)] {
            shares[k] = length * t;
            let weight = weight * w * length * (-drops[k] * shares[k]).exp();
            self.nest(&drops[..k], least, shares, (left - shares[k], weight), node);
        }
    }
}

fn order(drop: f64, least: usize) -> usize {
    let needed = FLAT_ORDER + ORDER_PER_ROOT_DROP * drop.min(MAX_DROP).sqrt();
    least.max(needed.round() as usize)
}

/// The nodes and weights of the Gauss-Legendre rule on the unit interval.
pub(crate) fn legendre(order: usize) -> Vec<(f64, f64)> {
    let n = order as f64;
    let value_and_slope = |x: f64| {
        let (before, last) = (1..order).fold((1.0, x), |(before, last), k| {
            let k = k as f64;
            (last, ((2.0 * k + 1.0) * x * last - k * before) / (k + 1.0))
        });
        (last, n * (before - x * last) / (1.0 - x * x))
    };
    let node = |i: usize| {
        let guess = (PI * (i as f64 + 0.75) / (n + 0.5)).cos();
        let x = (0..NEWTON_STEPS).fold(guess, |x, _| {
            let (value, slope) = value_and_slope(x);
            x - value / slope
        });
        let (_, slope) = value_and_slope(x);
        ((1.0 - x) / 2.0, 1.0 / ((1.0 - x * x) * slope * slope))
    };
    (0..order).map(node).collect()
}
