//! Quick tents on a chosen few of the points, which steer the fast method and the c-MLE.
//!
//! The points are joggled: moved a little at random, into general position. So such a tent is right
//! to about seven digits.

mod edges;
pub(crate) mod flips;
mod locate;
pub(crate) mod tent;
#[cfg(test)]
mod tests;

use super::hull::{Hull, centroid, too_degenerate};
use super::planar::chosen::Chosen;
use super::upper_hull::UpperHull;
use crate::data::points::PointSet;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numeric::linalg::small::with_width;
use crate::numeric::linalg::vector::largest;
use crate::numeric::random::uniform;
use edges::sizes;
use locate::locate;
use tent::JoggledTent;

/// The first joggle of a coordinate: far above rounding, and far below any feature of a fit.
const FIRST_JOGGLE: f64 = 1e-10;

/// Each failure makes the joggle ten times larger, up to this.
const LAST_JOGGLE: f64 = 1e-5;

/// Points that are no corners also move inwards by this many joggles, so as to stay in the hull.
/// Heights are joggled by as much.
const INWARD_JOGGLES: f64 = 100.0;

/// A tent must fill the hull to this relative error, which leaves room for the joggles.
const FILL_TOLERANCE: f64 = 1e-3;

/// Builds tents on one joggled point set again and again.
pub(crate) struct Joggled<'a> {
    pub data: &'a PointSet,
    pub hull: &'a Hull,
    pub monitor: &'a dyn Monitor,
    /// The points after the joggle.
    pub moved: PointSet,
    joggle: f64,
    /// Whether tents come by flips from the last, which is kept with the simplex of each point.
    flips: bool,
    planar: Option<Chosen>,
    starts: Vec<u32>,
}

impl<'a> Joggled<'a> {
    pub fn new(data: &'a PointSet, hull: &'a Hull, monitor: &'a dyn Monitor) -> Self {
        Self {
            data,
            hull,
            monitor,
            moved: moved(data, hull, FIRST_JOGGLE),
            joggle: FIRST_JOGGLE,
            flips: false,
            planar: None,
            starts: Vec::new(),
        }
    }

    /// In the plane, carries each tent over to the next by flips, which is quicker for close heights.
    pub fn by_flips(self) -> Self {
        Self {
            flips: self.data.dim == 2,
            ..self
        }
    }

    /// The tent on the finite `heights` of the hull's corners and the points that are `chosen`.
    pub fn tent(&mut self, heights: &[f64], chosen: &[u32]) -> Result<JoggledTent> {
        let mut vertices = [chosen, &self.hull.corners].concat();
        // The stable sort makes short work of the runs that are in order already.
        vertices.sort();
        vertices.dedup();
        while self.joggle <= LAST_JOGGLE {
            let (data, dim) = (&self.moved, self.data.dim);
            let (starts, monitor) = (&self.starts, self.monitor);
            let noise = INWARD_JOGGLES * self.joggle;
            let height = |i: u32| heights[i as usize] + noise * uniform(u64::from(!i));
            if self.flips && self.planar.is_none() {
                self.planar = Some(Chosen::new(data, monitor)?);
            }
            let upper = match &mut self.planar {
                Some(planar) => Some(planar.upper_hull(height, &vertices, starts, monitor)?),
                None => UpperHull::new(data, &height, &vertices, monitor)?,
            };
            if let Some(upper) = upper {
                let sizes = with_width!(dim, sizes(data, &upper.vertices, monitor))?;
                let fill = sizes.iter().sum::<f64>() / self.hull.size;
                if (fill - 1.0).abs() <= FILL_TOLERANCE + noise * dim as f64 {
                    let tent =
                        with_width!(dim, locate(data, upper, sizes, heights, starts, monitor))?;
                    if self.flips {
                        self.starts.clone_from(&tent.locations);
                    }
                    return Ok(tent);
                }
            }
            self.planar = None;
            self.joggle *= 10.0;
            self.moved = moved(self.data, self.hull, self.joggle);
        }
        Err(too_degenerate())
    }

    /// A tent with few vertices that passes within about `tolerance` of concave `heights`.
    pub fn coarse_tent(&mut self, heights: &[f64], tolerance: f64) -> Result<JoggledTent> {
        let top = largest(heights.iter().copied());
        let mut chosen = Vec::from_iter(heights.iter().position(|&y| y == top).map(|i| i as u32));
        let mut before = 0;
        loop {
            let tent = self.tent(heights, &chosen)?;
            chosen.clone_from(&tent.vertices);
            let excess = |i: usize| heights[i] - tent.heights[i];
            let high = (0..heights.len() as u32).filter(|&i| excess(i as usize) > tolerance);
            let high = Vec::from_iter(high);
            // With several simplices to each point, new vertices do little for the other points.
            if 2 * high.len() > heights.len() - chosen.len()
                && high.len() <= tent.room().min(tent.triangulation.len() / 3)
            {
                return self.tent(heights, &[chosen, high].concat());
            }
            let most = chosen.len().min(tent.room());
            let wanted = tent.best_per_simplex(most, |i| excess(i) - tolerance);
            // A last few stragglers are not worth another hull.
            let is_close = (wanted.iter()).all(|&i| excess(i as usize) < 4.0 * tolerance);
            if (is_close && 8 * wanted.len() < chosen.len())
                || tent.room() == 0
                || chosen.len() <= before
            {
                return Ok(tent);
            }
            before = chosen.len();
            chosen.extend(wanted);
        }
    }
}

fn moved(data: &PointSet, hull: &Hull, joggle: f64) -> PointSet {
    let centre = centroid(data);
    let mut moved = data.clone();
    let mut corners = hull.corners.iter().peekable();
    for (i, point) in moved.points.chunks_exact_mut(data.dim).enumerate() {
        let is_corner = corners.next_if_eq(&&(i as u32)).is_some();
        let pull = if is_corner { 0.0 } else { INWARD_JOGGLES };
        for (k, z) in point.iter_mut().enumerate() {
            *z += joggle * (pull * (centre[k] - *z) + uniform((i * data.dim + k) as u64) - 0.5);
        }
    }
    moved
}
