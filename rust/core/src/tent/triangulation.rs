//! A triangulation of the hull, and the integral of `exp` over heights interpolated on it.

use rayon::prelude::*;

use crate::cloud::Cloud;
use crate::linalg::small::{Row, eliminate, substitute};
use crate::linalg::vector::dot;
use crate::simplex::{divided_exp, divided_exp_gradient};
use crate::{MAX_DIM, Monitor, Result};

/// A simplex whose determinant is below this fraction of its rounding scale is flat.
const FLAT: f64 = 2e-15;

/// Simplices that one thread takes at a time. Sums go chunk by chunk, whatever the threads.
pub(crate) const SIMPLICES_PER_TASK: usize = 512;

/// Simplices measured between two looks at the monitor.
pub(crate) const SIMPLICES_PER_CHECK: usize = 1 << 17;

/// Simplices on the points of a cloud, none of them flat.
#[derive(Debug, Clone, Default)]
pub(crate) struct Triangulation {
    /// The vertices of one simplex: the dimension plus one.
    pub width: usize,
    /// Simplex by simplex, each in ascending order.
    pub vertices: Vec<u32>,
    /// `d!` times the volume of each simplex.
    pub sizes: Vec<f64>,
}

impl Triangulation {
    /// The simplices with these vertices, less the flat ones.
    pub fn new(cloud: &Cloud, mut vertices: Vec<u32>, monitor: &dyn Monitor) -> Result<Self> {
        let width = cloud.dim + 1;
        let size = |simplex: &mut [u32]| {
            simplex.sort_unstable();
            cone_size(cloud, cloud.point(simplex[0] as usize), &simplex[1..])
        };
        let mut sizes = Vec::with_capacity(vertices.len() / width);
        for batch in vertices.chunks_mut(SIMPLICES_PER_CHECK * width) {
            monitor.check()?;
            sizes.par_extend(
                batch
                    .par_chunks_exact_mut(width)
                    .with_min_len(4096)
                    .map(size),
            );
        }
        if sizes.contains(&0.0) {
            let mut kept = sizes
                .iter()
                .flat_map(|&size| std::iter::repeat_n(size > 0.0, width));
            vertices.retain(|_| kept.next() == Some(true));
            sizes.retain(|&size| size > 0.0);
        }
        Ok(Self {
            width,
            vertices,
            sizes,
        })
    }

    pub fn len(&self) -> usize {
        self.sizes.len()
    }

    #[inline(always)]
    pub fn simplex(&self, s: usize) -> &[u32] {
        &self.vertices[s * self.width..][..self.width]
    }

    pub fn simplices(&self) -> impl ExactSizeIterator<Item = &[u32]> {
        self.vertices.chunks_exact(self.width)
    }

    /// Whether each of `count` points is a vertex.
    pub fn uses(&self, count: usize) -> Vec<bool> {
        let mut used = vec![false; count];
        self.vertices
            .iter()
            .for_each(|&vertex| used[vertex as usize] = true);
        used
    }

    /// The integral of `exp` of the interpolated `heights`.
    pub fn integral(&self, heights: &[f64], monitor: &dyn Monitor) -> Result<f64> {
        let chunks = self.vertices.par_chunks(SIMPLICES_PER_TASK * self.width);
        let sums = (chunks.zip(self.sizes.par_chunks(SIMPLICES_PER_TASK))).map(|(chunk, sizes)| {
            monitor.check()?;
            let values = chunk
                .chunks_exact(self.width)
                .map(|simplex| divided_exp(&at_vertices(heights, simplex)[..self.width]));
            Ok(values.zip(sizes).map(|(g, size)| g * size).sum::<f64>())
        });
        Ok(sums.collect::<Result<Vec<f64>>>()?.iter().sum())
    }

    /// Extends `masses` to every simplex: the share of its integral that each vertex carries,
    /// which is the derivative by that vertex's height.
    pub fn extend_masses(&self, heights: &[f64], masses: &mut Vec<f64>) {
        let (width, done) = (self.width, masses.len() / self.width);
        masses.resize(self.vertices.len(), 0.0);
        let fresh = masses[done * width..]
            .par_chunks_exact_mut(width)
            .enumerate();
        fresh.with_min_len(SIMPLICES_PER_TASK).for_each(|(k, out)| {
            divided_exp_gradient(&at_vertices(heights, self.simplex(done + k))[..width], out);
            out.iter_mut()
                .for_each(|mass| *mass *= self.sizes[done + k]);
        });
    }

    /// The gradient of [`integral`](Self::integral), whose entries sum to the integral.
    pub fn point_masses(&self, heights: &[f64]) -> Vec<f64> {
        let mut masses = Vec::new();
        self.extend_masses(heights, &mut masses);
        self.sum_by_point(&masses, heights.len())
    }

    /// The total for each of `count` points of the `masses` of the vertices of the simplices.
    pub fn sum_by_point(&self, masses: &[f64], count: usize) -> Vec<f64> {
        let mut totals = vec![0.0; count];
        for (&vertex, mass) in self.vertices.iter().zip(masses) {
            totals[vertex as usize] += mass;
        }
        totals
    }

    /// The plane through the lifted vertices of simplex `s`: its slope, then its intercept.
    pub fn plane(&self, s: usize, cloud: &Cloud, heights: &[f64]) -> Row {
        let (dim, simplex) = (cloud.dim, self.simplex(s));
        let (apex, height) = (
            cloud.point(simplex[0] as usize),
            heights[simplex[0] as usize],
        );
        let mut rows = edges(cloud, apex, &simplex[1..]);
        for (row, &vertex) in rows.iter_mut().zip(&simplex[1..]) {
            row[dim] = heights[vertex as usize] - height;
        }
        eliminate(&mut rows, dim, dim + 1);
        let mut plane = substitute(&rows, dim);
        plane[dim] = height - dot(apex, &plane);
        plane
    }
}

#[inline(always)]
pub(crate) fn at_vertices(heights: &[f64], simplex: &[u32]) -> Row {
    let mut values = Row::default();
    for (value, &vertex) in values.iter_mut().zip(simplex) {
        *value = heights[vertex as usize];
    }
    values
}

#[inline(always)]
fn edges(cloud: &Cloud, apex: &[f64], base: &[u32]) -> [Row; MAX_DIM] {
    let mut rows = [Row::default(); MAX_DIM];
    for (row, &vertex) in rows.iter_mut().zip(base) {
        for ((edge, z), a) in row.iter_mut().zip(cloud.point(vertex as usize)).zip(apex) {
            *edge = z - a;
        }
    }
    rows
}

/// `d!` times the volume of the simplex from `apex` to the `d` points of `base`, or zero if
/// rounding leaves no digit of it.
pub(super) fn cone_size(cloud: &Cloud, apex: &[f64], base: &[u32]) -> f64 {
    if let (&[x, y], &[a, b]) = (apex, base) {
        let (a, b) = (cloud.point(a as usize), cloud.point(b as usize));
        let (left, right) = ((a[0] - x) * (b[1] - y), (a[1] - y) * (b[0] - x));
        let size = (left - right).abs();
        return if size > FLAT * (left.abs() + right.abs()) {
            size
        } else {
            0.0
        };
    }
    let dim = cloud.dim;
    let mut rows = edges(cloud, apex, base);
    let mut scales = Row::default();
    for row in &rows[..dim] {
        (0..dim).for_each(|k| scales[k] = scales[k].max(row[k].abs()));
    }
    let size = eliminate(&mut rows, dim, dim).abs();
    let is_noise = |k: usize| rows[k][k].abs() <= FLAT * scales[k];
    if (0..dim).any(is_noise) { 0.0 } else { size }
}
