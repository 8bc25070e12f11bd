//! A tree of the boxes of simplices in some of the coordinates, so that a slice meets few.

use std::ops::Range;

use crate::data::order::kd_order;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numeric::halving::halve;

/// Boxes are this much too large, in units of the support's width: more than `f32` rounds away.
const MARGIN: f64 = 1e-6;

/// Boxes within the unit cube.
#[derive(Debug, Clone)]
pub(super) struct Boxes {
    dim: usize,
    /// The simplex at each leaf.
    order: Vec<u32>,
    /// The low and high end in each coordinate, for each node: a parent, its left half, its right.
    spans: Vec<[f32; 2]>,
}

impl Boxes {
    /// The tree of boxes with these `spans`: `dim` pairs of ends for each simplex.
    pub fn new(spans: &[[f64; 2]], dim: usize, monitor: &dyn Monitor) -> Result<Self> {
        let centres: Vec<f64> = spans.iter().map(|[low, high]| low + high).collect();
        let mut boxes = Self {
            dim,
            order: kd_order(&centres, dim, 1, monitor)?,
            spans: vec![[0.0; 2]; 2 * spans.len()],
        };
        boxes.enclose(0, 0..boxes.order.len(), spans);
        Ok(boxes)
    }

    fn enclose(&mut self, node: usize, range: Range<usize>, leaves: &[[f64; 2]]) {
        let dim = self.dim;
        if range.len() == 1 {
            let leaf = &leaves[self.order[range.start] as usize * dim..][..dim];
            for (span, [low, high]) in self.spans[node * dim..].iter_mut().zip(leaf) {
                *span = [(low - MARGIN) as f32, (high + MARGIN) as f32];
            }
            return;
        }
        let (left, right) = halve(range);
        let children = [node + 1, node + 2 * left.len()];
        self.enclose(children[0], left, leaves);
        self.enclose(children[1], right, leaves);
        for k in 0..dim {
            let [a, b] = children.map(|child| self.spans[child * dim + k]);
            self.spans[node * dim + k] = [a[0].min(b[0]), a[1].max(b[1])];
        }
    }

    /// Calls `visit` with each simplex whose box holds `point`.
    pub fn search(&self, point: &[f32], visit: &mut impl FnMut(usize)) {
        self.descend(0, 0..self.order.len(), point, visit);
    }

    fn descend(&self, node: usize, range: Range<usize>, at: &[f32], visit: &mut impl FnMut(usize)) {
        let mut spans = self.spans[node * self.dim..][..self.dim].iter().zip(at);
        if !spans.all(|([low, high], x)| low <= x && x <= high) {
            return;
        }
        if range.len() == 1 {
            return visit(self.order[range.start] as usize);
        }
        let (left, right) = halve(range);
        let sibling = node + 2 * left.len();
        self.descend(node + 1, left, at, visit);
        self.descend(sibling, right, at, visit);
    }
}
