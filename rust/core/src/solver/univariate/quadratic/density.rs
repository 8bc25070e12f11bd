//! A density whose logarithm is a concave quadratic spline.

use crate::error::{Error, Result};
use crate::numeric::parabola::Parabola;

/// What determines a [`PiecewiseQuadratic`]: a spline in `(x - centre) / unit`, but for a constant.
#[derive(Debug, Clone, PartialEq)]
pub struct QuadraticParts {
    /// The ends of the support, which may be infinite.
    pub support: [f64; 2],
    /// A place in the support at which the density is not far below its greatest.
    pub centre: f64,
    /// A measure of spread.
    pub unit: f64,
    /// The spline's derivative at the centre.
    pub slope: f64,
    /// The values of `x` at which the second derivative changes, in increasing order.
    pub knots: Vec<f64>,
    /// Minus the second derivative on each piece: one more than there are knots.
    pub bends: Vec<f64>,
}

/// A log-concave density of unit mass with a continuous derivative.
#[derive(Debug, Clone)]
pub struct PiecewiseQuadratic {
    support: [f64; 2],
    centre: f64,
    unit: f64,
    /// Below the centre and above, from the inside out: the standard distance at which each piece
    /// starts, and the spline as a function of the further distance.
    sides: [Vec<(f64, Parabola)>; 2],
    /// What must be added to the spline to give the log-density.
    offset: f64,
}

impl PiecewiseQuadratic {
    /// Checks `parts`, and finds the constant that gives unit mass.
    pub fn new(parts: &QuadraticParts) -> Result<Self> {
        let (support, centre, unit) = (parts.support, parts.centre, parts.unit);
        let (knots, bends) = (&parts.knots, &parts.bends);
        let edges = [&support[..1], knots, &support[1..]].concat();
        if !(edges.is_sorted()
            && (support[0]..=support[1]).contains(&centre)
            && [centre, parts.slope]
                .iter()
                .chain(knots)
                .all(|x| x.is_finite())
            && bends.len() == knots.len() + 1
            && bends.iter().all(|bend| (0.0..f64::INFINITY).contains(bend)))
        {
            return Err(invalid());
        }
        let middle = knots.partition_point(|&knot| knot < centre);
        let mut mass = 0.0;
        let sides = [0, 1].map(|side| {
            let mut start = 0.0;
            let mut parabola = Parabola::new(0.0, [-parts.slope, parts.slope][side], 0.0);
            let pieces = (0..=[middle, knots.len() - middle][side]).map(|k| {
                let piece = if side == 0 { middle - k } else { middle + k };
                let end = ((edges[piece + side] - centre) / unit).abs();
                parabola.curvature = -bends[piece];
                mass += parabola.moments::<1>(end - start)[0];
                let own = (start, parabola);
                (start, parabola) = (end, parabola.moved(end - start));
                own
            });
            pieces.collect()
        });
        let offset = -f64::ln(mass) - unit.ln();
        if !offset.is_finite() {
            return Err(invalid());
        }
        Ok(Self {
            support,
            centre,
            unit,
            sides,
            offset,
        })
    }

    /// The log-density: minus infinity outside the support, and NaN at NaN.
    pub fn logpdf(&self, x: f64) -> f64 {
        let distance = ((x - self.centre) / self.unit).abs();
        if x < self.support[0] || x > self.support[1] || distance.is_infinite() {
            return f64::NEG_INFINITY;
        }
        let pieces = &self.sides[usize::from(x >= self.centre)];
        let (start, parabola) = pieces[pieces[1..].partition_point(|piece| piece.0 <= distance)];
        parabola.at(distance - start) + self.offset
    }

    /// A place at which the density is greatest.
    pub fn mode(&self) -> f64 {
        let side = usize::from(self.sides[1][0].1.slope > 0.0);
        let rising = self.sides[side]
            .iter()
            .take_while(|piece| piece.1.slope > 0.0);
        let distance = (rising.last()).map_or(0.0, |(start, last)| start + last.argmax());
        let place = self.centre + [-distance, distance][side] * self.unit;
        place.clamp(self.support[0], self.support[1])
    }
}

fn invalid() -> Error {
    Error::Input("the support, knots and bends do not describe a log-concave density".into())
}
