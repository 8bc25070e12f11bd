//! Observations or quadrature nodes, laid out for the kernel in blocks under a tree of boxes.

use std::ops::Range;

use super::lanes::Lanes;
use crate::MAX_DIM;
use crate::order::{BLOCK, gather, halve, kd_order};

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
    pub halves: Option<Box<[Region; 2]>>,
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
    pub fn sorted(role: Role, dim: usize, points: &[f64], amounts: &[f64]) -> Self {
        let order = kd_order(points, dim, BLOCK);
        Self::new(
            role,
            dim,
            &gather(points, dim, &order),
            &gather(amounts, 1, &order),
        )
    }

    /// The sites at the rows of `points`. Any order works; k-d order is fast.
    pub fn new(role: Role, dim: usize, points: &[f64], amounts: &[f64]) -> Self {
        let count = amounts.len();
        let nothing = if role == Role::Node { f32::MIN } else { 0.0 };
        let mut lanes = Vec::with_capacity(count.div_ceil(BLOCK) * (dim + 1));
        for first in (0..count).step_by(BLOCK) {
            for k in 0..dim {
                let coordinate = |j| points[(count - 1).min(first + j) * dim + k] as f32;
                lanes.push(Lanes(std::array::from_fn(coordinate)));
            }
            let amount = |j: usize| amounts.get(first + j).map_or(nothing, |&a| a as f32);
            lanes.push(Lanes(std::array::from_fn(amount)));
        }
        let mut sites = Self {
            dim,
            role,
            lanes,
            tasks: Vec::new(),
        };
        sites.divide(0..count);
        sites
    }

    fn divide(&mut self, range: Range<usize>) {
        if range.len() <= SITES_PER_TASK {
            return self.tasks.push(self.region(range));
        }
        let (left, right) = halve(range);
        self.divide(left);
        self.divide(right);
    }

    fn region(&self, range: Range<usize>) -> Region {
        let blocks = range.start / BLOCK..range.end.div_ceil(BLOCK);
        let halves = (range.len() > SITES_PER_LEAF).then(|| {
            let (left, right) = halve(range);
            Box::new([self.region(left), self.region(right)])
        });
        let (mut centre, mut radius) = ([0.0; MAX_DIM], [0.0; MAX_DIM]);
        for k in 0..self.dim {
            let (mut low, mut high) = (f32::INFINITY, f32::NEG_INFINITY);
            let mut cover = |z: f32| (low, high) = (low.min(z), high.max(z));
            match &halves {
                Some(halves) => (halves.iter())
                    .flat_map(|half| [-1.0, 1.0].map(|side| half.centre[k] + side * half.radius[k]))
                    .for_each(&mut cover),
                None => (blocks.clone())
                    .flat_map(|block| self.lanes[block * (self.dim + 1) + k].0)
                    .for_each(&mut cover),
            }
            (centre[k], radius[k]) = (0.5 * (low + high), 0.5 * (high - low));
        }
        Region {
            blocks,
            centre,
            radius,
            halves,
        }
    }
}
