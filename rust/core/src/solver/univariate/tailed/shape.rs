//! The constraint on the curvature of the log-density, and the knots that express it.
//!
//! From either end of the line inwards, the curvature first rises, to that side's peak, and then
//! falls, to the valley, on which it is constant. Sides are numbered 0 for left and 1 for right.

/// What the curvature does at a knot, on the way from the nearer end to the valley.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Turn {
    Rise,
    Fall,
    /// Not a knot but an outer node, whose mass is the slack of its side's constraint.
    End,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Knot {
    /// An index into the grid.
    pub node: usize,
    pub turn: Turn,
}

/// The discrete choices that one run of the driver leaves alone.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Shape {
    /// The nodes between which no knot may lie.
    pub valley: [usize; 2],
    /// A heavy side ends without curvature, and its slack is the rate at which it falls there.
    /// A light side is concave, and its slack is minus the curvature at its peak.
    pub heavy: [bool; 2],
}

impl Shape {
    /// The side of the valley on which `node` lies, unless it is inside.
    pub fn side(&self, node: usize) -> Option<usize> {
        let [first, last] = self.valley;
        (node <= first || node >= last).then_some(usize::from(node > first))
    }

    /// The sign of the jump in curvature at `knot`, from left to right.
    pub fn jump(&self, knot: Knot) -> f64 {
        if (knot.turn == Turn::Rise) == (knot.node <= self.valley[0]) {
            1.0
        } else {
            -1.0
        }
    }

    /// The piece on which each side's curvature peaks. Piece `j` follows knot `j`.
    pub fn peaks(&self, knots: &[Knot]) -> [usize; 2] {
        let rises = |side| {
            let own = |knot: &&Knot| knot.turn == Turn::Rise && self.side(knot.node) == Some(side);
            knots.iter().filter(own).count()
        };
        [rises(0), knots.len() - 2 - rises(1)]
    }

    /// The piece that each side keeps straight, given whether its slack is `tight`, that is, zero.
    pub fn straight(&self, knots: &[Knot], tight: [bool; 2]) -> [Option<usize>; 2] {
        let (outer, peaks) = ([0, knots.len() - 2], self.peaks(knots));
        [0, 1].map(|side| {
            if self.heavy[side] {
                Some(outer[side])
            } else {
                tight[side].then_some(peaks[side])
            }
        })
    }
}
