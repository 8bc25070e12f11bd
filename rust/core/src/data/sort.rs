//! Sorts rows by position, in steps short enough to leave the monitor in control.

use std::cmp::Ordering;

use crate::error::Result;
use crate::monitor::Monitor;

/// The most rows handled between two calls to the monitor: about a tenth of a second.
const MAX_STEP: usize = 1 << 21;
/// The mean size of a bucket, unless that would make more than `MAX_BUCKETS`, beyond which
/// dealing rows out misses the cache.
const BUCKET_ROWS: usize = 4;
const MAX_BUCKETS: usize = 1 << 14;
/// The positions looked at to find where the bulk of them lie.
const PROBES: usize = 64;

/// `row(i)` for every index of the finite `x`, sorted by `order`, which must agree with `x`.
///
/// Dealing the rows into buckets of equal width first saves most of the comparisons.
pub(super) fn sorted_rows<T: Copy + Default>(
    x: &[f64],
    row: impl Fn(usize) -> T,
    order: &impl Fn(&T, &T) -> Ordering,
    monitor: &dyn Monitor,
) -> Result<Vec<T>> {
    let buckets = (x.len() / BUCKET_ROWS).clamp(1, MAX_BUCKETS);
    let (low, high) = bulk(x);
    let per_unit = (buckets as f64 / (high - low)).clamp(f64::MIN_POSITIVE, f64::MAX);
    // The cast saturates, so this never decreases with x.
    let bucket = |x: f64| (((x - low) * per_unit) as u32 as usize).min(buckets - 1);

    let mut next = vec![0; buckets];
    for chunk in x.chunks(MAX_STEP) {
        monitor.check()?;
        chunk.iter().for_each(|&x| next[bucket(x)] += 1);
    }
    let mut start = 0;
    for slot in &mut next {
        start += std::mem::replace(slot, start);
    }
    let mut rows = vec![T::default(); x.len()];
    for (i, &x) in x.iter().enumerate() {
        if i % MAX_STEP == 0 {
            monitor.check()?;
        }
        let slot = &mut next[bucket(x)];
        rows[*slot] = row(i);
        *slot += 1;
    }
    let mut start = 0;
    for end in next {
        if start / MAX_STEP != end / MAX_STEP {
            monitor.check()?;
        }
        sort(&mut rows[start..end], order, monitor)?;
        start = end;
    }
    Ok(rows)
}

/// Sorts `rows` in place, halving long runs first.
pub(super) fn sort<T>(
    rows: &mut [T],
    order: &impl Fn(&T, &T) -> Ordering,
    monitor: &dyn Monitor,
) -> Result<()> {
    if rows.len() <= MAX_STEP {
        rows.sort_unstable_by(order);
        return Ok(());
    }
    let (lower, _, upper) = rows.select_nth_unstable_by(rows.len() / 2, order);
    for half in [lower, upper] {
        monitor.check()?;
        sort(half, order, monitor)?;
    }
    Ok(())
}

/// A range that holds most of `x` and, as a rule, none of its outliers.
fn bulk(x: &[f64]) -> (f64, f64) {
    let stride = x.len().div_ceil(PROBES).max(1);
    let mut probes: Vec<f64> = x.iter().step_by(stride).copied().collect();
    probes.sort_unstable_by(f64::total_cmp);
    match probes[..] {
        [_, low, .., high, _] => (low, high),
        _ => (0.0, 1.0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::monitor::Unmonitored;

    #[test]
    fn rows_come_out_sorted_whatever_the_buckets() {
        let scattered = |n: usize| (0..n).map(|i| (i as f64).tan());
        for x in [
            vec![],
            scattered(5000).collect(),
            scattered(5000).map(|x| f64::MAX * x.sin()).collect(),
            scattered(5000).map(|x| 1e-320 * x).collect(),
            // One bucket, too long to sort in one step.
            (scattered(99).chain(std::iter::repeat_n(0.5, MAX_STEP + 99))).collect::<Vec<_>>(),
        ] {
            let rows = sorted_rows(&x, |i| x[i], &f64::total_cmp, &Unmonitored).unwrap();
            let mut expected = x.clone();
            expected.sort_by(f64::total_cmp);
            assert!(rows == expected);
        }
    }
}
