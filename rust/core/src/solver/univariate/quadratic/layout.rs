//! The pieces of a spline as cells that run outwards from the centre, where its height is zero.

use super::axis::{Axis, Site};
use super::shape::Knot;
use crate::numeric::parabola::Parabola;

/// A piece, or the part on one side of the piece that holds the centre.
#[derive(Debug, Clone, Copy)]
pub(super) struct Cell {
    pub piece: usize,
    /// The end nearer to the centre.
    pub inner: Site,
    /// Infinite for the last cell of an unbounded side.
    pub width: f64,
}

/// The geometry of given knots, and what the likelihood needs of the sample.
pub(super) struct Layout {
    /// The cells below the centre and those above, each from the inside out.
    pub sides: [Vec<Cell>; 2],
    /// The sample mean of the function that each coefficient multiplies.
    pub means: Vec<f64>,
}

impl Layout {
    pub fn new(axis: &Axis, knots: &[Knot]) -> Self {
        let middle = knots.partition_point(|knot| knot.site.side() == 0);
        let mut means = vec![0.0; knots.len() + 2];
        means[0] = axis.mean();
        let sides = [0, 1].map(|side| {
            let count = [middle, knots.len() - middle][side];
            let mut inner = axis.origin[side];
            let cells = (0..=count).map(|k| {
                let piece = if side == 0 { middle - k } else { middle + k };
                let outer = if k < count {
                    knots[piece + side - 1].site
                } else {
                    axis.ends[side]
                };
                means[1 + piece] -= 0.5 * (inner.tail[2] - outer.tail[2]);
                Cell {
                    piece,
                    width: (outer.z - inner.z).abs(),
                    inner: std::mem::replace(&mut inner, outer),
                }
            });
            cells.collect()
        });
        Self { sides, means }
    }

    /// The cells of a side, with the spline on each as a function of the distance outwards.
    pub fn parabolas(
        &self,
        side: usize,
        coefficients: &[f64],
    ) -> impl Iterator<Item = (&Cell, Parabola)> {
        let mut parabola = Parabola::new(0.0, [-1.0, 1.0][side] * coefficients[0], 0.0);
        self.sides[side].iter().map(move |cell| {
            parabola.curvature = -coefficients[1 + cell.piece];
            let next = parabola.moved(cell.width);
            (cell, std::mem::replace(&mut parabola, next))
        })
    }

    /// The integral of the spline's exponential.
    pub fn mass(&self, coefficients: &[f64]) -> f64 {
        let cells = (0..2).flat_map(|side| self.parabolas(side, coefficients));
        cells
            .map(|(cell, parabola)| parabola.moments::<1>(cell.width)[0])
            .sum()
    }

    /// The mean log-likelihood of the normalised spline: minus infinity if there is none.
    pub fn likelihood(&self, coefficients: &[f64]) -> f64 {
        let terms = self.means.iter().zip(coefficients).map(|(m, c)| m * c);
        or_worst(terms.sum::<f64>() - self.mass(coefficients).ln())
    }
}

/// A log-likelihood or a gain, with minus infinity in place of what overflow leaves.
pub(super) fn or_worst(value: f64) -> f64 {
    if value.is_finite() {
        value
    } else {
        f64::NEG_INFINITY
    }
}
