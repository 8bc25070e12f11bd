//! The fitted density: `exp` of a tent, in the coordinates of the data.

use rayon::prelude::*;

use super::Candidate;
use super::surface::{POINTS_PER_TASK, Surface};
use crate::cloud::Cloud;
use crate::linalg::vector::{dot, smallest};
use crate::order::gather;
use crate::{Error, Frame, MAX_DIM, Monitor, Result};

/// A plane that passes this far under a vertex, relative to its height, is raised to meet it.
const CUT_TOLERANCE: f64 = 1e-11;

/// Everything that defines a [`Tent`], as plain tables stored row by row.
#[derive(Debug, Clone, PartialEq)]
pub struct TentParts {
    /// The map to the whitened coordinates `z`, in which planes and walls are given.
    pub frame: Frame,
    /// The distinct observations.
    pub points: Vec<f64>,
    /// The log-density at each of them.
    pub heights: Vec<f64>,
    /// `d + 1` indices of points for each simplex.
    pub simplices: Vec<u32>,
    /// For each simplex, the slope and intercept of the log-density of `z`.
    pub planes: Vec<f64>,
    /// For each facet of the hull, the slope and intercept of a plane that is negative beyond it.
    pub walls: Vec<f64>,
}

/// A log-concave density whose logarithm is affine on each simplex of a triangulation.
#[derive(Debug, Clone)]
pub struct Tent {
    frame: Frame,
    points: Vec<f64>,
    heights: Vec<f64>,
    simplices: Vec<u32>,
    surface: Surface,
    walls: Vec<f64>,
    log_determinant: f64,
}

impl Tent {
    /// The density of `candidate`, whose `cloud` was drawn from `points` in this `frame`.
    pub(crate) fn pitch(
        frame: Frame,
        points: Vec<f64>,
        cloud: &Cloud,
        walls: Vec<f64>,
        mut candidate: Candidate,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let mut surface = candidate.surface(cloud);
        let used = candidate.triangulation.uses(cloud.len());
        // The planes of slivers from a perturbed hull can lean into the tent.
        let cut = |surface: &Surface, i: usize| {
            let (wanted, (height, s)) = (candidate.heights[i], surface.height(cloud.point(i)));
            (wanted - height > CUT_TOLERANCE * (1.0 + wanted.abs())).then_some((s, wanted - height))
        };
        let vertices = (0..cloud.len()).into_par_iter().filter(|&i| used[i]);
        let is_cut = |&i: &usize| monitor.check().is_ok() && cut(&surface, i).is_some();
        for i in vertices.filter(is_cut).collect::<Vec<_>>() {
            while let Some((s, depth)) = cut(&surface, i) {
                surface.raise(s, depth);
            }
        }

        let mut tent = Self {
            log_determinant: frame.log_determinant(),
            simplices: gather(&cloud.sources, 1, &candidate.triangulation.vertices),
            heights: Vec::new(),
            frame,
            points,
            surface,
            walls,
        };
        let mut heights = vec![0.0; tent.points.len() / tent.dim()];
        tent.log_densities(&tent.points, &mut heights, monitor)?;
        if heights.iter().any(|height| !height.is_finite()) {
            tent.widen_walls(&heights);
            tent.log_densities(&tent.points, &mut heights, monitor)?;
        }
        if !heights.iter().all(|height| height.is_finite()) {
            return Err(super::hull::too_degenerate());
        }
        tent.heights = heights;
        Ok(tent)
    }

    /// Moves walls that came from a perturbed hull out past the observations they excluded.
    fn widen_walls(&mut self, heights: &[f64]) {
        let dim = self.dim();
        let points = self.points.chunks_exact(dim).zip(heights);
        for (x, _) in points.filter(|(_, height)| !height.is_finite()) {
            let z = self.frame.apply(x);
            for wall in self.walls.chunks_exact_mut(dim + 1) {
                wall[dim] = wall[dim].max(-dot(&z[..dim], wall));
            }
        }
    }

    /// The density that [`parts`](Self::parts) took apart.
    pub fn from_parts(parts: TentParts) -> Result<Self> {
        let TentParts {
            frame,
            points,
            heights,
            simplices,
            planes,
            walls,
        } = parts;
        let dim = frame.dim();
        let tables = [
            &frame.centre,
            &frame.matrix,
            &points,
            &heights,
            &planes,
            &walls,
        ];
        let whole = (2..=MAX_DIM).contains(&dim)
            && frame.matrix.len() == dim * dim
            && points.len() == heights.len() * dim
            && simplices.len() == planes.len()
            && [&planes, &walls]
                .iter()
                .all(|t| !t.is_empty() && t.len() % (dim + 1) == 0)
            && simplices
                .iter()
                .all(|&vertex| (vertex as usize) < heights.len())
            && tables
                .iter()
                .all(|table| table.iter().all(|v| v.is_finite()))
            && frame.log_determinant().is_finite();
        if !whole {
            return Err(Error::Input(
                "the tables do not describe a fitted density".into(),
            ));
        }
        Ok(Self {
            surface: Surface::new(&frame.apply_all(&points), dim, &simplices, planes),
            log_determinant: frame.log_determinant(),
            frame,
            points,
            heights,
            simplices,
            walls,
        })
    }

    /// A copy of the tables that define this density.
    pub fn parts(&self) -> TentParts {
        TentParts {
            frame: self.frame.clone(),
            points: self.points.clone(),
            heights: self.heights.clone(),
            simplices: self.simplices.clone(),
            planes: self.surface.planes().to_vec(),
            walls: self.walls.clone(),
        }
    }

    /// The number of coordinates.
    pub fn dim(&self) -> usize {
        self.frame.dim()
    }

    /// The distinct observations, row by row.
    pub fn points(&self) -> &[f64] {
        &self.points
    }

    /// The log-density at each of the [`points`](Self::points).
    pub fn heights(&self) -> &[f64] {
        &self.heights
    }

    /// `d + 1` indices of [`points`](Self::points) for each simplex.
    pub fn simplices(&self) -> &[u32] {
        &self.simplices
    }

    /// For each simplex, the slope and then the intercept of the log-density.
    pub fn planes(&self) -> Vec<f64> {
        let dim = self.dim();
        let mut planes = Vec::with_capacity(self.simplices.len());
        for plane in self.surface.planes().chunks_exact(dim + 1) {
            let mut pulled = self.frame.pull_back(plane);
            pulled[dim] += self.log_determinant;
            planes.extend_from_slice(&pulled[..=dim]);
        }
        planes
    }

    /// The log-density at `x`: minus infinity outside the hull, and NaN if `x` holds one.
    pub fn log_density(&self, x: &[f64]) -> f64 {
        if x.iter().any(|v| v.is_nan()) {
            return f64::NAN;
        }
        let dim = self.dim();
        let z = &self.frame.apply(x)[..dim];
        let (height, _) = self.surface.height(z);
        let margins = self
            .walls
            .chunks_exact(dim + 1)
            .map(|wall| dot(z, wall) + wall[dim]);
        if height.is_finite() && smallest(margins) >= 0.0 {
            height + self.log_determinant
        } else {
            f64::NEG_INFINITY
        }
    }

    /// The log-density at each row of `x`, on the threads of the current pool.
    pub fn log_densities(&self, x: &[f64], out: &mut [f64], monitor: &dyn Monitor) -> Result<()> {
        let chunks = x.par_chunks(POINTS_PER_TASK * self.dim());
        (chunks.zip(out.par_chunks_mut(POINTS_PER_TASK))).try_for_each(|(x, out)| {
            for (x, out) in x.chunks_exact(self.dim()).zip(out) {
                *out = self.log_density(x);
            }
            monitor.check()
        })
    }
}
