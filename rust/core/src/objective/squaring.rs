//! G_d for any finite arguments, however many, large or far apart.
//!
//! The divided differences on all runs of the arguments form the exponential of a bidiagonal
//! matrix, which scaling and squaring computes from positive terms alone.

use std::f64::consts::LN_2;

use super::divided::{MAX_ARGUMENTS, divided_exp};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::numeric::linalg::vector::{largest, smallest};

/// The work grows as the cube of the arguments, and with more, G at zero underflows.
const MOST_VALUES: usize = 171;

/// As [`divided_exp`], but it checks its input, takes up to 171 values, and overflows or
/// underflows only if the result does.
pub fn checked_divided_exp(values: &[f64], monitor: &dyn Monitor) -> Result<f64> {
    let count = values.len();
    if !(1..=MOST_VALUES).contains(&count) || !values.iter().all(|y| y.is_finite()) {
        let message = format!("divided_exp takes from 1 to {MOST_VALUES} finite values in a row");
        return Err(Error::Input(message));
    }
    let top = largest(values.iter().copied());
    let half_spread = 0.5 * top - 0.5 * smallest(values.iter().copied());
    if count <= MAX_ARGUMENTS && top.abs() < 300.0 && half_spread < 1e9 {
        return Ok(divided_exp(values));
    }
    // Below 2^-27, ln G is the mean argument less the logarithm of a factorial, to rounding.
    let squarings = half_spread.max(1.0).log2().ceil() as i32 + 28;
    let scaled = |y: f64| libm::scalbn(0.5 * y - 0.5 * top, 1 - squarings);
    // Entry `[i][order]` is ln G on the run of values from `i` to `i + order`.
    let runs = |i: usize| {
        let (mut sum, mut factorial) = (0.0, 1.0_f64);
        let run = values[i..].iter().zip(0..).map(|(&y, order)| {
            (sum, factorial) = (sum + scaled(y), factorial * f64::from(order.max(1)));
            sum / f64::from(order + 1) - factorial.ln()
        });
        run.collect::<Vec<_>>()
    };
    let mut logs: Vec<_> = (0..count).map(runs).collect();
    for _ in 0..squarings {
        monitor.check()?;
        for i in 0..count {
            for order in (0..count - i).rev() {
                let terms = (0..=order).map(|k| logs[i][k] + logs[i + k][order - k]);
                let most = largest(terms.clone()).max(f64::MIN);
                let sum: f64 = terms.map(|term| (term - most).exp()).sum();
                logs[i][order] = most + (sum.ln() - order as f64 * LN_2);
            }
        }
    }
    Ok((top + logs[0][count - 1]).exp())
}
