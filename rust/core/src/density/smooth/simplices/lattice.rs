//! Gathers the nodes of a cubature of the tent into the cells of a lattice, as moments.

use std::f32::consts::{LN_2, TAU};

use super::mesh::Mesh;
use super::rules::{MAX_ORDER, RATES_PER_DOUBLING, Rules};
use crate::error::Result;
use crate::monitor::Monitor;
use crate::objective::divided::divided_exp;

/// In more dimensions there would be too many cells. Fewer are padded with zeros.
pub(super) const DIM: usize = 4;

/// Mass this far below the top of the tent is left out, to stay within the range of `f32`.
pub(super) const FLOOR: f32 = -70.0;

/// A vertex further down is raised to this, where the steepest rule ends.
const LOWEST: f64 = -1e9;

/// Cells are narrowed, by up to half, to make this many.
const MIN_CELLS: f64 = 6000.0;

/// The most cells in the tent, which take about a second to fill, and in the box around it.
const MAX_CELLS: (f64, f64) = (5e5, 3e7);

/// The memory that a cell takes until it is a normal density, with room for the boundary's.
const BYTES_PER_CELL: f64 = 500.0;

/// A simplex with a longer edge is halved, since its rules would need too many nodes.
const LONGEST: f32 = 16.0;

/// Cells do not serve where the tent is much steeper than this, so nodes need not cover the foot
/// of such a slope. The rules follow the rest of the drop.
const GENTLE_SLOPE: f32 = 2.0;

/// A rule that follows a drop has its nodes about where the first this much of it is.
const COVERED_DROP: f32 = 12.0;

/// A rule's error falls as `exp(-(n / length)^2)`, and counts by the size of its simplex. So the
/// nodes on a unit of length go with the root of the logarithm of the size, in this unit.
const SIZE_UNIT: f32 = 1.0 / 60.0;

/// Adding this rounds a small number to an integer, which lands in the low bits.
const ROUNDER: f32 = 12_582_912.0;

pub(super) type Point = [f32; DIM];

/// A point, and the height there.
type Vertex = (Point, f32);

/// For the arm `a` from a cell's centre, in its widths, the integrals of `a`, of `a` times itself
/// rotated by 0 and 1 places, and of `[a0 a2, a1 a3, 1, 0]`. They fill one line of the cache.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Moments([Point; 4]);

impl Moments {
    #[inline(always)]
    fn add(&mut self, mass: f32, [a, b, c, d]: Point) {
        let left = [[a, b, c, d], [a, b, c, d], [a, b, c, d], [a, b, 1.0, 0.0]];
        let right = [[1.0; DIM], [a, b, c, d], [b, c, d, a], [c, d, 1.0, 0.0]];
        for ((sums, left), right) in self.0.iter_mut().zip(left).zip(right) {
            *sums = std::array::from_fn(|k| sums[k] + mass * left[k] * right[k]);
        }
    }

    pub fn mass(&self) -> f32 {
        self.0[3][2]
    }

    pub fn mean(&self, k: usize) -> f32 {
        self.0[0][k] / self.mass()
    }

    /// For `j` at least `k`.
    pub fn covariance(&self, j: usize, k: usize) -> f32 {
        let sum = if j - k == 3 {
            self.0[2][3]
        } else {
            self.0[1 + j - k][k]
        };
        sum / self.mass() - self.mean(j) * self.mean(k)
    }
}

pub(super) struct Lattice<'a> {
    /// In units of the exponential of `top`. The first is empty.
    pub cells: Vec<Moments>,
    /// Their centres, in widths from the `origin`.
    pub centres: Vec<Point>,
    pub origin: [f64; DIM],
    pub top: f64,
    pub width: f32,
    /// The nodes on a unit of length, before the factor for the size.
    density: f32,
    size_unit: f32,
    dim: usize,
    rules: &'a Rules,
    /// For each cell of the box, its place in `cells`, and the step in this list along each axis.
    numbers: Vec<u32>,
    strides: [u32; DIM],
    /// Those of one simplex, each with its weight in place of a height.
    nodes: Vec<Vertex>,
}

/// A vertex, as the rule for its share sees it.
#[derive(Clone, Copy, Default)]
struct Axis {
    vertex: Vertex,
    /// How far it is below a gentle slope from the highest vertex.
    drop: f32,
    /// The nodes that its longest edge to an earlier vertex needs, beyond the least two.
    extra: f32,
}

impl<'a> Lattice<'a> {
    /// `None` if there would be too many cells.
    pub fn new(
        mesh: &'a Mesh,
        width: f32,
        density: f32,
        monitor: &dyn Monitor,
    ) -> Result<Option<Self>> {
        let (dim, top) = (mesh.dim, mesh.top());
        let sizes: f64 = mesh.log_sizes.iter().map(|size| size.exp()).sum();
        let count = (1..=dim).fold(sizes, |count, k| count / (k as f64 * f64::from(width)));
        // The errors of few cells do not cancel, and finer ones cost little.
        let width = width * (count / MIN_CELLS).powf(1.0 / dim as f64).clamp(0.5, 1.0) as f32;
        let (step, mut origin, mut strides, mut room) =
            (f64::from(width), [0.0; DIM], [0; DIM], 1.0);
        for k in 0..dim {
            // A spare cell at each end takes nodes that rounding puts outside.
            let [low, high] = mesh.span(k);
            (origin[k], strides[k]) = (low - step, room as u32);
            room *= ((high - low) / step + 3.0).floor();
        }
        if count > MAX_CELLS.0 || room > MAX_CELLS.1 {
            return Ok(None);
        }
        monitor.reserve((BYTES_PER_CELL * count + 4.0 * room) as usize)?;
        // A tent that is narrower than the kernel has all its mass in less volume than that.
        let crowding = (top.exp() as f32 * TAU.powf(0.5 * dim as f32)).clamp(1.0, 1e20);
        let mut lattice = Self {
            cells: vec![Moments::default()],
            centres: vec![Point::default()],
            numbers: vec![0; room as usize],
            nodes: Vec::new(),
            rules: &mesh.rules,
            size_unit: SIZE_UNIT / crowding,
            origin,
            top,
            width,
            density,
            dim,
            strides,
        };
        for (s, log_size) in mesh.log_sizes.iter().enumerate() {
            monitor.check()?;
            let mut simplex = [Vertex::default(); DIM + 1];
            for ((point, height), &i) in simplex.iter_mut().zip(mesh.simplex(s)) {
                let vertex = mesh.vertex(i);
                (0..dim).for_each(|k| point[k] = (vertex[k + 1] - origin[k]) as f32);
                *height = (vertex[0] - top).max(LOWEST) as f32;
            }
            lattice.add_simplex(simplex, log_size.exp() as f32);
        }
        Ok(Some(lattice))
    }

    fn add_simplex(&mut self, simplex: [Vertex; DIM + 1], size: f32) {
        let (dim, vertices) = (self.dim, &simplex[..=self.dim]);
        let peak = vertices
            .iter()
            .fold(simplex[0], |a, &b| if b.1 > a.1 { b } else { a });
        if peak.1 < FLOOR {
            return;
        }
        let add = |sum, vertex| moved(sum, 1.0 / (dim + 1) as f32, vertex);
        let centroid = vertices.iter().fold(Vertex::default(), add);
        let mut axes = [Axis::default(); DIM + 1];
        let axes = &mut axes[..=dim];
        for (axis, &vertex) in axes.iter_mut().zip(vertices) {
            axis.vertex = vertex;
            axis.drop = (peak.1 - vertex.1 - GENTLE_SLOPE * distance(&vertex, &peak)).max(0.0);
            axis.extra = distance(&vertex, &centroid);
        }
        // Inner rules are repeated for each outer node, so they get the short and the flat edges.
        axes.sort_unstable_by_key(|axis| (axis.drop.to_bits(), axis.extra.to_bits()));
        let density = self.density * (size / self.size_unit).ln_1p().sqrt();
        let mut longest = (0.0, 0, 0);
        for k in 1..=dim {
            axes[k].extra = 0.0;
            for j in 0..k {
                let length = distance(&axes[j].vertex, &axes[k].vertex);
                axes[k].extra = axes[k].extra.max(density * length);
                longest = if length > longest.0 {
                    (length, j, k)
                } else {
                    longest
                };
            }
        }
        let mut sorted = simplex;
        (sorted.iter_mut().zip(&*axes)).for_each(|(vertex, axis)| *vertex = axis.vertex);
        let (length, j, k) = longest;
        if length > LONGEST {
            let middle = moved(moved(Vertex::default(), 0.5, &sorted[j]), 0.5, &sorted[k]);
            for end in [j, k] {
                let mut half = sorted;
                half[end] = middle;
                self.add_simplex(half, 0.5 * size);
            }
            return;
        }
        self.nodes.clear();
        self.nest(axes, ([0.0; DIM], -peak.1), 1.0);
        let mass = f64::from(size) * divided_exp(&sorted.map(|v| f64::from(v.1))[..=dim]);
        self.gather(mass as f32);
    }

    /// Lists the nodes that share `left` among the vertices of `face`, on top of `base`.
    fn nest(&mut self, face: &[Axis], base: Vertex, left: f32) {
        let k = face.len() - 1;
        let (drop, mut extra, mut step) = (left * face[k].drop, left * face[k].extra, 0.0);
        if drop > 0.0 {
            step = RATES_PER_DOUBLING * (1.0 + drop / (k + 1) as f32).log2() + 0.5;
            extra *= (COVERED_DROP / drop).min(1.0);
        }
        let order = (2 + usize::from(extra as u8)).min(MAX_ORDER);
        let rule = self
            .rules
            .get(k, order, usize::from(step as u8))
            .iter()
            .map(|node| {
                let (point, height) = moved(base, left * node.at, &face[k].vertex);
                (
                    (point, height + LN_2 * node.log_weight),
                    left - left * node.at,
                )
            });
        if k == 1 {
            let nodes = rule.map(|(base, left)| moved(base, left, &face[0].vertex));
            self.nodes
                .extend(nodes.map(|(point, height)| (point, height.exp())));
        } else {
            rule.for_each(|(base, left)| self.nest(&face[..k], base, left));
        }
    }

    /// Shares `mass` among the nodes, and adds each to its cell.
    fn gather(&mut self, mass: f32) {
        let unit = mass / self.nodes.iter().map(|node| node.1).sum::<f32>();
        if !unit.is_finite() {
            return;
        }
        let scale = self.width.recip();
        for (point, weight) in &self.nodes {
            let shifted = point.map(|z| z * scale + ROUNDER);
            let centre = shifted.map(|z| z - ROUNDER);
            let steps = shifted.map(|z| z.to_bits() - ROUNDER.to_bits());
            let place: u32 = (0..DIM).map(|k| steps[k] * self.strides[k]).sum();
            let number = &mut self.numbers[place as usize];
            if *number == 0 {
                *number = self.cells.len() as u32;
                self.cells.push(Moments::default());
                self.centres.push(centre);
            }
            let arm = std::array::from_fn(|k| point[k] * scale - centre[k]);
            self.cells[*number as usize].add(unit * weight, arm);
        }
    }
}

#[inline(always)]
fn moved((point, height): Vertex, share: f32, by: &Vertex) -> Vertex {
    (
        std::array::from_fn(|k| point[k] + share * by.0[k]),
        height + share * by.1,
    )
}

#[inline(always)]
fn distance(a: &Vertex, b: &Vertex) -> f32 {
    (0..DIM)
        .map(|k| (a.0[k] - b.0[k]).powi(2))
        .sum::<f32>()
        .sqrt()
}
