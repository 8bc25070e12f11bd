//! The likelihood of a histogram in the plane, under a log-density that is the least of planes.
//!
//! Each plane is lowest on a convex cell, which the bins cut into polygons. Their integrals are
//! exact, and are shared among their corners so that sums over the corners integrate every affine
//! function exactly too. So the gradient in a plane is a sum over its nodes.

use super::divided::divided_exp_gradient;
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::numeric::linalg::vector::{largest, long_dot, smallest};

/// About the most memory that the nodes take for each bin.
const BYTES_PER_BIN: usize = 512;

type Point = [f64; 2];
/// Two slopes and an intercept.
type Plane = [f64; 3];

/// Counts in a grid of rectangles.
#[derive(Debug, Clone, Copy)]
pub struct Histogram<'a> {
    /// The increasing edges along each axis.
    pub edges: [&'a [f64]; 2],
    /// Each bin's share of the total, with the second axis running fastest.
    pub shares: &'a [f64],
    /// The corners of a convex polygon within the grid, in order. Outside it the density is zero.
    pub support: &'a [Point],
}

/// A corner of the part of a bin on which one plane is lowest.
#[derive(Debug, Clone, Copy)]
pub struct Node {
    /// Where it is.
    pub point: Point,
    /// The index of the plane.
    pub plane: usize,
    /// Its share of the density's integral.
    pub fitted: f64,
    /// Its share of the sample, with each count spread over its bin like the density.
    pub spread: f64,
}

impl Histogram<'_> {
    /// The mean log-likelihood of the density, scaled to unit mass, and its nodes.
    pub fn integrate(&self, planes: &[Plane], monitor: &dyn Monitor) -> Result<(f64, Vec<Node>)> {
        let [rows, columns] = self.edges.map(|edges| edges.len().saturating_sub(1));
        if self.shares.is_empty() || self.shares.len() != rows * columns {
            return Err(Error::Input("every bin needs one share".into()));
        }
        monitor.reserve(BYTES_PER_BIN * self.shares.len())?;
        // Until the bins' integrals are known, `fitted` is in units of the exponential of `spread`.
        let (mut nodes, mut bins) = (Vec::new(), Vec::new());
        let mut tops = vec![f64::NEG_INFINITY; self.shares.len()];
        let (mut cell, mut spare) = (Vec::new(), Vec::new());
        for (k, plane) in planes.iter().enumerate() {
            monitor.check()?;
            cell.clear();
            cell.extend(self.support);
            for (j, other) in planes.iter().enumerate() {
                if other != plane {
                    let excess = [0, 1, 2].map(|e| plane[e] - other[e]);
                    clip(&mut cell, &mut spare, |point| height(&excess, point));
                } else if j < k {
                    cell.clear();
                }
            }
            slice(&cell, self.edges[0], 0, &mut |row, strip| {
                slice(strip, self.edges[1], 1, &mut |column, polygon| {
                    let bin = row * columns + column;
                    tops[bin] = tops[bin].max(add_nodes(&mut nodes, polygon, k, plane));
                    bins.resize(nodes.len(), bin);
                });
            });
        }

        let mut sums = vec![0.0; tops.len()];
        for (node, &bin) in nodes.iter_mut().zip(&bins) {
            node.spread = node.fitted * (node.spread - tops[bin]).exp();
            sums[bin] += node.spread;
        }
        let peak = largest(tops.iter().copied());
        let units: Vec<f64> = tops.iter().map(|top| (top - peak).exp()).collect();
        let total = long_dot(&sums, &units);
        for (node, &bin) in nodes.iter_mut().zip(&bins) {
            node.fitted = node.spread * units[bin] / total;
            node.spread *= self.shares[bin] / sums[bin].max(f64::MIN_POSITIVE);
        }
        let counted = (0..tops.len()).filter(|&bin| self.shares[bin] > 0.0);
        let terms = counted.map(|bin| self.shares[bin] * (tops[bin] - peak + sums[bin].ln()));
        Ok((terms.sum::<f64>() - total.ln(), nodes))
    }
}

fn height(plane: &Plane, point: &Point) -> f64 {
    plane[0] * point[0] + plane[1] * point[1] + plane[2]
}

/// Keeps the part of a convex polygon where the affine function `excess` is not positive.
fn clip(polygon: &mut Vec<Point>, spare: &mut Vec<Point>, excess: impl Fn(&Point) -> f64) {
    if polygon.iter().all(|point| excess(point) <= 0.0) {
        return;
    }
    spare.clear();
    let mut from = polygon[polygon.len() - 1];
    for &to in polygon.iter() {
        let (a, b) = (excess(&from), excess(&to));
        if (a < 0.0 && b > 0.0) || (a > 0.0 && b < 0.0) {
            spare.push([0, 1].map(|e| from[e] + (to[e] - from[e]) * (a / (a - b))));
        }
        if b <= 0.0 {
            spare.push(to);
        }
        from = to;
    }
    std::mem::swap(polygon, spare);
}

/// Gives `visit` the index of each bin along `axis` that meets `polygon`, and their common part.
fn slice(polygon: &[Point], edges: &[f64], axis: usize, visit: &mut dyn FnMut(usize, &[Point])) {
    let places = || polygon.iter().map(|point| point[axis]);
    let (low, high) = (smallest(places()), largest(places()));
    let inner = &edges[1..edges.len() - 1];
    let (mut part, mut spare) = (Vec::new(), Vec::new());
    for bin in inner.partition_point(|&x| x <= low)..=inner.partition_point(|&x| x < high) {
        part.clear();
        part.extend(polygon);
        clip(&mut part, &mut spare, |point| edges[bin] - point[axis]);
        clip(&mut part, &mut spare, |point| point[axis] - edges[bin + 1]);
        if part.len() > 2 {
            visit(bin, &part);
        }
    }
}

/// Adds the corners of `polygon`, with their integrals below its top height, and returns that.
fn add_nodes(nodes: &mut Vec<Node>, polygon: &[Point], index: usize, plane: &Plane) -> f64 {
    let heights = polygon.iter().map(|point| height(plane, point));
    let (top, first) = (largest(heights), nodes.len());
    nodes.extend(polygon.iter().map(|&point| Node {
        point,
        plane: index,
        fitted: 0.0,
        spread: top,
    }));
    for corners in (2..polygon.len()).map(|j| [0, j - 1, j]) {
        let [a, b, c] = corners.map(|j| polygon[j]);
        let area = ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])).abs();
        let mut hats = [0.0; 3];
        divided_exp_gradient(&[a, b, c].map(|p| height(plane, &p) - top), &mut hats);
        (0..3).for_each(|e| nodes[first + corners[e]].fitted += area * hats[e]);
    }
    top
}
