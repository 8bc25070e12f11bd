//! Fewer observations for a large sample: tight clusters are replaced by their barycentres.

use super::options::OPTIONS;
use super::sites::{Role, Sites};
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numeric::halving::halve;
use crate::numeric::linalg::small::Row;
use crate::numeric::linalg::vector::{add_scaled, dot};

/// The sites for `points`, which are in k-d order and spread as widely as the density.
pub(super) fn observations(
    dim: usize,
    points: &[f64],
    weights: &[f64],
    monitor: &dyn Monitor,
) -> Result<Sites> {
    let (mut centres, mut totals) = (Vec::new(), Vec::new());
    let mut pending = Vec::from_iter(Some(0..weights.len()));
    while let Some(range) = pending.pop() {
        monitor.check()?;
        if range.len() <= (weights.len() / OPTIONS.least_clusters).max(1) {
            let (mut centre, mut square) = (Row::default(), 0.0);
            let total: f64 = weights[range.clone()].iter().sum();
            for i in range.clone() {
                let point = &points[i * dim..][..dim];
                add_scaled(&mut centre, weights[i] / total, point);
                square += weights[i] / total * dot(point, point);
            }
            if range.len() == 1
                || square - dot(&centre, &centre) <= OPTIONS.cluster_variance * dim as f64
            {
                centres.extend(&centre[..dim]);
                totals.push(total);
                continue;
            }
        }
        let (left, right) = halve(range);
        pending.extend([right, left]);
    }
    Sites::sorted(Role::Observation, dim, &centres, &totals, monitor)
}
