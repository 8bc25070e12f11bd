//! The gradient function of a spline along the axis, and its local maxima.
//!
//! Raising the bend between two places gains, to first order, the rise between them of a function
//! G. Its derivative is the mean distance beyond a place under the density, less that in the
//! sample. Liu's four gradient functions are G, measured from one end or the other.

use super::axis::{Axis, Site};
use super::layout::Layout;
use crate::numeric::parabola::{Parabola, joined};

/// The evaluations after which a maximum that has not cleared the least score is given up.
const MAX_REFINEMENTS: usize = 6;
/// A new probe keeps this fraction of its bracket from each end, so that the bracket shrinks.
const MIN_SHRINK: f64 = 0.01;
/// A gradient is a difference of second moments; below this fraction of them it is rounding error.
const GRADIENT_NOISE: f64 = 1e-14;

/// A place, with what the density has there.
#[derive(Debug, Clone, Copy)]
pub(super) struct Probe {
    pub site: Site,
    /// The spline from here outwards.
    parabola: Parabola,
    /// The moments of its exponential from here outwards.
    tail: [f64; 3],
}

impl Probe {
    /// The probe at `site`, where the spline is `parabola` all the way out to `outer`.
    fn inside(outer: &Self, site: Site, parabola: Parabola) -> Self {
        let width = (outer.site.z - site.z).abs();
        Self {
            site,
            parabola,
            tail: joined(&parabola.moments::<3>(width), width, outer.tail),
        }
    }
}

/// What makes a place worth a knot.
pub(super) struct Criterion<'a, Score> {
    /// 1 to look for maxima of G, and -1 for minima.
    pub sign: f64,
    /// The lowest and highest place allowed. Each is a node of the grid, or outside it.
    pub range: [f64; 2],
    /// The gradient towards the knot, which is `sign` times G but for a constant.
    pub score: &'a Score,
    /// What the score must exceed, relative to the sample's tail moments at the place.
    pub threshold: f64,
}

/// G at the nodes of a grid, at the knots, at the centre and at the ends of the support.
pub(super) struct Gradient<'a> {
    axis: &'a Axis<'a>,
    /// In increasing order.
    probes: Vec<Probe>,
    /// The indices of the probes at which pieces start or end.
    edges: Vec<usize>,
    /// The reciprocal of the integral of the spline's exponential.
    scale: f64,
    /// The rise of G along the whole support.
    total: f64,
}

impl<'a> Gradient<'a> {
    pub fn new(axis: &'a Axis, grid: &[Site], layout: &Layout, coefficients: &[f64]) -> Self {
        let (below, above) = grid.split_at(grid.partition_point(|site| site.side() == 0));
        let (mut probes, mut edges) = scan(axis, layout, coefficients, 0, below.iter());
        let (upper, upper_edges) = scan(axis, layout, coefficients, 1, above.iter().rev());
        let middle = [probes[probes.len() - 1], upper[upper.len() - 1]];
        probes.extend(upper.iter().rev());
        edges.extend(upper_edges.iter().rev().map(|k| probes.len() - 1 - k));
        let mut gradient = Self {
            axis,
            probes,
            edges,
            scale: (middle[0].tail[0] + middle[1].tail[0]).recip(),
            total: 0.0,
        };
        gradient.total = gradient.outward(&middle[0]) + gradient.outward(&middle[1]);
        gradient
    }

    /// The probes of a piece, both ends included.
    pub fn piece(&self, piece: usize) -> &[Probe] {
        &self.probes[self.edges[piece]..=self.edges[piece + 1]]
    }

    /// The rise of G between two probes, given in order.
    pub fn rise(&self, from: &Probe, to: &Probe) -> f64 {
        let (a, b) = (self.outward(from), self.outward(to));
        match (from.site.side(), to.site.side()) {
            (0, 0) => b - a,
            (0, _) => self.total - a - b,
            _ => a - b,
        }
    }

    /// The rise of G over the tail beyond a probe, which keeps its digits however small it is.
    fn outward(&self, probe: &Probe) -> f64 {
        0.5 * (probe.tail[2] * self.scale - probe.site.tail[2])
    }

    fn derivative(&self, probe: &Probe) -> f64 {
        probe.tail[1] * self.scale - probe.site.tail[1]
    }

    /// The local maxima inside a piece that are worth a knot, in order and with their scores.
    pub fn maxima(
        &self,
        piece: usize,
        criterion: &Criterion<impl Fn(&Probe) -> f64>,
    ) -> Vec<(Site, f64)> {
        let probes = self.piece(piece);
        let (mut low, high) = (probes[0].site.z, probes[probes.len() - 1].site.z);
        let probes = &probes[..probes.partition_point(|p| p.site.z <= criterion.range[1])];
        let probes = &probes[probes.partition_point(|p| p.site.z < criterion.range[0])..];
        let rises = |probe: &Probe| criterion.sign * self.derivative(probe) > 0.0;
        let first = probes.first().filter(|probe| !rises(probe)).copied();
        let last = probes.last().filter(|probe| rises(probe)).copied();
        let inner = (probes.windows(2))
            .filter(|pair| rises(&pair[0]) && !rises(&pair[1]))
            .map(|pair| self.refine([pair[0], pair[1]], criterion));

        let mut found = Vec::new();
        for probe in first.into_iter().chain(inner).chain(last) {
            let (site, score) = (probe.site, (criterion.score)(&probe));
            if low < site.z && site.z < high && score > least_score(&site, criterion.threshold) {
                found.push((site, score));
                low = site.z;
            }
        }
        found
    }

    /// A probe near the maximum in a `bracket` on one side, over which the score rises and falls.
    fn refine(
        &self,
        mut bracket: [Probe; 2],
        criterion: &Criterion<impl Fn(&Probe) -> f64>,
    ) -> Probe {
        for _ in 0..MAX_REFINEMENTS {
            let [a, b] = bracket.map(|probe| probe.site.z);
            let scores = bracket.map(|probe| (criterion.score)(&probe));
            let slopes = bracket.map(|probe| criterion.sign * self.derivative(&probe) * (b - a));
            let side = bracket[0].site.side();
            let (inner, outer) = (bracket[1 - side], bracket[side]);
            let hope = (scores[0] + slopes[0]).max(scores[1] - slopes[1]);
            if hope <= least_score(&outer.site, criterion.threshold) {
                break;
            }
            let fraction = cubic_argmax(scores[1] - scores[0], slopes);
            let site = self.axis.site_near(a + fraction * (b - a));
            if !(a < site.z && site.z < b) {
                break;
            }
            let parabola = inner.parabola.moved((site.z - inner.site.z).abs());
            let probe = Probe::inside(&outer, site, parabola);
            let to_beat = least_score(&site, criterion.threshold)
                .max(scores[0])
                .max(scores[1]);
            if (criterion.score)(&probe) > to_beat {
                return probe;
            }
            bracket[usize::from(criterion.sign * self.derivative(&probe) <= 0.0)] = probe;
        }
        bracket[usize::from((criterion.score)(&bracket[1]) > (criterion.score)(&bracket[0]))]
    }
}

/// The score that a knot at `site` must exceed. The first moment is the one that outliers spare.
fn least_score(site: &Site, threshold: f64) -> f64 {
    threshold * site.tail[1].min(site.tail[2]) + GRADIENT_NOISE * site.tail[2]
}

/// Where the cubic on the unit interval peaks that has this `rise`, and `slopes` at its ends of
/// which the first is positive and the second is not.
fn cubic_argmax(rise: f64, slopes: [f64; 2]) -> f64 {
    let square = 3.0 * (slopes[0] + slopes[1]) - 6.0 * rise;
    let linear = slopes[1] - slopes[0] - square;
    let root = (linear * linear - 4.0 * square * slopes[0]).max(0.0).sqrt();
    (2.0 * slopes[0] / (root - linear)).clamp(MIN_SHRINK, 1.0 - MIN_SHRINK)
}

/// The probes of one side from the outside in, as `nodes` come, and which of them end a piece.
fn scan<'a>(
    axis: &Axis,
    layout: &Layout,
    coefficients: &[f64],
    side: usize,
    nodes: impl ExactSizeIterator<Item = &'a Site>,
) -> (Vec<Probe>, Vec<usize>) {
    let cells: Vec<_> = layout.parabolas(side, coefficients).collect();
    let mut probes = Vec::with_capacity(2 * (nodes.len() + cells.len() + 1));
    let mut edges = Vec::with_capacity(coefficients.len());
    let mut nodes = nodes.peekable();
    let mut outer = Probe {
        site: axis.ends[side],
        // Nothing is evaluated beyond the support, so any parabola will do.
        parabola: cells[0].1,
        tail: [0.0; 3],
    };
    probes.push(outer);
    for (cell, parabola) in cells.into_iter().rev() {
        edges.push(probes.len() - 1);
        let start = cell.inner.z.abs();
        while let Some(node) = nodes.next_if(|node| node.z.abs() > start) {
            if node.z.abs() < outer.site.z.abs() {
                outer = Probe::inside(&outer, *node, parabola.moved(node.z.abs() - start));
                probes.push(outer);
            }
        }
        outer = Probe::inside(&outer, cell.inner, parabola);
        probes.push(outer);
    }
    (probes, edges)
}
