//! Gauss-Legendre rules on the unit interval.

use std::f64::consts::PI;
use std::sync::OnceLock;

/// The cubature of a planar tent with a single triangle comes nearest to this.
const MAX_ORDER: usize = 384;

/// Newton's method doubles the three digits of the first guess at a node with each step.
const NEWTON_STEPS: usize = 4;

/// A rule of order `n`, which is exact for polynomials of degree below `2 n`. Its nodes ascend.
#[derive(Debug)]
pub(crate) struct Rule {
    pub nodes: Vec<f64>,
    pub weights: Vec<f64>,
}

/// The rule with `order` nodes, which is computed once.
#[inline]
pub(crate) fn legendre(order: usize) -> &'static Rule {
    static RULES: [OnceLock<Rule>; MAX_ORDER + 1] = [const { OnceLock::new() }; MAX_ORDER + 1];
    RULES[order].get_or_init(|| Rule::new(order))
}

impl Rule {
    fn new(order: usize) -> Self {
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
        let (nodes, weights) = (0..order).map(node).unzip();
        Self { nodes, weights }
    }

    /// Each node with its weight.
    #[inline]
    pub fn pairs(&self) -> impl Iterator<Item = (f64, f64)> {
        (self.nodes.iter().copied()).zip(self.weights.iter().copied())
    }

    /// The mean of `f` over the unit interval.
    #[inline]
    pub fn mean(&self, f: impl Fn(f64) -> f64) -> f64 {
        self.pairs().map(|(t, weight)| weight * f(t)).sum()
    }
}
