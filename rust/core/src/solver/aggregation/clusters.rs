//! A partition of the points into clusters, which is refined where a fit loses most by it.

use std::collections::BinaryHeap;
use std::ops::Range;

use rayon::prelude::*;

use super::options::OPTIONS;
use crate::data::points::PointSet;
use crate::error::Result;
use crate::geometry::surface::Surface;
use crate::monitor::Monitor;
use crate::numeric::linalg::small::{Row, Square};
use crate::numeric::linalg::vector::{add_scaled, dot, scale};

/// Steps of the power method for the longest axis. Where it needs more, any axis is as good.
const POWER_STEPS: usize = 6;

#[derive(Clone)]
struct Cluster {
    /// Its part of the members.
    range: Range<usize>,
    weight: f64,
    barycentre: Row,
    /// The weighted sum of the squared distances from the barycentre, and their longest axis.
    scatter: f64,
    axis: Row,
    /// The loss over the scatter. Its halves are expected to have the same.
    curvature: f64,
}

impl Cluster {
    /// How much likelier a concave function makes the barycentre than the points.
    fn loss(&self) -> f64 {
        self.curvature * self.scatter
    }
}

#[derive(Clone)]
pub(super) struct Clusters<'a> {
    data: &'a PointSet,
    monitor: &'a dyn Monitor,
    /// The points, cluster by cluster.
    members: Vec<u32>,
    clusters: Vec<Cluster>,
}

impl<'a> Clusters<'a> {
    /// Each of the ascending `corners` alone, which keeps the hull, and all other points together,
    /// with the curvature of a normal density.
    pub fn new(data: &'a PointSet, corners: &[u32], monitor: &'a dyn Monitor) -> Self {
        let inner = (0..data.len() as u32).filter(|i| corners.binary_search(i).is_err());
        let members: Vec<u32> = corners.iter().copied().chain(inner).collect();
        let ranges = (0..corners.len()).map(|k| k..k + 1);
        let ranges = ranges.chain(Some(corners.len()..data.len()).filter(|r| !r.is_empty()));
        let clusters = ranges.map(|r| measure(data, &members, r, 0.5)).collect();
        Self {
            data,
            monitor,
            members,
            clusters,
        }
    }

    pub fn len(&self) -> usize {
        self.clusters.len()
    }

    /// The loss that is expected of all the clusters.
    pub fn loss(&self) -> f64 {
        self.clusters.iter().map(Cluster::loss).sum()
    }

    /// The barycentres, each with the weight of its cluster.
    pub fn barycentres(&self) -> Result<PointSet> {
        let dim = self.data.dim;
        let rows = self.clusters.iter().flat_map(|c| &c.barycentre[..dim]);
        let weights = Vec::from_iter(self.clusters.iter().map(|c| c.weight));
        PointSet::new(&Vec::from_iter(rows.copied()), dim, &weights, self.monitor)
    }

    /// From each cluster the point nearest its barycentre, in ascending order.
    pub fn representatives(&self) -> Vec<u32> {
        let nearest = |cluster: &Cluster| {
            let distance = |&i: &u32| {
                let offset = offset(self.data, i, &cluster.barycentre);
                dot(&offset, &offset)
            };
            let members = self.members[cluster.range.clone()].iter().copied();
            members.min_by(|i, j| distance(i).total_cmp(&distance(j)))
        };
        let mut chosen: Vec<u32> = self.clusters.iter().filter_map(nearest).collect();
        chosen.sort_unstable();
        chosen
    }

    /// Takes the losses from `surface`, which has these `heights` at the points.
    pub fn score(&mut self, heights: &[f64], surface: &Surface) {
        let (data, members) = (self.data, &self.members);
        let spread = self.clusters.par_iter_mut().filter(|c| c.scatter > 0.0);
        spread.for_each(|cluster| {
            let (top, _) = surface.height(&cluster.barycentre);
            let drop = |&i: &u32| data.weights[i as usize] * (top - heights[i as usize]);
            let curvature =
                members[cluster.range.clone()].iter().map(drop).sum::<f64>() / cluster.scatter;
            cluster.curvature = if curvature.is_finite() {
                curvature.max(0.0)
            } else {
                0.0
            };
        });
    }

    /// Splits the clusters that lose most, until the expected loss is down to `wanted` and there
    /// are as many as `counts` begins with, or until there are as many as it ends with.
    pub fn refine(&mut self, wanted: f64, counts: Range<usize>) -> Result<()> {
        // Where a fit is flat, the next may not be.
        let scatter: f64 = self.clusters.iter().map(|c| c.scatter).sum();
        let least = OPTIONS.least_curvature * self.loss() / scatter + f64::MIN_POSITIVE.sqrt();
        (self.clusters.iter_mut()).for_each(|c| c.curvature = c.curvature.max(least));

        // The bits of numbers that are not negative have their order.
        let entry = |c: &Cluster, k: usize| (c.range.len() > 1).then(|| (c.loss().to_bits(), k));
        let entries = self
            .clusters
            .iter()
            .zip(0..)
            .filter_map(|(c, k)| entry(c, k));
        let (mut heap, mut loss) = (BinaryHeap::from_iter(entries), self.loss());
        while self.len() < counts.end
            && (loss > wanted || self.len() < counts.start)
            && let Some((_, k)) = heap.pop()
        {
            self.monitor.check()?;
            let [low, high] = self.split(k);
            loss += low.loss() + high.loss() - self.clusters[k].loss();
            heap.extend(entry(&low, k).into_iter().chain(entry(&high, self.len())));
            self.clusters[k] = low;
            self.clusters.push(high);
        }
        Ok(())
    }

    /// The parts of cluster `k` on either side of its barycentre, along its longest axis.
    fn split(&mut self, k: usize) -> [Cluster; 2] {
        let (data, cluster) = (self.data, &self.clusters[k]);
        let along = |i: u32| {
            dot(
                &offset(data, i, &cluster.barycentre)[..data.dim],
                &cluster.axis,
            )
        };
        let members = &mut self.members[cluster.range.clone()];
        let mut below = 0;
        for place in 0..members.len() {
            let is_below = along(members[place]) < 0.0;
            members.swap(place, below);
            below += usize::from(is_below);
        }
        // One overwhelming weight can put the barycentre at an end.
        if below == 0 || below == members.len() {
            below = members.len() / 2;
            members.select_nth_unstable_by(below, |&i, &j| along(i).total_cmp(&along(j)));
        }
        let Range { start, end } = cluster.range;
        [start..start + below, start + below..end]
            .map(|range| measure(data, &self.members, range, cluster.curvature))
    }
}

#[inline(always)]
fn offset(data: &PointSet, i: u32, origin: &Row) -> Row {
    let mut offset = Row::default();
    for ((offset, z), origin) in offset.iter_mut().zip(data.point(i as usize)).zip(origin) {
        *offset = z - origin;
    }
    offset
}

fn measure(data: &PointSet, members: &[u32], range: Range<usize>, curvature: f64) -> Cluster {
    let (dim, members) = (data.dim, &members[range.clone()]);
    let weight: f64 = members.iter().map(|&i| data.weights[i as usize]).sum();
    // Sums about a member leave a single point, and a coordinate that all share, exactly as it is.
    let first = offset(data, members[0], &Row::default());
    let mut barycentre = Row::default();
    for &i in members {
        add_scaled(
            &mut barycentre[..dim],
            data.weights[i as usize] / weight,
            &offset(data, i, &first),
        );
    }
    add_scaled(&mut barycentre, 1.0, &first);
    let mut products = Square::default();
    for &i in members {
        let offset = offset(data, i, &barycentre);
        for k in 0..dim {
            add_scaled(
                &mut products[k][..dim],
                data.weights[i as usize] * offset[k],
                &offset,
            );
        }
    }
    let widest = (0..dim).fold(0, |j, k| {
        if products[k][k] > products[j][j] {
            k
        } else {
            j
        }
    });
    let mut axis = products[widest];
    for _ in 0..POWER_STEPS {
        let length: f64 = axis.iter().map(|a| a.abs()).sum();
        scale(&mut axis, 1.0 / length.max(f64::MIN_POSITIVE));
        axis = products.map(|row| dot(&row[..dim], &axis));
    }
    let scatter = (0..dim).map(|k| products[k][k]).sum();
    Cluster {
        range,
        weight,
        barycentre,
        scatter,
        axis,
        curvature,
    }
}
