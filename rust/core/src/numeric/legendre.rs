//! Gauss-Legendre rules on the unit interval.

use std::f64::consts::PI;

/// Newton's method doubles the digits of a root each step, and starts with two.
const NEWTON_STEPS: usize = 6;

/// A rule that is exact for polynomials of degree below `2 N`. Its nodes ascend.
#[derive(Debug, Clone)]
pub(crate) struct Legendre<const N: usize> {
    pub nodes: [f64; N],
    pub weights: [f64; N],
}

impl<const N: usize> Legendre<N> {
    pub fn new() -> Self {
        let (mut nodes, mut weights) = ([0.0; N], [0.0; N]);
        for i in 0..N {
            let mut x = -(PI * (i as f64 + 0.75) / (N as f64 + 0.5)).cos();
            for _ in 0..NEWTON_STEPS {
                let (mut before, mut value) = (1.0, x);
                for k in (2..=N).map(|k| k as f64) {
                    let next = ((2.0 * k - 1.0) * x * value - (k - 1.0) * before) / k;
                    (before, value) = (value, next);
                }
                let slope = N as f64 * (before - x * value) / (1.0 - x * x);
                weights[i] = 1.0 / ((1.0 - x * x) * slope * slope);
                x -= value / slope;
            }
            nodes[i] = 0.5 * (x + 1.0);
        }
        Self { nodes, weights }
    }
}
