//! An exponential that compiles to SIMD.

use std::f64::consts::{LN_2, LOG2_E};

/// The exponential of a number between -700 and 700, to about 14 digits.
#[inline(always)]
pub(crate) fn exp(x: f64) -> f64 {
    /// Adding this rounds to an integer, and leaves it with an exponent's bias in the low bits.
    const ROUNDER: f64 = (3u64 << 51) as f64 + 1023.0;
    const TAYLOR: [f64; 12] = {
        let (mut terms, mut k) = ([1.0; 12], 1);
        while k < terms.len() {
            terms[k] = terms[k - 1] / k as f64;
            k += 1;
        }
        terms
    };
    let shifted = x * LOG2_E + ROUNDER;
    let r = x - (shifted - ROUNDER) * LN_2;
    let (square, pair) = (r * r, |k: usize| TAYLOR[k] + TAYLOR[k + 1] * r);
    let (fourth, quartet) = (square * square, |k: usize| pair(k) + pair(k + 2) * square);
    let series = quartet(0) + fourth * (quartet(4) + fourth * quartet(8));
    series * f64::from_bits(shifted.to_bits() << 52)
}
