//! The places where knots may lie, and the sample's moments between them.
//!
//! These moments give the exact likelihood of every function that is quadratic between nodes, so
//! the solver never returns to the sample.

use crate::data::line::{Sample, pairwise_sum};
use crate::error::{Error, Result, out_of_range};
use crate::numeric::parabola::shifted;
use crate::solver::univariate::options::OPTIONS;
use crate::solver::univariate::ranks::{ALLOWANCE, ranks};

/// Larger samples are treated as of this size, which bounds the number of cells.
const MAX_SIZE: f64 = 1e7;
/// The unit of length spans the data less this share at each end.
const TRIMMED: f64 = 0.1;
/// No cell is narrower than this, so that values that differ only by noise count as tied.
const NARROWEST: f64 = 1e-5;
/// A light tail steepens only where the data beyond are this far out on average. Otherwise it could
/// turn into a cliff next to a tie.
const LEAST_TAIL: f64 = 1e-4;
/// The grid leaves out extremes that together weigh less than this part of one observation.
const NEGLIGIBLE: f64 = 1e-3;
/// The outer nodes are this many times as far out as the data, so the outer cells are never narrow.
const MARGIN: f64 = 1.25;
/// The most nodes that are added to bridge the gaps of one tail.
const MAX_BRIDGES: f64 = 40.0;
/// Data further out than this, in the grid's unit, overflow the fourth moments.
const FARTHEST: f64 = 1e50;
/// With less than this share of the weight off the heaviest point, the fit would be a point mass.
const LEAST_REST: f64 = 1e-6;

/// Nodes that cut the support into cells. Cell `i` ends at node `i`, and one more follows the last.
pub(super) struct Grid {
    /// The nodes in the unit of the data.
    pub places: Vec<f64>,
    /// The nodes as distances from the median, in the grid's unit.
    pub nodes: Vec<f64>,
    /// The grid's unit of length.
    pub unit: f64,
    /// The node nearest to the median.
    middle: usize,
    /// The widths of the two outer cells, from zero to infinity.
    pub reach: [f64; 2],
    /// The sample's moments of order 0 to 2 in each cell, about its [`origin`](Self::origin).
    pub moments: Vec<[f64; 3]>,
    /// The outermost nodes beyond which a light tail may steepen.
    pub steepening: [usize; 2],
    /// The share that the valley must hold besides its heaviest cell.
    valley_share: f64,
}

impl Grid {
    /// The grid for a `sample` that stands for `size` observations within `support`.
    pub fn new(sample: &Sample, size: f64, support: [f64; 2]) -> Result<Self> {
        let Sample { points, shares, .. } = sample;
        let size = size.clamp(2.0, MAX_SIZE);
        let heaviest = shares.iter().copied().fold(0.0, f64::max);
        let rest = 1.0 - heaviest;
        if rest < LEAST_REST {
            return Err(Error::Input(
                "nearly all the weight is on one value of x, so the likeliest density is a point \
                 mass; check the weights"
                    .into(),
            ));
        }
        let span = |share: f64| {
            let [low, high] = [0, 1].map(|side| ranks(shares, side, [share * rest])[0]);
            [points[low], points[high]]
        };
        let (centre, bulk) = (points[sample.median()], span(TRIMMED));
        let unit = bulk[1] - bulk[0];
        if !(unit * NARROWEST).is_normal() {
            return Err(out_of_range());
        }
        if (points[points.len() - 1] - points[0]) / unit > FARTHEST {
            return Err(Error::Input(format!(
                "x has values over {FARTHEST:e} times as far out as most of the data; drop them, \
                 or fit a transformation such as the logarithm"
            )));
        }
        // A point of negligible weight still counts if it is far enough out to swell the variance.
        let pulls = |&i: &usize| shares[i] * ((points[i] - centre) / unit).powi(2) > 1.0;
        let [low, high] = span(NEGLIGIBLE / size);
        let extremes = [
            (0..points.len())
                .find(pulls)
                .map_or(low, |i| low.min(points[i])),
            (0..points.len())
                .rfind(pulls)
                .map_or(high, |i| high.max(points[i])),
        ];
        let ends = [0, 1].map(|side| {
            let margin = (MARGIN - 1.0) * (extremes[side] - centre).abs().max(unit);
            (extremes[side] + [-margin, margin][side]).clamp(support[0], support[1])
        });
        if (ends[1] - ends[0]).is_infinite() {
            return Err(out_of_range());
        }

        let valley_share = OPTIONS.tailed_valley * size.powf(-0.25);
        let mut inner = gaps(sample, size, valley_share / OPTIONS.tailed_cells);
        bridge(&mut inner, centre, unit, extremes);
        let mut places = vec![ends[0]];
        for x in inner {
            if (x - places[places.len() - 1]).min(ends[1] - x) > NARROWEST * unit {
                places.push(x);
            }
        }
        places.push(ends[1]);

        let nodes: Vec<f64> = places.iter().map(|x| (x - centre) / unit).collect();
        let middle = (0..nodes.len()).min_by(|&i, &j| nodes[i].abs().total_cmp(&nodes[j].abs()));
        let mut grid = Self {
            places,
            nodes,
            unit,
            middle: middle.unwrap_or(0),
            reach: [0, 1].map(|side| (support[side] - ends[side]).abs() / unit),
            moments: Vec::new(),
            steepening: [0; 2],
            valley_share: valley_share.max(heaviest).min(0.5 * rest),
        };
        grid.moments = grid.cell_moments(sample);
        // The likelihood would otherwise cut a light tail off at the last observation.
        let may_steepen = |node, side| {
            let [share, length] = grid.beyond(node, side);
            share >= ALLOWANCE / size.sqrt() && length >= LEAST_TAIL
        };
        let last = grid.last();
        grid.steepening = [
            (0..last).find(|&node| may_steepen(node, 0)).unwrap_or(last),
            (0..last).rfind(|&node| may_steepen(node, 1)).unwrap_or(0),
        ];
        Ok(grid)
    }

    /// The index of the last node.
    pub fn last(&self) -> usize {
        self.nodes.len() - 1
    }

    /// The end of `cell` from which distances in it are measured: the inner one, near its mass.
    pub fn origin(&self, cell: usize) -> f64 {
        self.nodes[self.inner_node(cell)]
    }

    /// The signed distance from the origin of `cell` to its other end.
    pub fn extent(&self, cell: usize) -> f64 {
        if cell == 0 {
            -self.reach[0]
        } else if cell > self.last() {
            self.reach[1]
        } else {
            self.nodes[cell - usize::from(cell <= self.middle)] - self.origin(cell)
        }
    }

    /// The share of the data on one `side` of `node`, and their mean distance: NaN if there are
    /// none.
    pub fn beyond(&self, node: usize, side: usize) -> [f64; 2] {
        let cells = [0..node + 1, node + 1..self.moments.len()];
        let (mut share, mut total) = (0.0, 0.0);
        for cell in cells[side].clone() {
            let moments = shifted(self.moments[cell], self.origin(cell) - self.nodes[node]);
            (share, total) = (share + moments[0], total + moments[1]);
        }
        [share, total.abs() / share]
    }

    /// The first and last node of every valley that holds enough weight and has no cell to spare.
    ///
    /// Its heaviest cell does not count, so the curvature is never fitted to one tie alone.
    pub fn valleys(&self) -> Vec<[usize; 2]> {
        let mut valleys: Vec<[usize; 2]> = Vec::new();
        for first in 0..self.last() {
            let (mut total, mut heaviest) = (0.0, 0.0_f64);
            let end = (first + 1..=self.last()).find(|&cell| {
                total += self.moments[cell][0];
                heaviest = heaviest.max(self.moments[cell][0]);
                total - heaviest >= ALLOWANCE * self.valley_share
            });
            let Some(end) = end else { break };
            valleys.pop_if(|previous| previous[1] == end);
            valleys.push([first, end]);
        }
        if valleys.is_empty() {
            valleys.push([0, self.last()]);
        }
        valleys
    }

    fn inner_node(&self, cell: usize) -> usize {
        cell - usize::from(cell > self.middle)
    }

    fn cell_moments(&self, sample: &Sample) -> Vec<[f64; 3]> {
        let Sample { points, shares, .. } = sample;
        let (mut from, places, scale) = (0, &self.places, self.unit.recip());
        let moments = |cell: usize| {
            // Observations on an outer node belong to the cell inside it.
            let inside = |x: f64, end: f64| x < end || (x == end && cell > 0);
            let to =
                points.partition_point(|&x| places.get(cell).is_none_or(|&end| inside(x, end)));
            let rows = std::mem::replace(&mut from, to)..to;
            let origin = places[self.inner_node(cell)];
            pairwise_sum(&points[rows.clone()], &shares[rows], &|x, share| {
                let distance = (x - origin) * scale;
                [share, share * distance, share * distance * distance]
            })
        };
        (0..=places.len()).map(moments).collect()
    }
}

/// Midpoints between observations, `step` apart in share and closer in the tails, in order.
fn gaps(sample: &Sample, size: f64, step: f64) -> Vec<f64> {
    let next = |&level: &f64| {
        let stride = (OPTIONS.tail_growth * level).min(step).max(size.recip());
        (level < 0.5).then_some((level + stride).min(0.5))
    };
    let levels = std::iter::successors(Some(size.recip()), next);
    let mut below = ranks(&sample.shares, 0, levels.clone());
    let above = ranks(&sample.shares, 1, levels);
    below.extend(above.iter().filter_map(|rank| rank.checked_sub(1)));
    below.sort_unstable();
    below.dedup();
    let pairs = below.iter().filter_map(|&i| sample.points.get(i..=i + 1));
    pairs.map(|x| x[0] + 0.5 * (x[1] - x[0])).collect()
}

/// Adds to the sorted `places` wherever a tail has none while the distance from `centre` doubles.
fn bridge(places: &mut Vec<f64>, centre: f64, unit: f64, extremes: [f64; 2]) {
    let mut bridges = Vec::new();
    for extreme in extremes {
        let (length, sign) = ((extreme - centre).abs() / unit, (extreme - centre).signum());
        let ratio = length.powf(MAX_BRIDGES.recip()).max(2.0);
        let distances = std::iter::successors(Some(1.0), |distance| Some(distance * ratio));
        for distance in distances.take_while(|&distance| distance < length) {
            let place = |factor: f64| centre + sign * distance * factor * unit;
            let count = |factor: f64| places.partition_point(|&x| x < place(factor));
            if count(ratio.sqrt()) == count(ratio.sqrt().recip()) {
                bridges.push(place(1.0));
            }
        }
    }
    places.extend(bridges);
    places.sort_unstable_by(f64::total_cmp);
}
