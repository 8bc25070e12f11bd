//! Rows with a height each, as a caller gives them, and the tent that they hold up.

use super::candidate::Candidate;
use crate::data::frame::Frame;
use crate::data::order::gather;
use crate::data::points::PointSet;
use crate::data::sample::Sample;
use crate::error::{Error, Result, out_of_range};
use crate::geometry::hull::{ConvexHull, Hull};
use crate::geometry::polyline::majorant_knots;
use crate::geometry::triangulation::Triangulation;
use crate::geometry::triangulator::Triangulator;
use crate::monitor::Monitor;
use crate::numeric::linalg::vector::{largest, smallest};

/// Heights that span more leave a floating-point hull no digits for those at the top.
const WIDEST_SPREAD: f64 = 1e12;

/// The distinct points, each lifted to the greatest height of the rows that are tied there.
pub(crate) struct Lifted {
    pub sample: Sample,
    /// For each point, its highest row.
    pub rows: Vec<u32>,
    /// The height of that row, less `top`.
    pub heights: Vec<f64>,
    pub top: f64,
    /// The place of that row among all, from the highest down. Merging keeps the lightest of tied
    /// rows, so with these as weights it keeps the highest.
    ranks: Vec<f64>,
}

impl Lifted {
    pub fn new(x: &[f64], dim: usize, heights: &[f64], monitor: &dyn Monitor) -> Result<Self> {
        Sample::check(x, dim, None)?;
        if heights.len() != x.len() / dim || !heights.iter().all(|y| y.is_finite()) {
            return Err(Error::Input("pass one finite height for each row".into()));
        }
        let top = largest(heights.iter().copied());
        if top - smallest(heights.iter().copied()) > WIDEST_SPREAD {
            return Err(Error::Input(format!(
                "the heights span more than {WIDEST_SPREAD:e}, which float64 cannot triangulate; \
                 raise the lowest, where the density is zero already"
            )));
        }
        let mut order = Vec::from_iter(0..heights.len());
        order.sort_by(|&i, &j| heights[j].total_cmp(&heights[i]));
        let mut ranks = vec![0.0; heights.len()];
        (order.into_iter().zip(1_u32..)).for_each(|(i, rank)| ranks[i] = rank.into());
        let (sample, rows) = Sample::merged(x, dim, |i| ranks[i], monitor)?;
        Ok(Self {
            sample: sample.spanning()?,
            heights: rows.iter().map(|&i| heights[i as usize] - top).collect(),
            top,
            ranks: gather(&ranks, 1, &rows),
            rows,
        })
    }

    /// On the line: the segments between the knots, measured in the length of the whole, and the
    /// logarithm of that length.
    pub fn segments(&self) -> Result<(Triangulation, f64)> {
        let x = self.sample.points();
        let length = x[x.len() - 1] - x[0];
        if length.is_infinite() {
            return Err(out_of_range());
        }
        let knots = majorant_knots(x, &self.heights);
        let ends = || knots.windows(2);
        let segments = Triangulation {
            width: 2,
            vertices: ends().flatten().copied().collect(),
            sizes: (ends().map(|k| (x[k[1] as usize] - x[k[0] as usize]) / length)).collect(),
        };
        Ok((segments, length.ln()))
    }

    /// In more dimensions: the whitened points, their hull and the tent on them, with unit mass.
    pub fn whitened(
        &self,
        source: &dyn ConvexHull,
        monitor: &dyn Monitor,
    ) -> Result<(Frame, PointSet, Hull, Candidate)> {
        monitor.reserve(self.sample.footprint())?;
        let (points, dim) = (self.sample.points(), self.sample.dim());
        let frame = Frame::whitening(points, &vec![1.0; self.rows.len()], monitor)?;
        let data = PointSet::new(&frame.apply_all(points), dim, &self.ranks, monitor)?;
        let hull = Hull::new(&data, source, monitor)?;
        let mut triangulator = Triangulator::new(&data, &hull, source, monitor);
        let tent = Candidate::new(&mut triangulator, gather(&self.heights, 1, &data.sources))?;
        Ok((frame, data, hull, tent))
    }
}
