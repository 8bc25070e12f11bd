//! The objective `sigma(y) = -w . y + integral of exp(tent of y)`, and the heights it scores.

use rayon::prelude::*;

use super::hull::{ConvexHull, Hull};
use super::surface::{POINTS_PER_TASK, Surface};
use super::triangulation::Triangulation;
use super::triangulator::Triangulator;
use crate::cloud::Cloud;
use crate::linalg::vector::{largest, long_dot};
use crate::order::gather;
use crate::{Monitor, Result};

/// Heights on a cloud, shifted so that `exp` of their tent has unit mass.
#[derive(Debug, Clone)]
pub(crate) struct Candidate {
    pub heights: Vec<f64>,
    pub triangulation: Triangulation,
    /// The weighted mean of the heights. The tent is no lower, so neither is its likelihood.
    pub likelihood: f64,
}

impl Candidate {
    pub fn new(triangulator: &mut Triangulator, heights: Vec<f64>) -> Result<Self> {
        let triangulation = triangulator.triangulate(&heights)?;
        Self::on(triangulation, triangulator, heights)
    }

    /// The candidate whose tent is known to have this triangulation.
    pub fn on(
        triangulation: Triangulation,
        triangulator: &Triangulator,
        mut heights: Vec<f64>,
    ) -> Result<Self> {
        let top = largest(heights.iter().copied());
        heights.iter_mut().for_each(|y| *y -= top);
        let log_mass = triangulation.integral(&heights, triangulator.monitor)?.ln();
        heights.iter_mut().for_each(|y| *y -= log_mass);
        Ok(Self {
            likelihood: long_dot(&triangulator.cloud.weights, &heights),
            heights,
            triangulation,
        })
    }

    /// The tent as planes. The simplices are reordered to match them.
    pub fn surface(&mut self, cloud: &Cloud, monitor: &dyn Monitor) -> Result<Surface> {
        Surface::interpolate(cloud, &mut self.triangulation, &self.heights, monitor)
    }

    /// Raises the points that are no vertices on to the tent.
    pub fn lift(&mut self, cloud: &Cloud, monitor: &dyn Monitor) -> Result<()> {
        let used = self.triangulation.uses(cloud.len());
        if !used.contains(&false) {
            return Ok(());
        }
        let surface = self.surface(cloud, monitor)?;
        let heights = self.heights.par_iter_mut().with_min_len(POINTS_PER_TASK);
        heights
            .enumerate()
            .filter(|&(i, _)| !used[i])
            .try_for_each(|(i, y)| {
                let (tent, _) = surface.height(cloud.point(i));
                *y = if tent.is_finite() { tent } else { *y };
                monitor.check()
            })?;
        self.likelihood = long_dot(&cloud.weights, &self.heights);
        Ok(())
    }
}

/// The objective at one set of heights.
#[derive(Debug, Clone)]
pub struct Sigma {
    /// Its value.
    pub value: f64,
    /// One of its subgradients.
    pub subgradient: Vec<f64>,
    /// The vertices of the tent's simplices, one simplex after another.
    pub simplices: Vec<u32>,
}

/// Sigma at the last of `heights`, for distinct `points` of equal weight, spread about as
/// widely as whitened data. The triangulation passes through the earlier heights on its way.
pub fn sigma(
    points: &[f64],
    dim: usize,
    heights: &[f64],
    source: &dyn ConvexHull,
    monitor: &dyn Monitor,
) -> Result<Sigma> {
    let count = points.len() / dim;
    let cloud = Cloud::new(points, dim, &vec![1.0; count], monitor)?;
    let hull = Hull::new(&cloud, source, monitor)?;
    let mut triangulator = Triangulator::new(&cloud, &hull, source, monitor);
    let (mut y, mut triangulation) = Default::default();
    for row in heights.chunks_exact(count) {
        y = gather(row, 1, &cloud.sources);
        triangulation = triangulator.triangulate(&y)?;
    }
    let masses = triangulation.point_masses(&y);
    let mut subgradient = vec![0.0; count];
    for (i, &source) in cloud.sources.iter().enumerate() {
        subgradient[source as usize] = masses[i] - cloud.weights[i];
    }
    Ok(Sigma {
        value: triangulation.integral(&y, monitor)? - long_dot(&cloud.weights, &y),
        subgradient,
        simplices: gather(&cloud.sources, 1, &triangulation.vertices),
    })
}
