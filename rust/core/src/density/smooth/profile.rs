//! The integrand along one ray: where it ends, and its values at the nodes of a rule.

use super::mesh::{Mesh, Ray};
use crate::numeric::gauss::legendre;
use crate::numeric::linalg::vector::add_scaled;
use crate::numeric::parabola::Parabola;

/// Enough for the radial integrand, whose kinks leave errors that differ from ray to ray.
pub(super) const NODES: usize = 16;

/// A ray ends where the log-integrand has fallen by this much, and this much more for each
/// dimension. Under `2e-4` of the mass is further out, even if the fall is only linear.
const DEPTH: (f64, f64) = (9.0, 1.5);

/// The steps that place the end of a ray without a walk, to a share of `3e-5` of its length.
const BISECTIONS: usize = 15;

/// Doubling or halving this often spans every length that a ray can have.
const MAX_DOUBLINGS: usize = 200;

/// Samples rays from one origin.
pub(super) struct Profiler<'a> {
    mesh: &'a Mesh,
    /// The height at the origin.
    base: f64,
    /// The distance and height, above the base, at each facet crossed.
    crossings: Vec<(f64, f64)>,
}

impl<'a> Profiler<'a> {
    pub fn new(mesh: &'a Mesh, base: f64) -> Self {
        let crossings = Vec::new();
        Self {
            mesh,
            base,
            crossings,
        }
    }

    /// The length of `ray` that matters, and the log-integrand at its nodes, 0 at the origin.
    ///
    /// `kernel` is the logarithm of the kernel along the ray, also 0 there.
    pub fn sample(&mut self, ray: &Ray, kernel: Parabola) -> (f64, [f64; NODES]) {
        let depth = DEPTH.0 + DEPTH.1 * self.mesh.dim() as f64;
        let mut floor = -depth;
        self.crossings.clear();
        self.crossings.push((0.0, 0.0));
        let arrived = self.mesh.follow(ray, |t, height| {
            let level = height - self.base + kernel.at(t);
            self.crossings.push((t, height - self.base));
            floor = floor.max(level - depth);
            level > floor
        });
        let (true, &[.., (start, low), (end, high)]) = (arrived, &self.crossings[..]) else {
            return self.probe(ray, kernel, depth);
        };
        let mut length = end;
        if high + kernel.at(end) < floor && end > start {
            let room = low + kernel.at(start) - floor;
            let slope = (high - low) / (end - start) + kernel.moved(start).slope;
            let root = (slope * slope - 2.0 * kernel.curvature * room).sqrt();
            length = end.min(start + 2.0 * room / (root - slope).max(0.0));
        }
        let mut next = 1;
        let mut levels = [0.0; NODES];
        for (level, node) in levels.iter_mut().zip(&legendre(NODES).nodes) {
            let t = node * length;
            while self.crossings[next].0 < t && next + 1 < self.crossings.len() {
                next += 1;
            }
            let ((start, low), (end, high)) = (self.crossings[next - 1], self.crossings[next]);
            let share = if end > start {
                (t - start) / (end - start)
            } else {
                0.0
            };
            *level = low + (high - low) * share + kernel.at(t);
        }
        (length, levels)
    }

    /// As [`sample`](Self::sample), slowly, where the simplices do not meet facet to facet.
    fn probe(&self, ray: &Ray, kernel: Parabola, depth: f64) -> (f64, [f64; NODES]) {
        let level = |t: f64| {
            let mut z = *ray.origin;
            add_scaled(&mut z, t, ray.direction);
            self.mesh.height(&z) - self.base + kernel.at(t)
        };
        let (mut inner, mut outer) = (0.0, 4.0);
        for _ in 0..MAX_DOUBLINGS {
            if level(outer) <= -depth {
                break;
            }
            (inner, outer) = (outer, 2.0 * outer);
        }
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (inner + outer);
            *(if level(middle) > -depth {
                &mut inner
            } else {
                &mut outer
            }) = middle;
        }
        let length = 0.5 * (inner + outer);
        let nodes = &legendre(NODES).nodes;
        (length, std::array::from_fn(|k| level(nodes[k] * length)))
    }
}
