//! Strictly concave heights to start from.

use super::options::OPTIONS;
use crate::error::Result;
use crate::geometry::triangulator::Triangulator;
use crate::numeric::linalg::small::Row;
use crate::numeric::linalg::vector::{add_scaled, scale};
use crate::objective::candidate::Candidate;
use crate::solver::hyperboloid;

/// Heights with every point a vertex, and the slope of a supporting plane at each.
pub(super) struct Start {
    pub candidate: Candidate,
    pub slopes: Vec<Row>,
    /// The product of slack and multiplier that suits them.
    pub product: f64,
    /// The most likely heights so far.
    pub best: Candidate,
}

impl Start {
    /// The most likely multiple of the hyperboloid.
    pub fn cold(triangulator: &mut Triangulator) -> Result<Self> {
        let data = triangulator.data;
        let heights = data.rows().map(hyperboloid::height).collect();
        let mut slopes: Vec<Row> = data.rows().map(hyperboloid::slope).collect();
        let mut best = Candidate::new(triangulator, heights)?;
        // Scaling the heights leaves the triangulation as it is.
        let mut steepness = 1.0;
        for factor in [1.5, 1.0 / 1.5] {
            while steepness * factor >= OPTIONS.least_steepness {
                let heights = best.heights.iter().map(|y| y * factor).collect();
                let next = Candidate::on(best.triangulation.clone(), triangulator, heights)?;
                if !(next.likelihood > best.likelihood && next.likelihood.is_finite()) {
                    break;
                }
                (best, steepness) = (next, steepness * factor);
            }
            if steepness != 1.0 {
                break;
            }
        }
        slopes.iter_mut().for_each(|slope| scale(slope, steepness));
        Ok(Self {
            candidate: best.clone(),
            product: OPTIONS.cold_product / data.len() as f64,
            best,
            slopes,
        })
    }

    /// The tent of `earlier`, with enough of the hyperboloid to make it strictly concave.
    pub fn warm(triangulator: &mut Triangulator, mut earlier: Candidate) -> Result<Self> {
        let data = triangulator.data;
        let surface = earlier.surface(data, triangulator.monitor)?;
        // At a vertex any mean of the slopes around it supports the tent. Slivers' are unsure.
        let mut sums = vec![(Row::default(), 0.0); data.len()];
        for (s, simplex) in earlier.triangulation.simplices().enumerate() {
            let size = earlier.triangulation.sizes[s];
            for &vertex in simplex {
                let (sum, total) = &mut sums[vertex as usize];
                add_scaled(sum, size, &surface.plane(s)[..data.dim]);
                *total += size;
            }
        }
        let blended = data.rows().zip(sums).zip(&earlier.heights).map(
            |((z, (mut slope, mut total)), &height)| {
                if total == 0.0 {
                    slope[..data.dim]
                        .copy_from_slice(&surface.plane(surface.height(z).1)[..data.dim]);
                    total = 1.0;
                }
                let hyperboloid_slope = hyperboloid::slope(z);
                let mix =
                    |own: f64, hyperboloid: f64| own + OPTIONS.warm_blend * (hyperboloid - own);
                (
                    mix(height, hyperboloid::height(z)),
                    std::array::from_fn(|k| mix(slope[k] / total, hyperboloid_slope[k])),
                )
            },
        );
        let (heights, slopes): (Vec<f64>, Vec<Row>) = blended.unzip();
        let candidate = Candidate::new(triangulator, heights)?;
        Ok(Self {
            best: if candidate.likelihood > earlier.likelihood {
                candidate.clone()
            } else {
                earlier
            },
            candidate,
            product: OPTIONS.warm_blend * OPTIONS.cold_product / data.len() as f64,
            slopes,
        })
    }
}
