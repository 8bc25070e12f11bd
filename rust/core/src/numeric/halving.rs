//! The one way of halving a range, which the k-d order and every tree built on it share.

use std::ops::Range;

/// Ranges longer than this split at a multiple of it, so that SIMD blocks are compact too.
pub(crate) const BLOCK: usize = 16;

/// The two halves of a range of at least two items.
pub(crate) fn halve(range: Range<usize>) -> (Range<usize>, Range<usize>) {
    let unit = if range.len() > BLOCK { BLOCK } else { 1 };
    let middle = range.start + range.len().div_ceil(unit) / 2 * unit;
    (range.start..middle, middle..range.end)
}
