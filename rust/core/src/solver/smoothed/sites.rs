//! Observations or quadrature nodes, laid out for the kernel in blocks within two levels of boxes.

use std::ops::Range;

use crate::data::order::{gather, kd_order};
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numeric::halving::{BLOCK, halve};
use crate::numeric::lanes::Lanes;
use crate::numeric::linalg::small::MAX_DIM;

/// The most points that are laid out or swept between two looks at the monitor.
pub(super) const POINTS_PER_CHECK: usize = 1 << 18;

/// Sites that one thread takes at a time. Sums go task by task, whatever the threads.
const SITES_PER_TASK: usize = 2048;

/// Sites under the smallest box. Culling for fewer costs more than it saves.
const SITES_PER_LEAF: usize = 64;

/// What a site adds to the objective, given the log-density there.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// Minus the log-density times the site's amount, which is a weight.
    Observation,
    /// The density times a volume, of which the site's amount is the binary logarithm.
    Node,
}

/// A range of sites and its bounding box.
pub(super) struct Region {
    pub blocks: Range<usize>,
    pub centre: [f32; MAX_DIM],
    pub radius: [f32; MAX_DIM],
    /// The smallest boxes, if this is a task.
    pub leaves: Vec<Region>,
}

pub(super) struct Sites {
    pub dim: usize,
    pub role: Role,
    /// For each block its coordinates, then its amounts.
    pub lanes: Vec<Lanes>,
    pub tasks: Vec<Region>,
}

impl Sites {
    /// The sites at the rows of `points`, in an order of their own.
    pub fn sorted(
        role: Role,
        dim: usize,
        points: &[f64],
        amounts: &[f64],
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let order = kd_order(points, dim, BLOCK, monitor)?;
        Ok(Self::new(
            role,
            dim,
            &gather(points, dim, &order),
            &gather(amounts, 1, &order),
        ))
    }

    /// The sites at the rows of `points`. Any order works; k-d order is fast.
    pub fn new(role: Role, dim: usize, points: &[f64], amounts: &[f64]) -> Self {
        let count = amounts.len();
        let nothing = if role == Role::Node { f32::MIN } else { 0.0 };
        let mut lanes: Vec<Lanes> = Vec::with_capacity(count.div_ceil(BLOCK) * (dim + 1));
        for first in (0..count).step_by(BLOCK) {
            for k in 0..dim {
                let coordinate = |j| points[(count - 1).min(first + j) * dim + k] as f32;
                lanes.push(Lanes(std::array::from_fn(coordinate)));
            }
            let amount = |j: usize| amounts.get(first + j).map_or(nothing, |&a| a as f32);
            lanes.push(Lanes(std::array::from_fn(amount)));
        }
        let leaf = |range: Range<usize>| {
            let blocks = range.start / BLOCK..range.end.div_ceil(BLOCK);
            let along = |k: usize| (blocks.clone()).map(move |block| block * (dim + 1) + k);
            let ends = |k: usize| span(along(k).flat_map(|at: usize| lanes[at].0));
            Region::new(blocks.clone(), dim, ends)
        };
        let task = |range: Range<usize>| {
            let blocks = range.start / BLOCK..range.end.div_ceil(BLOCK);
            let leaves = Vec::from_iter(divide(range, SITES_PER_LEAF).into_iter().map(leaf));
            let sides =
                |leaf: &Region, k: usize| [-1.0, 1.0].map(|s| leaf.centre[k] + s * leaf.radius[k]);
            let whole = Region::new(blocks, dim, |k| {
                span(leaves.iter().flat_map(|leaf| sides(leaf, k)))
            });
            Region { leaves, ..whole }
        };
        let tasks = divide(0..count, SITES_PER_TASK)
            .into_iter()
            .map(task)
            .collect();
        Self {
            dim,
            role,
            lanes,
            tasks,
        }
    }
}

impl Region {
    /// The box with these `ends` on each axis.
    fn new(blocks: Range<usize>, dim: usize, ends: impl Fn(usize) -> (f32, f32)) -> Self {
        let (mut centre, mut radius) = ([0.0; MAX_DIM], [0.0; MAX_DIM]);
        for k in 0..dim {
            let (low, high) = ends(k);
            (centre[k], radius[k]) = (0.5 * (low + high), 0.5 * (high - low));
        }
        Self {
            blocks,
            centre,
            radius,
            leaves: Vec::new(),
        }
    }
}

fn span(values: impl Iterator<Item = f32>) -> (f32, f32) {
    let empty = (f32::INFINITY, f32::NEG_INFINITY);
    values.fold(empty, |(low, high), z| (low.min(z), high.max(z)))
}

/// The ranges of at most `most` sites that halving `range` leads to, in order.
pub(super) fn divide(range: Range<usize>, most: usize) -> Vec<Range<usize>> {
    let (mut parts, mut pending) = (Vec::new(), vec![range]);
    while let Some(range) = pending.pop() {
        if range.len() <= most {
            parts.push(range);
        } else {
            let (left, right) = halve(range);
            pending.extend([right, left]);
        }
    }
    parts
}
