//! The convolution in any dimension, in polar coordinates about the middle of the integrand.
//!
//! The integrand `exp(h(z) - |y - B z|^2 / 2)` is log-concave, so in the frame of its own mean
//! and covariance its mass along a ray varies gently and continuously with the direction, even
//! where the hull cuts it off. That frame is found by sharpening the kernel in steps.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use super::Kernel;
use super::legendre::Legendre;
use super::mesh::{Mesh, Ray};
use super::profile::{NODES, Parabola, Profiler};
use crate::linalg::small::Row;
use crate::linalg::vector::{add_scaled, dot, largest};
use crate::{Error, MAX_DIM, Result};

type Square = [Row; MAX_DIM];

/// Rays for each entry of the covariance in a step that only improves the frame.
const PILOT_RAYS: usize = 8;

/// A frame is good once the rays' effective number is this share of their number.
const EVEN: f64 = 0.35;

/// A step that has not found a good frame after this many tries will not.
const MAX_TRIES: usize = 4;

/// The first frame is centred where this multiple of its centre is still within the hull.
const CLEARANCE: f64 = 1.2;

/// Where the kernel is steeper than this, the integrand is too narrow for the hull's rounding.
/// Its width then changes the log-density by less than the rounding of that.
const STEEPEST: f64 = 1e9;

/// The share of a frame by which its origin is moved off the facets that symmetric data put there.
const JITTER: f64 = 1e-4;

/// Weighted points, as offsets from a `centre` in the coordinates of the data.
#[derive(Debug, Clone)]
pub struct Nodes {
    /// The point from which the offsets are measured.
    pub centre: Vec<f64>,
    /// Row by row.
    pub offsets: Vec<f64>,
    /// They sum to 1.
    pub weights: Vec<f64>,
}

/// The point `origin + shape * u` has the polar coordinates of `u`.
#[derive(Clone, Copy)]
struct View {
    origin: Row,
    simplex: usize,
    /// A lower triangle.
    shape: Square,
}

/// One ray's nodes, and their masses in units of `exp(level)`.
struct Spoke {
    length: f64,
    level: f64,
    masses: [f64; NODES],
}

pub(super) struct Rays {
    mesh: Arc<Mesh>,
    /// `B`, which takes the mesh's coordinates to the kernel's. Rows beyond its rank are zero.
    map: Square,
    directions: Vec<Row>,
    rule: Legendre<NODES>,
    /// The rule's weights, times the power of the radius in the element of volume.
    radial: [f64; NODES],
}

impl Rays {
    pub fn new(mesh: Arc<Mesh>, kernel: &Kernel, directions: Vec<f64>) -> Result<Self> {
        let dim = mesh.dim();
        if directions.len() < dim || kernel.axes.iter().any(|&axis| axis >= dim) {
            return Err(Error::Input("the rays do not suit the density".into()));
        }
        let mut map = Square::default();
        for (row, weights) in map.iter_mut().zip(kernel.whitener.chunks(kernel.rank())) {
            (kernel.axes.iter().zip(weights)).for_each(|(&axis, &weight)| row[axis] = weight);
            for k in (0..dim).rev() {
                let entry = |j: usize| mesh.frame.matrix[j * dim + k];
                row[k] = (row[k] - (k + 1..dim).map(|j| row[j] * entry(j)).sum::<f64>()) / entry(k);
            }
        }
        let padded = |u: &[f64]| std::array::from_fn(|k| u.get(k).copied().unwrap_or(0.0));
        let rule = Legendre::<NODES>::new();
        Ok(Self {
            directions: directions.chunks_exact(dim).map(padded).collect(),
            radial: std::array::from_fn(|i| rule.weights[i] * rule.nodes[i].powi(dim as i32 - 1)),
            mesh,
            map,
            rule,
        })
    }

    /// The logarithm of the integral of `exp(h(z) - |y - B z|^2 / 2)`.
    pub fn log_integral(&self, y: &Row) -> f64 {
        let dim = self.mesh.dim();
        let (view, sharpness) = self.focus(y);
        let (spokes, level) = self.sweep(y, &view, sharpness, self.directions.len());
        let mean = spokes.iter().flat_map(|s| s.masses).sum::<f64>() / spokes.len() as f64;
        let volume: f64 = (0..dim).map(|k| view.shape[k][k].ln()).sum();
        let residual = self.residual(y, &view.origin);
        let radial = level + (mean * sphere_area(dim)).max(f64::MIN_POSITIVE).ln();
        radial + volume - 0.5 * dot(&residual, &residual)
    }

    /// The nodes on which [`log_integral`](Self::log_integral) sums, weighted by the integrand.
    pub fn posterior(&self, y: &Row) -> Nodes {
        let (dim, frame) = (self.mesh.dim(), &self.mesh.frame);
        let (view, sharpness) = self.focus(y);
        let (spokes, _) = self.sweep(y, &view, sharpness, self.directions.len());
        let mut offsets = Vec::with_capacity(spokes.len() * NODES * dim);
        for (spoke, u) in spokes.iter().zip(&self.directions) {
            let direction = times(&view.shape, u);
            for node in self.rule.nodes {
                let mut z = view.origin;
                add_scaled(&mut z, node * spoke.length, &direction);
                for (k, row) in frame.matrix.chunks_exact(dim).enumerate() {
                    z[k] = (z[k] - dot(&row[..k], &z)) / row[k];
                }
                offsets.extend_from_slice(&z[..dim]);
            }
        }
        let masses = || spokes.iter().flat_map(|s| s.masses);
        let total: f64 = masses().sum();
        Nodes {
            centre: frame.centre.clone(),
            offsets,
            weights: masses().map(|mass| mass / total).collect(),
        }
    }

    /// The integrand's frame, and the power to which the kernel is raised there: 1 if in reach.
    fn focus(&self, y: &Row) -> (View, f64) {
        let dim = self.mesh.dim();
        let growth = 1.0 + 2.0 / (dim as f64).sqrt();
        let pull = self.pull(y);
        let last = (STEEPEST / largest(pull.iter().map(|p| p.abs()))).min(1.0);
        let mut sharpness = last;
        let mut view = self.guess(&pull, sharpness);
        while sharpness > 0.0
            && !self
                .mesh
                .height(&view.origin.map(|z| CLEARANCE * z))
                .is_finite()
        {
            sharpness /= growth;
            view = self.guess(&pull, sharpness);
        }
        let jitter = times(
            &view.shape,
            &std::array::from_fn(|k| (k as f64 + 1.0).sin()),
        );
        add_scaled(&mut view.origin, JITTER, &jitter);
        view.simplex = self.mesh.locate(&view.origin, 0);

        let pilot = (PILOT_RAYS * dim * dim).next_power_of_two();
        loop {
            for _ in 0..MAX_TRIES {
                if self.refine(y, &mut view, sharpness, pilot) >= EVEN {
                    break;
                }
            }
            if sharpness == last || sharpness == 0.0 {
                self.refine(y, &mut view, last, pilot);
                return (view, last);
            }
            sharpness = (sharpness * growth).min(last);
        }
    }

    /// The frame that would be right if the tent were a standard normal density.
    fn guess(&self, pull: &Row, sharpness: f64) -> View {
        let dim = self.mesh.dim();
        let mut cov = Square::default();
        (0..dim).for_each(|k| cov[k][k] = 1.0);
        for row in &self.map {
            let gain = times(&cov, row);
            let scale = sharpness / (1.0 + sharpness * dot(&gain, row));
            (0..dim).for_each(|k| add_scaled(&mut cov[k], -scale * gain[k], &gain));
        }
        View {
            origin: times(&cov, pull).map(|z| sharpness * z),
            simplex: 0,
            shape: cholesky(&cov, dim),
        }
    }

    /// Moves `view` to the moments that `count` rays find, and returns how evenly they shared mass.
    fn refine(&self, y: &Row, view: &mut View, sharpness: f64, count: usize) -> f64 {
        let dim = self.mesh.dim();
        let (spokes, _) = self.sweep(y, view, sharpness, count);
        let (mut total, mut squares) = (0.0, 0.0);
        let (mut mean, mut cov) = (Row::default(), Square::default());
        for (spoke, u) in spokes.iter().zip(&self.directions) {
            let moment = |power: i32| -> f64 {
                let terms = spoke.masses.iter().zip(self.rule.nodes);
                terms
                    .map(|(mass, node)| mass * (node * spoke.length).powi(power))
                    .sum()
            };
            let (mass, second) = (moment(0), moment(2));
            (total, squares) = (total + mass, squares + mass * mass);
            add_scaled(&mut mean, moment(1), u);
            (0..dim).for_each(|k| add_scaled(&mut cov[k], second * u[k], u));
        }
        let effective = total * total / squares;
        if !effective.is_finite() {
            return 0.0;
        }
        // A covariance from few rays is near singular, so it leans towards the present shape.
        let lean = (dim as f64 / effective).powi(2).min(1.0);
        mean = mean.map(|m| m / total);
        for k in 0..dim {
            cov[k] = cov[k].map(|c| c / total);
            add_scaled(&mut cov[k], -mean[k], &mean);
        }
        let spread = (0..dim).map(|k| cov[k][k]).sum::<f64>() / dim as f64;
        (0..dim).for_each(|k| cov[k][k] += lean * spread);

        let mut origin = view.origin;
        add_scaled(&mut origin, 1.0, &times(&view.shape, &mean));
        if spread > 0.0 && self.mesh.height(&origin).is_finite() {
            let root = cholesky(&cov, dim);
            view.shape = view.shape.map(|row| transposed_times(&root, &row));
            view.simplex = self.mesh.locate(&origin, view.simplex);
            view.origin = origin;
        }
        effective / spokes.len() as f64
    }

    /// The first `count` rays, and the level that their masses share. It leaves out the kernel's
    /// value at the origin, whose rounding would swamp them far from the data.
    fn sweep(&self, y: &Row, view: &View, sharpness: f64, count: usize) -> (Vec<Spoke>, f64) {
        let pull = self.pull(&self.residual(y, &view.origin));
        let base = self.mesh.height(&view.origin);
        let mut profiler = Profiler::new(&self.mesh, &self.rule, base);
        let spoke = |u: &Row| {
            let direction = times(&view.shape, u);
            let image = times(&self.map, &direction);
            let kernel = Parabola {
                slope: sharpness * dot(&pull, &direction),
                curvature: sharpness * dot(&image, &image),
            };
            let ray = Ray {
                origin: &view.origin,
                simplex: view.simplex,
                direction: &direction,
            };
            let (length, levels) = profiler.sample(&ray, kernel);
            let level = largest(levels.iter().copied()).max(0.0);
            let volume = length.powi(self.mesh.dim() as i32);
            let mass = |i: usize| volume * self.radial[i] * (levels[i] - level).exp();
            let masses = std::array::from_fn(mass);
            Spoke {
                length,
                level,
                masses,
            }
        };
        let mut spokes: Vec<Spoke> = self.directions.iter().take(count).map(spoke).collect();
        let top = largest(spokes.iter().map(|spoke| spoke.level));
        for spoke in &mut spokes {
            let scale = (spoke.level - top).exp();
            (spoke.level, spoke.masses) = (top, spoke.masses.map(|mass| mass * scale));
        }
        (spokes, top + base)
    }

    fn residual(&self, y: &Row, z: &Row) -> Row {
        let mut residual = *y;
        add_scaled(&mut residual, -1.0, &times(&self.map, z));
        residual
    }

    /// The gradient of the kernel's logarithm where it leaves this `residual`.
    fn pull(&self, residual: &Row) -> Row {
        transposed_times(&self.map, residual)
    }
}

fn times(matrix: &Square, v: &Row) -> Row {
    std::array::from_fn(|k| matrix.get(k).map_or(0.0, |row| dot(row, v)))
}

fn transposed_times(matrix: &Square, v: &Row) -> Row {
    let mut product = Row::default();
    (matrix.iter().zip(v)).for_each(|(row, &v)| add_scaled(&mut product, v, row));
    product
}

/// The lower factor. A pivot lost to rounding is replaced, as any frame gives a valid integral.
fn cholesky(matrix: &Square, dim: usize) -> Square {
    let mut root = Square::default();
    for i in 0..dim {
        for j in 0..=i {
            let rest = matrix[i][j] - dot(&root[i][..j], &root[j][..j]);
            root[i][j] = if i == j {
                rest.max(f64::EPSILON * matrix[i][i].abs())
                    .max(f64::MIN_POSITIVE)
                    .sqrt()
            } else {
                rest / root[j][j]
            };
        }
    }
    root
}

fn sphere_area(dim: usize) -> f64 {
    match dim {
        2 => TAU,
        3 => 4.0 * PI,
        _ => sphere_area(dim - 2) * TAU / (dim - 2) as f64,
    }
}
