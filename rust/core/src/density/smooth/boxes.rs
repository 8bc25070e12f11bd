//! A tree of boxes that finds the triangles on which the integrand can be large.

use std::ops::Range;

use super::edge::Point;

/// Fewer triangles than this are looked at sooner than their boxes.
const LEAF: usize = 4;

/// Far more than rounding, and far less than the kernel's unit width.
pub(super) const MARGIN: f64 = 1e-6;

/// A rectangle, and the greatest height of the tent within it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Bounds {
    low: Point,
    high: Point,
    top: f64,
}

impl Bounds {
    pub fn at(point: Point, height: f64) -> Self {
        Self {
            low: point,
            high: point,
            top: height,
        }
    }

    pub fn join(self, other: Self) -> Self {
        Self {
            low: [0, 1].map(|k| self.low[k].min(other.low[k])),
            high: [0, 1].map(|k| self.high[k].max(other.high[k])),
            top: self.top.max(other.top),
        }
    }

    /// Whether `x` is in the rectangle or so near that rounding could put it there.
    #[inline(always)]
    pub fn contains(&self, x: Point) -> bool {
        (0..2).all(|k| self.low[k] - MARGIN <= x[k] && x[k] <= self.high[k] + MARGIN)
    }

    /// No log-integrand about `x` exceeds this within the rectangle.
    #[inline(always)]
    fn ceiling(&self, x: Point) -> f64 {
        let gap = |k: usize| (self.low[k] - x[k]).max(x[k] - self.high[k]).max(0.0);
        self.top - 0.5 * (gap(0) * gap(0) + gap(1) * gap(1))
    }
}

struct Node {
    bounds: Bounds,
    items: Range<usize>,
    /// The second child, or 0 in a leaf. The first follows its parent.
    second: usize,
}

pub(super) struct Boxes(Vec<Node>);

impl Boxes {
    /// The tree over `items`, which it reorders so that each leaf is a run of them.
    pub fn new<T>(items: &mut [T], bounds: fn(&T) -> Bounds) -> Self {
        let mut tree = Self(Vec::new());
        tree.grow(items, 0, bounds);
        tree
    }

    fn grow<T>(&mut self, items: &mut [T], start: usize, bounds: fn(&T) -> Bounds) {
        let Some(all) = items.iter().map(bounds).reduce(Bounds::join) else {
            return;
        };
        let index = self.0.len();
        self.0.push(Node {
            bounds: all,
            items: start..start + items.len(),
            second: 0,
        });
        if items.len() > LEAF {
            let axis = usize::from(all.high[1] - all.low[1] > all.high[0] - all.low[0]);
            let middle = |item: &T| bounds(item).low[axis] + bounds(item).high[axis];
            let half = items.len() / 2;
            items.select_nth_unstable_by(half, |a, b| middle(a).total_cmp(&middle(b)));
            let (first, second) = items.split_at_mut(half);
            self.grow(first, start, bounds);
            self.0[index].second = self.0.len();
            self.grow(second, start + half, bounds);
        }
    }

    /// Visits, the most promising first, the leaves that reach the level last returned by `visit`.
    pub fn search(&self, x: Point, mut visit: impl FnMut(Range<usize>) -> f64) {
        let mut level = f64::NEG_INFINITY;
        let mut stack = Vec::with_capacity(usize::BITS as usize);
        stack.extend(self.0.first().map(|_| (0, f64::INFINITY)));
        while let Some((index, ceiling)) = stack.pop() {
            let node = &self.0[index];
            if ceiling < level {
                continue;
            }
            if node.second == 0 {
                level = visit(node.items.clone());
                continue;
            }
            let [a, b] = [index + 1, node.second].map(|i| (i, self.0[i].bounds.ceiling(x)));
            stack.extend(if a.1 < b.1 { [a, b] } else { [b, a] });
        }
    }
}
