//! The k-d order: every range reached by repeated halving is a compact region of space.

use crate::error::Result;
use crate::monitor::Monitor;
use crate::numeric::halving::halve;
use crate::numeric::linalg::small::MAX_DIM;

/// Enough points to tell the widest axis of a range.
const PROBES: usize = 64;

/// Shorter ranges are not worth handing to another thread.
const SERIAL_POINTS: usize = 4096;

/// The indices of the rows of `points` in k-d order, down to ranges of `leaf` points.
pub(crate) fn kd_order(
    points: &[f64],
    dim: usize,
    leaf: usize,
    monitor: &dyn Monitor,
) -> Result<Vec<u32>> {
    let mut items: Vec<_> = (0..points.len() / dim).map(|i| (0.0, i as u32)).collect();
    split(&mut items, points, dim, leaf, monitor)?;
    Ok(items.into_iter().map(|(_, index)| index).collect())
}

/// The rows of `table`, each of `width` entries, that `indices` name.
pub(crate) fn gather<T: Copy>(table: &[T], width: usize, indices: &[u32]) -> Vec<T> {
    let mut rows = Vec::with_capacity(indices.len() * width);
    for &i in indices {
        rows.extend_from_slice(&table[i as usize * width..][..width]);
    }
    rows
}

fn split(
    items: &mut [(f32, u32)],
    points: &[f64],
    dim: usize,
    leaf: usize,
    monitor: &dyn Monitor,
) -> Result<()> {
    let count = items.len();
    if count <= leaf {
        return Ok(());
    }
    let axis = widest_axis(items, points, dim);
    for (key, index) in items.iter_mut() {
        *key = points[*index as usize * dim + axis] as f32;
    }
    let middle = halve(0..count).1.start;
    items.select_nth_unstable_by(middle, |a, b| a.0.total_cmp(&b.0));
    let (left, right) = items.split_at_mut(middle);
    let descend = |half| split(half, points, dim, leaf, monitor);
    if count <= SERIAL_POINTS {
        descend(left)?;
        descend(right)
    } else {
        monitor.check()?;
        let (left, right) = rayon::join(|| descend(left), || descend(right));
        left.and(right)
    }
}

fn widest_axis(items: &[(f32, u32)], points: &[f64], dim: usize) -> usize {
    let probes = || {
        let probed = items.iter().step_by(items.len().div_ceil(PROBES));
        probed.map(|&(_, i)| &points[i as usize * dim..][..dim])
    };
    let count = probes().len() as f64;
    let (mut centre, mut spread) = ([0.0; MAX_DIM], [0.0; MAX_DIM]);
    for point in probes() {
        (0..dim).for_each(|k| centre[k] += point[k] / count);
    }
    for point in probes() {
        (0..dim).for_each(|k| spread[k] += (point[k] - centre[k]).abs());
    }
    (1..dim).fold(0, |best, k| if spread[k] > spread[best] { k } else { best })
}
