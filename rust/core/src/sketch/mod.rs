//! Quick tents on a chosen few of the points, which steer the fast method.
//!
//! The points are nudged into general position, so a sketch is right to about seven digits.

mod homes;
mod score;
#[cfg(test)]
pub(crate) mod tests;

use std::hint::select_unpredictable;

use crate::cloud::Cloud;
use crate::linalg::small::with_width;
use crate::linalg::vector::largest;
use crate::noise::uniform;
use crate::roof::{NONE, Roof};
use crate::tent::hull::{Hull, centroid, too_degenerate};
use crate::tent::triangulation::Triangulation;
use crate::{Monitor, Result};
use homes::{settle, sizes};
pub(crate) use score::Score;

/// The first nudge of a coordinate: far above rounding, and far below any feature of a fit.
const FIRST_NUDGE: f64 = 1e-10;

/// Each failure makes the nudge ten times larger, up to this.
const LAST_NUDGE: f64 = 1e-5;

/// Points that are no corners also move inwards by this many nudges, so as to stay in the hull.
/// Heights are nudged by as much.
const INWARD_NUDGES: f64 = 100.0;

/// A sketch must fill the hull to this relative error, which leaves room for the nudges.
const FILL_TOLERANCE: f64 = 1e-3;

/// No vertices are added to a sketch with this many simplices, which bounds time and memory.
const MOST_SIMPLICES: usize = 1_500_000;

/// No sketch has this many simplices.
const VERTEX: u32 = 1 << 31;

/// The tent on some of the points.
pub(crate) struct Sketch {
    /// Unlike other triangulations, its simplices are unsorted and may be flat.
    pub triangulation: Triangulation,
    /// For every point, the height of the tent.
    pub heights: Vec<f64>,
    /// In ascending order.
    pub vertices: Vec<u32>,
    /// For every point, the simplex that holds it, or [`VERTEX`] plus its rank among the vertices.
    pub homes: Vec<u32>,
}

/// Sketches tents on one cloud again and again.
pub(crate) struct Sketcher<'a> {
    pub cloud: &'a Cloud,
    pub hull: &'a Hull,
    pub monitor: &'a dyn Monitor,
    nudged: Cloud,
    nudge: f64,
}

impl<'a> Sketcher<'a> {
    pub fn new(cloud: &'a Cloud, hull: &'a Hull, monitor: &'a dyn Monitor) -> Self {
        Self {
            cloud,
            hull,
            monitor,
            nudged: nudged(cloud, hull, FIRST_NUDGE),
            nudge: FIRST_NUDGE,
        }
    }

    /// The tent on the finite `heights` of the hull's corners and the points that are `chosen`.
    pub fn sketch(&mut self, heights: &[f64], chosen: &[u32]) -> Result<Sketch> {
        let mut vertices = [chosen, &self.hull.corners].concat();
        // The stable sort makes short work of the runs that are in order already.
        vertices.sort();
        vertices.dedup();
        while self.nudge <= LAST_NUDGE {
            let (cloud, dim) = (&self.nudged, self.cloud.dim);
            let noise = INWARD_NUDGES * self.nudge;
            let height = |i: u32| heights[i as usize] + noise * uniform(u64::from(!i));
            if let Some(roof) = Roof::new(cloud, &height, &vertices, self.monitor)? {
                let sizes = with_width!(dim, sizes(cloud, &roof, self.monitor))?;
                let fill = sizes.iter().sum::<f64>() / self.hull.size;
                if (fill - 1.0).abs() <= FILL_TOLERANCE + noise * dim as f64 {
                    return with_width!(dim, settle(cloud, roof, sizes, heights, self.monitor));
                }
            }
            self.nudge *= 10.0;
            self.nudged = nudged(self.cloud, self.hull, self.nudge);
        }
        Err(too_degenerate())
    }

    /// A tent with few vertices that passes within about `tolerance` of concave `heights`.
    pub fn outline(&mut self, heights: &[f64], tolerance: f64) -> Result<Sketch> {
        let top = largest(heights.iter().copied());
        let mut chosen = Vec::from_iter(heights.iter().position(|&y| y == top).map(|i| i as u32));
        let mut before = 0;
        loop {
            let sketch = self.sketch(heights, &chosen)?;
            chosen.clone_from(&sketch.vertices);
            let excess = |i: usize| heights[i] - sketch.heights[i];
            let most = chosen.len().min(sketch.room());
            let wanted = sketch.best_per_simplex(most, |i| excess(i) - tolerance);
            // A last few stragglers are not worth another hull.
            let is_close = (wanted.iter()).all(|&i| excess(i as usize) < 4.0 * tolerance);
            if (is_close && 8 * wanted.len() < chosen.len())
                || sketch.room() == 0
                || chosen.len() <= before
            {
                return Ok(sketch);
            }
            before = chosen.len();
            chosen.extend(wanted);
        }
    }
}

impl Sketch {
    pub fn is_vertex(&self, point: usize) -> bool {
        self.homes[point] >= VERTEX
    }

    /// The place of `vertex` in `vertices`.
    #[inline(always)]
    pub fn rank(&self, vertex: u32) -> usize {
        (self.homes[vertex as usize] - VERTEX) as usize
    }

    /// About how many more vertices fit within [`MOST_SIMPLICES`], which grow faster than they.
    pub fn room(&self) -> usize {
        let growth = (MOST_SIMPLICES as f64 / self.triangulation.len() as f64).sqrt() - 1.0;
        if growth < 0.05 {
            0
        } else {
            (growth * self.vertices.len() as f64) as usize
        }
    }

    /// From each simplex the point inside it of greatest positive `merit`, and of those the `most`
    /// best.
    pub fn best_per_simplex(&self, most: usize, merit: impl Fn(usize) -> f64) -> Vec<u32> {
        let mut best = vec![(0.0, NONE); self.triangulation.len()];
        for (i, &home) in self.homes.iter().enumerate() {
            if let Some(best) = best.get_mut(home as usize) {
                let merit = merit(i) as f32;
                *best = select_unpredictable(merit > best.0, (merit, i as u32), *best);
            }
        }
        best.retain(|&(_, i)| i != NONE);
        if most < best.len() {
            best.select_nth_unstable_by(most, |a, b| b.0.total_cmp(&a.0));
        }
        best.into_iter().take(most).map(|(_, i)| i).collect()
    }
}

fn nudged(cloud: &Cloud, hull: &Hull, nudge: f64) -> Cloud {
    let centre = centroid(cloud);
    let mut nudged = cloud.clone();
    let mut corners = hull.corners.iter().peekable();
    for (i, point) in nudged.points.chunks_exact_mut(cloud.dim).enumerate() {
        let is_corner = corners.next_if_eq(&&(i as u32)).is_some();
        let pull = if is_corner { 0.0 } else { INWARD_NUDGES };
        for (k, z) in point.iter_mut().enumerate() {
            *z += nudge * (pull * (centre[k] - *z) + uniform((i * cloud.dim + k) as u64) - 0.5);
        }
    }
    nudged
}
