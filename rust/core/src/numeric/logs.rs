//! Sums and differences of numbers held as logarithms.

/// A term this far below a sum, in logarithms, is lost to rounding.
pub(crate) const NEGLIGIBLE: f64 = 40.0;

/// `ln(exp(a) + exp(b))`.
pub(crate) fn add(a: f64, b: f64) -> f64 {
    let (high, low) = if a > b { (a, b) } else { (b, a) };
    if low == f64::NEG_INFINITY {
        return high;
    }
    high + (low - high).exp().ln_1p()
}

/// `ln(exp(a) - exp(b))`, and minus infinity unless `a > b`.
pub(crate) fn subtract(a: f64, b: f64) -> f64 {
    if a <= b {
        f64::NEG_INFINITY
    } else if b - a > -std::f64::consts::LN_2 {
        a + (-(b - a).exp_m1()).ln()
    } else {
        a + (-(b - a).exp()).ln_1p()
    }
}
