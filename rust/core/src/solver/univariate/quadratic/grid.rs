//! The places at which the gradient function is looked at, and the zones in which a turn is tried.

use super::axis::{Axis, Site};
use super::shape::Shape;
use crate::solver::univariate::options::OPTIONS;

/// Further from the centre than this, a log-concave fit has next to no mass.
const FAR: f64 = 40.0;

/// Each grid increases from one limit for knots to the other.
pub(super) struct Grids {
    pub coarse: Vec<Site>,
    pub fine: Vec<Site>,
}

impl Grids {
    pub fn new(axis: &Axis) -> Self {
        let points = &axis.sample.points;
        let cells = (OPTIONS.cells_per_root * axis.size.powf(0.2))
            .clamp(OPTIONS.coarse_cells[0], OPTIONS.coarse_cells[1]);
        let cells = (cells.round() as usize).next_multiple_of(OPTIONS.peak_cells);
        let observations = points
            .iter()
            .step_by(points.len().div_ceil(OPTIONS.fine_points));
        let fine =
            spread(axis, cells * OPTIONS.fine_parts).chain(observations.map(|&x| axis.site(x)));
        Self {
            coarse: tidy(axis, spread(axis, cells).collect()),
            fine: tidy(axis, fine.collect()),
        }
    }

    /// The borders of the zones, from minus infinity to infinity. The rest are coarse nodes.
    pub fn borders(&self, shape: Shape) -> Vec<f64> {
        let cells = match shape {
            Shape::Peak => OPTIONS.peak_cells,
            Shape::Valley { .. } => OPTIONS.valley_cells,
        };
        let starts = self.coarse.windows(2).step_by(cells);
        let mut borders = vec![f64::NEG_INFINITY];
        borders.extend(starts.skip(1).map(|cell| cell[0].z));
        borders.push(f64::INFINITY);
        borders
    }
}

/// The places that cut the range of the knots into `cells`, which widen away from the centre.
fn spread(axis: &Axis, cells: usize) -> impl Iterator<Item = Site> {
    let [low, high] = axis.limits.map(|site| site.z.clamp(-FAR, FAR).asinh());
    let place = move |k: usize| (low + (high - low) * k as f64 / cells as f64).sinh();
    (1..cells).map(move |k| axis.site_near(place(k)))
}

/// The distinct `sites` within the limits, and the limits, in order.
fn tidy(axis: &Axis, mut sites: Vec<Site>) -> Vec<Site> {
    let [low, high] = axis.limits;
    sites.extend([low, high]);
    sites.retain(|site| low.z <= site.z && site.z <= high.z);
    sites.sort_by(|a, b| a.z.total_cmp(&b.z));
    sites.dedup_by_key(|site| site.z);
    sites
}
