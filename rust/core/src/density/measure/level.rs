//! The integral of `exp` over the part of a simplex that is above a level.

use crate::numeric::linalg::small::Row;
use crate::objective::divided::divided_exp;

/// The parts of G at `heights`, which descend, that lie at or above `level` and below it.
///
/// Cutting an edge where it crosses the level leaves two simplices, each with one end moved to the
/// cut. After `i` high and `j` low vertices have moved, the heights are the same whatever the
/// order, so only the shares of the volume need to be kept. Nothing is subtracted.
pub(crate) fn split_at_level(heights: &[f64], level: f64) -> (f64, f64) {
    let width = heights.len();
    let (high, low) = heights.split_at(heights.partition_point(|&y| y >= level));
    let integral = |kept: &[f64]| {
        let mut moved = Row::default().map(|_| level);
        moved[..kept.len()].copy_from_slice(kept);
        divided_exp(&moved[..width])
    };
    let mut volumes = Row::default();
    volumes[0] = 1.0;
    let mut above = 0.0;
    for (i, top) in high.iter().enumerate() {
        let mut carried = 0.0;
        for (volume, bottom) in volumes.iter_mut().zip(low) {
            let whole = (*volume + carried) / (top - bottom);
            carried = whole * (top - level);
            *volume = whole * (level - bottom);
        }
        above += carried * integral(&high[i..]);
    }
    if low.is_empty() {
        return (integral(high), 0.0);
    }
    let below = (0..low.len()).map(|j| volumes[j] * integral(&low[j..]));
    (above, below.sum())
}
