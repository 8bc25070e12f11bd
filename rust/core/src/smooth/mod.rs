//! A tent's density convolved with a Gaussian kernel, on all of its axes or on some.

mod boxes;
mod edge;
mod exp;
mod legendre;
mod mesh;
mod planar;
mod profile;
mod rays;

use std::f64::consts::TAU;

use rayon::prelude::*;

use crate::linalg::small::Row;
use crate::linalg::vector::dot;
use crate::tent::Tent;
use crate::{Error, Monitor, Result};
pub use mesh::Mesh;
use planar::Planar;
pub use rays::Nodes;
use rays::Rays;

/// Squared distances beyond this, in units of the kernel, are too near overflow to work with.
const FARTHEST: f64 = 1e300;

/// The map from data on some axes to coordinates in which the kernel is standard normal.
#[derive(Debug, Clone)]
pub struct Kernel {
    axes: Vec<usize>,
    centre: Vec<f64>,
    /// A lower triangle with a positive diagonal, stored as a square, row by row.
    whitener: Vec<f64>,
}

impl Kernel {
    /// The kernel on these `axes` of `tent` whose Cholesky factor has the inverse `whitener`.
    pub fn new(tent: &Tent, axes: Vec<usize>, whitener: Vec<f64>) -> Result<Self> {
        let rank = axes.len();
        let whole = (1..=tent.dim()).contains(&rank)
            && axes.iter().all(|&axis| axis < tent.dim())
            && whitener.len() == rank * rank
            && whitener.iter().all(|w| w.is_finite())
            && whitener.iter().step_by(rank + 1).all(|&w| w > 0.0);
        if !whole {
            return Err(Error::Input(
                "the tables do not describe a Gaussian kernel for this density".into(),
            ));
        }
        let centre = tent.frame().centre.clone();
        Ok(Self {
            centre: axes.iter().map(|&axis| centre[axis]).collect(),
            axes,
            whitener,
        })
    }

    fn rank(&self) -> usize {
        self.axes.len()
    }

    fn apply(&self, x: &[f64]) -> Row {
        let (mut centred, mut y) = (Row::default(), Row::default());
        for (k, row) in self.whitener.chunks_exact(self.rank()).enumerate() {
            centred[k] = x[k] - self.centre[k];
            y[k] = dot(&row[..=k], &centred);
        }
        y
    }

    fn log_determinant(&self) -> f64 {
        let diagonal = self.whitener.iter().step_by(self.rank() + 1);
        diagonal.map(|w| w.ln()).sum()
    }
}

enum Method {
    Planar(Box<Planar>),
    Rays(Box<Rays>),
}

/// The density of some coordinates of a tent's draw plus Gaussian noise.
pub struct Smoothed {
    kernel: Kernel,
    method: Method,
    /// What turns the logarithm of the method's integral into a log-density.
    constant: f64,
}

impl Smoothed {
    /// The convolution of a tent in the plane, on both its axes, to about seven digits.
    pub fn planar(tent: &Tent, kernel: Kernel) -> Result<Self> {
        if (tent.dim(), kernel.rank()) != (2, 2) {
            return Err(Error::Input("the density is not in the plane".into()));
        }
        let image = |x: &[f64]| {
            let y = kernel.apply(&[x[kernel.axes[0]], x[kernel.axes[1]]]);
            [y[0], y[1]]
        };
        let points: Vec<_> = tent.points().chunks_exact(2).map(image).collect();
        Ok(Self {
            method: Method::Planar(Box::new(Planar::new(
                &points,
                tent.heights(),
                tent.simplices(),
            ))),
            constant: -TAU.ln(),
            kernel,
        })
    }

    /// The convolution in any dimension, along rays in `directions`, which are unit vectors.
    ///
    /// The first set finds the integrand. The others, which grow, are tried in turn until one sums
    /// it well enough. Each must cover the sphere evenly.
    pub fn along_rays(
        mesh: std::sync::Arc<Mesh>,
        kernel: Kernel,
        directions: &[Vec<f64>],
    ) -> Result<Self> {
        Ok(Self {
            method: Method::Rays(Box::new(Rays::new(mesh, &kernel, directions)?)),
            constant: kernel.log_determinant() - 0.5 * kernel.rank() as f64 * TAU.ln(),
            kernel,
        })
    }

    /// The number of coordinates of a query.
    pub fn dim(&self) -> usize {
        self.kernel.rank()
    }

    /// How many queries take about as long as starting threads does.
    pub fn batch(&self) -> usize {
        match self.method {
            Method::Planar(_) => 16,
            Method::Rays(_) => 1,
        }
    }

    /// The log-density at `x`: finite if `x` is, and NaN if `x` holds one.
    pub fn log_density(&self, x: &[f64]) -> f64 {
        if x.iter().any(|v| v.is_nan()) {
            return f64::NAN;
        }
        if x.iter().any(|v| v.is_infinite()) {
            return f64::NEG_INFINITY;
        }
        let y = self.kernel.apply(x);
        let square = dot(&y, &y);
        if square.is_nan() || square > FARTHEST {
            return (-0.5 * square).max(f64::MIN);
        }
        self.constant
            + match &self.method {
                Method::Planar(planar) => planar.log_integral([y[0], y[1]]),
                Method::Rays(rays) => rays.log_integral(&y),
            }
    }

    /// The log-density at each row of `x`, on the threads of the current pool.
    pub fn log_densities(&self, x: &[f64], out: &mut [f64], monitor: &dyn Monitor) -> Result<()> {
        let chunks = x.par_chunks(self.batch() * self.dim());
        (chunks.zip(out.par_chunks_mut(self.batch()))).try_for_each(|(x, out)| {
            for (x, out) in x.chunks_exact(self.dim()).zip(out) {
                *out = self.log_density(x);
            }
            monitor.check()
        })
    }

    /// A cubature rule for the tent's draw, given that with its noise it came to `x`.
    pub fn posterior(&self, x: &[f64]) -> Result<Nodes> {
        if let Method::Rays(rays) = &self.method
            && x.len() == self.dim()
            && let y = self.kernel.apply(x)
            && dot(&y, &y) <= FARTHEST
        {
            return Ok(rays.posterior(&y));
        }
        Err(Error::Input(
            "the values are too far from the data for floating point; fix nearer ones".into(),
        ))
    }
}
