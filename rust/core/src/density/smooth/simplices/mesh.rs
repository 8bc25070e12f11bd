//! A tent's simplices in coordinates in which the kernel is standard normal.

use rustc_hash::FxHashMap;

use super::rules::Rules;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numeric::linalg::small::{MAX_DIM, Row, lu_factorise};
use crate::numeric::linalg::vector::{largest, smallest};

/// The numbers of a simplex's vertices.
pub(super) type Corners = [u32; MAX_DIM + 1];

pub(super) struct Mesh {
    pub dim: usize,
    /// For each vertex, its height and then its coordinates.
    pub vertices: Vec<f64>,
    /// `dim + 1` vertices for each simplex.
    pub simplices: Vec<u32>,
    /// The logarithm of each simplex's determinant. Flat ones are left out.
    pub log_sizes: Vec<f64>,
    pub rules: Rules,
}

impl Mesh {
    /// The mesh of `simplices`, whose vertices have the height and coordinates `vertex(i)`.
    pub fn new(
        dim: usize,
        simplices: &[u32],
        vertex: &dyn Fn(usize) -> (f64, Row),
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let mut mesh = Self {
            dim,
            vertices: Vec::new(),
            simplices: Vec::new(),
            log_sizes: Vec::new(),
            rules: Rules::new(dim),
        };
        let mut numbers = FxHashMap::default();
        for simplex in simplices.chunks_exact(dim + 1) {
            monitor.check()?;
            let (mut corners, known) = (Corners::default(), numbers.len());
            for (corner, &i) in corners.iter_mut().zip(simplex) {
                let next = numbers.len() as u32;
                *corner = *numbers.entry(i).or_insert_with(|| {
                    let (height, z) = vertex(i as usize);
                    mesh.vertices.push(height);
                    mesh.vertices.extend_from_slice(&z[..dim]);
                    next
                });
            }
            let (mut arms, apex) = ([Row::default(); MAX_DIM], mesh.vertex(corners[0]));
            for (arm, &i) in arms.iter_mut().zip(&corners[1..=dim]) {
                (0..dim).for_each(|k| arm[k] = mesh.vertex(i)[k + 1] - apex[k + 1]);
            }
            let size = lu_factorise(&mut arms, dim, dim).abs();
            if size > 0.0 {
                mesh.simplices.extend_from_slice(&corners[..=dim]);
                mesh.log_sizes.push(size.ln());
            } else if numbers.len() > known {
                // The integrand is measured from its highest vertex, which must have mass beside it.
                numbers.retain(|_, &mut number| (number as usize) < known);
                mesh.vertices.truncate(known * (dim + 1));
            }
        }
        Ok(mesh)
    }

    /// The greatest height.
    pub fn top(&self) -> f64 {
        largest(self.vertices.iter().step_by(self.dim + 1).copied())
    }

    /// The ends of the mesh on axis `k`.
    pub fn span(&self, k: usize) -> [f64; 2] {
        let column = || self.vertices[k + 1..].iter().step_by(self.dim + 1).copied();
        [smallest(column()), largest(column())]
    }

    #[inline(always)]
    pub fn vertex(&self, i: u32) -> &[f64] {
        &self.vertices[i as usize * (self.dim + 1)..][..=self.dim]
    }

    #[inline(always)]
    pub fn simplex(&self, s: usize) -> &[u32] {
        &self.simplices[s * (self.dim + 1)..][..=self.dim]
    }
}

#[inline(always)]
pub(super) fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}
