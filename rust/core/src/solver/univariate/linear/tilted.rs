//! The integrals over a segment when the log-density is linear plus `c x^2`, for the c-MLE.

use std::sync::LazyLock;

use super::segment::Moments;
use crate::numeric::cubature::legendre;

/// A Gauss-Legendre rule of this order is good to 1e-13 on a panel no rougher than this: the
/// steepest slope of the log-density times the width.
const ORDER: usize = 10;
const ROUGHEST: f64 = 3.0;

/// A panel this far below the higher end of its segment holds no digit of the mass.
const NEGLIGIBLE_DEPTH: f64 = 45.0;

static RULE: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| legendre(ORDER));

impl Moments {
    /// The integrals when the log-density is `tilt x^2` plus the line through `heights` at `x`.
    #[inline]
    pub fn tilted(x: [f64; 2], heights: [f64; 2], width: f64, tilt: f64) -> Self {
        if tilt == 0.0 {
            return Self::new(heights[0], heights[1], width);
        }
        let ends = [0, 1].map(|e| heights[e] + tilt * x[e] * x[e]);
        let top = ends[0].max(ends[1]);
        let mut sums = [0.0; 3];
        let sag = tilt * (x[1] - x[0]).powi(2);
        add_panel(&mut sums, (0.0, 1.0), ends.map(|end| end - top), sag);
        let [left, product, right] = sums.map(|sum| sum * width * top.exp());
        Self {
            hats: [left + product, right + product],
            squares: [left, right],
            product,
        }
    }
}

/// Adds the integrals against `(1 - t)^2`, `t (1 - t)` and `t^2` over a panel on which the
/// log-density is the chord of its `ends` less `sag s (1 - s)`, for `s` from 0 to 1.
fn add_panel(sums: &mut [f64; 3], (from, length): (f64, f64), [a, b]: [f64; 2], sag: f64) {
    if a.max(b) < -NEGLIGIBLE_DEPTH {
        return;
    }
    let roughness = (b - a).abs() + sag;
    if roughness > ROUGHEST && roughness.is_finite() {
        let (middle, half) = (0.5 * (a + b) - 0.25 * sag, 0.5 * length);
        add_panel(sums, (from, half), [a, middle], 0.25 * sag);
        return add_panel(sums, (from + half, half), [middle, b], 0.25 * sag);
    }
    for &(s, weight) in RULE.iter() {
        let mass = weight * length * (a + s * (b - a - sag * (1.0 - s))).exp();
        let t = from + length * s;
        sums[0] += mass * (1.0 - t) * (1.0 - t);
        sums[1] += mass * t * (1.0 - t);
        sums[2] += mass * t * t;
    }
}
